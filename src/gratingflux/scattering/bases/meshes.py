"""The method "elements": both bodies and the gap share one mesh, whose modes of vacuum cross the gap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from ...arrays import Array
from ...structure.bodies import Body
from ...structure.corners import PLAIN_EXPONENT
from ...structure.pair import Pair
from ..ladder import DROPPED_AT_A_MODE, GAIN, Aim, Ladder, dropped_at
from ..lamellar import Functions, Lamellar, lamellar_work
from ..scatterer import Scatterer, Truncation, Work
from ..solved import SolvedBody
from ..solver import Solver
from .elements import Mesh, edge_wavenumbers, element_basis
from .meshing import SHARED_NODE, farthest_in_columns, highest_level, mesh_at, tip_power
from .tunnelling import farthest_wave, fewest_orders
from .turning import TurnedBody, turning_phases


def _solved_bodies(pair: Pair) -> tuple[Body, ...]:
    return pair.bodies[:1] if pair.symmetry.twin_axis is not None else pair.distinct_bodies


@dataclass(frozen=True)
class Elements(Lamellar):
    mesh: Mesh

    @property
    def size(self) -> int:
        return self.mesh.size

    def functions(self, body: Body, kx: float, kept: int) -> Functions:
        return element_basis(self.mesh, kx)

    def planes(self, kept: int) -> int:
        return min(self.mesh.planes, kept)

    def scatterers(self, pair: Pair, cut: Truncation, lines: Array) -> Sequence[Scatterer]:
        bodies = [SolvedBody(pair, body, cut, lines) for body in pair.distinct_bodies]
        if (axis := pair.symmetry.twin_axis) is not None:
            bases = (element_basis(self.mesh, kx * pair.period / (2 * np.pi)) for kx in lines.tolist())
            phases = [own for basis in bases if (own := turning_phases(basis, axis, cut.kept)) is not None]
            if len(phases) == len(lines):
                return [bodies[0], TurnedBody(bodies[0], bodies[1], np.transpose(phases))]
        return bodies

    def work(self, pair: Pair, kept: int) -> Work:
        return lamellar_work(pair, self.size, kept, _solved_bodies(pair))


def mesh_of_order(pair: Pair, order: int, planes: int = 0) -> Mesh:
    """The finest mesh with at most 2N + 1 functions, or the coarsest that there is."""
    low, high = -2.0, highest_level(PLAIN_EXPONENT)  # below that a mesh no longer shrinks
    for _ in range(7):
        middle = (low + high) / 2
        low, high = (middle, high) if mesh_at(pair, middle, planes).size <= 2 * order + 1 else (low, middle)
    return mesh_at(pair, low, planes)


def _farthest(pair: Pair, share: float) -> float:
    """As `farthest_wave`. Under a cover, a pattern sends fewer waves across, and the cover may take none."""
    cover = min(
        sum(layer.thickness for layer in takewhile(lambda layer: layer.uniform, body.layers))
        for body in pair.patterned_bodies
    )
    bare = farthest_wave(pair, share)
    if not cover:
        return bare
    covered = farthest_wave(replace(pair, gaps=(min(pair.gaps) + cover,)), share)
    return min(bare, covered + farthest_in_columns(pair, share))


class MeshLadder(Ladder):
    shares_shifts, closes = False, (SHARED_NODE, SHARED_NODE)

    def __init__(self, pair: Pair, solver: Solver, aim: Aim) -> None:
        super().__init__(pair, solver, aim)
        self.highest = highest_level(self.exponent)
        # The error at a corner goes as the smallest element to the power 2ν.
        self.ratio = max(GAIN ** (-2 * self.exponent / tip_power(self.exponent)), 1 / GAIN)

    def _mesh(self, level: float) -> Mesh:
        if self.solver.order is not None:
            return mesh_of_order(self.pair, self.solver.order, self.aim.planes)
        return mesh_at(self.pair, level, self.aim.planes, self.exponent)

    def _widest(self, level: float) -> float:
        """The κ up to which modes cross the gap, at the edge of the zone."""
        edge = np.pi / self.pair.period
        if not self.aim.mode:
            return _farthest(self.pair, dropped_at(level)) + edge
        # Far out in ky, a mode's own κ adds less to its decay.
        farthest = farthest_wave(self.pair, DROPPED_AT_A_MODE)
        return math.sqrt(farthest * (farthest + 2 * self.aim.mode[1])) + 2 * edge

    def _truncation(self, level: float) -> Truncation:
        pair, solver, mesh = self.pair, self.solver, self._mesh(level)
        if self.aim.planes:
            return Truncation(Elements(mesh), self.aim.planes)
        if solver.gap_orders is None:
            kept = int((edge_wavenumbers(mesh) * (2 * np.pi / pair.period) < self._widest(level)).sum())
        else:
            kept = 2 * solver.gap_orders + 1
        # Faint echoes go only where the next level, which has more of them, measures the loss.
        faintest = (solver.order is None and not self.aim.mode) * dropped_at(level + 2)
        kept = min(max(mesh.planes, kept, fewest_orders(pair)), mesh.size)
        return Truncation(Elements(mesh), kept, _farthest(pair, dropped_at(level + 1)), faintest)

    def sketch(self, level: float) -> tuple[float, Work]:
        size = self._mesh(level).size
        kept = self.aim.planes or round(min(self._widest(level) * self.pair.period / np.pi, size / 2))
        return size, lamellar_work(self.pair, size, kept, _solved_bodies(self.pair))

    def held(self) -> float:
        """Polynomials need π functions for each wavelength, where harmonics need 2."""
        return self.solver.order or math.inf
