import io
import json
import os
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

# Tests run side by side, and BLAS threads that wait for a busy core make small problems a hundred times slower.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def runs(self):
        assert self.status == 0, self.err
        return json.loads(self.out)["runs"]


@pytest.fixture
def cli(monkeypatch):
    """Runs the command in this process. A fault in SPADE itself is raised, not reported."""
    from spade.cli.main import run_command

    monkeypatch.setenv("SPADE_TRACEBACK", "1")

    def run(*arguments):
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
            status = run_command(list(map(str, arguments)))
        return Outcome(status, out.getvalue(), err.getvalue())

    return run


@pytest.fixture
def ask(cli, tmp_path):
    """Runs a command on a model's text, in which `;` stands for a line end."""

    def run(text, command="run", *options):
        path = tmp_path / "model.spade"
        path.write_text(text.replace(";", "\n"), encoding="utf-8")
        return cli(command, path, *options)

    return run
