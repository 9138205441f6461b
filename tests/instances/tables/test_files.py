"""Workbooks and .npy files, and damaged files of every kind."""

import datetime
import io
import random
import sys
import tracemalloc
import zipfile

import numpy as np
import pytest

from manychain.instances.assemble.problem import load_tables
from manychain.instances.assemble.rules.layouts import read_assignment
from manychain.problems.errors import InputError
from manychain.problems.qap import QAP

openpyxl = pytest.importorskip("openpyxl")
ROWS = [[None, 101, "b"], [101, 0, 1.234], ["b", 7, None]]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(cells=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in (sheets or {"Plan": ROWS}).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for address, value in (cells or {}).items():
            sheet[address] = value
    book.save(data := io.BytesIO())
    return data.getvalue()


def repacked(data, change, part=SHEET):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return out.getvalue()


def npy(array):
    np.save(data := io.BytesIO(), array)
    return data.getvalue()


@pytest.fixture
def flow_of(write):
    def flow_of(data, name="book.xlsx", selection=""):
        return load_tables(f"{write(data, name)}{selection}", write("0 1\n1 0\n")).flow.tolist()

    return flow_of


@pytest.mark.parametrize(
    "selection", [":My plan!B2:D4", "#my plan!$B$2:$D$4", "!'My plan'!B2:D4", ":Flow", ""]
)
def test_sheets_and_ranges(flow_of, selection):
    crowded = [[9] * 5, *([9, *row, 9] for row in ROWS), [9] * 5]
    book = workbook(**{"My plan": crowded, "Flow": [["A title"], [], *ROWS]})
    assert flow_of(book, selection=selection) == [[0, 1.234], [7, 0]]


def test_saved_results_of_formulas_are_read(flow_of):
    book = repacked(workbook({"B3": "=3+5", "D1": "Total", "D2": "=B2+C2"}), _with_result)
    assert flow_of(book) == [[0, 1.234], [8, 0]]


def _with_result(xml):
    return xml.replace(b"<v />", b"<v></v>").replace(b"3+5</f><v>", b"3+5</f><v>8")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"B3": "=3+5"}, "book.xlsx:Plan, cell B3: this is a formula with no saved result"),
        ({"B3": "#DIV/0!"}, "cell B3: this holds the error '#DIV/0!'"),
        ({"B3": datetime.date(2024, 5, 1)}, "cell B3: this holds a date"),
        ({"XFD1048576": 1}, "cell XFD1048576: the sheet reaches too far"),
    ],
)
def test_unusable_cells(flow_of, cells, message):
    with pytest.raises(InputError, match=message):
        flow_of(workbook(cells))


def test_a_choice_of_sheets_is_left_to_the_user(flow_of):
    with pytest.raises(InputError, match=r"name the sheet.*'One', 'Two'"):
        flow_of(workbook(One=ROWS, Two=ROWS))


@pytest.mark.parametrize("understated", [False, True])
def test_a_small_workbook_that_unpacks_to_a_huge_one(flow_of, understated):
    book = bytearray(repacked(workbook(), lambda xml: xml + b" " * 2**25, "xl/styles.xml"))
    if understated:
        size = book.rindex(b"xl/styles.xml") - 22  # in the zip's central directory
        book[size : size + 4] = (1000).to_bytes(4, "little")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="damaged" if understated else "unpacks to 32 MiB"):
            flow_of(book)
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


def test_the_missing_extra_is_named(flow_of, monkeypatch):
    book = workbook()
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="pip install openpyxl"):
        flow_of(book)


def test_npy(flow_of):
    assert flow_of(npy(np.array([[0, 2**64 - 1], [1, 0]], ">u8").T), "a.npy") == [[0, 1], [2**64 - 1, 0]]
    claims_much = npy(np.eye(2)).replace(b"(2, 2), }        ", b"(99999, 99999), }")
    for data in npy(np.eye(2, dtype=object)), claims_much:
        with pytest.raises(InputError, match=r"not a whole \.npy file"):
            flow_of(data, "a.npy")


SAMPLES = [
    b"Title\n,a,b,c,Total\na,0,1.5,2,3.5\nb,3,-,4,7\nc,5,6,,11\n",
    b'sep=;\nfrom;to;amount\na;"b";1.200,5\nb;c;2\na;b;3\n',
    b"name,x,y\na,0,0\nb,1,2\nc,3,4\n",
    b"0\n1 0\n2 3 0\n",
    b",1,2,3\n1,,4,5\n2,,,6\n3,,,\n",
    b"item,place\n0,1\n1,2\n2,0\n",
    b",a,b,c\na,-,A,E\nb,,-,X\nc,,,-\n\nA,Absolutely\n",
    b"Ground floor\nDock,101,,102\n,,,\n103,.,.,104\n",
    b'bigram,count\nth,5\n"h ",2\n t,1\n',
    b'[{"from": "a", "to": "b", "amount": 1.5}, {"from": "b", "to": " ", "amount": 2}]',
    b'{"flow": {"a": {"b": 1}, "b": {"a": 2}}, "places": {"x": [0, 1, 2], "y": [0, 0, 1]}}',
    b"3\n0 1 2\n1 0 3\n2 3 0\n",
    b"item,place,cost\n0,1,5\n",
]
PIECES = [
    *(bytes([byte]) for byte in b',;\t \n"-.0\xff\0#|'),
    b"",
    b"1e999",
    b"9" * 400,
    b"Total",
    b"x",
    b"\n\n",
]


def damaged(data, rng):
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(data) + 1)
        data = data[:start] + rng.choice(PIECES) + data[start + rng.choice([0, 1, 1, 2, 9, 999]) :]
    return data


@pytest.mark.parametrize(("name", "count"), [("a.csv", 800), ("a.npy", 60), ("a.xlsx", 30)])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_damage_gives_a_problem_or_a_clear_error(write, name, count):
    rng, book, clean = random.Random(1), workbook(), write("0 1 2\n1 0 3\n2 3 0\n")
    make = {
        "a.csv": lambda: damaged(rng.choice(SAMPLES), rng),
        "a.npy": lambda: damaged(npy(np.eye(3)), rng),
        "a.xlsx": lambda: rng.choice([damaged(book, rng), repacked(book, lambda xml: damaged(xml, rng))]),
    }[name]
    for _ in range(count):
        path = write(make(), name)
        for read, arguments in [
            (load_tables, (path, clean)),
            (load_tables, (clean, path)),
            (load_tables, (clean, clean, path)),
            (read_assignment, (path, QAP(np.eye(3), np.eye(3)))),
        ]:
            try:
                read(*arguments)
            except InputError as error:
                assert "\n" not in str(error)
                assert name in str(error) or "overflow" in str(error) or "not a real number" in str(error)
