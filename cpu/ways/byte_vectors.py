"""The numba intrinsics on vectors of bytes that permuted.py uses. They need AVX-512 with VBMI and VNNI.

A lane is one entry of a vector. A vector may span several registers, each of 64 bytes or 16 32-bit words.

tests/cpu/test_cpu_equals_reference.py checks them through permuted.py.
"""

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from manychain.cpu.vectors import Typed, pick_lanes, spread


@intrinsic
def with_lane_of(_: Any, vector: Any, other: Any, lane: Any) -> Typed:
    """Return the vector with one lane taken from the other. A comparison finds it, so all stays in registers."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        numbers = ir.Constant(args[0].type, list(range(vector.lanes)))
        wanted = spread(builder, builder.trunc(args[2], args[0].type.element), vector.lanes)
        return builder.select(builder.icmp_unsigned("==", numbers, wanted), args[1], args[0])

    return vector(vector, other, types.int64), code


def _pieces(builder: Any, value: Any, lanes: int) -> list[Any]:
    """Generate the consecutive pieces of a vector, each of this many lanes."""
    return [pick_lanes(builder, value, value, range(i, i + lanes)) for i in range(0, value.type.count, lanes)]


def _joined(builder: Any, pieces: list[Any]) -> Any:
    """Generate one vector from pieces, whose number must be a power of two."""
    while len(pieces) > 1:
        pairs = zip(pieces[::2], pieces[1::2], strict=True)
        pieces = [pick_lanes(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
    return pieces[0]


def _call(builder: Any, name: str, *args: Any) -> Any:
    """Generate a call of a 512-bit AVX-512 instruction, whose result has its first argument's type."""
    signature = ir.FunctionType(args[0].type, [each.type for each in args])
    return builder.call(
        get_or_insert_function(builder.module, signature, f"llvm.x86.avx512.{name}.512"), args
    )


@intrinsic(prefer_literal=True)
def permute(_: Any, values: Any, indices: Any, used: Any) -> Typed:
    """Return values[indices[lane]] in each lane, for up to four registers of bytes.

    `used` is a constant multiple of 64, and all indices must be below it.
    """
    if not isinstance(used, types.IntegerLiteral):
        return None

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def look_up(tables: list[Any], index: Any) -> Any:
            if len(tables) == 1:
                return _call(builder, "permvar.qi", tables[0], index)
            if len(tables) == 2:
                return _call(builder, "vpermi2var.qi", tables[0], index, tables[1])
            # One instruction reaches 128 bytes. An index beyond those is negative as a signed byte.
            is_further = builder.icmp_signed("<", index, index.type(None))
            return builder.select(is_further, look_up(tables[2:], index), look_up(tables[:2], index))

        tables, wanted = (_pieces(builder, each, 64) for each in args[:2])
        return _joined(builder, [look_up(tables[: used.literal_value // 64], index) for index in wanted])

    return values(values, indices, used), code


@intrinsic(prefer_literal=True)
def add_byte_products(_: Any, sums: Any, unsigned: Any, signed: Any, used: Any) -> Typed:
    """Return `sums` plus the products of two vectors of bytes, four products to each 32-bit lane.

    Where those vectors are longer than `sums`, they start again at its first lane. Only their first `used` bytes
    count.
    """
    if not isinstance(used, types.IntegerLiteral):
        return None

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def registers(value: Any) -> list[Any]:
            words = ir.VectorType(ir.IntType(32), value.type.count * value.type.element.width // 32)
            return _pieces(builder, builder.bitcast(value, words), 16)

        results, first, second = map(registers, args[:3])
        for number in range(used.literal_value // 64):
            target = number % len(results)
            results[target] = _call(builder, "vpdpbusd", results[target], first[number], second[number])
        return _joined(builder, results)

    return sums(sums, unsigned, signed, used), code
