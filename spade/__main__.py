"""`python -m spade` is the `spade` command."""

from spade.cli.main import main

if __name__ == "__main__":
    main()
