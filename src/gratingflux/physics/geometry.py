"""Two bodies at no particular frequency, with names for materials. Lengths are in µm."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .bodies import Body, Pair, make_body, make_layer
from .constants import vacuum_wavenumber
from .material import Material
from .media import Medium


class LayerShape(NamedTuple):
    """Segments of these materials and fractions of the period. They start at position − lead · period."""

    thickness: float
    position: float
    lead: float
    fractions: tuple[float, ...]
    materials: tuple[str, ...]

    def start(self, period: float) -> float:
        """In periods."""
        return self.position / period - self.lead


@dataclass(frozen=True)
class BodyShape:
    """The cases of a sweep share most of their `plan`, so making or hashing one looks at no segment.

    aliases: the names that this case has for those of the plan. materials: all in use, by those names.
    """

    plan: tuple[LayerShape, ...]
    substrate: str
    free_standing: bool
    materials: frozenset[str]
    aliases: tuple[tuple[str, str], ...] = ()

    def __hash__(self) -> int:
        return hash((self.materials, *map(itemgetter(0, 1, 2), self.plan)))

    @cached_property
    def layers(self) -> tuple[LayerShape, ...]:
        if not (names := dict(self.aliases)):
            return self.plan
        return tuple(
            each._replace(materials=tuple(map(names.get, each.materials, each.materials)))
            for each in self.plan
        )

    def filled(self, eps: Mapping[str, Medium], period: float) -> tuple[Body, Body]:
        """As the kernel wants it, and as it is listed."""
        layers = [
            make_layer(
                layer.thickness,
                layer.start(period),
                layer.fractions,
                [eps[name] for name in layer.materials],
            )
            for layer in self.layers
        ]
        body = make_body(layers, eps[self.substrate], self.free_standing)
        return body, Body(tuple(layers), body.behind, body.free_standing)


@dataclass(frozen=True)
class Geometry:
    """period: None only if no layer is patterned. gaps, shifts: one entry for each placement."""

    period: float | None
    bodies: tuple[BodyShape, BodyShape]
    gaps: tuple[float, ...]
    shifts: tuple[float, ...]
    omit_sign_change: bool = False
    by_layer: bool = False

    @property
    def materials(self) -> list[str]:
        """The names in use."""
        return sorted(self.bodies[0].materials | self.bodies[1].materials)

    def columns(self, materials: Mapping[str, Material], omega: Array) -> dict[str, list[Medium]]:
        """What each material in use is at these frequencies."""
        return {name: materials[name].media(omega) for name in self.materials}

    def media(self, materials: Mapping[str, Material], omega: Array) -> list[dict[str, Medium]]:
        """The same, frequency by frequency."""
        columns = self.columns(materials, omega)
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def pairs(self, materials: Mapping[str, Material], omega: Array) -> list[Pair]:
        return list(map(self.at, omega.tolist(), self.media(materials, omega)))

    def pair(self, materials: Mapping[str, Material], omega: float) -> Pair:
        return self.pairs(materials, np.array([omega], float))[0]

    def at(self, omega: float, eps: Mapping[str, Medium]) -> Pair:
        period = self.period or 1.0
        first, second = (body.filled(eps, period) for body in self.bodies)
        bodies, listed = (first[0], second[0]), (first[1], second[1]) if self.by_layer else None
        return Pair(
            vacuum_wavenumber(omega), period, bodies, self.gaps, self.shifts, self.omit_sign_change, listed
        )
