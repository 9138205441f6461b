"""Imports run one way, so that the folders can be read from the bottom up."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = ["manychain", "cpu", "cpu_ref", "gpu", "instances"]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removeprefix("manychain."): path
    for folder in FOLDERS
    for path in (ROOT / folder).rglob("*.py")
    if path.name != "__init__.py"
}


def imported_by(path, statements):
    for node in statements(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("manychain."):
            yield node.module.removeprefix("manychain.")


def at_run_time(tree):
    """Also those within functions, but none that only names a type."""
    for_types = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test)
    ]
    return set(ast.walk(tree)) - {inner for node in for_types for inner in ast.walk(node)}


@pytest.mark.parametrize(
    ("part_of", "statements"),
    [(lambda name: name.split(".")[0], ast.walk), (lambda name: name, at_run_time)],
    ids=["folders", "modules"],
)
def test_no_import_goes_in_a_circle(part_of, statements):
    needs = {}
    for name, path in MODULES.items():
        others = {part_of(each) for each in imported_by(path, statements)} - {part_of(name)}
        needs.setdefault(part_of(name), set()).update(others)
    assert {"problems", "problems.qap"} & set(
        TopologicalSorter(needs).static_order()
    )  # it raises on a circle
