"""A numba type for eight complex numbers, one per quadrature point, held in vector registers.

Compiled code writes a formula as for one point, and each operation acts on all eight. A lane
matrix is a float array (rows, columns, 16): eight real parts, then eight imaginary parts.
LLVM splits the vectors to fit any processor.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, models, overload, register_model

from ..arrays import Array

WIDTH = 8
# Whether one register holds all eight. Elsewhere only four complex values fit in all registers together.
WIDE_REGISTERS = "+avx512f" in (config.CPU_FEATURES or get_host_cpu_features())
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_PAIR = ir.LiteralStructType([VECTOR, VECTOR])
FUSE = ("contract",)  # allow fused multiply-add, and nothing else of "fast math"


def padded(values: Array) -> Array:
    """With the last along the last axis repeated, to fill the lanes."""
    if not (count := values.shape[-1]) % WIDTH:
        return np.ascontiguousarray(values)
    return values.take(np.arange(count + -count % WIDTH), axis=-1, mode="clip")


def pack(matrices: Array) -> Array:
    """Complex (points, rows, columns) to lane matrices (points / 8, rows, columns, 16)."""
    blocks = np.moveaxis(matrices.reshape(len(matrices) // WIDTH, WIDTH, *matrices.shape[1:]), 1, -1)
    return np.ascontiguousarray(np.concatenate([blocks.real, blocks.imag], axis=-1))


def unpack(lanes: Array) -> Array:
    """The inverse of `pack`."""
    parts = lanes.reshape(*lanes.shape[:3], 2, WIDTH).transpose(0, 4, 1, 2, 3)
    return np.ascontiguousarray(parts).view(complex).reshape(-1, *lanes.shape[1:3])


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="ComplexLanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _PAIR)


def _parts(builder: Any, z: Any) -> tuple[Any, Any]:
    return builder.extract_value(z, 0), builder.extract_value(z, 1)


def _join(builder: Any, real: Any, imag: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR(ir.Undefined), real, 0), imag, 1)


def _shuffle(builder: Any, a: Any, b: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(picks))(picks))


def _halves(context: Any, builder: Any, kind: Any, array: Any, index: list[Any]) -> list[Any]:
    """Pointers to the two vectors that start at array[index], padded with zeros."""
    index = index + [context.get_constant(types.intp, 0)] * (kind.ndim - len(index))
    view = context.make_array(kind)(context, builder, array)
    item = cgutils.get_item_pointer(context, builder, kind, view, index)
    first = builder.bitcast(item, VECTOR.as_pointer())
    return [first, builder.gep(first, [ir.IntType(32)(1)])]


def _is_real(array: Any) -> bool:
    return bool(array.layout == "C" and array.dtype == types.float64)


@intrinsic
def get(_: Any, array: Any, i: Any, j: Any) -> Any:
    """Entry (i, j) of a lane matrix; or entries j to j + 7 in row i of a complex array."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        pointers = _halves(context, builder, array, args[0], list(args[1:]))
        a, b = (builder.load(pointer, align=8) for pointer in pointers)
        if isinstance(array.dtype, types.Complex):
            a, b = (_shuffle(builder, a, b, list(range(s, 2 * WIDTH, 2))) for s in (0, 1))
        return _join(builder, a, b)

    return (_LANES(array, types.intp, types.intp), generate) if array.layout == "C" else None


@intrinsic
def put(_: Any, array: Any, i: Any, j: Any, value: Any) -> Any:
    """Store where `get` loads."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        parts = _parts(builder, args[3])
        if isinstance(array.dtype, types.Complex):
            weave = [lane + half for lane in range(WIDTH) for half in (0, WIDTH)]
            parts = (_shuffle(builder, *parts, weave[:WIDTH]), _shuffle(builder, *parts, weave[WIDTH:]))
        for part, pointer in zip(
            parts, _halves(context, builder, array, args[0], list(args[1:3])), strict=True
        ):
            builder.store(part, pointer, align=8)
        return context.get_dummy_value()

    signature = types.none(array, types.intp, types.intp, _LANES)
    return (signature, generate) if array.layout == "C" else None


@intrinsic
def get_real(_: Any, array: Any, i: Any, j: Any) -> Any:
    """Entries j to j + 7 in row i of a real array."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        pointer = _halves(context, builder, array, args[0], list(args[1:]))[0]
        return _join(builder, builder.load(pointer, align=8), VECTOR(None))

    return (_LANES(array, types.intp, types.intp), generate) if _is_real(array) else None


