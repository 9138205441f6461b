"""examples/colab.ipynb, and what manychain shows in a notebook, in a real IPython kernel."""

import re
import subprocess
from base64 import b64decode
from types import SimpleNamespace

import nbformat
import pytest
from nbclient import NotebookClient

from manychain.gpu import driver
from tests.docs.manual import ROOT


def notebook():
    return nbformat.read(ROOT / "examples" / "colab.ipynb", as_version=4)


def cell(book, name):
    return next(each for each in book.cells if each.id == name)


def filled_in(source, field, value):
    source, count = re.subn(
        rf"^{field} = .*(?=  # @param)", f"{field} = {value!r}", source, flags=re.MULTILINE
    )
    assert count == 1
    return source


def table(text):
    heading, rule, *rows = text.strip().splitlines()
    assert (heading.count("|"), rule) == (3, "|---|---|")
    return dict(row[2:-2].split(" | ") for row in rows)


class Recorder(NotebookClient):
    """Keeps each rewriting of an output, of which a notebook stores only the last."""

    def process_message(self, message, cell, cell_index):
        if message["msg_type"] == "update_display_data":
            cell.metadata.setdefault("frames", []).append(message["content"]["data"]["text/plain"])
        return super().process_message(message, cell, cell_index)


@pytest.fixture(scope="module")
def executed(tmp_path_factory):
    """All cells but the installation, with any GPU hidden."""
    book, folder = notebook(), tmp_path_factory.mktemp("notebook")
    cell(book, "install").source = f"CHECKOUT = {str(ROOT)!r}"
    for name, field, value in ("measure", "ONLY", "cpu, a tour|tai100a on cpu"), ("solve", "SECONDS", 0.5):
        cell(book, name).source = filled_in(cell(book, name).source, field, value)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(ROOT))
        patch.setenv("IPYTHONDIR", str(folder))
        patch.setenv("CUDA_VISIBLE_DEVICES", "")
        return Recorder(book, timeout=1200, resources={"metadata": {"path": str(folder)}}).execute()


# One test, so that parallel workers do not each run the notebook.
@pytest.mark.skipif(driver.cuda_version() is not None, reason="with a driver, the hidden GPU is a failure")
def test_the_notebook_runs_without_a_gpu_and_shows_its_results(executed):
    solving = cell(executed, "solve")
    *frames, last = solving.metadata["frames"]
    assert frames and all("best" in frame for frame in frames)
    assert "proposals/s" in frames[-1]
    assert last == ""
    bar, summary = (each.data["text/plain"] for each in solving.outputs if each.output_type != "stream")
    assert bar == ""
    assert re.match(r"instance +tai100a, 100 items\ncost +\d+\n", summary)

    [picture] = (each for each in cell(executed, "plot").outputs if each.output_type != "stream")
    assert b64decode(picture.data["image/png"]).startswith(b"\x89PNG")

    rows = table("".join(each.text for each in cell(executed, "report").outputs))
    assert rows["equals the reference"] == "1 ok" and "manychain" in rows["versions"]
    assert re.match(r"cpu: cold: \d", rows["kernels, M proposals/s: tai100a on cpu"])
    assert rows["GPU"].startswith("**none: no NVIDIA driver")


def test_the_installation_asks_for_a_url_and_installs_its_clone(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    commands = []

    def pretend(command, **_):
        commands.append(command)
        return SimpleNamespace(returncode=0)

    monkeypatch.setattr(subprocess, "run", pretend)
    source = cell(notebook(), "install").source
    with pytest.raises(ValueError, match="Fill in GIT_URL"):
        exec(source, {})
    exec(filled_in(source, "GIT_URL", "file:///clone"), {})
    clone = str(tmp_path.resolve() / "manychain-checkout")
    assert [each[-2:] for each in commands] == [
        ["file:///clone", clone],
        ["install", f"{clone}[cuda12,plot]"],
    ]


def test_the_notebook_is_stored_without_outputs():
    book = notebook()
    nbformat.validate(book)
    assert not any(each.get("outputs") or each.get("execution_count") for each in book.cells)
