"""Levels of refinement on a mesh."""

from dataclasses import replace
from itertools import takewhile

import numpy as np

from ...physics.bases import Mesh, Truncation
from ...physics.bodies import Pair
from ...physics.transmission import gap_wavenumbers
from ..solver import Solver
from .ladder import GAIN, Ladder
from .meshing import PLAIN_EXPONENT, farthest_in_columns, highest_level, mesh_at, tip_power
from .tunnelling import farthest_wave


def mesh_of_order(pair: Pair, order: int, planes: int = 0) -> Mesh:
    """The finest mesh with at most 2N + 1 functions, or the coarsest that there is."""
    low, high = -2.0, highest_level(PLAIN_EXPONENT)  # below that a mesh no longer shrinks
    for _ in range(7):
        middle = (low + high) / 2
        low, high = (middle, high) if mesh_at(pair, middle, planes).size <= 2 * order + 1 else (low, middle)
    return mesh_at(pair, low, planes)


def modes_within(pair: Pair, mesh: Mesh, k: float) -> int:
    """How many of the gap's modes on this mesh have κ below k at the edge of the zone."""
    kappa = gap_wavenumbers(pair, Truncation(mesh, mesh.size), np.array([np.pi / pair.period]))
    return min(max(mesh.planes, int((np.abs(kappa) < k).sum())), mesh.size)


def _farthest(pair: Pair, share: float) -> float:
    """As `farthest_wave`. Under a cover, a pattern sends fewer waves across, and the cover may take none."""
    cover = min(
        sum(layer.thickness for layer in takewhile(lambda layer: layer.uniform, body.layers))
        for body in pair.bodies
        if not body.flat
    )
    bare = farthest_wave(pair, share)
    if not cover:
        return bare
    covered = farthest_wave(replace(pair, gaps=(min(pair.gaps) + cover,)), share)
    return min(bare, covered + farthest_in_columns(pair, share))


class MeshLadder(Ladder):
    def __init__(self, pair: Pair, solver: Solver, planes: int = 0) -> None:
        super().__init__(pair, solver, planes)
        self.highest = highest_level(self.exponent)
        # The error at a corner goes as the smallest element to the power 2ν.
        self.ratio = max(GAIN ** (-2 * self.exponent / tip_power(self.exponent)), 1 / GAIN)

    def basis(self, level: float) -> Mesh:
        if self.solver.order is not None:
            return mesh_of_order(self.pair, self.solver.order, self.planes)
        return mesh_at(self.pair, level, self.planes, self.exponent)

    def _crossing(self, level: float, dropped: float) -> Truncation:
        pair, mesh = self.pair, self.basis(level)
        if self.solver.gap_orders is None:
            kept = modes_within(pair, mesh, _farthest(pair, dropped) + np.pi / pair.period)
        else:
            kept = min(max(mesh.planes, 2 * self.solver.gap_orders + 1), mesh.size)
        # Faint echoes go only where the next level, which has more of them, measures the loss.
        faintest = (self.solver.order is None) * dropped / GAIN**2
        return Truncation(mesh, kept, _farthest(pair, dropped / GAIN), faintest)
