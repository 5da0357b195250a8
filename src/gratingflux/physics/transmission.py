"""𝒯 at batches of points on lines of constant kx, from any source of scattering matrices."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from ..arrays import Array, Indices
from ..records import joined
from ..simd.lanes import WIDTH, pack, padded
from .bases import Mesh, Truncation
from .bodies import Body, Pair
from .closure import CutModes, Scattering, close_ports
from .elements import element_basis
from .flat import flat_response
from .general import GeneralLine
from .modes import BodyModes, body_basis, body_modes
from .network import Network, Ports, suits_lanes
from .trace import dense_gap_trace, gap_crossings, gap_trace
from .turning import turned, turning_axis, turning_phases
from .waves import Waves, nearest_orders, open_orders, plane_waves, waves_at

# Bytes in the scattering matrices of one batch: enough points to hide NumPy's overhead per call,
# and few enough to stay in the processor's cache.
BATCH_BYTES = 1.5e6


@dataclass(frozen=True)
class Points:
    """Points in blocks that share a line, with the gap's waves at each.

    Blocks of eight go through the compiled kernels, and blocks of one through LAPACK.

    line: (blocks,). ky: (points,). k, q: (orders, points). admittance: (2 · orders, points).
    """

    line: Indices
    ky: Array
    k: Array
    q: Array
    admittance: Array

    @property
    def width(self) -> int:
        return len(self.ky) // len(self.line)


@cache
def _nearest_orders(count: int) -> Array:
    return nearest_orders(count)[:, None] + 0.0


def order_wavenumbers(kx: Array, period: float, count: int) -> Array:
    """k of the nearest orders, (count, lines), for lines in the zone."""
    return kx + _nearest_orders(count) * np.copysign(2 * np.pi / period, kx + 0.0)


def order_waves(eps: complex, pair: Pair, kx: Array, count: int) -> Waves:
    """The nearest orders in a uniform medium, on lines in the zone."""
    return plane_waves(eps, pair.k0, order_wavenumbers(kx, pair.period, count))


def gap_wavenumbers(pair: Pair, cut: Truncation, kx: Array) -> Array:
    """k of the waves that cross the gap, (kept, lines): plane waves, or the vacuum modes of the mesh."""
    if not isinstance(cut.basis, Mesh):
        return order_wavenumbers(kx, pair.period, cut.kept)
    lattice = 2 * np.pi / pair.period
    bases = [element_basis(cut.basis, float(each) * pair.period / (2 * np.pi)) for each in kx]
    return lattice * np.array([basis.wavenumbers[: cut.kept] for basis in bases]).T


def make_points(k0: float, wavenumbers: Array, line: Indices, ky: Array) -> Points:
    """Points for ky of shape (blocks, width) on the lines with these wavenumbers."""
    k, ky = np.repeat(wavenumbers[:, line], ky.shape[1], axis=1), ky.ravel().astype(float, copy=False)
    q, admittance = waves_at(plane_waves(1, k0, wavenumbers), k0, line, ky)
    return Points(line, ky, k, q[::2], admittance)


def back_orders(pair: Pair, body: Body, cut: Truncation) -> int:
    """How many orders can carry heat out through the back of a body."""
    return min(cut.kept, open_orders(pair.k0, pair.period)) if body.free_standing else 0


class Scatterer(Protocol):
    """One body on a set of lines."""

    def wavenumbers(self) -> Array:
        """k of the waves that cross the gap, (kept, lines)."""

    def guided(self) -> list[tuple[Array, float]]:
        """λ of the least damped modes, (modes, lines), and the thickness of each patterned layer."""

    def scatter(self, points: Points) -> Scattering: ...


class SolvedBody:
    """A body solved in full at every point.

    back: how many of the substrate's orders become channels of S; by default those that a
    free-standing body needs.
    """

    def __init__(self, pair: Pair, body: Body, cut: Truncation, kx: Array, back: int | None = None) -> None:
        if back is None:
            back = back_orders(pair, body, cut)
        self._pair, self._body, self._cut, self._kx = pair, body, cut, kx
        self._ports = Ports(0, ((0, 0),) * len(body.layers), back, cut.kept)
        self._networks: dict[int, Network] = {}
        self._generals: dict[int, GeneralLine] = {}

    def wavenumbers(self) -> Array:
        return gap_wavenumbers(self._pair, self._cut, self._kx)

    def _network(self, line: int) -> Network:
        if line not in self._networks:
            self._networks[line] = Network(
                self._body, self._modes(self._kx[line]), self._pair.k0, self._ports, self._cut.faintest
            )
        return self._networks[line]

    def _general(self, line: int) -> GeneralLine:
        if line not in self._generals:
            pair, body, cut = self._pair, self._body, self._cut
            basis = body_basis(body, pair.period, cut, float(self._kx[line]))
            self._generals[line] = GeneralLine(body, pair.k0, basis, pair.period, self._ports)
        return self._generals[line]

    def _modes(self, kx: float) -> BodyModes:
        return body_modes(self._body, self._pair.k0, self._pair.period, self._cut, float(kx))

    def guided(self) -> list[tuple[Array, float]]:
        if self._body.flat or not self._body.isotropic:
            return []
        by_line = [self._modes(kx).layers for kx in self._kx]
        orders = open_orders(self._pair.k0, self._pair.period) + 2
        return [
            (
                np.array([[each.lambda_h[each.ranked(orders, np.inf)[0][0]] for each in solved if each]]),
                layer.thickness,
            )
            for layer, *solved in zip(self._body.layers, *by_line, strict=True)
            if not (layer.uniform or layer.sheet)
        ]

    def scatter(self, points: Points) -> Scattering:
        if self._body.axial and (
            self._body.free_standing or self._body.isotropic or not self._ports.substrate
        ):
            return self._scatter_flat(points)
        pair, body, ports = self._pair, self._body, self._ports
        starts = np.flatnonzero(np.diff(points.line, prepend=-1))
        runs = np.split(points.ky, starts[1:] * points.width)
        if not body.isotropic:
            whole = joined(
                [self._general(line).solve(ky) for line, ky in zip(points.line[starts], runs, strict=True)]
            )
            return Scattering(pack(whole.matrix), whole.determinant) if points.width == WIDTH else whole
        parts = [
            self._network(line).solve(ky, lanes=points.width == WIDTH)
            for line, ky in zip(points.line[starts], runs, strict=True)
        ]
        response, log = map(np.concatenate, zip(*parts, strict=True)) if parts[1:] else parts[0]
        kz = admittance = points.admittance[:0]
        if ports.substrate:
            waves = order_waves(body.substrate, pair, self._kx, ports.substrate)
            kz, admittance = waves_at(waves, pair.k0, points.line, points.ky)
        cut = CutModes(kz, admittance, np.array([len(kz)]), np.zeros(1), np.zeros(len(kz), bool))
        closed = close_ports(response, cut, points.admittance, ports.substrate, ports.joined)
        return Scattering(closed.matrix, closed.determinant + log)

    def _scatter_flat(self, points: Points) -> Scattering:
        response = flat_response(self._body, self._pair.k0, points.k**2 + points.ky**2)
        size, back = 2 * self._ports.joined, 2 * self._ports.substrate
        lanes = points.width == WIDTH
        stored = pack if lanes else np.asarray
        shape = len(points.line), size + back, size + back
        matrix = np.zeros((*shape, 2 * WIDTH)) if lanes else np.zeros(shape, complex)
        gap, through = np.arange(size), np.arange(back)
        matrix[:, gap, gap] = stored(response.reflected.T)
        # Only open orders leave through the back, and for those reciprocity makes t' = t.
        transmitted = stored(response.transmitted[:back].T)
        matrix[:, size + through, through] = matrix[:, through, size + through] = transmitted
        return Scattering(matrix, response.determinant)


@dataclass(frozen=True)
class TurnedBody:
    """Body 2 where it is body 1 turned. phases: as in `turning`, (kept, lines)."""

    original: SolvedBody
    phases: Array

    def wavenumbers(self) -> Array:
        return self.original.wavenumbers()

    def guided(self) -> list[tuple[Array, float]]:
        return []  # the same as the original's

    def scatter(self, points: Points, original: Scattering | None = None) -> Scattering:
        original, phases = original or self.original.scatter(points), self.phases[:, points.line]
        matrix = turned(original.matrix, np.repeat(phases, points.width, axis=1), points.admittance)
        return Scattering(matrix, original.determinant)


def solves_a_point(pair: Pair, cut: Truncation) -> int:
    return len(pair.patterned_bodies) - (isinstance(cut.basis, Mesh) and turning_axis(pair) is not None)


def solved_bodies(pair: Pair, cut: Truncation, kx: Array) -> list[Scatterer]:
    """One for each of `pair.distinct_bodies`, by full solves."""
    first, *others = (SolvedBody(pair, body, cut, kx) for body in pair.distinct_bodies)
    if isinstance(cut.basis, Mesh) and (axis := turning_axis(pair)) is not None:
        bases = (element_basis(cut.basis, float(each) * pair.period / (2 * np.pi)) for each in kx)
        phases = [own for basis in bases if (own := turning_phases(basis, axis, cut.kept)) is not None]
        if len(phases) == len(kx):
            return [first, TurnedBody(first, np.transpose(phases))]
    return [first, *others]


def _transmit(pair: Pair, bodies: Sequence[Scatterer], points: Points) -> tuple[Array, Array]:
    scattered = [bodies[0].scatter(points)]
    for body in bodies[1:]:
        scattered += [
            body.scatter(points, *scattered) if isinstance(body, TurnedBody) else body.scatter(points)
        ]
    first, second = scattered[0].matrix, scattered[-1].matrix
    if pair.omit_sign_change:
        flip = 1 - 2 * (np.arange(first.shape[1]) % 2)
        first = first * np.outer(flip, flip).reshape(len(flip), -1, *(1,) * (first.ndim - 3))
    outward, signs = gap_crossings(np.ascontiguousarray(points.q), np.array(pair.gaps, float))
    back = outward
    if any(pair.shifts):
        # Moving body 2 by s multiplies R2[m, m'] by exp(−i (k_m − k_m') s). k_m − k_0 is the same
        # all along a line.
        lattice = (points.k - points.k[0])[:, :: points.width]
        moved = np.repeat(np.exp(np.multiply.outer(pair.shifts, 1j * lattice)), points.width, axis=2)
        outward, back = outward * moved, back * moved.conj()
    both_ways = ~np.array(pair.mirror_symmetric)
    trace = gap_trace if points.width == WIDTH else dense_gap_trace
    shares, cavity = trace(first, second, signs, outward, back, both_ways)
    return shares.real, cavity + scattered[0].determinant + scattered[-1].determinant


def transmission(
    pair: Pair, bodies: Sequence[Scatterer], wavenumbers: Array, line: Indices, ky: Array, lanes: bool = True
) -> tuple[Array, Array]:
    """𝒯 by channel, (placements, 4, points), and log D (placements, points) of the resonance determinant.

    bodies: one for each of `pair.distinct_bodies`. line: (rows,). ky: (rows, points), where the
    lanes need a multiple of 8.
    """
    width = WIDTH if lanes else 1
    line, ky = np.repeat(line, ky.shape[1] // width), ky.reshape(-1, width)
    step = max(1, int(BATCH_BYTES / (16 * width * (2 * len(wavenumbers) + 2) ** 2)))
    parts = [
        _transmit(pair, bodies, make_points(pair.k0, wavenumbers, line[i : i + step], ky[i : i + step]))
        for i in range(0, len(line), step)
    ]
    shares, determinants = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    return shares, determinants


def shared_wavenumbers(pair: Pair, bodies: Sequence[Scatterer]) -> Array:
    """k of the gap's waves, as a patterned body has them."""
    return bodies[-1 if pair.bodies[0].flat else 0].wavenumbers()


def solved_transmission(pair: Pair, cut: Truncation, kx: float, ky: Array) -> Array:
    """𝒯, (placements, ky), on one line in the zone, from full solves."""
    bodies, lanes = solved_bodies(pair, cut, np.array([kx])), suits_lanes(cut.basis.size, len(ky))
    row = (padded(ky) if lanes else ky)[None]
    shares, _ = transmission(pair, bodies, shared_wavenumbers(pair, bodies), np.zeros(1, np.intp), row, lanes)
    return shares.sum(axis=1)[:, : len(ky)]
