"""The example notebook, run by a real kernel."""

import os
from pathlib import Path

import nbformat
from nbclient import NotebookClient

PROJECT = Path(__file__).parents[1]


def test_it_goes_from_the_demo_to_a_figure_against_folkner(db, tmp_path, monkeypatch):
    monkeypatch.setenv("FRAMETIE_DB", db.url)
    monkeypatch.setenv("PYTHONPATH", str(PROJECT))
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    if data := os.environ.get("FRAMETIE_DATA"):
        monkeypatch.setenv("FRAMETIE_DATA", str(Path(data).resolve()))
    notebook = nbformat.read(PROJECT / "examples" / "frame_tie.ipynb", as_version=4)

    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    results = [each.data for each in outputs if each.output_type == "execute_result"]
    assert len(results) == 5
    assert all("text/html" in each and len(each["text/plain"]) < 200 for each in results)
    assert "Folkner 1994" in (tmp_path / "tie.svg").read_text("utf-8")
