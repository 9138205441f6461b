"""What the benchmark scripts share. Run each from the checkout's root, as `python -m bench.speed.cpu`."""

import os
import subprocess
from collections.abc import Iterable
from pathlib import Path

import manychain
from manychain.checks.machine import machine as machine

ROOT = Path(__file__).resolve().parent.parent


def find(name: str) -> Path:
    """Return the first file or folder of this name under the folders in MANYCHAIN_DATA."""
    folders = os.environ.get("MANYCHAIN_DATA", "").split(os.pathsep)
    return next(path for folder in folders for path in Path(folder).rglob(name))


def print_header(*titles: str) -> None:
    """Tables are printed as Markdown, ready for docs/."""
    print_row(titles)
    print("|---" * len(titles) + "|")


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def build_textbook(folder: Path) -> Path:
    program = folder / "textbook"
    subprocess.run(
        ["cc", "-O3", "-march=native", "-o", program, ROOT / "bench" / "textbook.c", "-lm"], check=True
    )
    return program


def write_dat(problem: manychain.QAP, path: Path) -> Path:
    """n and the two matrices, and nothing else: the form that every outside program reads."""
    rows = [[problem.n_items], *problem.flow.tolist(), *problem.distance.tolist()]
    path.write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
    return path
