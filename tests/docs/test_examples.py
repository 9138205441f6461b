"""The README's and the guides' examples run, in order and in this process, and print what they state."""

import importlib.util
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from functools import partial
from itertools import pairwise

import psutil
import pytest
from distributed import Client

import manychain
from manychain.commands.main import main
from tests.docs.manual import PAGES_THAT_RUN, ROOT, examples, fits, page_name, read

SHORT = 0.1  # seconds, for a search whose output is not stated
SEARCHES = {"solve": manychain.solve, "pareto": manychain.pareto}
NO_SEARCH = {"evaluate", "instances", "verify", "doctor"}


def downloads(example):
    return "manychain download" in example.code


def shortened(search, *problem, **options):
    return search(*problem, **{**options, "time": SHORT})


class Reader:
    """Types in a page's examples. Nothing is installed or downloaded, and servers listen on loopback."""

    def __init__(self, capsys, closing):
        self.capsys, self.closing = capsys, closing
        self.names = {"__name__": "example"}
        self.port, self.workers = None, 0

    def follow(self, page, example):
        is_short = example.output is None
        if example.language == "python":
            with pytest.MonkeyPatch.context() as patch:
                for name, search in SEARCHES.items() if is_short else []:
                    patch.setattr(manychain, name, partial(shortened, search))
                exec(compile("\n" * example.line + example.code, page, "exec"), self.names)
        else:
            for command in re.split(r"\n|&&", example.code.replace("\\\n", " ")):
                if words := shlex.split(command, comments=True):
                    self.type(words, is_short)
        printed = self.capsys.readouterr().out
        assert is_short or fits(example.output, printed), f"{page}:{example.line} prints\n{printed}"

    def type(self, words, is_short):
        match words:
            case ["manychain", "download", collection]:
                assert collection in ("qaplib", "mqap", "tsplib")
            case ["manychain", *rest] | ["python", "cli.py", *rest]:
                self.manychain(rest, is_short)
            case ["python", "-m", "pip", "install", what]:
                assert re.fullmatch(r"\.(\[.*\])?", what), "manychain is on no package index"
            case ["python", "-m", module, *_]:  # the tests themselves, and benchmarks
                assert importlib.util.find_spec(module)
            case [*command, "&"] if "dask" in command:
                self.dask(command[command.index("dask") :])
            case _:
                pytest.fail(f"cannot try {shlex.join(words)}")

    def manychain(self, words, is_short):
        if is_short and words[0] not in NO_SEARCH:
            if "--time" in words:  # `study` would compare two
                del words[words.index("--time") : words.index("--time") + 2]
            words = [*words, "--time", str(SHORT)]
        if "--scheduler" in words:
            words = self.on_our_port(words)
            with Client(f"tcp://127.0.0.1:{self.port}", timeout=120, set_as_default=False) as client:
                client.wait_for_workers(self.workers, timeout=120)
        assert main(words) == 0, self.capsys.readouterr().err
        for flag, path in pairwise(words):
            assert flag not in ("--output", "--plot", "--checkpoint") or os.path.getsize(path)

    def dask(self, words):
        assert words[words.index("--host") + 1] == "127.0.0.1"
        assert words[words.index("--dashboard-address") + 1] == "127.0.0.1:0"
        if words[1] == "scheduler":
            with socket.create_server(("127.0.0.1", 0)) as free:
                self.port = free.getsockname()[1]
        else:
            self.workers += 1
        surroundings = {**os.environ, "PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": os.getcwd()}
        command = [sys.executable, "-m", *self.on_our_port(words)]
        self.closing.callback(stop, psutil.Popen(command, env=surroundings, stderr=subprocess.DEVNULL))

    def on_our_port(self, words):
        assert self.port, "the example must start its own scheduler"
        assert all(word == "tcp://127.0.0.1:8786" for word in words if "://" in word)
        return [word.replace("8786", str(self.port)) for word in words]


def stop(process):
    family = [process, *process.children(recursive=True)]
    for each in family:
        with suppress(psutil.NoSuchProcess):
            each.kill()
    process.wait()


@pytest.fixture
def reader(tmp_path, monkeypatch, capsys):
    for folder in "workshop", "graphs", "office", "machine-shop":
        shutil.copytree(ROOT / "examples" / folder, tmp_path / "examples" / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MANYCHAIN_DATA", raising=False)
    monkeypatch.setenv("MANYCHAIN_MIRROR", "not a URL")
    with ExitStack() as closing:
        yield Reader(capsys, closing)


@pytest.mark.parametrize("page", PAGES_THAT_RUN, ids=page_name)
def test_a_page_runs(page, reader):
    found = list(examples(page))
    assert found
    assert read(page).count("```text") == sum(each.output is not None for each in found), (
        "an unchecked output"
    )
    for example in found:
        if not downloads(example):
            reader.follow(page, example)


@pytest.mark.parametrize(
    "page", [p for p in PAGES_THAT_RUN if any(map(downloads, examples(p)))], ids=page_name
)
def test_the_examples_that_download_run_on_a_local_copy(page, reader, data, monkeypatch):
    monkeypatch.setenv("MANYCHAIN_DATA", str(data))
    for example in filter(downloads, examples(page)):
        reader.follow(page, example)


@pytest.mark.parametrize(
    ("stated", "printed", "expected"),
    [
        ("a\n...\n", "a\nb\nc\n", True),
        ("...\nb\n...\n", "b\n", True),
        ("a\n", "a\nb\n", False),
        ("cost 15\n...\n", "cost 151\n", False),
    ],
)
def test_what_fits_a_stated_output(stated, printed, expected):
    assert fits(stated, printed) == expected
