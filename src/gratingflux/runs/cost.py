"""A forecast of a run's work and memory by formula, and the refusal of one that cannot be done."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..converge.single_modes import require_unknowns
from ..converge.trial import likely_solver, sketches
from ..deck.description import Deck
from ..errors import DeckError, naming
from ..integrate.contributions import INNER_SHARE
from ..integrate.fringes import FRINGE_ERROR, FRINGE_SHARE, NEGLIGIBLE_FRINGES
from ..integrate.group import Group
from ..scattering.bases import team
from ..scattering.ladder import Aim
from ..scattering.recursion import LARGEST_FOR_LANES
from ..scattering.scatterer import LINE_POINTS, Work
from ..scattering.solver import MOST_ORDER, Solver
from ..scattering.waves import open_orders
from ..structure.constants import vacuum_wavenumber
from ..structure.pair import Pair
from .batches import Batch
from .first_panels import middle

# Seconds for a complex system of size 34, on a core where a unit of `Work` takes a microsecond.
YARDSTICK = 44e-6
START_UP, IDLE_BYTES = 1.1, 220e6
# A frequency costs about as much as this many lines of full solves.
LINES = 14
# And one of crossed gratings as so many points of the level below, and as many more for each radian of their
# wedge: in a flux, which interpolates most, and alone.
CROSSED_POINTS = (12, 150)
# The same for twisted gratings, whose fits spare most of a full solve.
TWISTED_POINTS = (40, 400)
# And for profiles, whose meshes take so many bytes for each unit of a point's work.
PROFILED_POINTS, MESH_BYTES = (300, 4000), 3e4
# The fringes of a wide gap take this much work times (k0 · gap)², until the panels run out at the second.
FRINGE_WORK, MOST_PHASE = 100, 1200
# A large sweep is judged by as many of its groups as have about this many segments in all. So many
# landmarks of a material's model count as one.
SAMPLED_SEGMENTS, LANDMARKS_A_SEGMENT = 400, 30


@dataclass(frozen=True)
class Cost:
    """sampled: the numbers of the groups that it rests on. work: in the units of `Work`."""

    sampled: list[int]
    work: float
    order: int
    rank_bytes: float
    file_bytes: float


def seconds_for(work: float) -> float:
    """On this core, with the start-up."""
    a, times = np.exp(1j * np.arange(34 * 34) ** 2).reshape(34, 34), []
    for _ in range(20):
        start = time.perf_counter()
        np.linalg.solve([a] * 5, [a] * 5)
        times.append((time.perf_counter() - start) / 5)
    return float(np.median(times)) / YARDSTICK * (START_UP + 1e-6 * work)


def _typical(deck: Deck, group: Group) -> float:
    """Its highest frequency, or where little heat lies above."""
    if deck.frequencies:
        return max(deck.frequencies)
    return float(np.clip(0.4 * group.weighting.tail, *(deck.limits or (0, np.inf))))


def expected_frequencies(deck: Deck, group: Group, panels: int) -> int:
    """How many a flux will take in all, from so many first panels.

    Each resonance across the gap or a clear layer is a tooth of a comb, which further panels resolve until
    the teeth are so many that they overlap.
    """
    teeth = group.pair(_typical(deck, group)).teeth
    further = 10 * min(panels, 4) * (1e-2 / group.solver.tolerance) ** 0.3
    return round(16 * panels + further * (1 + 2 * min(teeth, 2)))


def _solve(pair: Pair, solver: Solver, aim: Aim = Aim()) -> tuple[float, Work]:  # noqa: B008
    """The likely size of the basis, and the work of all placements in it."""
    sizes, works = zip(*sketches(team(pair, likely_solver(pair, solver, aim), aim)), strict=True)
    return max(sizes), Work(*np.sum(works, axis=0))


def _fringes(deck: Deck, pair: Pair, solver: Solver) -> float:
    """The work of resolving them. Where a flux's typical frequency averages them, its lower ones may not."""
    accuracy, phase = solver.tolerance * (1 if deck.frequencies else INNER_SHARE), pair.light * max(pair.gaps)
    last = FRINGE_ERROR / max(FRINGE_SHARE * accuracy, NEGLIGIBLE_FRINGES)
    share = 1 if phase <= last else 0 if deck.frequencies else (last / phase) ** 3
    return share * FRINGE_WORK * min(phase, MOST_PHASE) ** 2


