"""examples/colab.ipynb, and what manychain shows in a notebook, in a real IPython kernel."""

import re
import subprocess
from base64 import b64decode
from types import SimpleNamespace

import nbformat
import pytest
from nbclient import NotebookClient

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
    heading, rule, *rows = text.splitlines()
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
    book.cells.remove(cell(book, "install"))
    for name, field, value in ("bench", "SIZES", "50"), ("solve", "SECONDS", 0.5):
        cell(book, name).source = filled_in(cell(book, name).source, field, value)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(ROOT))
        patch.setenv("IPYTHONDIR", str(folder))
        patch.setenv("CUDA_VISIBLE_DEVICES", "")
        return Recorder(book, timeout=1200, resources={"metadata": {"path": str(folder)}}).execute()


# One test, so that parallel workers do not each run the notebook.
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
    assert rows["GPU used"].startswith("**no")
    assert re.fullmatch(r"passed all \d+ checks on cpu", rows["verify"])
    assert float(rows["proposals/s, cpu, n = 50"].split()[0]) > 0
    assert re.match(r"tai100a: cost \d+, .* on cpu ", rows["solve"])
    assert "manychain" in rows["versions"]


def test_the_report_of_a_gpu_that_fails_a_check(capsys):
    failed = {"backend": "cupy", "case": "sa", "mismatch": "chain 3 |\nstep 9"}
    speeds = [(256, 1e9), (4096, 9e9), (16384, 8e9)]
    names = {
        "ask": lambda _: {"checks": [{**failed, "backend": "cpu", "mismatch": None}, failed]},
        "device": "a mock",
        "doctor": {
            "backends": {"cupy": None},
            "driver": "CUDA 12.4",
            "cpu": {"name": "x86_64", "cores": 2},
            "versions": {},
        },
        "measurements": [
            {"backend": "cupy", "size": 50, "chains": chains, "proposals_per_second": speed}
            for chains, speed in speeds
        ],
        "problem": SimpleNamespace(name=None),
        "result": SimpleNamespace(
            backend="cupy", cost=1, gap_percent=None, search_seconds=1, chains=1, stopped_by="time"
        ),
    }
    exec(cell(notebook(), "verify").source, names)
    capsys.readouterr()
    exec(cell(notebook(), "report").source, names)
    rows = table(capsys.readouterr().out)
    assert rows["GPU used"] == "yes"
    assert rows["verify"].startswith("FAILED 1 of 2 checks on cpu, cupy")
    assert rows["proposals/s, cupy, n = 50"] == "9e+09 with 4096 chains"


def test_the_installation_asks_for_a_url_and_hands_it_to_pip(monkeypatch):
    commands = []

    def pretend(command, **_):
        commands.append(command)
        return SimpleNamespace(returncode=0)

    monkeypatch.setattr(subprocess, "run", pretend)
    source = cell(notebook(), "install").source
    with pytest.raises(ValueError, match="Fill in GIT_URL"):
        exec(source, {})
    exec(filled_in(source, "GIT_URL", "file:///clone"), {})
    assert [command[-2:] for command in commands] == [
        ["install", "manychain[cuda12,plot] @ git+file:///clone"]
    ]


def test_the_notebook_is_stored_without_outputs():
    book = notebook()
    nbformat.validate(book)
    assert not any(each.get("outputs") or each.get("execution_count") for each in book.cells)
