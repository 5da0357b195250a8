"""Panels of the frequency integral: the budgets of their nodes, and what they add to h.

That is the heat-transfer coefficient h = ∫ dω W(ω) Φ(ω), which stays meaningful at equal temperatures.
Each frequency gets an absolute error budget from its weight in h, so that those that hardly count are cheap.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..parallel.tasks import Steps
from ..physics.constants import MICRON, vacuum_wavenumber
from ..physics.planck import blackbody_conductance, conductance_weight
from ..quadrature.panels import mapped
from ..quadrature.rule import POINTS, STANDARD, WEIGHTS, roughness
from ..records import fieldwise
from .dispatch import NEGLIGIBLE, Dispatcher
from .group import Group
from .layer_sums import share_roughness
from .outcomes import Changes, Sample
from .truncation.search import SAMPLED
from .truncation.strategies import Effort

# Each Φ may be off by this share of the tolerance relative to itself, and all of them by as much relative
# to h. They use about two thirds of that, and the truncation and ω take the rest.
INNER_SHARE = 0.35
# The first panels are given budgets as if there were this many, since more will follow.
FEWEST_PANELS = 8


def thermal_weights(group: Group, omega: Array) -> Array:
    """W for Φ in 1/µm², with a first axis over the temperatures."""
    return np.array([conductance_weight(omega, *pair) for pair in group.temperatures]) / MICRON**2


def allowed_error(group: Group, h: Array) -> Array:
    """The error that h (placements, temperatures) may have."""
    floor = NEGLIGIBLE * np.array([blackbody_conductance(*pair) for pair in group.temperatures])
    return np.maximum(group.solver.tolerance * np.abs(h), floor)


def most_transfer(group: Group, omega: Array) -> Array:
    """A bound on Φ, (…, placements): both polarisations fully open up to k0 + 3/gap."""
    return (vacuum_wavenumber(1.0) * omega[..., None] + 3 / np.array(group.geometry.gaps)) ** 2 / (2 * np.pi)


@dataclass(frozen=True)
class Contributions:
    """samples: (panels, nodes, …). All else is (panels, placements, temperatures).

    h: by channel. inner, changes: the integrals of Φ's error and changes. noise: the error of the latter.
    scatter: the mean size of the changes. basis: the estimate of h that the budgets came from.
    """

    samples: Sample
    h: Array
    inner: Array
    changes: Changes
    noise: Array
    scatter: Array
    basis: Array


@dataclass(frozen=True)
class Batch:
    """Evaluated panels. errors: (panels, placements · temperatures)."""

    panels: Array
    errors: Array
    data: Contributions


def _absolute(group: Group, omega: Array, weights: Array, h: Array, count: int) -> Array:
    """The budget (frequencies, placements) for nodes of these weights: an equal part of h's each."""
    share = INNER_SHARE / (POINTS * max(FEWEST_PANELS, count)) * (allowed_error(group, h) + 1e-100)[..., None]
    return np.minimum((share / (weights + 1e-200)).min(axis=1).T, most_transfer(group, omega))


def evaluated(
    dispatcher: Dispatcher,
    panels: Array,
    h: Array,
    count: int,
    guess: Callable[[Array], Array],
    effort: Callable[[float], Effort],
) -> Steps[Batch | None]:
    """In one step at most; None without panels. count: all that share the budget of h. guess: gives Φ."""
    if not len(panels):
        return None
    group, (nodes, measure) = dispatcher.group, mapped(panels)
    omega, relative = nodes.ravel(), INNER_SHARE * group.solver.tolerance
    weights = thermal_weights(group, nodes) * measure
    absolute = _absolute(group, omega, (weights * WEIGHTS).reshape(-1, len(omega)), h, count)
    found = yield from dispatcher.sample(omega, relative, absolute, guess(omega), effort)
    found = fieldwise(lambda values: values.reshape(*nodes.shape, *values.shape[1:]), found)
    samples = np.einsum("pncj,tpn->pctn", found.channels, weights)
    changes = fieldwise(lambda values: np.einsum("pnc,tpn->pctn", values, weights), found.changes)
    # A band's changes must be resolved too, or their sum is noise.
    noise = np.maximum(roughness(changes.earlier)[1], roughness(changes.last)[1])
    errors = np.maximum(STANDARD.outer_roughness(samples)[1], noise)
    if found.shares and not found.shares.scatter.any():  # more panels would only chase a sample's noise
        errors = np.maximum(errors, share_roughness(found, weights).max(axis=(3, 4)))
    data = Contributions(
        samples=found,
        h=np.einsum("pncj,tpn->pctj", found.channels, weights * WEIGHTS),
        inner=np.einsum("pnc,tpn->pct", found.error, weights * WEIGHTS),
        changes=fieldwise(lambda values: values @ WEIGHTS, changes),
        noise=noise,
        scatter=np.abs([SAMPLED * changes.audited, changes.earlier, changes.last]).max(axis=0) @ WEIGHTS,
        basis=np.tile(h, (len(nodes), 1, 1)),
    )
    return Batch(panels, errors.reshape(len(nodes), -1), data)
