"""Arithmetic on eight bodies at once, for Numba.

A `Lanes` value is one number for each of eight bodies. A vector is three of them. Both live in
SIMD registers and take the usual operators, so `gm * r / dot(r, r)` is written once and runs on
all eight. Numba's own vectoriser gives up silently when it cannot rule out aliasing; these types
cannot fall back to scalar code. No lane ever affects another.

In memory, an array of shape (..., WIDTH) holds numbers and one of (..., 3, WIDTH) holds vectors.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8

# Lanes and vectors exist only in compiled code. These names are for annotations.
Lanes = Any
Vector = Any

_REGISTER = ir.VectorType(ir.DoubleType(), WIDTH)
_FUSE = ("contract",)  # allow fused multiply-add, and no other liberty


class _Registers(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(name=f"Lanes{count}")


@register_model(_Registers)
class _RegistersModel(models.PrimitiveModel):
    def __init__(self, manager: Any, registers: _Registers) -> None:
        super().__init__(manager, registers, ir.ArrayType(_REGISTER, registers.count))


_LANES, _VECTOR = _Registers(1), _Registers(3)


def _unpack(context: Any, builder: Any, value: Any, kind: Any, count: int) -> list[Any]:
    """`value` as `count` registers. A scalar fills all lanes, and a number all three axes."""
    if isinstance(kind, _Registers):
        return [builder.extract_value(value, axis % kind.count) for axis in range(count)]
    scalar = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_REGISTER(None), scalar, ir.IntType(32)(0))
    return [
        builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))
    ] * count


def _lanewise(emit: Callable[..., Any], *kinds: Any) -> tuple[Any, Callable[..., Any]]:
    """The signature and code of an operation that acts on each register alone."""
    result = _VECTOR if _VECTOR in kinds else _LANES

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [
            _unpack(context, builder, value, kind, result.count)
            for value, kind in zip(values, signature.args, strict=True)
        ]
        return cgutils.pack_array(
            builder, [emit(builder, *row) for row in zip(*operands, strict=True)]
        )

    return result(*kinds), generate


def _define(instruction: str, *operators: Callable[..., Any]) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return _lanewise(
            lambda builder, x, y: getattr(builder, instruction)(x, y, flags=_FUSE), a, b
        )

    def choose(a, b):  # type: ignore[no-untyped-def]  # Numba matches annotations to the lambda's
        if isinstance(a, _Registers) or isinstance(b, _Registers):
            return lambda a, b: apply(a, b)
        return None

    for each in operators:
        overload(each)(choose)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv)


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    def emit(builder: Any, x: Any) -> Any:
        signature = ir.FunctionType(_REGISTER, [_REGISTER])
        name = f"llvm.sqrt.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [x])

    return _lanewise(emit, a)


def _where(comparison: str) -> Any:
    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered(comparison, a, b), then, otherwise)

    return intrinsic(lambda _, a, b, then, otherwise: _lanewise(emit, a, b, then, otherwise))


# where_less(a, b, then, otherwise) is `then` in the lanes where a < b, and `otherwise` in the rest.
where_less, where_equal = _where("<"), _where("==")


@intrinsic
def vector(_: Any, x: Any, y: Any, z: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = zip(values, signature.args, strict=True)
        return cgutils.pack_array(builder, [_unpack(context, builder, *p, 1)[0] for p in parts])

    return _VECTOR(x, y, z), generate


@intrinsic
def components(_: Any, a: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        axes = [
            cgutils.pack_array(builder, [x]) for x in _unpack(context, builder, values[0], a, 3)
        ]
        return context.make_tuple(builder, signature.return_type, axes)

    return types.UniTuple(_LANES, 3)(a), generate


def _addresses(context: Any, builder: Any, signature: Any, values: Any, count: int) -> list[Any]:
    """Where the registers of `array[index]` lie, for arguments that begin (array, index)."""
    array_kind, index_kind = signature.args[:2]
    array = context.make_array(array_kind)(context, builder, values[0])
    kinds = list(index_kind) if isinstance(index_kind, types.BaseTuple) else [index_kind]
    given = cgutils.unpack_tuple(builder, values[1]) if len(kinds) > 1 else [values[1]]
    index = [context.cast(builder, *pair, types.intp) for pair in zip(given, kinds, strict=True)]
    index += [context.get_constant(types.intp, 0)] * (array_kind.ndim - len(index))
    first = cgutils.get_item_pointer(context, builder, array_kind, array, index)
    first = builder.bitcast(first, _REGISTER.as_pointer())
    return [builder.gep(first, [ir.IntType(32)(axis)]) for axis in range(count)]


def _held_at(array: Any, index: Any) -> _Registers:
    given = len(index) if isinstance(index, types.BaseTuple) else 1
    assert array.layout == "C"
    return {1: _LANES, 2: _VECTOR}[array.ndim - given]


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`array[index]`, which must have the shape (WIDTH,) or (3, WIDTH)."""
    held = _held_at(array, index)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, signature, values, held.count)
        return cgutils.pack_array(builder, [builder.load(each, align=8) for each in addresses])

    return held(array, index), generate


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """`array[index] = value`."""
    count = _held_at(array, index).count

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        registers = _unpack(context, builder, values[2], value, count)
        addresses = _addresses(context, builder, signature, values, count)
        for register, address in zip(registers, addresses, strict=True):
            builder.store(register, address, align=8)
        return context.get_dummy_value()

    return types.none(array, index, value), generate
