"""Imports run one way, so that the folders can be read from the bottom up."""

import ast
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = ["manychain", "cpu", "cpu_ref", "gpu", "instances"]
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removeprefix("manychain."): path.read_text("utf-8")
    for folder in FOLDERS
    for path in (ROOT / folder).rglob("*.py")
    if path.name != "__init__.py"
}


def imported_by(source, sources):
    """Every module of the package that is imported: also within a function, or only for a type."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("manychain."):
            home = node.module.removeprefix("manychain.")
            yield from (name if (name := f"{home}.{each.name}") in sources else home for each in node.names)


def circles(sources):
    """For each folder whose files and subfolders import each other in a circle, one such circle."""
    needs = defaultdict(lambda: defaultdict(set))
    for name, source in sources.items():
        for other in imported_by(source, sources):
            for depth, (own, theirs) in enumerate(zip(name.split("."), other.split("."), strict=False)):
                if own != theirs:
                    needs[".".join(name.split(".")[:depth])][own].add(theirs)
                    break
    found = {}
    for folder, graph in needs.items():
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            found[folder] = error.args[1]
    return found


def test_no_import_goes_in_a_circle():
    assert circles(SOURCES) == {}


@pytest.mark.parametrize(
    ("module", "planted", "folder"),
    [
        ("problems.rules.rule", "if TYPE_CHECKING:\n    from manychain.problems.qap import QAP", "problems"),
        ("instances.cells.rows", "from manychain.instances.parse.header import Header", "instances"),
        ("chains.state", "def late():\n    from manychain.search import solve", ""),
        (
            "strategies.sparse.chain.level",
            "from manychain.strategies.sparse.cycles.maps import Map",
            "strategies.sparse",
        ),
    ],
)
def test_a_planted_circle_is_found(module, planted, folder):
    assert folder in circles(SOURCES | {module: planted})
