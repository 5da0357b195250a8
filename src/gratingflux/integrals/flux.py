"""The frequency integral of one group of cases, or its Φ at given frequencies.

The integral is that of the heat-transfer coefficient h = ∫ dω W(ω) Φ(ω), which stays meaningful
at equal temperatures. Each frequency gets an absolute error budget from its weight in h, so that
those that hardly count are cheap.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..parallel.tasks import Steps
from ..physics.constants import MICRON, vacuum_wavenumber
from ..physics.planck import blackbody_conductance, conductance_weight, thermal_frequency
from ..quadrature.adaptive import Integrals
from ..quadrature.panels import halved, mapped
from ..quadrature.rule import POINTS, STANDARD, WEIGHTS, Rule, roughness
from ..records import fieldwise
from .dispatch import NEGLIGIBLE, Dispatcher
from .first_panels import TAIL
from .group import Group
from .layer_sums import layer_sums, share_roughness, with_share_errors
from .outcomes import Changes, Flux, Sample, Spectrum
from .truncation.bands import LEAST_SHARE, Resolutions
from .truncation.search import SAMPLED

# Each Φ may be off by this share of the tolerance relative to itself, and all of them by as much relative
# to h. They use about two thirds of that, and the truncation and ω take the rest.
INNER_SHARE = 0.35
# The first panels are given budgets as if there were this many, since more will follow.
FEWEST_PANELS = 8
MOST_PANELS = 1500
# Panels whose budget came from an estimate of h this many times too large are done again if need be.
STALE = 1.3
PILOT = Rule(2)
# A panel whose error alone is this many times what all may have goes into quarters. One of its halves would
# fail too, so that costs no more, and spares a round for which many ranks would wait.
FAR_OFF = 5.0


def _weights(group: Group, omega: Array) -> Array:
    """W for Φ in 1/µm², with a first axis over the temperatures."""
    return np.array([conductance_weight(omega, *pair) for pair in group.temperatures]) / MICRON**2


def allowed_error(group: Group, h: Array) -> Array:
    """The error that h (placements, temperatures) may have."""
    floor = NEGLIGIBLE * np.array([blackbody_conductance(*pair) for pair in group.temperatures])
    return np.maximum(group.solver.tolerance * np.abs(h), floor)


def _most_transfer(group: Group, omega: Array) -> Array:
    """A bound on Φ, (…, placements): both polarisations fully open up to k0 + 3/gap."""
    return (vacuum_wavenumber(1.0) * omega[..., None] + 3 / np.array(group.geometry.gaps)) ** 2 / (2 * np.pi)


@dataclass(frozen=True)
class _Panels:
    """Of the integral over ω. samples: (panels, nodes, …). All else is (panels, placements, temperatures).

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


