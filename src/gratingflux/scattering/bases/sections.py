"""The method for profiles: such a body is meshed in its cross-section, and plane waves cross the gap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...errors import DeckError
from ...simd.lanes import WIDTH
from ...structure.bodies import Body
from ...structure.outlines import TOUCHING
from ...structure.pair import Pair
from ...tiling.sections.coarse import NEAR, WIDEST
from ...tiling.sections.polynomials import MOST_DEGREE
from ...tiling.sections.refining import GRADING, SMALLEST_RING, TIP
from ..ladder import GAIN, Aim, Ladder, dropped_at
from ..profiled.body import ProfiledBody
from ..profiled.layout import FIRST_DEGREE, Grain, Section, layout, roughness, stepped
from ..recursion import suits_lanes
from ..scatterer import Basis, Scatterer, Truncation, Work, gap_work
from ..solved import SolvedBody
from ..solver import Solver
from ..waves import open_at, open_orders
from .harmonics import Harmonics
from .meshes import MeshLadder
from .meshing import LEAST_EXPONENT
from .tunnelling import orders_needed, plasmon_wavenumber, reach

# Of one body. A solve there takes about a tenth of a second and a gigabyte.
MOST_MESH_UNKNOWNS = 100_000
# Waves up to a wavenumber k are looked at from this distance over k.
SCALE = 4.0
# Up to this period over the gap, and while one order is open, the integrand depends mostly on |k|. Rays then
# need far fewer points than lines, and a mesh costs no more for a new kx.
WIDE_ZONE = 5.0
# The changes from level to level fall by about 1/GAIN, but at times by no more than this.
LEAST_RATIO = 0.3
# The steps in which the corners' ν is taken, so that many frequencies share a mesh.
EXPONENT_STEP = 1 / 6


@dataclass(frozen=True)
class Sections(Basis):
    """partner: the truncation of a lamellar body. cost: of both bodies. planes: how many cross the gap."""

    grain: Grain
    partner: Truncation | None
    planes: int
    cost: Work

    @property
    def size(self) -> int:
        return self.planes

    def suits_lanes(self, points: int) -> bool:
        return 2 * points >= WIDTH and suits_lanes(
            self.partner.basis.size if self.partner else self.size, points
        )

    def scatterers(self, pair: Pair, cut: Truncation, lines: Array) -> Sequence[Scatterer]:
        def scatterer(body: Body) -> Scatterer:
            if body.profiled:
                return ProfiledBody(pair, body, cut, self.grain, lines)
            own = (
                self.partner
                if self.partner and not body.flat
                else Truncation(Harmonics(cut.kept, None), cut.kept)
            )
            return SolvedBody(pair, body, own, lines)

        return list(map(scatterer, pair.distinct_bodies))

    def work(self, pair: Pair, kept: int) -> Work:
        return self.cost._replace(point=self.cost.point + gap_work(pair, kept))


def _unknowns(section: Section, grain: Grain, pair: Pair) -> float:
    """A rough count, from the triangles that the gap, the waves, the layers and the corners each ask for."""
    slab, sizes = section.numbered(pair.period)[0], section.sizes(grain, pair.frequency, pair.period)
    away, depth, longest = max(sizes.distance, sizes.nearest), 2 * slab.planes[-1], sizes.longest
    across = pair.period / min(NEAR * away, WIDEST * pair.period, longest)
    marks = slab.corners(slab.misfit(roughness(grain), away))
    rings = min(marks, 8) * math.log(TIP * GAIN ** (-(grain.level + 1) / (2 * grain.exponent)), GRADING)
    triangles = across * (1.5 * len(slab.strata) + 2.5 * depth / longest) + 9 * marks
    triangles += 6 * max(rings, 0) * (grain.exponent < 1)
    degree = max(FIRST_DEGREE + grain.level, 1) + 1.5 * (longest < pair.period)
    return float(triangles * degree**2)


class SectionLadder(Ladder):
    """Each level raises the degree by one."""

    lowest, closes = -1.0, (TOUCHING, TOUCHING)

    def __init__(self, pair: Pair, solver: Solver, aim: Aim) -> None:
        super().__init__(pair, solver, aim)
        self._exponent = max(math.floor(self.exponent / EXPONENT_STEP + 0.3) * EXPONENT_STEP, LEAST_EXPONENT)
        self.ratio = max(GAIN ** (-self.exponent / self._exponent), LEAST_RATIO)
        self._lamellar = [body for body in pair.patterned_bodies if not self._meshed(body)]
        wide = pair.period < WIDE_ZONE * min(pair.gaps) and pair.light * pair.period < np.pi
        self.rays = wide and not (self._lamellar or pair.imaginary)
        top = min(MOST_DEGREE - FIRST_DEGREE - 2, 2 * self._exponent * math.log(TIP / SMALLEST_RING, GAIN))
        levels = range(math.floor(top), 1, -1)
        self.highest = next((each for each in levels if max(self._counts(each)) <= MOST_MESH_UNKNOWNS), 1)

    def _meshed(self, body: Body) -> bool:
        return body.profiled

    def _kept(self, level: float) -> int:
        pair, mode = self.pair, self.aim.mode
        least = open_at(pair.k0, pair.period, mode[0]) if mode else open_orders(pair.light, pair.period)
        kx, ky = mode or (0, 0)
        needed = orders_needed(pair, dropped_at(level + bool(mode)), kx, ky, diffracted=True)
        return self.aim.planes or max(least, needed)

    def grain(self, level: float) -> Grain:
        pair, aim, scale = self.pair, self.aim, min(self.pair.gaps)
        if aim.planes:
            scale = SCALE / stepped(aim.planes * np.pi / pair.period, pair.period)
        elif k := stepped(math.hypot(aim.mode[1] if aim.mode else 0, pair.frequency.imag), scale / SCALE):
            scale = SCALE / k
        along = min(plasmon_wavenumber(pair, 1), (2 + 1.5 * max(level, 0)) / scale)
        return Grain(math.floor(level + 0.6), scale, self._exponent, stepped(along, pair.period))

    def _counts(self, level: float) -> list[float]:
        """The unknowns of each profiled body."""
        pair, grain = self.pair, self.grain(level)
        return [
            sum(
                _unknowns(each, grain, pair)
                for each in layout(body, pair.frequency, pair.period, grain, False)
                if isinstance(each, Section)
            )
            for body in pair.patterned_bodies
            if self._meshed(body)
        ] or [0]

    def _partner(self, kept: int) -> Ladder | None:
        if not self._lamellar:
            return None
        alone = replace(
            self.pair, bodies=(self._lamellar[0],) * 2, gaps=(min(self.pair.gaps),), shifts=(0.0,)
        )
        return MeshLadder(alone, self.solver, Aim(planes=kept))

    def _cost(self, level: float) -> Work:
        counts, kept = self._counts(level), self._kept(level)
        line, point, solves = partner.sketch(level)[1] if (partner := self._partner(kept)) else Work(0, 0)
        point += sum(100 + 0.25 * count**1.15 + 0.01 * kept**3 for count in counts)
        return Work(line, point, solves + len(counts))

    def _truncation(self, level: float) -> Truncation:
        partner = self._partner(kept := self._kept(level))
        basis = Sections(
            self.grain(level), partner.truncation(level) if partner else None, kept, self._cost(level)
        )
        return Truncation(
            basis, kept, math.inf if self.aim != Aim() else reach(self.pair, self.solver.tolerance)
        )

    def sketch(self, level: float) -> tuple[float, Work]:
        line, point, solves = self._cost(level)
        return (kept := self._kept(level)), Work(line, point + gap_work(self.pair, kept), solves)

    def after(self, level: float) -> float:
        return level + 1

    def require_room(self) -> None:
        if (count := max(self._counts(1))) > MOST_MESH_UNKNOWNS:
            raise DeckError(
                f"the mesh of a body needs about {count:.0f} unknowns, and the limit is "
                f"{MOST_MESH_UNKNOWNS}; shorten the period or the layers, widen the gap or smooth the outline"
            )


class WholeLadder(SectionLadder):
    """Lamellar bodies are meshed too."""

    def _meshed(self, body: Body) -> bool:
        return True
