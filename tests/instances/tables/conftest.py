import csv
import io

import pytest

from manychain import load_tables


def as_workbook(text):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    for row in csv.reader(io.StringIO(text)):
        book.active.append([int(cell) if cell.isdecimal() else cell or None for cell in row])
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.fixture(params=["csv", "xlsx"])
def kind(request):
    """For a test of cells that should read alike in a CSV file and in a workbook."""
    return request.param


@pytest.fixture
def read(write):
    """The problem in these texts, and all its notices as one."""

    def read(flow, distance, linear=None, kind="csv", **options):
        def saved(text, name):
            if not isinstance(text, str):
                return text
            return write(as_workbook(text) if kind == "xlsx" else text, f"{name}.{kind}").name

        notices = []
        tables = saved(flow, "flow"), saved(distance, "distance"), saved(linear, "linear")
        return load_tables(*tables, on_notice=notices.append, **options), "\n".join(notices)

    return read