@intrinsic
def put_real(_: Any, array: Any, i: Any, j: Any, value: Any) -> Any:
    """Store the real parts where `get_real` loads."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        pointer = _halves(context, builder, array, args[0], list(args[1:3]))[0]
        builder.store(_parts(builder, args[3])[0], pointer, align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, types.intp, _LANES), generate) if _is_real(array) else None


@intrinsic
def where(_: Any, test: Any, z: Any, w: Any) -> Any:
    """z where the real part of `test` is positive, and w elsewhere."""

    def generate(context: Any, b: Any, _: Any, args: Any) -> Any:
        (x, _), first, second = (_parts(b, each) for each in args)
        positive = b.fcmp_ordered(">", x, VECTOR(None))
        return _join(b, *(b.select(positive, *each) for each in zip(first, second, strict=True)))

    return _LANES(_LANES, _LANES, _LANES), generate


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """One number in every lane."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        first = ir.IntType(32)(0)
        seeds = (builder.insert_element(VECTOR(None), x, first) for x in _parts(builder, args[0]))
        return _join(builder, *(_shuffle(builder, seed, seed, [0] * WIDTH) for seed in seeds))

    return _LANES(types.complex128), generate


def unary(formula: Callable[..., tuple[Any, Any]]) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return _join(builder, *formula(builder, *_parts(builder, args[0])))

    return intrinsic(lambda _, z: (_LANES(_LANES), generate))


def _binary(formula: Callable[..., tuple[Any, Any]], *operators: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return _join(builder, *formula(builder, *_parts(builder, args[0]), *_parts(builder, args[1])))

    operation = intrinsic(lambda _, z, w: (_LANES(_LANES, _LANES), generate))
    for each in operators:
        overload(each)(lambda z, w: (lambda z, w: operation(z, w)) if z == w == _LANES else None)
    return operation


def norm_of(b: Any, x: Any, y: Any) -> Any:
    return b.fadd(b.fmul(x, x, flags=FUSE), b.fmul(y, y, flags=FUSE), flags=FUSE)


def _reciprocal(b: Any, x: Any, y: Any) -> tuple[Any, Any]:
    scale = b.fdiv(VECTOR([1.0] * WIDTH), norm_of(b, x, y))
    return b.fmul(x, scale), b.fmul(b.fneg(y), scale)


def _product(b: Any, x: Any, y: Any, u: Any, v: Any) -> tuple[Any, Any]:
    xu, yv, xv, yu = (b.fmul(p, q, flags=FUSE) for p, q in ((x, u), (y, v), (x, v), (y, u)))
    return b.fsub(xu, yv, flags=FUSE), b.fadd(xv, yu, flags=FUSE)


@intrinsic
def less_product(_: Any, total: Any, z: Any, w: Any) -> Any:
    """total − z w, in four fused operations."""

    def generate(context: Any, b: Any, _: Any, args: Any) -> Any:
        (p, q), (x, y), (u, v) = (_parts(b, each) for each in args)
        xu, yv, xv, yu = (b.fmul(i, j, flags=FUSE) for i, j in ((x, u), (y, v), (x, v), (y, u)))
        return _join(
            b,
            b.fadd(b.fsub(p, xu, flags=FUSE), yv, flags=FUSE),
            b.fsub(b.fsub(q, xv, flags=FUSE), yu, flags=FUSE),
        )

    return _LANES(_LANES, _LANES, _LANES), generate


@intrinsic
def least(_: Any, z: Any) -> Any:
    """The smallest real part of the eight."""

    def generate(context: Any, b: Any, _: Any, args: Any) -> Any:
        x = _parts(b, args[0])[0]
        for step in (4, 2, 1):
            other = _shuffle(b, x, x, [lane ^ step for lane in range(WIDTH)])
            x = b.select(b.fcmp_ordered("<", x, other), x, other)
        return b.extract_element(x, ir.IntType(32)(0))

    return types.float64(_LANES), generate


conj = unary(lambda b, x, y: (x, b.fneg(y)))
real = unary(lambda b, x, y: (x, VECTOR(None)))
imag = unary(lambda b, x, y: (y, VECTOR(None)))
norm = unary(lambda b, x, y: (norm_of(b, x, y), VECTOR(None)))  # |z|²
real_reciprocal = unary(lambda b, x, y: (b.fdiv(VECTOR([1.0] * WIDTH), x), VECTOR(None)))
larger = _binary(lambda b, x, y, u, v: (b.select(b.fcmp_ordered(">", x, u), x, u), VECTOR(None)))
reciprocal = unary(_reciprocal)
times_real = _binary(lambda b, x, y, u, v: (b.fmul(x, u, flags=FUSE), b.fmul(y, u, flags=FUSE)))
_binary(_product, operator.mul, operator.imul)
_binary(
    lambda b, x, y, u, v: (b.fadd(x, u, flags=FUSE), b.fadd(y, v, flags=FUSE)), operator.add, operator.iadd
)
_binary(
    lambda b, x, y, u, v: (b.fsub(x, u, flags=FUSE), b.fsub(y, v, flags=FUSE)), operator.sub, operator.isub
)
