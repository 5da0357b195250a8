"""A forecast of a run's work and memory by formula, and the refusal of one that cannot be done."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..deck.description import Deck
from ..errors import DeckError
from ..integrals.first_panels import TAIL
from ..integrals.group import Group
from ..integrals.integrands import CRYSTAL_COST
from ..integrals.smooth import dielectric
from ..integrals.solver import ELEMENTS, FMM, MOST_ORDER, Solver
from ..integrals.truncation.choice import basis_sizes, ladder_for, with_method
from ..integrals.truncation.fourier_ladder import FourierLadder
from ..integrals.truncation.ladder import level_for
from ..integrals.truncation.tunnelling import orders_needed
from ..physics.bodies import Pair
from ..physics.constants import vacuum_wavenumber
from ..physics.corners import RESONANT_CORNER, corner_exponent
from ..physics.network import LARGEST_FOR_LANES
from ..physics.planck import thermal_frequency
from ..physics.waves import open_orders
from ..quadrature.panels import mapped
from .batches import Batch

# Fitted to the bundled decks, on a core that solves a complex system of size 34 in so many seconds.
YARDSTICK = 44e-6
IDLE_BYTES = 200e6
FLAT_SECONDS, FLAT_LAYER_SECONDS = 1e-3, 4e-5  # a frequency
SOLVE_SECONDS, POINT_SECONDS = 0.6e-9, 1e-9  # times the cube of the matrix size
SOLVE_OVERHEAD, POINT_OVERHEAD = 1e-4, 2e-6
RAYS = 20  # what a biaxial pair costs, in axial ones
# A frequency on the fast path takes so many solves, with its eigenproblems; and these seconds for each layer.
SOLVES, FIT_OVERHEAD = 55, 5e-3
# Plain harmonics give a metal spurious modes, which few fits can hold. Above this order they fade.
SPURIOUS_COST, FADING_ORDER = 3, 20
# So many teeth of a comb double the points on a line; at so many, a groove's loss washes them out.
DOUBLING_TEETH, DAMPED_TEETH = 4, 60
MESH_POINTS, MESH_POINT_OVERHEAD = 190, 8e-5  # full solves a frequency on a mesh, with its audit
EVENED_ORDERS = 2  # between dielectrics, further open orders add no points
# A frequency that must meet the tolerance alone costs so many of a flux's. So does one where corners
# resonate, which is done at three levels too; and such a band takes this share of a flux's frequencies.
ALONE, BAND_SHARE = 4, 0.3
# The share of a flux's frequencies that cost as much as its highest, where many orders propagate.
TOP_SHARE = 0.03
# If the highest costs so many times a typical one, a short sample ends before it has seen the dear ones.
STEEP = 4
# A range with fewer first panels than this is only a part of the thermal spectrum.
WHOLE_RANGE = 4
# A large sweep is judged by as many of its groups as have about this many segments in all. So many
# landmarks of a material's model count as one.
SAMPLED_SEGMENTS, LANDMARKS_A_SEGMENT = 400, 30


@dataclass(frozen=True)
class Load:
    """The work at a typical frequency: of all of it, and of one full solve.

    steep: most of it is that of a narrow band or of a few high frequencies, which a short sample would miss.
    """

    seconds: float
    solve_seconds: float
    bytes: float
    order: int
    steep: bool = False


@dataclass(frozen=True)
class Cost:
    """For the sampled groups, by their number: the seconds, the load, and how many groups each stands for."""

    seconds: dict[int, float]
    weights: dict[int, int]
    loads: dict[int, Load]
    rank_bytes: float
    file_bytes: float


def _typical_pair(deck: Deck, group: Group, energy: float = 6) -> Pair:
    """energy: ħω/kT."""
    hottest = thermal_frequency(max(max(pair) for pair in group.temperatures) or 1)
    omega = (
        max(deck.frequencies)
        if deck.frequencies
        else np.clip(energy * hottest, *(deck.limits or (0, np.inf)))
    )
    return group.pairs(np.array([omega]))[0]


def expected_frequencies(deck: Deck, group: Group, panels: int) -> int:
    """How many a flux will take in all, from so many first panels.

    Each resonance across the gap or a clear layer is a tooth of a comb, which further panels resolve until
    the teeth are so many that they overlap.
    """
    teeth = _typical_pair(deck, group).teeth
    further = 10 * min(panels, WHOLE_RANGE) * (1e-2 / group.solver.tolerance) ** 0.3
    return round(16 * panels + further * (1 + 2 * min(teeth, 2)))


def load(pair: Pair, solver: Solver) -> Load:
    if pair.flat:
        layers = sum(len(body.layers) for body in pair.distinct_bodies)
        rays = 1 if pair.axial else RAYS * (1 + pair.rotated)
        return Load(rays * (FLAT_SECONDS * len(pair.gaps) + FLAT_LAYER_SECONDS * layers), 0, 0, 0)
    kept, propagating = orders_needed(pair, solver.tolerance / 10), open_orders(pair.k0, pair.period)
    solver = with_method(pair, solver)
    order = solver.order
    if order is None and solver.method == FMM:
        ladder = FourierLadder(pair, solver)
        order = max(ladder.order(level_for(solver.tolerance / 2)), round(ladder.waves), kept // 2)
    elif order is None:
        order = round(basis_sizes(pair, solver)[solver.method] / 2)
    elif solver.method == ELEMENTS:  # the coarsest mesh may be larger than asked
        order = max(ladder_for(pair.placed(shift), solver).basis(0).order for shift in {*pair.shifts})
    size, ports = 4 * order + 2, 2 * min(kept, 2 * order + 1) + 4
    layers = max(len(body.layers) for body in pair.bodies)
    if solver.method == ELEMENTS:
        bodies = sum(len(pair.placed(shift).distinct_bodies) for shift in {*pair.shifts})
        solve = bodies * layers * (MESH_POINT_OVERHEAD + SOLVE_SECONDS * size**3)
        cones = min(propagating, EVENED_ORDERS) if dielectric(pair) else propagating
        seconds = MESH_POINTS * solver.tolerance**-0.2 * cones * solve
    else:
        solved = sum(len(body.layers) for body in pair.patterned_bodies)
        solve = solved * (SOLVE_OVERHEAD + SOLVE_SECONDS * size**3)
        points = 480 * solver.tolerance**-0.3 * propagating
        points *= 1 + pair.teeth / DOUBLING_TEETH * math.exp(-pair.teeth / DAMPED_TEETH)
        seconds = SOLVES * solve + solved * FIT_OVERHEAD if solver.interpolate else points * solve
        seconds += points * len(pair.gaps) * (POINT_OVERHEAD + POINT_SECONDS * ports**3)
        if solver.method == FMM and any(layer.walled for body in pair.bodies for layer in body.patterned):
            seconds *= np.clip(SPURIOUS_COST * (FADING_ORDER / max(order, 1)) ** 2, 1, SPURIOUS_COST)
    if not all(body.isotropic for body in pair.patterned_bodies):
        seconds, solve = CRYSTAL_COST * seconds, CRYSTAL_COST * solve
    patterned = sum(len(body.patterned) for body in pair.distinct_bodies)
    # The lanes hold the matrices of eight points.
    matrices = 50 * (size <= 2 * LARGEST_FOR_LANES) + 12 + 2 * patterned
    memory = 16 * (matrices * size**2 + (100 + 700 * solver.interpolate * (ports < 1.5 * size)) * ports**2)
    return Load(seconds, solve, memory, order)


def _with_band(typical: Load, group: Group, omega: Array) -> Load:
    """With the cost of a band among these frequencies in which corners resonate, if there is one."""
    eps = np.vstack([group.materials[name].features(omega) for name in group.geometry.materials])
    # In vacuum a corner resonates around ε = −2, and waves tunnel farthest in a narrow peak at ε = −1.
    corner, pair = group.pairs(omega[[np.abs(eps + each).min(axis=0).argmin() for each in (2, 1)]])
    if group.solver.order is not None or corner_exponent(corner) >= RESONANT_CORNER:
        return typical
    usual, largest = (load(each, replace(group.solver, method=ELEMENTS)) for each in (corner, pair))
    band = ALONE * BAND_SHARE * usual.seconds
    return Load(
        typical.seconds + band,
        typical.solve_seconds,
        max(typical.bytes, largest.bytes),
        max(typical.order, largest.order),
        steep=band > typical.seconds,
    )


def _checked_load(deck: Deck, group: Group, panels: Array) -> Load:
    pair = _typical_pair(deck, group)
    found = load(pair, group.solver)
    if found.order > MOST_ORDER or (not pair.flat and open_orders(pair.k0, pair.period) > 2 * MOST_ORDER):
        raise DeckError(
            f"{deck.source}: period {pair.period:g} um with gap {min(pair.gaps):g} um at "
            f"{pair.k0 / vacuum_wavenumber(1.0):.3g} rad/s needs an order above the limit of {MOST_ORDER}; "
            "shorten the period, widen the gap or use fewer distinct edges"
        )
    if deck.frequencies:
        return replace(found, seconds=found.seconds * (1 if pair.flat else ALONE))
    if pair.flat:
        return found
    found = _with_band(found, group, mapped(panels)[0].ravel())
    top = load(_typical_pair(deck, group, TAIL), group.solver)
    steep = replace(top, seconds=TOP_SHARE * top.seconds, order=min(top.order, MOST_ORDER), steep=True)
    if steep.seconds > found.seconds:
        return steep
    return replace(found, steep=found.steep or top.seconds > STEEP * found.seconds)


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
    loads = {i: _checked_load(deck, groups[i], panels(groups[i])) for i in chosen}
    counts = [
        len(deck.frequencies or ()) or expected_frequencies(deck, groups[i], len(panels(groups[i])))
        for i in chosen
    ]
    seconds = {
        i: count * loads[i].seconds * (1 + groups[i].geometry.by_layer)
        for i, count in zip(chosen, counts, strict=True)
    }
    # Thirteen numbers for each case and frequency. A flux keeps half of its frequencies, on a grid that is
    # the union of all groups'.
    pairs = deck.by_layer * math.prod(len(body.layers) + 1 for body in deck.bodies)
    size = 8.0 * (13 + 3 * pairs) * sum(len(batch.members) for batch in batches) * max(counts)
    size *= 1 if deck.frequencies else min(len(batches), 9) ** 0.5 / 2
    memory = IDLE_BYTES + max(2 * size, *(each.bytes for each in loads.values()))
    return Cost(seconds, dict(zip(chosen, weights.tolist(), strict=True)), loads, memory, size)
