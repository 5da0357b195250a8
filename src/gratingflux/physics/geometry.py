"""Two bodies at no particular frequency, with names for materials. Lengths are in µm."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .bodies import Body, Pair, make_body, make_layer
from .constants import vacuum_wavenumber
from .material import Material
from .media import Medium


class LayerShape(NamedTuple):
    """Segments of these materials and fractions of the period, from x = start on."""

    thickness: float
    start: float
    fractions: tuple[float, ...]
    materials: tuple[str, ...]


@dataclass(frozen=True)
class BodyShape:
    layers: tuple[LayerShape, ...]
    substrate: str
    free_standing: bool

    def filled(self, eps: Mapping[str, Medium], period: float) -> tuple[Body, Body]:
        """As the kernel wants it, and as it is listed."""
        layers = [
            make_layer(
                layer.thickness,
                layer.start / period,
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
        patterns = {layer.materials for body in self.bodies for layer in body.layers}
        return sorted({body.substrate for body in self.bodies}.union(*patterns))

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
