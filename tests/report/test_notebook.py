import nbformat
from nbclient import NotebookClient
from support import EXAMPLES
from traitlets.config import Config


def test_the_tour_runs_and_shows_formulas_and_pictures(monkeypatch, tmp_path):
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(EXAMPLES / "tour.ipynb", as_version=4)
    loopback = Config({"KernelManager": {"ip": "127.0.0.1"}})
    NotebookClient(notebook, timeout=300, config=loopback, resources={"metadata": {"path": str(EXAMPLES)}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert not [output for output in outputs if output.get("name") == "stderr"]
    shown = [(kind, content) for output in outputs for kind, content in output.get("data", {}).items()]
    assert ("text/latex", r"$\displaystyle F(t) = 1 - 3e^{-2\lambda t} + 2e^{-3\lambda t}$") in shown
    assert {"image/png", "image/svg+xml"} <= {kind for kind, _ in shown}
