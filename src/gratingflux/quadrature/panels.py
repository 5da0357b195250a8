"""Panels, and the changes of variable that smooth an integrand on them.

A panel is an interval low < u < high with x = anchor + scale · shape(u). The integrand has a
square-root point on every light line, which the squared shapes remove, and spans decades beyond
the last one, which the hyperbolic shapes compress. A panel that is focused on a ridge runs over v
instead, with u = centre + width · sinh v, in which a Lorentzian is smooth.
"""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..simd.compiler import compiled, helper
from .rule import NODES

SINE_SQUARED, SINH_SQUARED, SINH = range(3)
OWNER, SHAPE, ANCHOR, SCALE, LOW, HIGH, CENTRE, WIDTH = range(8)  # the columns of a table of panels
Panel = tuple[float, ...]

# The most decades of x, as a natural logarithm, that a first panel spans.
LONGEST = 4.5
# The range of a ridge's width, in spans of three nodes, that those nodes can tell and that is worth a focus.
FINEST_FOCUS, BROADEST_FOCUS = 0.03, 0.7


@helper
def _unfocused(panel: Array, position: float) -> tuple[float, float]:
    """u and du/d(position)."""
    length = panel[HIGH] - panel[LOW]
    v = panel[LOW] + length * position
    if panel[WIDTH] == 0:
        return v, length
    odd = math.sinh(v)
    return panel[CENTRE] + panel[WIDTH] * odd, length * panel[WIDTH] * math.sqrt(1 + odd * odd)


@compiled
def _mapped(panels: Array, positions: Array) -> tuple[Array, Array]:
    x, slope = np.empty((len(panels), positions.shape[1])), np.empty((len(panels), positions.shape[1]))
    for i in range(len(panels)):
        shape, anchor, scale = panels[i, SHAPE], panels[i, ANCHOR], panels[i, SCALE]
        for j in range(positions.shape[1]):
            u, stride = _unfocused(panels[i], positions[i % len(positions), j])
            odd = math.sin(u) if shape == SINE_SQUARED else math.sinh(u)
            even = math.cos(u) if shape == SINE_SQUARED else math.sqrt(1 + odd * odd)
            x[i, j] = anchor + scale * odd * (1 if shape == SINH else odd)
            slope[i, j] = scale * stride * even * (1 if shape == SINH else 2 * odd)
    return x, slope


def mapped(panels: Array, positions: Array = NODES) -> tuple[Array, Array]:
    """x and dx/d(position), each (panels, positions), for positions in [0, 1]: shared, or a row each."""
    return _mapped(np.ascontiguousarray(panels), positions.reshape(-1, positions.shape[-1]))


def halved(panels: Array) -> Array:
    halves = np.repeat(panels, 2, axis=0)
    halves[0::2, HIGH] = halves[1::2, LOW] = (panels[:, LOW] + panels[:, HIGH]) / 2
    return halves


def cut_evenly(panels: Array, needs: Array) -> Array:
    """Each panel in the fewest pieces that share its need equally, with at most 1 each.

    needs: (panels, steps), over equal steps of each panel.
    """
    counts = np.maximum(np.ceil(needs.sum(axis=1)), 1).astype(np.intp)
    if counts.max() == 1:
        return panels
    # On one scale along all panels, each piece has the length 1.
    steps, own = needs + 1e-6, np.repeat(np.arange(len(panels)), counts)
    scale = np.cumsum(np.append(0, steps * (counts / steps.sum(axis=1))[:, None]))
    positions = np.interp(np.arange(len(own)), scale, np.arange(len(scale)) / steps.shape[1]) - own
    pieces, inner = panels[own], np.flatnonzero(np.diff(own) == 0)
    cuts = (pieces[:, LOW] + positions * (pieces[:, HIGH] - pieces[:, LOW]))[inner + 1]
    pieces[inner, HIGH] = pieces[inner + 1, LOW] = cuts
    return pieces