def _frequency(deck: Deck, pair: Pair, solver: Solver) -> tuple[float, float, float]:
    """The work of one, the size of its basis, and the bytes that it takes."""
    size, work = _solve(pair, solver)
    if pair.profiled:
        with naming(deck.source):
            team(pair, likely_solver(pair, solver))[0][1].require_room()
    if pair.lattice and pair.symmetry.periods:
        with naming(deck.source):
            require_unknowns((ladder := team(pair, solver)[0][1]).sketch(1)[0])  # the least that has an error
        points = CROSSED_POINTS[bool(deck.frequencies)] * (1 + pair.symmetry.wedge[1])
        return (
            points * ladder.sketch(ladder.first(solver.tolerance / 2) - 1)[1].point,
            size,
            16 * 24 * (2 * size) ** 2,
        )
    if pair.twist:
        with naming(deck.source):
            require_unknowns(
                max(ladder.sketch(1)[0] for _, ladder in team(pair, likely_solver(pair, solver))), True
            )
        return TWISTED_POINTS[bool(deck.frequencies)] * work.point, size, 16 * 40 * size**2
    if (
        size > 2 * MOST_ORDER + 1
        or bool(pair.symmetry.periods) * open_orders(pair.light, pair.period) > 2 * MOST_ORDER
    ):
        raise DeckError(
            f"{deck.source}: period {pair.period:g} um with gap {min(pair.gaps):g} um at "
            f"{pair.k0 / vacuum_wavenumber(1.0):.3g} rad/s needs an order above the limit of {MOST_ORDER}; "
            "shorten the period, widen the gap or use fewer distinct edges"
        )
    if pair.profiled:
        return PROFILED_POINTS[bool(deck.frequencies)] * work.point, size, MESH_BYTES * work.point
    # The lanes hold the matrices of eight points.
    matrices = (
        50 * (size <= LARGEST_FOR_LANES) + 12 + 2 * sum(len(body.patterned) for body in pair.distinct_bodies)
    )
    # Each open order brings kinks, and so lines. The larger the basis, the more of its solves a fit spares.
    lines = LINES * (1 + pair.light * pair.period / 4) / (1 + (size / 50) ** 1.5)
    return (
        lines * work.of_line(LINE_POINTS) + pair.symmetry.periods * _fringes(deck, pair, solver),
        size,
        16 * (matrices + 20 * solver.interpolate) * (2 * size) ** 2,
    )


def _mean_frequency(deck: Deck, group: Group, panels: Array) -> Array:
    """`_frequency`, from a typical one and that in the middle of the panels, which crowd at resonances."""
    omegas = {_typical(deck, group)}
    if len(panels):
        omegas.add(min(middle(panels), *omegas))
    found = np.array([_frequency(deck, group.pair(omega), group.solver) for omega in omegas])
    return np.array([found[:, 0].mean(), *found[:, 1:].max(axis=0)])


def _sample(deck: Deck, groups: Sequence[Group]) -> list[int]:
    """Groups from all over the sweep, and those that need the highest order."""
    segments = sum(len(layer.materials) for body in groups[0].geometry.bodies for layer in body.plan)
    models = [each for name, each in groups[0].materials.items() if deck.origin(name) not in deck.tables]
    segments += sum(len(each.landmarks()) for each in models) // LANDMARKS_A_SEGMENT
    even = np.linspace(0, len(groups) - 1, 1 + SAMPLED_SEGMENTS // (segments + 4)).round().astype(int)
    periods = np.array([group.geometry.period or 0 for group in groups])
    gaps, orders = np.transpose([(min(group.geometry.gaps), group.solver.order or 0) for group in groups])
    return sorted({*even.tolist(), *(int(each.argmax()) for each in (periods, periods / gaps, orders))})


def forecast(deck: Deck, batches: Sequence[Batch], panels: Callable[[Group], Array]) -> Cost:
    """panels: the first ones of a flux. Raises DeckError if a case lies beyond the limit on the order."""
    groups = [batch.group for batch in batches]
    chosen = _sample(deck, groups)
    weights = np.bincount(np.abs(np.subtract.outer(np.arange(len(groups)), chosen)).argmin(axis=1))
    works, sizes, memories = np.transpose(
        [_mean_frequency(deck, groups[i], panels(groups[i])) for i in chosen]
    )
    counts = [
        len(deck.frequencies or ()) or expected_frequencies(deck, groups[i], len(panels(groups[i])))
        for i in chosen
    ]
    # Thirteen numbers for each case and frequency. A flux keeps half of its frequencies, on a grid that is
    # the union of all groups'.
    pairs = deck.by_layer * math.prod(len(body.layers) + 1 for body in deck.bodies)
    size = 8.0 * (13 + 3 * pairs) * sum(len(batch.members) for batch in batches) * max(counts)
    size *= 1 if deck.frequencies else min(len(batches), 9) ** 0.5 / 2
    work = float(weights @ (works * counts)) * (1 + deck.by_layer + 2 * bool(deck.cell))
    work *= (
        1
        + 10 * bool(deck.resolved)
        + 3 * (deck.sphere_radius is not None and not groups[0].quantity.observable.imaginary)
    )
    return Cost(chosen, work, round(sizes.max() / 2), IDLE_BYTES + max(2 * size, memories.max()), size)


def map_work(deck: Deck) -> float:
    """Each line of a map is solved anew, at three levels unless the order is fixed."""
    case, (omega, kx, ky) = (
        deck.single_case(),
        map(np.atleast_1d, (deck.map.axes if deck.map else {}).values()),
    )
    pair = case.geometry.pair(deck.materials_of(case.geometry), float(omega.max()))
    work = _solve(pair, case.solver, Aim(mode=(0.0, 0.0)))[1]
    return len(omega) * len(kx) * work.of_line(len(ky)) * (1 if case.solver.order else 6)