class _Integral:
    """The state of one group's frequency integral."""

    def __init__(self, group: Group, panels: Array) -> None:
        self.group, self.dispatcher = group, Dispatcher(group)
        self.thermal = np.array([thermal_frequency(max(pair) or 1) for pair in group.temperatures])
        edges = mapped(panels, np.array([0.0, 1.0]))[0]
        in_tail = edges[:, 0] > max(TAIL * self.thermal.max(), edges[0, 0] * 1.001) * 0.9999
        self.low, self.high = edges[0, 0], edges[~in_tail][-1, 1]
        self.resolutions, self.tail = Resolutions(group, panels), panels[in_tail]
        self.integral = Integrals[_Panels](self.resolutions.first_panels(panels[~in_tail]), MOST_PANELS)
        self.known = np.empty(0), np.empty(0)  # ω and Φ wherever Φ is roughly known

    def pilot(self) -> Steps[Array]:
        """A low estimate of h (placements, temperatures) from two Gauss nodes on each first panel."""
        omega, measure = (each.ravel() for each in mapped(self.integral.pending, PILOT.nodes))
        omega, measure = np.sort(omega), measure[np.argsort(omega)]
        value, errors = yield from self.dispatcher.rough(omega)
        self.known = omega, value
        terms = value.T[:, None] * _weights(self.group, omega) * measure / PILOT.points
        h = terms.sum(axis=2)
        self.resolutions.start(omega, (terms / (h[..., None] + 1e-300)).max(axis=(0, 1)), errors)
        return h - terms.max(axis=2) / 2

    def _absolute(self, omega: Array, weights: Array, h: Array) -> Array:
        """The budget (frequencies, placements) for nodes of these weights: an equal part of h's each."""
        nodes = POINTS * max(FEWEST_PANELS, len(self.integral.panels) + len(self.integral.pending))
        share = INNER_SHARE / nodes * (allowed_error(self.group, h) + 1e-100)[..., None]
        return np.minimum((share / (weights + 1e-200)).min(axis=1).T, _most_transfer(self.group, omega))

    def evaluate(self, h: Array) -> Steps[None]:
        nodes, measure = mapped(self.integral.pending)
        omega = nodes.ravel()
        guess = np.array([np.interp(omega, self.known[0], column) for column in self.known[1].T]).T
        relative = INNER_SHARE * self.group.solver.tolerance
        weights = _weights(self.group, nodes) * measure
        absolute = self._absolute(omega, (weights * WEIGHTS).reshape(-1, len(omega)), h)
        found = yield from self.dispatcher.sample(omega, relative, absolute, guess, self.resolutions.effort)
        found = fieldwise(lambda values: values.reshape(*nodes.shape, *values.shape[1:]), found)
        samples = np.einsum("pncj,tpn->pctn", found.channels, weights)
        changes = fieldwise(lambda values: np.einsum("pnc,tpn->pctn", values, weights), found.changes)
        # A band's changes must be resolved too, or their sum is noise.
        noise = np.maximum(roughness(changes.earlier)[1], roughness(changes.last)[1])
        errors = np.maximum(STANDARD.outer_roughness(samples)[1], noise)
        if found.shares and not found.shares.scatter.any():  # more panels would only chase a sample's noise
            errors = np.maximum(errors, share_roughness(found, weights).max(axis=(3, 4)))
        self.integral.record(
            errors.reshape(len(nodes), -1),
            _Panels(
                samples=found,
                h=np.einsum("pncj,tpn->pctj", found.channels, weights * WEIGHTS),
                inner=np.einsum("pnc,tpn->pct", found.error, weights * WEIGHTS),
                changes=fieldwise(lambda values: values @ WEIGHTS, changes),
                noise=noise,
                scatter=np.abs([SAMPLED * changes.audited, changes.earlier, changes.last]).max(axis=0)
                @ WEIGHTS,
                basis=np.tile(h, (len(nodes), 1, 1)),
            ),
        )
        omega = mapped(self.integral.panels)[0].ravel()
        ranking = np.argsort(omega)
        self.known = (
            omega[ranking],
            np.abs(self.integral.data.samples.channels.sum(axis=3)).reshape(len(omega), -1)[ranking],
        )

    def audited(self) -> tuple[Sample, Array]:
        """Φ and h by panel, with the audited changes added and the truncation in the error. One line is a
        poor sample of its frequency, so each panel takes the mean of its own.
        """
        data = self.integral.data
        h = data.h.sum(axis=3)
        shares = 1 / (np.abs(h.sum(axis=0)) + 1e-300)  # so that all temperatures count alike
        whole = (np.abs(h) * shares).sum(axis=2) + 1e-300
        factor = np.maximum(1 + (data.changes.audited * shares).sum(axis=2) / whole, 0)
        typical = (data.scatter * shares).sum(axis=2) / whole
        found = data.samples
        truncation = np.maximum(found.changes.error, typical[:, None] * np.abs(found.channels.sum(axis=3)))
        found = replace(
            found, channels=found.channels * factor[:, None, :, None], error=found.error + truncation
        )
        return found, data.h * factor[..., None, None]

    def tail_bound(self) -> Array:
        """The most that the panels not yet computed can hold, (placements, temperatures)."""
        omega, measure = mapped(self.tail)
        return np.einsum(
            "pnc,tpn->ct", _most_transfer(self.group, omega), _weights(self.group, omega) * measure * WEIGHTS
        )

    def inner_error(self) -> Array:
        """That of the frequencies themselves: their quadrature and their truncation."""
        _, truncation = self.resolutions.errors(self.integral.panels, self.integral.data.changes)
        return self.integral.data.inner.sum(axis=0) + truncation.sum(axis=0)

    def _raise_levels(self, allowed: Array, doubt: Array | float) -> bool:
        """Redo the coarsest panels, if the truncation passes its room by more than `doubt`."""
        integral = self.integral
        room = (1 - LEAST_SHARE) * allowed - integral.data.inner.sum(axis=0) + doubt
        coarse = self.resolutions.raise_worst(integral.panels, integral.data.changes, room, allowed)
        integral.pending = integral.remove(coarse)
        return bool(coarse.any())

    def plan(self, h: Array) -> None:
        """Choose the next panels."""
        integral, allowed = self.integral, allowed_error(self.group, h)
        if self._raise_levels(allowed, integral.data.noise.sum(axis=0)):
            return
        inner = self.inner_error()
        # Where the frequencies missed their own budgets, more of them would only chase that noise.
        left = np.maximum(allowed - inner, np.maximum(LEAST_SHARE * allowed, (inner - allowed) / 2))
        joining = self.join_tail(LEAST_SHARE * left)
        room, errors = (left - self.tail_bound()).reshape(1, -1), integral.errors
        chosen = integral.refine(room, aim=0.9)
        far = np.repeat((errors[chosen] > FAR_OFF * room).any(axis=1), 2)
        integral.pending = np.concatenate([integral.pending[~far], halved(integral.pending[far]), joining])
        if len(integral.pending) or self._raise_levels(allowed, 0):
            return
        if (inner > (1 - LEAST_SHARE) * allowed).any():
            stale = allowed_error(self.group, integral.data.basis) > STALE * allowed
            integral.pending = integral.remove(np.asarray(stale.any(axis=(1, 2))))

    def join_tail(self, allowed: Array) -> Array:
        """Take panels off the tail until the rest cannot hold more than `allowed`."""
        whole = self.tail
        while (self.tail_bound() > allowed).any():
            self.tail = self.tail[1:]
        return whole[: len(whole) - len(self.tail)]


