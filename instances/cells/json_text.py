"""Cells from JSON: records, rows, columns, or an object for each row.

A table's *role* is what it is read as, such as "flow". A cell that starts with FAULT holds the reason why it has
no usable value (cells.py).
"""

import json
import math
import re
from collections import Counter
from typing import Any

from manychain.instances.cells.cells import BETWEEN, EXACT, FAULT, JSON, MAX_CELLS, Cells, Spaced, stripped
from manychain.instances.cells.headings import named_columns
from manychain.instances.cells.numbers import number_cell
from manychain.instances.cells.reading import Reading
from manychain.instances.text import suffix_of
from manychain.problems.errors import InputError
from manychain.problems.labels import label_key, listed, quoted

_SUFFIXES = (".json", ".jsonl", ".ndjson")
_START = re.compile(r'\s*(\[\s*[\[{]|\{\s*")')
_KEYS = {
    "flow": ("flow", "flows", "edges", "links"),
    "distance": ("distance", "distances", "places", "edges", "links"),
    "network": ("network", "edges", "links"),
    "linear": ("linear",),
}
_FORMS = "give a list of records or of rows, or an object for each row; CSV, .npy and .xlsx are read too"


def is_json(path: str, text: str) -> bool:
    return bool(_START.match(text)) or (suffix_of(path) in _SUFFIXES and ("{" in text or "[" in text))


def json_cells(source: str, text: str, role: str, reading: Reading) -> Cells:
    """Return the cells of a JSON table. Of several in an object, the one named for `role` is read."""
    value = _parsed(text, source)
    if isinstance(value, dict) and (key := _key_of_table(value, role)) is not None:
        if others := [other for other in value if other != key]:
            reading.notice(f"{source}: read {quoted(key)} as the {role}, and not {listed(others)}")
        source, value = f"{source}, {quoted(key)}", value[key]
    header, rows = _table(value, source, reading)
    spaced: Spaced = {}
    numbered = enumerate([header, *rows]) if header else enumerate(rows, 1)
    packed = ((line, stripped(line, list(map(_cell, row)), spaced)) for line, row in numbered)
    return Cells.of(source, packed, JSON, spaced)


def _parsed(text: str, source: str) -> Any:
    """Return the JSON value, or a list of them for JSON Lines. Integers stay text, and so stay exact."""

    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(value := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{source}: an object has the key {quoted(key)} twice")
        return value

    decoder = json.JSONDecoder(object_pairs_hook=once_each, parse_int=str, parse_constant=str)
    values, end, word = [], 0, re.compile(r"\S")
    try:
        while start := word.search(text, end):
            value, end = decoder.raw_decode(text, start.start())
            values.append(value)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{source}: this JSON is nested too deeply for a table") from None
    return values[0] if len(values) == 1 else values


def _key_of_table(value: dict[str, Any], role: str) -> str | None:
    """Return the key of the table to read, as in {"flows": [[0, 5], [5, 0]]}, or None for the whole object."""

    def is_table(part: Any) -> bool:
        entries = list(part.values()) if isinstance(part, dict) else part
        return isinstance(entries, list) and bool(entries) and isinstance(entries[0], list | dict)

    tables = {label_key(key): key for key, part in value.items() if is_table(part)}
    named = [tables[name] for name in _KEYS.get(role, ()) if name in tables]
    if not named and len(tables) == 1 and "columns" not in value:
        named = list(tables.values())
    return next(iter(named), None)


def _table(value: Any, source: str, reading: Reading) -> tuple[list[Any], list[list[Any]]]:
    """Return the header, which may be empty, and the rows."""
    # {"columns": ["a", "b"], "data": [[0, 5], [5, 0]]}, perhaps with row labels under "index".
    if isinstance(value, dict) and _are(value.get("data"), list) and isinstance(value.get("columns"), list):
        index, rows = value.get("index"), value["data"]  # as pandas splits a frame
        # The default index 0, 1, 2 ... gives no labels. It is text here, as `_parsed` leaves all integers.
        if not isinstance(index, list) or index == [str(row) for row in range(len(rows))]:
            return value["columns"], rows
        return ["", *value["columns"]], [[label, *row] for label, row in zip(index, rows, strict=False)]
    if _are(value, list):  # [[0, 5], [5, 0]]
        return [], value
    if _are(value, dict):  # [{"from": "a", "to": "b"}, {"from": "b", "to": "c"}]
        return _records(value, source)
    parts = list(value.values()) if isinstance(value, dict) else None
    if parts and len(parts) > 1 and all(isinstance(part, str | float) for part in parts):
        return ["pair", "amount"], [list(entry) for entry in value.items()]  # such as {"th": 5, "he": 2}
    if parts is None or not (_are(parts, list) or _are(parts, dict)):
        raise InputError(f"{source}: this JSON holds no single table; {_FORMS}")
    header, rows = ([], parts) if isinstance(parts[0], list) else _records(parts, source)
    named = named_columns(list(value)).keys()
    # The keys label rows, as in {"a": [0, 5], "b": [5, 0]} or {"a": {"b": 5}}, unless they are headings.
    # An x or y that is an inner key too is a place's label.
    if not (named >= {"from", "to"} or (named >= {"x", "y"} and not {*value} & {*header})):
        if header and not named_columns(header).keys() >= {"x", "y"}:
            reading.notice(f"{source}: took the outer keys for rows, and the inner keys for columns")
        return ["", *header] if header else [], [[key, *row] for key, row in zip(value, rows, strict=True)]
    if len({*map(len, rows)}) > 1:
        raise InputError(f"{source}: the lists {listed(list(value))} differ in length")
    # {"x": {"a": 0, "b": 3}, "y": {"a": 4, "b": 0}}, whose inner keys name the points.
    if header and "name" not in named and "from" not in named:
        return ["name", *value], [list(row) for row in zip(header, *rows, strict=True)]
    # {"from": ["a", "b"], "to": ["b", "c"]}
    return list(value), [list(row) for row in zip(*rows, strict=True)]


def _are(parts: Any, kind: type) -> bool:
    return isinstance(parts, list) and bool(parts) and all(isinstance(part, kind) for part in parts)


def _records(records: list[dict[str, Any]], source: str) -> tuple[list[Any], list[list[Any]]]:
    header = list(dict.fromkeys(key for record in records for key in record))
    if len(header) * len(records) > MAX_CELLS:
        raise InputError(f"{source}: the table is too large; give a list of from, to and amount")
    return header, [[record.get(key) for key in header] for record in records]


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        is_clean = not any(mark in value for mark in (BETWEEN, EXACT, FAULT))
        return value if is_clean else f"{FAULT}holds a control character"
    if isinstance(value, int | float):
        return number_cell(value) if math.isfinite(value) else f"{FAULT}holds too large a number"
    return f"{FAULT}holds a list or an object, where a number or a label belongs"