@compiled
def _focus(halves: Array, panels: Array, samples: Array, nodes: Array) -> None:
    u, height = np.empty(len(nodes)), np.empty(len(nodes))
    for i in range(len(panels)):
        top = 0
        for j in range(len(nodes)):
            u[j], stride = _unfocused(panels[i], nodes[j])
            height[j] = abs(samples[i, j] / stride) + 1e-300
            top = j if height[j] > height[top] else top
        if not 0 < top < len(nodes) - 1:
            continue
        # The reciprocal of a Lorentzian is a parabola, a ((u − centre)² + width²).
        u0, u1, u2 = u[top - 1], u[top], u[top + 1]
        slope = (1 - height[top] / height[top - 1]) / (u1 - u0)
        curvature = ((height[top] / height[top + 1] - 1) / (u2 - u1) - slope) / (u2 - u0)
        centre = (u0 + u1) / 2 - slope / (2 * curvature)
        width = math.sqrt(max(1 / curvature - (u1 - centre) ** 2, (FINEST_FOCUS * (u2 - u0)) ** 2))
        if width < BROADEST_FOCUS * (u2 - u0) and u2 - u0 > 1e-9:
            for side in range(2):
                half = halves[2 * i + side]
                half[LOW + side] = math.asinh((_unfocused(panels[i], float(side))[0] - centre) / width)
                half[HIGH - side], half[CENTRE], half[WIDTH] = 0, centre, width


def split_at_ridges(panels: Array, samples: Array, nodes: Array) -> Array:
    """Two panels for each: either side of a sharp peak in its `samples` and focused on it, or halves."""
    halves = halved(panels)
    _focus(halves, panels, np.ascontiguousarray(samples), nodes)
    return halves


def subdivide(owner: int, shape: int, anchor: float, scale: float, cuts: Iterable[float]) -> list[Panel]:
    """The panels between successive values of u."""
    return [(owner, shape, anchor, scale, low, high, 0, 0) for low, high in pairwise(cuts)]


@helper
def _append(table: Array, used: int, panel: Panel, count: float) -> int:
    """Add a panel (owner, shape, anchor, scale, low, high) in so many equal parts, if there is room."""
    parts, low, high = max(1, math.ceil(count)), panel[LOW], panel[HIGH]
    for i in range(min(parts, len(table) - used)):
        for column in range(LOW):
            table[used + i, column] = panel[column]
        table[used + i, LOW] = low + (high - low) * i / parts
        table[used + i, HIGH] = low + (high - low) * (i + 1) / parts
    return used + parts


@compiled
def _cover(table: Array, edges: Array, end: float, scales: Array, parts: int, longest: float) -> int:
    """Returns how many rows of `table` it needs."""
    used, sine, sinh, sinh_squared = 0, float(SINE_SQUARED), float(SINH), float(SINH_SQUARED)
    for row in range(len(edges)):
        owner, last = float(row), 0.0
        for edge in edges[row]:
            if last * (1 + 1e-9) < edge < end:
                anchor, low = (last, 0.0) if last else (-edge, math.pi / 4)
                used = _append(
                    table, used, (owner, sine, anchor, edge - anchor, low, math.pi / 2), 1.0 * parts
                )
                last = edge
        if last:
            top = math.asinh(math.sqrt((end - last) / (2 * last)))
            panel, length = (owner, sinh_squared, last, 2 * last, 0.0, top), 2 * top
        else:
            length = math.asinh(end / scales[row])
            panel = owner, sinh, 0.0, scales[row], 0.0, length
        used = _append(table, used, panel, parts * max(1.0, length / longest))
    return used


def cover(edges: ArrayLike, end: float, scales: ArrayLike, parts: int = 1, longest: float = LONGEST) -> Array:
    """Panels over [0, end] for even integrands with square-root points at `edges`, a row for each integrand.

    scales: the width of each one's feature at 0, used when no edge lies inside.
    parts: how many times finer than needed to start.
    """
    rising = np.sort(np.array(edges, float, order="C", ndmin=2))
    shape = rising, float(end), np.array(scales, float, ndmin=1), parts, longest
    table = np.zeros((_cover(np.empty((0, WIDTH + 1)), *shape), WIDTH + 1))
    _cover(table, *shape)
    return table
