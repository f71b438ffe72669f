"""Random work in fixed chunks with spawned seeds, wherever it runs. Private."""
