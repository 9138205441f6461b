"""Vectors as values in numba code, on LLVM's portable vector types.

A lane is one entry of a vector. A result of "a bit for each lane" is an integer whose bit i is for lane i.

Automatic vectorisation silently stops at some sizes. These vectors never do, and LLVM lowers them for any CPU.
Integer arithmetic wraps around in the lane's own type, and `>>` shifts without sign. Indices count entries of a
C-ordered array from its start, and are not checked.

Kernels call an `@intrinsic` without its first argument, which is numba's typing context. Its docstring describes
that call. It returns the call's signature, and a function `code` that generates the LLVM instructions.

The tests in tests/cpu/ check these functions through the kernels that use them.
"""

import operator
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.core.registry import cpu_target
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Typed = tuple[Any, Callable[..., Any]] | None  # a signature and the function that writes its code


@cache
def has_features(*names: str) -> bool:
    """Return whether numba compiles for a CPU with all these features. NUMBA_CPU_FEATURES can take some away."""
    _, _, features = cpu_target.target_context.codegen().magic_tuple()
    return {f"+{name}" for name in names} <= set(features.split(","))


class Vector(types.Type):
    """The numba type of a vector of `lanes` numbers of one type."""

    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(name=f"Vector({dtype} x {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(
            manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), vector.lanes)
        )


def pick_lanes(builder: Any, first: Any, second: Any, lanes: Iterable[int]) -> Any:
    """Generate a vector of these lanes, which are numbered through `first` and then on through `second`."""
    chosen = list(lanes)
    return builder.shuffle_vector(
        first, second, ir.Constant(ir.VectorType(ir.IntType(32), len(chosen)), chosen)
    )


def spread(builder: Any, value: Any, lanes: int) -> Any:
    """Generate a vector with the value in every lane."""
    one = builder.insert_element(ir.VectorType(value.type, 1)(ir.Undefined), value, ir.IntType(32)(0))
    return pick_lanes(builder, one, one, [0] * lanes)


def _address(context: Any, builder: Any, signature: Any, args: Any, pointee: Any) -> Any:
    """Generate a pointer to array[index], from an intrinsic's first two arguments, as a pointer to `pointee`."""
    data = context.data_model_manager[signature.args[0]].get(builder, args[0], "data")
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


def _resize(builder: Any, value: Any, dtype: Any, bits: int) -> Any:
    """Generate the vector with its lanes of type `dtype` extended or truncated to this many bits."""
    wanted = ir.VectorType(ir.IntType(bits), value.type.count)
    if bits == dtype.bitwidth:
        return value
    if bits < dtype.bitwidth:
        return builder.trunc(value, wanted)
    return builder.sext(value, wanted) if dtype.signed else builder.zext(value, wanted)


def _evens_and_odds(builder: Any, value: Any) -> list[Any]:
    return [pick_lanes(builder, value, value, range(first, value.type.count, 2)) for first in (0, 1)]


def _add_neighbours(builder: Any, value: Any) -> Any:
    return builder.add(*_evens_and_odds(builder, value))


def _multiplies_in_pairs(vector: Vector, like: Any) -> bool:
    """Return whether products go from 16 to 32 bits, where one instruction also adds neighbouring lanes."""
    return (vector.dtype.bitwidth, like.dtype.bitwidth) == (16, 32)


