"""Two bodies as the kernel sees them: at one frequency, with permittivities for materials."""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import pi

from .conductors import CONFINES
from .media import Medium, Sheet, Tensor, as_tensor, changed, conductivity, principal

# Edges closer than this share of the period are one edge: they differ by round-off alone.
SAME_EDGE = 1e-12
# Stand-ins for ε = 0, whose inverse is needed. A patterned layer inverts a matrix with 1/ε in it,
# so it balances round-off against the change; a uniform medium can go closer.
LEAST_PATTERNED_EPS = 1e-7
LEAST_UNIFORM_EPS = 1e-13
# Segments of ε and −ε without loss make that matrix singular, so they are given this much.
LEAST_CANCELLATION = 1e-4
# A hyperbolic substrate is given this much loss, which tells its forward waves from the backward ones.
LEAST_HYPERBOLIC_LOSS = 1e-9
# A layer so many decay lengths thick has no echo to speak of.
OPAQUE = 3.0


@dataclass(frozen=True)
class Layer:
    """Segment l has media[l] from x = edges[l] · period to the next edge, cyclically.

    A sheet has no thickness, and all its media are sheets.
    """

    thickness: float
    edges: tuple[float, ...]
    media: tuple[Medium, ...]

    @cached_property
    def eps(self) -> tuple[complex, ...]:
        """All its principal permittivities; if it is isotropic, one for each segment."""
        return tuple(eps for medium in self.media for eps in principal(medium))

    @property
    def uniform(self) -> bool:
        return len(self.media) == 1

    @property
    def sheet(self) -> bool:
        return isinstance(self.media[0], Sheet)

    @property
    def walled(self) -> bool:
        """Whether it has a good conductor, which confines the modes between its walls."""
        return any(map(CONFINES.met_by, self.eps))

    def along_and_across(self) -> tuple[tuple[complex, ...], tuple[complex, ...]]:
        """εy and 1/εx of each segment."""
        tensors = [as_tensor(medium) for medium in self.media]
        return tuple(each.y for each in tensors), tuple(1 / each.x for each in tensors)

    def segments(self) -> Iterator[tuple[float, float, Medium]]:
        """Start, end (up to 2) and medium of each segment."""
        return zip(self.edges, (*self.edges[1:], self.edges[0] + 1), self.media, strict=True)

    def at(self, x: float) -> Medium:
        """The medium at x · period."""
        return self.media[bisect_right(self.edges, x % 1) - 1]

    def moved(self, distance: float) -> "Layer":
        """The layer moved by this share of the period."""
        widths = [end - start for start, end, _ in self.segments()]
        return make_layer(self.thickness, self.edges[0] + distance, widths, self.media)

    def mirrored(self, plane: float) -> "Layer":
        """Its image in x = plane · period."""
        widths = [end - start for start, end, _ in self.segments()]
        return make_layer(self.thickness, 2 * plane - self.edges[0], widths[::-1], self.media[::-1])

    def matches(self, other: "Layer") -> bool:
        """Whether they are equal but for round-off in their edges."""
        return (self.thickness, len(self.edges)) == (other.thickness, len(other.edges)) and all(
            any(
                abs((edge - x + 0.5) % 1 - 0.5) < SAME_EDGE and medium == value
                for x, value in zip(other.edges, other.media, strict=True)
            )
            for edge, medium in zip(self.edges, self.media, strict=True)
        )


def _nonzero(eps: complex, least: float) -> complex:
    return complex(eps) if abs(eps) >= least else complex(least, eps.imag)


def _invertible(eps: complex, others: Collection[complex]) -> complex:
    if any(abs(eps + other) < LEAST_CANCELLATION * abs(eps) for other in others):
        return eps + 1j * LEAST_CANCELLATION * abs(eps)
    return _nonzero(eps, LEAST_PATTERNED_EPS)


def _uniform(medium: Medium) -> Medium:
    return changed(medium, partial(_nonzero, least=LEAST_UNIFORM_EPS))


def make_layer(thickness: float, start: float, fractions: Sequence[float], media: Sequence[Medium]) -> Layer:
    """The layer with these segments from x = start · period on, keeping only real edges."""
    if any(isinstance(medium, Sheet) for medium in media):
        media = [medium if isinstance(medium, Sheet) else Sheet(0j) for medium in media]
    pieces = []
    for fraction, value in zip(fractions, media, strict=True):
        if fraction > SAME_EDGE:
            pieces.append((round(start % 1, 14) % 1, value))
        start += fraction
    pieces = [piece for i, piece in enumerate(pieces) if piece[1] != pieces[i - 1][1]] or pieces[:1]
    if len(pieces) == 1:
        return Layer(thickness, (0.0,), (_uniform(pieces[0][1]),))
    pieces.sort(key=lambda piece: piece[0])
    invertible = partial(_invertible, others={eps for medium in set(media) for eps in principal(medium)})
    return Layer(
        thickness, tuple(edge for edge, _ in pieces), tuple(changed(value, invertible) for _, value in pieces)
    )


