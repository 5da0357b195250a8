"""Logarithms, roots and exponentials of lanes. The C library would take them one number at a time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from .lanes import FUSE, VECTOR, WIDTH, norm_of, unary

_WORDS = ir.VectorType(ir.IntType(64), WIDTH)
# Adding this rounds a number to a whole one, which then stands in the last bits.
_ROUNDER = 1.5 * 2**52
# exp of less than this counts as 0, so that its square is no subnormal number, which is slow.
_LEAST_EXPONENT = -300.0
# What the nearest doubles lack of ln 2 and of π.
_REST_OF_LN2, _REST_OF_PI = 2.3190468138462996e-17, 1.2246467991473532e-16


def _call(b: Any, name: str, *vectors: Any) -> Any:
    kind = ir.FunctionType(VECTOR, [VECTOR] * len(vectors))
    return b.call(cgutils.get_or_insert_function(b.module, kind, f"llvm.{name}.v{WIDTH}f64"), vectors)


def _each(number: float) -> Any:
    return VECTOR([float(number)] * WIDTH)


def _series(b: Any, x: Any, coefficients: Sequence[float]) -> Any:
    total = _each(coefficients[-1])
    for each in coefficients[-2::-1]:
        total = b.fadd(b.fmul(total, x, flags=FUSE), _each(each), flags=FUSE)
    return total


def _odd_series(b: Any, t: Any, sign: int, terms: int) -> Any:
    """t + sign t³/3 + t⁵/5 + …, which is atanh t or, with the minus sign, atan t."""
    return b.fmul(_series(b, b.fmul(t, t), [sign**n / (2 * n + 1) for n in range(terms)]), t)


def _real_logarithm(b: Any, x: Any) -> Any:
    """With x = 2ᵉ m and m between 1/√2 and √2: e ln 2 + 2 atanh((m − 1)/(m + 1))."""
    bits, shift = b.bitcast(x, _WORDS), _WORDS([52] * WIDTH)
    exponent = b.ashr(b.sub(bits, b.bitcast(_each(0.5**0.5), _WORDS)), shift)
    m = b.bitcast(b.sub(bits, b.shl(exponent, shift)), VECTOR)
    half = _odd_series(b, b.fdiv(b.fsub(m, _each(1)), b.fadd(m, _each(1))), 1, 8)
    return b.fadd(b.fmul(b.sitofp(exponent, VECTOR), _each(np.log(2))), b.fadd(half, half))


def _logarithm(b: Any, x: Any, y: Any) -> tuple[Any, Any]:
    """Good to 1e-12. In the first quadrant the angle is π/4 − 2 atan t, with t = (x − y)/(x + y + √2 |z|)."""
    across, up, square = _call(b, "fabs", x), _call(b, "fabs", y), norm_of(b, x, y)
    t = b.fdiv(b.fsub(across, up), b.fadd(b.fadd(across, up), _call(b, "sqrt", b.fadd(square, square))))
    to_axis = b.fadd(_each(np.pi / 4), b.fmul(_each(2), _odd_series(b, t, -1, 14)))
    angle = b.fsub(_each(np.pi / 2), _call(b, "copysign", to_axis, x))
    return b.fmul(_each(0.5), _real_logarithm(b, square)), _call(b, "copysign", angle, y)


def _root(b: Any, x: Any, y: Any) -> tuple[Any, Any]:
    """The one with Im ≥ 0."""
    size = _call(b, "sqrt", norm_of(b, x, y))
    large = _call(b, "sqrt", b.fmul(b.fadd(size, _call(b, "fabs", x)), _each(0.5)))
    small, right = b.fdiv(_call(b, "fabs", y), b.fadd(large, large)), b.fcmp_ordered(">=", x, _each(0))
    return _call(b, "copysign", b.select(right, large, small), y), b.select(right, small, large)


def _reduced(b: Any, x: Any, unit: float, rest: float) -> tuple[Any, Any]:
    """n, in the last bits of a word, and r, where x = n (unit + rest) + r and |r| ≤ unit / 2."""
    rounded, short = b.fadd(b.fmul(x, _each(1 / unit)), _each(_ROUNDER)), float(np.float32(unit))
    n = b.fsub(rounded, _each(_ROUNDER))
    for part in (short, unit - short + rest):  # the first product is exact
        x = b.fsub(x, b.fmul(n, _each(part), flags=FUSE), flags=FUSE)
    return b.bitcast(rounded, _WORDS), x


def _phase_factor(b: Any, x: Any, y: Any) -> tuple[Any, Any]:
    """exp(i z) = ±2ⁿ exp(r) (cos t + i sin t), from Taylor series. Im z must be above −700."""
    (n, r), (turns, t) = (
        _reduced(b, b.fneg(y), math.log(2), _REST_OF_LN2),
        _reduced(b, x, math.pi, _REST_OF_PI),
    )
    power = b.add(b.shl(n, _WORDS([52] * WIDTH)), b.bitcast(_each(1), _WORDS))
    power = b.bitcast(b.xor(power, b.shl(turns, _WORDS([63] * WIDTH))), VECTOR)
    size = b.fmul(_series(b, r, [1 / math.factorial(k) for k in range(14)]), power)
    size, square = b.select(b.fcmp_ordered(">", y, _each(-_LEAST_EXPONENT)), _each(0), size), b.fmul(t, t)
    cos, sin = (
        _series(b, square, [(-1) ** k / math.factorial(2 * k + odd) for k in range(11)]) for odd in (0, 1)
    )
    return b.fmul(size, cos), b.fmul(size, b.fmul(sin, t))


logarithm, root, phase_factor = unary(_logarithm), unary(_root), unary(_phase_factor)
real_root = unary(lambda b, x, y: (_call(b, "sqrt", x), VECTOR(None)))