def _fold(builder: Any, value: Any, lanes: int) -> Any:
    """Generate the sum of the vector's two halves, over and over until this many lanes are left."""
    while (count := value.type.count) > lanes:
        low, high = (pick_lanes(builder, value, value, range(i, i + count // 2)) for i in (0, count // 2))
        value = builder.add(low, high)
    return value


def _define_operator(symbol: Any, for_integers: str, for_floats: str = "") -> None:
    """Define `vector symbol vector`, and `vector symbol number` with the number in every lane."""

    @type_callable(symbol)
    def result_type(context: Any) -> Any:
        return lambda a, b: a if isinstance(a, Vector) and (a == b or isinstance(b, types.Number)) else None

    @lower_builtin(symbol, Vector, Vector)
    @lower_builtin(symbol, Vector, types.Number)
    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (vector, other), (a, b) = signature.args, args
        if not isinstance(other, Vector):
            b = spread(builder, context.cast(builder, b, other, vector.dtype), vector.lanes)
        return getattr(builder, for_floats if isinstance(vector.dtype, types.Float) else for_integers)(a, b)


_define_operator(operator.add, "add", "fadd")
_define_operator(operator.iadd, "add")
_define_operator(operator.sub, "sub", "fsub")
_define_operator(operator.mul, "mul", "fmul")
_define_operator(operator.and_, "and_")
_define_operator(operator.or_, "or_")
_define_operator(operator.xor, "xor")
_define_operator(operator.lshift, "shl")
_define_operator(operator.rshift, "lshr")


def _define_load(is_constant: bool) -> Any:
    """Return the intrinsic `load(array, index, lanes)`, which reads a vector. `lanes` must be a constant."""

    @intrinsic(prefer_literal=True)
    def load(_: Any, array: Any, index: Any, lanes: Any) -> Typed:
        if not isinstance(lanes, types.IntegerLiteral):
            return None
        vector = Vector(array.dtype, lanes.literal_value)

        def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            value = builder.load(
                _address(context, builder, signature, args, context.get_value_type(vector)), align=1
            )
            if is_constant:
                value.set_metadata("invariant.load", builder.module.add_metadata([]))
            return value

        return vector(array, index, lanes), code

    return load


load = _define_load(False)
# This load is for arrays that no kernel writes, so that the compiler may move it out of a loop.
load_constant = _define_load(True)


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Typed:
    """Write the vector's bytes from array[index] on, whatever the array's type."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, args[2].type), align=1)

    return types.void(array, index, vector), code


@intrinsic
def at(_: Any, array: Any, index: Any) -> Typed:
    """Return array[index], without the test for a negative index."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, context.get_value_type(array.dtype)))

    return array.dtype(array, index), code


@intrinsic
def put(_: Any, array: Any, index: Any, value: Any) -> Typed:
    """Set array[index] = value, without the test for a negative index."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> None:
        narrow = context.cast(builder, args[2], value, array.dtype)
        builder.store(narrow, _address(context, builder, signature, args, narrow.type))

    return types.void(array, index, value), code


@intrinsic
def look_up(_: Any, array: Any, base: Any, offsets: Any, first: Any) -> Typed:
    """Return array[base + offsets[first + lane]] in 16 lanes. It uses plain loads, which every CPU has."""
    vector = Vector(array.dtype, 16)

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        entries, indices = (
            _address(
                context, builder, types.void(*signature.args[i:]), args[i:], context.get_value_type(dtype)
            )
            for i, dtype in ((0, array.dtype), (2, offsets.dtype))
        )
        found = context.get_value_type(vector)(ir.Undefined)
        for lane in map(ir.IntType(32), range(16)):
            index = context.cast(
                builder, builder.load(builder.gep(indices, [lane])), offsets.dtype, types.intp
            )
            found = builder.insert_element(found, builder.load(builder.gep(entries, [index])), lane)
        return found

    return vector(array, base, offsets, first), code


def _pair_everywhere(context: Any, builder: Any, signature: Any, args: Any, lanes: int) -> Any:
    """Generate the vector of `load_pair`, by loading both entries as one integer and repeating that."""
    dtype = signature.args[0].dtype
    pair = builder.load(_address(context, builder, signature, args, ir.IntType(2 * dtype.bitwidth)), align=1)
    return builder.bitcast(spread(builder, pair, lanes // 2), context.get_value_type(Vector(dtype, lanes)))


@intrinsic(prefer_literal=True)
def load_pair(_: Any, array: Any, index: Any, lanes: Any) -> Typed:
    """Return a vector that repeats the two entries array[index] and array[index + 1]."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _pair_everywhere(context, builder, signature, args, lanes.literal_value)

    return Vector(array.dtype, lanes.literal_value)(array, index, lanes), code


@intrinsic
def widen(_: Any, vector: Any, like: Any) -> Typed:
    """Return the vector in the integer type of the array `like`."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _resize(builder, args[0], vector.dtype, like.dtype.bitwidth)

    return Vector(like.dtype, vector.lanes)(vector, like), code


@intrinsic
def interleave(_: Any, a: Any, b: Any) -> Typed:
    """Return the vector a[0], b[0], a[1], b[1], …"""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return pick_lanes(builder, args[0], args[1], (i // 2 + i % 2 * a.lanes for i in range(2 * a.lanes)))

    return Vector(a.dtype, 2 * a.lanes)(a, b), code


# x86 interleaves within each 128 bits of a register, which takes the lanes in this order. It is its own inverse.
_BY_HALVES = [0, 1, 2, 3, 8, 9, 10, 11, 4, 5, 6, 7, 12, 13, 14, 15]


@intrinsic
def interleave_halves(_: Any, a: Any, b: Any) -> Typed:
    """Interleave two vectors of 16 lanes, in the order `_BY_HALVES`, which is faster for CPUs.

    Once each pair of lanes has been added, `reorder_halves` puts the sums in order.
    """

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return pick_lanes(builder, args[0], args[1], (lane + side for lane in _BY_HALVES for side in (0, 16)))

    return Vector(a.dtype, 32)(a, b), code


@intrinsic
def reorder_halves(_: Any, vector: Any) -> Typed:
    """Return the 16 lanes in their proper order, given them in that of `interleave_halves`."""
    return vector(vector), lambda context, builder, signature, args: pick_lanes(
        builder, args[0], args[0], _BY_HALVES
    )


@intrinsic
def blend(_: Any, a: Any, b: Any, bits: Any) -> Typed:
    """Return b in the lanes whose bits are set, and a in the others."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        truths = builder.bitcast(
            builder.trunc(args[2], ir.IntType(a.lanes)), ir.VectorType(ir.IntType(1), a.lanes)
        )
        return builder.select(truths, args[1], args[0])

    return a(a, b, types.int64), code


@intrinsic
def products(_: Any, a: Any, b: Any, like: Any) -> Typed:
    """Return a·b, lane by lane, in the type of the array `like`, for summing.

    From 16 to 32 bits neighbouring lanes come already added, since CPUs do that in one instruction.
    """
    paired = _multiplies_in_pairs(a, like)

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        product = builder.mul(*(_resize(builder, value, a.dtype, like.dtype.bitwidth) for value in args[:2]))
        return _add_neighbours(builder, product) if paired else product

    return Vector(like.dtype, a.lanes // 2 if paired else a.lanes)(a, b, like), code


@intrinsic
def pair_products(_: Any, array: Any, index: Any, pairs: Any, like: Any) -> Typed:
    """Return array[index]·pairs[2i] + array[index + 1]·pairs[2i + 1] in lane i, in the type of `like`."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def product(a: Any, b: Any) -> Any:
            return builder.mul(
                *(_resize(builder, value, array.dtype, like.dtype.bitwidth) for value in (a, b))
            )

        if _multiplies_in_pairs(pairs, like):
            pair = _pair_everywhere(context, builder, signature, args, pairs.lanes)
            return _add_neighbours(builder, product(pair, args[2]))
        first = _address(context, builder, signature, args, context.get_value_type(array.dtype))
        entries = (builder.load(builder.gep(first, [ir.IntType(32)(i)])) for i in (0, 1))
        factors = (spread(builder, entry, pairs.lanes // 2) for entry in entries)
        return builder.add(*map(product, factors, _evens_and_odds(builder, args[2])))

    return Vector(like.dtype, pairs.lanes // 2)(array, index, pairs, like), code


@intrinsic(prefer_literal=True)
def add_neighbours(_: Any, vector: Any, lanes: Any) -> Typed:
    """Add neighbouring lanes, over and over, until `lanes` are left."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = args[0]
        while value.type.count > lanes.literal_value:
            value = _add_neighbours(builder, value)
        return value

    return Vector(vector.dtype, lanes.literal_value)(vector, lanes), code


@intrinsic
def total(_: Any, vector: Any) -> Typed:
    """Return the sum of the vector's lanes."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(_fold(builder, args[0], 1), ir.IntType(32)(0))

    return vector.dtype(vector), code


@intrinsic
def totals(_: Any, vectors: Any) -> Typed:
    """Return a vector of the totals of eight vectors, by a transposition that adds as it goes."""
    # Each round merges the vectors in pairs. It picks these lanes of a pair, and adds those so many further on.
    # The first leaves four partial sums for each total, the second two, and the third one.
    rounds = [
        ([0, 8, 1, 9, 4, 12, 5, 13], 2),
        ([0, 1, 8, 9, 4, 5, 12, 13], 2),
        ([0, 1, 2, 3, 8, 9, 10, 11], 4),
    ]

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = [_fold(builder, builder.extract_value(args[0], i), 8) for i in range(8)]
        for lanes, apart in rounds:
            sums = [
                builder.add(
                    pick_lanes(builder, a, b, lanes),
                    pick_lanes(builder, a, b, (lane + apart for lane in lanes)),
                )
                for a, b in zip(sums[::2], sums[1::2], strict=True)
            ]
        return sums[0]

    return Vector(vectors.dtype.dtype, 8)(vectors), code


@intrinsic
def to_float(_: Any, vector: Any) -> Typed:
    result = Vector(types.float32, vector.lanes)

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = _resize(builder, args[0], vector.dtype, max(32, vector.dtype.bitwidth))
        return builder.sitofp(wide, context.get_value_type(result))

    return result(vector), code


@intrinsic
def float_bits(_: Any, vector: Any) -> Typed:
    """Return the bits of each float32 lane, read as an int32."""
    result = Vector(types.int32, vector.lanes)

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(result))

    return result(vector), code


def _as_bits(builder: Any, truths: Any) -> Any:
    return builder.zext(builder.bitcast(truths, ir.IntType(truths.type.count)), ir.IntType(64))


@intrinsic
def lanes_at_most(_: Any, values: Any, limits: Any) -> Typed:
    """Return a bit for each lane whose value is at most its limit."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        compare = builder.fcmp_ordered if isinstance(values.dtype, types.Float) else builder.icmp_signed
        return _as_bits(builder, compare("<=", *args))

    return types.int64(values, limits), code


@intrinsic
def nonzero_lanes(_: Any, vector: Any) -> Typed:
    """Return a bit for each lane that is not zero."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _as_bits(builder, builder.icmp_signed("!=", args[0], args[0].type(None)))

    return types.int64(vector), code


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Typed:
    """Return the position of the lowest bit that is set. There must be one."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(1))

    return types.int64(types.int64), code


@intrinsic
def bit_length(_: Any, bits: Any) -> Typed:
    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sub(ir.IntType(64)(64), builder.ctlz(args[0], ir.IntType(1)(0)))

    return types.int64(types.int64), code


@intrinsic
def count_bits(_: Any, bits: Any) -> Typed:
    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.int64), code


def _choose(builder: Any, comparison: str, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed(comparison, a, b), a, b)


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Typed:
    return a(a, b), lambda context, builder, signature, args: _choose(builder, "<", *args)


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Typed:
    return a(a, b), lambda context, builder, signature, args: _choose(builder, ">", *args)


@intrinsic
def smallest(_: Any, vector: Any) -> Typed:
    """Return the least of the vector's lanes, as signed integers."""

    def code(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = args[0]
        while (count := value.type.count) > 1:
            halves = (pick_lanes(builder, value, value, range(i, i + count // 2)) for i in (0, count // 2))
            value = _choose(builder, "<", *halves)
        return builder.extract_element(value, ir.IntType(32)(0))

    return vector.dtype(vector), code
