"""The examples in docstrings run, and each public function explains each of its arguments."""

import doctest
import inspect
import re
from importlib import import_module

import pytest

import manychain
from tests.test_imports import SOURCES

PUBLIC = [
    name for name in manychain.__all__ if not name.endswith("Error") and name not in ("Result", "Front")
]


@pytest.mark.parametrize("name", ["", *(name for name, source in SOURCES.items() if "    >>> " in source)])
def test_the_examples_of_a_module(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(import_module(f"manychain.{name}".rstrip(".")))
    assert attempted and not failed


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_explains_its_arguments_and_has_an_example(name):
    public = getattr(manychain, name)
    text = inspect.getdoc(public)
    explained = re.findall(r"\w+", " ".join(re.findall(r"^ +([*\w, ]+):", text, re.MULTILINE)))
    assert set(inspect.signature(public).parameters) - {"others"} <= set(explained)
    assert ">>>" in text
