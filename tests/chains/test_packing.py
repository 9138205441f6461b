from typing import NamedTuple

import numba
import numpy as np

from manychain.chains.packing import Constant, Packed, chosen_by, nth, only_if


class Part(NamedTuple):
    number: int
    matrix: np.ndarray


class Whole(NamedTuple):
    way: str
    is_doubled: bool
    lanes: Constant
    parts: list


by_way = chosen_by("way", {"first": lambda whole: 1, "second": lambda whole: whole.lanes})
doubling = only_if("is_doubled")(lambda whole, value: value)


@numba.njit
def read(whole):
    last = nth(whole.parts, 1)
    last.matrix[1, 0] = -7
    value = whole.parts.number + last.number + last.matrix[:, 2].sum() + last.matrix.size
    return by_way(whole), value + doubling(whole, value)


def test_fields_are_read_and_written_in_place_and_constants_choose_the_code():
    parts = [Part(-5, np.zeros((1, 1))), Part(2**40, np.arange(6.0).reshape(2, 3))]
    expected = -5 + 2**40 + 7 + 6
    assert read(Packed(Whole("first", False, Constant(8), parts))) == (1, expected)
    assert read(Packed(Whole("second", True, Constant(16), parts))) == (16, 2 * expected)
    assert parts[1].matrix[1, 0] == -7
