"""Both bodies at one frequency."""

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .bodies import Body
from .lattice import Lattice, Shift
from .media import Tensor, mean, principal
from .point_group import CrossedSymmetry
from .symmetry import Symmetry, TwistedSymmetry

# A layer so many decay lengths thick has no echo to speak of.
OPAQUE = 3.0
# A medium with Im n below this share of Re n has a sharp light line.
TRANSPARENT = 0.1
# Across a gap of so many decay lengths, a wave is too faint for a kink in it to count.
FAINT = 2.0


class Twist(NamedTuple):
    """Body 2 is a lamellar grating with this period, in a frame of its own. angles: of that frame, from x
    toward y, in each placement. None is a multiple of π.
    """

    period: float
    angles: tuple[float, ...]


@dataclass(frozen=True)
class Pair:
    """They may have several placements (gap, shift), which share the bodies' responses.

    k0: |ω|/c. imaginary: whether ω is i times that. incoherent: whether the phase across the gap is averaged.
    listed: where the layers are told apart, the bodies with every layer that the deck lists.
    lattice: if there is a second period. All patterned layers are then crossed.
    """

    k0: float
    period: float
    bodies: tuple[Body, Body]
    gaps: tuple[float, ...]
    shifts: tuple[Shift, ...]
    omit_sign_change: bool = False
    listed: tuple[Body, Body] | None = None
    imaginary: bool = False
    incoherent: bool = False
    lattice: Lattice | None = None
    twist: Twist | None = None

    @property
    def frequency(self) -> complex:
        """ω/c, as the equations take it."""
        return self.k0 * (1j if self.imaginary else 1 + 0j)

    @property
    def light(self) -> float:
        """The k up to which waves travel in vacuum. At an imaginary frequency none does."""
        return self.frequency.real

    @cached_property
    def symmetry(self) -> Symmetry:
        if self.twist:
            return TwistedSymmetry(self.bodies, self.shifts, self.imaginary)
        if self.lattice and not all(body.flat for body in self.bodies):
            return CrossedSymmetry(self.bodies, self.shifts, self.imaginary, self.lattice)
        return Symmetry(self.bodies, tuple(shift / self.period for shift in self.shifts), self.imaginary)

    @cached_property
    def distinct_bodies(self) -> tuple[Body, ...]:
        return self.bodies[:1] if self.bodies[0] == self.bodies[1] and not self.twist else self.bodies

    @property
    def patterned_bodies(self) -> tuple[Body, ...]:
        return tuple(body for body in self.distinct_bodies if not body.flat)

    @property
    def profiled(self) -> bool:
        return any(body.profiled for body in self.bodies)

    @cached_property
    def _tensors(self) -> list[Tensor]:
        return [each for body in self.distinct_bodies for each in body.media if isinstance(each, Tensor)]

    @cached_property
    def askew(self) -> bool:
        """Whether it is lamellar, with a tensor whose axes are not x, y and z. In a profile, that costs
        nothing.
        """
        lamellar = self.symmetry.periods == 1 and not all(body.profiled for body in self.patterned_bodies)
        return lamellar and not all(each.diagonal for each in self._tensors)

    @property
    def anisotropy(self) -> float:
        """How far its tensors lie from their means, against the distance of those from 0 and from −1."""
        ratios = (
            np.abs(each.matrix - own * np.eye(3)).max() / (min(abs(own), abs(own + 1)) + 1e-300)
            for each in self._tensors
            for own in [np.trace(each.matrix) / 3]
        )
        return float(max(ratios, default=0))

    @cached_property
    def isotropic(self) -> "Pair":
        """With those means."""
        first, second = (body.changed(mean) for body in self.bodies)
        return replace(self, bodies=(first, second))

    @cached_property
    def light_lines(self) -> list[float]:
        """The rising |k| on the light line of the gap and of each transparent substrate."""
        indices = {1 + 0j, *(eps**0.5 for body in self.bodies for eps in principal(body.behind))}
        sharp = [n.real * self.k0 for n in indices if n.imag < TRANSPARENT * n.real]
        return [] if self.imaginary else sorted(sharp)

    @cached_property
    def teeth(self) -> float:
        """How many half waves fit across the gap and the clear layers. Each is a tooth of a comb in 𝒯."""
        layers = [layer for body in self.distinct_bodies for layer in body.layers if not layer.sheet]
        clearest = [min((eps**0.5 for eps in layer.eps), key=lambda n: n.imag) for layer in layers]
        phases = [n * self.frequency * layer.thickness for n, layer in zip(clearest, layers, strict=True)]
        phases.append(self.frequency * max(self.gaps) * (not self.incoherent))
        return sum(abs(phase.real) for phase in phases if phase.imag < OPAQUE) / math.pi

    @property
    def steps(self) -> tuple[float, complex]:
        """The reciprocal vectors of twisted bodies at one angle."""
        assert self.twist
        return 2 * math.pi / self.period, cmath.rect(2 * math.pi / self.twist.period, self.twist.angles[0])

    @property
    def lit_rows(self) -> int:
        """The last order of a twisted body 2 that leads from the light cone to waves that cross the gap."""
        if not self.twist or self.imaginary:
            return 0
        return int((2 * self.k0 + FAINT / min(self.gaps)) * self.twist.period / (2 * math.pi))

    @property
    def places(self) -> tuple[float, ...]:
        """What tells the placements apart, but for their gaps: each one's twist, or else its shift."""
        return self.twist.angles if self.twist else self.shifts

    def placed(self, place: float) -> "Pair":
        """The placements at one of the `places`. A shift becomes part of body 2."""

        def moved(bodies: tuple[Body, Body]) -> tuple[Body, Body]:
            if self.twist or not (distance := place / self.period % 1):
                return bodies
            layers = tuple(layer.moved(distance) for layer in bodies[1].layers)
            return bodies[0], replace(bodies[1], layers=layers)

        gaps = tuple(gap for gap, own in zip(self.gaps, self.places, strict=True) if own == place)
        return replace(
            self,
            bodies=moved(self.bodies),
            gaps=gaps,
            shifts=(0.0,) * len(gaps),
            listed=self.listed and moved(self.listed),
            twist=self.twist and Twist(self.twist.period, (place,) * len(gaps)),
        )
