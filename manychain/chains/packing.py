"""Hand a kernel a named tuple as one pointer.

numba passes a tuple of arrays as hundreds of scalars, to every function that takes it, and most of its time to
compile goes into that. A packed tuple is an array of 64-bit words instead. Its fields are read where they are
used, and never change. A kernel is a compiled function that Python calls, and a part is one that kernels call.

Its strings, booleans and `Constant`s are part of its type: they cost no test, and can choose what is compiled.
tests/chains/test_packing.py checks both the reading and the choosing.
"""

import hashlib
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.cgutils import pack_array
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, intrinsic, models, register_model, unbox

from manychain.chains.compiling import chosen_by_types

_WORD = ir.IntType(64)


class Constant(int):
    """An integer that is compiled in, as the number of a vector's lanes must be."""


class PackedType(types.Type):
    """The numba type of a packed tuple, which takes `words` words."""

    def __init__(self, fields: dict[str, tuple[Any, int]], words: int) -> None:
        self.fields = fields  # by name: each field's type or constant value, and its first word
        self.words = words
        super().__init__(f"Packed{hashlib.sha256(repr(fields).encode()).hexdigest()[:16]}")

    def constant(self, name: str) -> str | bool:
        return self.fields[name][0]


class Packed:
    """A named tuple, packed for a kernel. Python reads the tuple itself as `fields`.

    Fields may be integers, constants, arrays in C order, named tuples, or lists of named tuples of one type.
    """

    def __init__(self, fields: Any) -> None:
        words: list[int] = []
        self.fields, self._numba_type_ = fields, _lay_out(fields, words)
        self._words = np.array(words, np.int64)
        self.address = self._words.ctypes.data


def chosen_by(field: str, functions: Mapping[Any, Callable[..., Any]]) -> Any:
    """Return a part that calls `functions[value]`, where the value is a constant field of its first argument.

    The other functions are not compiled.
    """
    return chosen_by_types(lambda packed, *_: functions[packed.constant(field)])


def only_if(field: str) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator for a part that is compiled only if this boolean field of its first argument is true.

    Otherwise the part returns 0.
    """
    return lambda function: chosen_by(field, {True: function, False: nothing})


def nothing(*_: Any) -> int:
    """Stand in for a part that a variant does not need."""
    return 0


@intrinsic
def nth(_: Any, first: Any, index: Any) -> Any:
    """Return tuple number `index` of a packed list. In a kernel, the list's field reads as its first tuple."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.gep(args[0], [builder.mul(args[1], _WORD(first.words))])

    return first(first, types.int64), code


def _lay_out(values: Any, words: list[int]) -> PackedType:
    """Append the words of a named tuple to `words`, and return its type.

    An array's words are its address and its shape.
    """
    first, fields = len(words), list[tuple[str, Any, int]]()
    for name, value in zip(values._fields, values, strict=True):
        offset = len(words) - first
        if isinstance(value, np.ndarray):
            assert value.flags.c_contiguous
            words += [value.ctypes.data, *value.shape]
            fields.append((name, (value.dtype, value.ndim), offset))
        elif isinstance(value, str | bool | Constant):
            fields.append((name, value, offset))
        elif isinstance(value, tuple):
            fields.append((name, _lay_out(value, words), offset))
        elif isinstance(value, list):
            (shared_type,) = {_lay_out(each, words) for each in value}
            fields.append((name, shared_type, offset))
        else:
            # An unsigned integer keeps its bits.
            words.append((int(value) + 2**63) % 2**64 - 2**63)
            fields.append((name, types.int64, offset))
    return _packed_type(type(values).__qualname__, tuple(fields), len(words) - first)


@cache
def _packed_type(_: str, fields: tuple[tuple[str, Any, int], ...], words: int) -> PackedType:
    """Return the type for these fields.

    It is cached, since making numba's types takes longer than a small search.
    """

    def typed(kind: Any) -> Any:
        return types.Array(numba.from_dtype(kind[0]), kind[1], "C") if isinstance(kind, tuple) else kind

    return PackedType({name: (typed(kind), offset) for name, kind, offset in fields}, words)


@register_model(PackedType)
class _PackedModel(models.PrimitiveModel):
    def __init__(self, manager: Any, packed: PackedType) -> None:
        super().__init__(manager, packed, _WORD.as_pointer())


@unbox(PackedType)
def _unbox(packed: PackedType, value: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(value, "address")
    pointer = c.builder.inttoptr(c.pyapi.long_as_longlong(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = PackedType

    def generic_resolve(self, packed: PackedType, name: str) -> Any:
        kind = packed.fields[name][0] if name in packed.fields else None
        if isinstance(kind, Constant):
            return types.IntegerLiteral(int(kind))
        return types.boolean if isinstance(kind, bool) else kind


@lower_getattr_generic(PackedType)
def _read_field(context: Any, builder: Any, packed: PackedType, pointer: Any, name: str) -> Any:
    """Generate the code that reads one field of a packed tuple."""
    kind, offset = packed.fields[name]

    def word(index: int) -> Any:
        value = builder.load(builder.gep(pointer, [_WORD(offset + index)]))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, bool):
        return context.get_constant(types.boolean, kind)
    if isinstance(kind, Constant):
        return _WORD(int(kind))
    if isinstance(kind, PackedType):
        return builder.gep(pointer, [_WORD(offset)])
    if not isinstance(kind, types.Array):
        return word(0)
    shape = [word(1 + axis) for axis in range(kind.ndim)]
    strides = [_WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    model = context.data_model_manager[kind]
    # Build numba's array structure round the address. It owns no memory: `Packed.fields` keeps the array alive.
    members = {
        "data": builder.inttoptr(word(0), model.get_model(model.get_field_position("data")).get_value_type()),
        "nitems": builder.mul(shape[0], builder.udiv(strides[0], strides[-1])) if kind.ndim > 1 else shape[0],
        "itemsize": strides[-1],
        "shape": pack_array(builder, shape),
        "strides": pack_array(builder, strides),
    }
    array = model.get_value_type()(None)
    for member, value in members.items():
        array = model.set(builder, array, value, member)
    return array