def integrate_flux(group: Group, panels: Array) -> Steps[Spectrum]:
    state = _Integral(group, panels)
    integral = state.integral
    h = yield from state.pilot()
    while len(integral.pending):
        yield from state.evaluate(h)
        h = integral.data.h.sum(axis=(0, 3))
        state.plan(h)
    others = state.inner_error() + state.tail_bound()
    error = integral.error().reshape(h.shape) + others
    error[error < 1e-100] = 0  # all that is there is the guards against dividing by zero
    ranking = np.argsort(mapped(integral.panels)[0][:, 0])
    found, parts = state.audited()
    omega, measure = mapped(integral.panels)
    return Spectrum(
        fieldwise(lambda values: np.concatenate(values[ranking]), with_share_errors(found, pooled=True)),
        error <= allowed_error(group, h),
        state.dispatcher.points,
        state.dispatcher.solves,
        Flux(
            parts.sum(axis=0),
            error,
            integral.panels[ranking],
            layer_sums(found, _weights(group, omega) * measure, others),
        ),
    )


def fixed_frequencies(group: Group, omega: Array) -> Steps[Spectrum]:
    """Φ at these frequencies, each to the tolerance."""
    dispatcher, tolerance = Dispatcher(group), group.solver.tolerance
    floor = NEGLIGIBLE * dispatcher.blackbody(omega)
    found = yield from dispatcher.sample(omega, 0.9 * tolerance, 0.09 * floor, None)
    converged = found.error <= np.maximum(tolerance * np.abs(found.channels.sum(axis=2)), floor)
    return Spectrum(
        with_share_errors(found, pooled=False),
        converged.all(axis=0)[:, None],
        dispatcher.points,
        dispatcher.solves,
    )
