"""Focusing a panel on a zero of a known denominator D.

The samples place a sharp feature only to within a node, so a focus on their peak misses it, and the next one
does too. D is smooth however sharp the feature is, and its polynomial places it at once.
"""

import numpy as np

from ..arrays import Array
from .panels import CENTRE, HIGH, LOW, WIDTH
from .rule import Rule

# A zero's distance is the logarithm of the Bernstein ellipse through it. Beyond this, halving resolves it.
NEAR = 0.35
# Two bodies give a pair of zeros. More are a comb, or those of a polynomial that does not resolve D.
MOST_ZEROS = 2
# The least width of a focus, in its panel's; and the least share of it on either side of a cut.
NARROWEST_FOCUS, LEAST_SIDE = 1e-6, 0.15


def lone_zeros(logs: Array, rule: Rule) -> Array:
    """For log D (panels, nodes): each panel's nearest zero as a complex position on [0, 1]; or NaN, where
    none or many are near.
    """
    trend = np.outer(logs.real @ rule.tables.legendre[:, 1], 3**0.5 * (2 * rule.nodes - 1))
    powers = np.exp(logs - trend - (logs.real - trend).max(axis=1, keepdims=True)) @ rule.tables.powers
    companion = np.tile(np.eye(rule.points - 1, k=-1, dtype=complex), (len(logs), 1, 1))
    companion[:, :, -1] = -powers[:, :-1] / (powers[:, -1:] + 1e-100)
    zeros = np.linalg.eigvals(np.nan_to_num(companion))
    distances = np.arccosh(zeros).real
    nearest, count = zeros[np.arange(len(logs)), distances.argmin(axis=1)], (distances < NEAR).sum(axis=1)
    return np.where((count > 0) & (count <= MOST_ZEROS), (nearest + 1) / 2, np.nan)


def split_at_zeros(panels: Array, zeros: Array) -> Array:
    """Two panels for each, focused on the zero at this position."""
    low, high, centre, width = (panels[:, [column]] for column in (LOW, HIGH, CENTRE, WIDTH))
    v = low + (high - low) * np.stack([0 * zeros, 0 * zeros + 1, zeros], axis=1)
    u = np.where(width == 0, v, centre + width * np.sinh(v))
    ends, centre = u[:, :2].real, u[:, 2:].real
    width = np.maximum(np.abs(u[:, 2:].imag), NARROWEST_FOCUS * np.diff(ends))
    first, last = np.arcsinh((ends - centre) / width).T
    cut = np.where(np.minimum(-first, last) > LEAST_SIDE * (last - first), 0, (first + last) / 2)
    halves = np.repeat(panels, 2, axis=0)
    halves[:, [LOW, HIGH]] = np.stack([first, cut, cut, last], axis=1).reshape(-1, 2)
    halves[:, [CENTRE, WIDTH]] = np.repeat(np.hstack([centre, width]), 2, axis=0)
    return halves