@dataclass(frozen=True)
class Body:
    """Layers from the gap inward, on a half-space `behind` that is part of the body unless free-standing."""

    layers: tuple[Layer, ...]
    behind: Medium
    free_standing: bool

    @property
    def substrate(self) -> complex:
        """ε of an isotropic half-space."""
        assert not isinstance(self.behind, Tensor | Sheet)
        return self.behind

    @cached_property
    def patterned(self) -> tuple[Layer, ...]:
        return tuple(layer for layer in self.layers if not layer.uniform)

    @property
    def flat(self) -> bool:
        return not self.patterned

    @cached_property
    def media(self) -> tuple[Medium, ...]:
        return (*(medium for layer in self.layers for medium in layer.media), self.behind)

    @cached_property
    def permittivities(self) -> tuple[complex, ...]:
        return tuple(eps for medium in self.media for eps in principal(medium))

    @cached_property
    def isotropic(self) -> bool:
        """Whether it has no crystals."""
        return not any(isinstance(medium, Tensor) for medium in self.media)

    @cached_property
    def axial(self) -> bool:
        """Whether it looks the same from all directions in its plane, so that s and p keep apart."""
        return self.flat and not any(
            each.x != each.y if isinstance(each, Tensor) else isinstance(each, Sheet) and each.aligned
            for each in self.media
        )

    @property
    def emits(self) -> bool:
        """False for a lossless body that is free-standing or opaque, which exchanges no heat."""
        takes_in = not self.free_standing and any(eps.real > 0 for eps in principal(self.behind))
        absorbs = any(eps.imag for eps in self.permittivities)
        return takes_in or absorbs or any(conductivity(medium).real for medium in self.media)


def make_body(layers: Sequence[Layer], substrate: Medium, free_standing: bool) -> Body:
    """The body without layers that change nothing: empty, repeated or part of the substrate."""
    substrate = _uniform(substrate)
    kept: list[Layer] = []
    for layer in layers:
        if layer.sheet:
            kept += [layer] * any(map(conductivity, layer.media))
        elif kept and (layer.edges, layer.media) == (kept[-1].edges, kept[-1].media):
            kept[-1] = replace(layer, thickness=layer.thickness + kept[-1].thickness)
        elif layer.thickness > 0:
            kept.append(layer)
    if kept and kept[-1].media == (substrate,):
        kept.pop()
    if isinstance(substrate, Tensor) and substrate.hyperbolic:
        substrate = changed(
            substrate, lambda eps: complex(eps.real, max(eps.imag, LEAST_HYPERBOLIC_LOSS * abs(eps)))
        )
    return Body(tuple(kept), substrate, free_standing)


@dataclass(frozen=True)
class Pair:
    """Both bodies at one frequency, in one or more placements (gap, shift) that share them.

    listed: where heat is told by layer, the bodies with every layer that the deck lists.
    """

    k0: float
    period: float
    bodies: tuple[Body, Body]
    gaps: tuple[float, ...]
    shifts: tuple[float, ...]
    omit_sign_change: bool = False
    listed: tuple[Body, Body] | None = None

    @property
    def flat(self) -> bool:
        return self.bodies[0].flat and self.bodies[1].flat

    @property
    def axial(self) -> bool:
        return self.bodies[0].axial and self.bodies[1].axial

    @cached_property
    def rotated(self) -> bool:
        """Whether a crystal breaks the mirror in y, so that 𝒯 is not even in ky."""
        return any(isinstance(each, Tensor) and each.rotation for body in self.bodies for each in body.media)

    @property
    def distinct_bodies(self) -> tuple[Body, ...]:
        return self.bodies[:1] if self.bodies[0] == self.bodies[1] else self.bodies

    @property
    def patterned_bodies(self) -> tuple[Body, ...]:
        return tuple(body for body in self.distinct_bodies if not body.flat)

    @cached_property
    def teeth(self) -> float:
        """How many half waves fit across the gap and the clear layers. Each is a tooth of a comb in 𝒯."""
        layers = [layer for body in self.distinct_bodies for layer in body.layers if not layer.sheet]
        clearest = [min((eps**0.5 for eps in layer.eps), key=lambda n: n.imag) for layer in layers]
        phases = [n * self.k0 * layer.thickness for n, layer in zip(clearest, layers, strict=True)]
        return (sum(phase.real for phase in phases if phase.imag < OPAQUE) + self.k0 * max(self.gaps)) / pi

    def placed(self, shift: float) -> "Pair":
        """The placements with this shift, which becomes part of body 2."""

        def moved(bodies: tuple[Body, Body]) -> tuple[Body, Body]:
            if not (distance := shift / self.period % 1):
                return bodies
            return bodies[0], replace(
                bodies[1], layers=tuple(layer.moved(distance) for layer in bodies[1].layers)
            )

        gaps = tuple(gap for gap, own in zip(self.gaps, self.shifts, strict=True) if own == shift)
        return replace(
            self,
            bodies=moved(self.bodies),
            gaps=gaps,
            shifts=(0.0,) * len(gaps),
            listed=self.listed and moved(self.listed),
        )

    @cached_property
    def mirror_symmetric(self) -> tuple[bool, ...]:
        """For each placement, whether one plane x = const mirrors both bodies."""
        first, second = (body.patterned for body in self.bodies)
        return tuple(
            not self.rotated
            and _share_mirror([(a, 0.0) for a in first] + [(b, shift / self.period) for b in second])
            for shift in self.shifts
        )


def _share_mirror(layers: list[tuple[Layer, float]]) -> bool:
    patterns = [
        [((start + end) / 2 + shift, end - start, eps) for start, end, eps in layer.segments()]
        for layer, shift in layers
    ]

    def mirrors(plane: float, pattern: list[tuple[float, float, Medium]]) -> bool:
        return all(
            any(
                abs((centre + other - 2 * plane + 0.5) % 1 - 0.5) + abs(width - size) < 1e-9 and eps == value
                for other, size, value in pattern
            )
            for centre, width, eps in pattern
        )

    return not patterns or any(
        all(mirrors(centre, pattern) for pattern in patterns) for centre, _, _ in patterns[0]
    )
