import os

import pytest

from manychain.folders import cache_folder
from manychain.instances import at_hand, load, locate
from manychain.problems.errors import InputError


def test_order_of_lookup(write, tmp_path, monkeypatch):
    monkeypatch.setenv("MANYCHAIN_DATA", os.pathsep.join(str(tmp_path / name) for name in "ba"))
    assert not at_hand("nug12")
    places = [cache_folder() / "qaplib/nug12.dat", "a/nug12.dat", "b/deep/er/Nug12.DAT", "nug12"]
    for cost, place in enumerate(places):
        write(f"1\n1\n{cost}\n", place)
        assert at_hand("nug12")
        assert load("nug12").cost([0]) == cost


def test_a_built_in_yields_only_to_a_file_at_that_path(write, tmp_path, monkeypatch):
    monkeypatch.setenv("MANYCHAIN_DATA", str(tmp_path))
    write("1\n1\n1\n", "tai12a/tai12a.dat")
    assert load("tai12a").n_items == load("TAI12A.dat").n_items == 12
    write("1\n1\n1\n", "tai12a.dat")
    assert load("tai12a.dat").n_items == 1


def test_locate_serves_other_formats(write, tmp_path, monkeypatch):
    monkeypatch.setenv("MANYCHAIN_DATA", str(tmp_path))
    (tmp_path / "loop").symlink_to(tmp_path)
    path = write("", "tours/gr17.tsp")
    write("", "tours/gr17.dat")
    assert locate("gr17", [".tsp"]) == locate("gr17.tsp", [".tsp"]) == path
    with pytest.raises(InputError, match="manychain download tsplib"):
        locate("gr24", [".tsp"])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("nug30", "manychain download qaplib"),
        ("dre30", "put dre30.dat under a folder in MANYCHAIN_DATA"),
        ("nugg30", "did you mean nug30"),
        ("zzzzzz", "manychain instances"),
        ("", "neither a file nor"),
        ("a\0\x1b", r"'a\\x00\\x1b' is neither"),
        ("nowhere/tai12a.dat", "no such file"),
        (".", "is a folder"),
        (12, "path or its name"),
    ],
)
def test_what_is_not_found_is_explained(source, message):
    with pytest.raises(InputError, match=message):
        load(source)
