"""The bases in x, and where the infinite problem is cut."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Harmonics:
    """Each body's own Fourier basis. order: the paper's N. stretch: its G, or None for plain harmonics."""

    order: int
    stretch: float | None

    @property
    def size(self) -> int:
        return 2 * self.order + 1


@dataclass(frozen=True)
class Mesh:
    """One basis for both bodies and the gap.

    Element l has polynomials of degrees[l] from x = nodes[l] · period to the next node, cyclically.
    planes: how many of the nearest orders it holds as plane waves, with their sign and phase.
    """

    nodes: tuple[float, ...]
    degrees: tuple[int, ...]
    planes: int

    @property
    def size(self) -> int:
        return sum(self.degrees)

    @property
    def order(self) -> int:
        """The N of a Fourier basis of this size."""
        return self.size // 2


@dataclass(frozen=True)
class Truncation:
    """Where the infinite problem is cut.

    kept: how many waves cross the gap, counted in order of increasing |k|.
    reach: the |k| at which integrals end.
    faintest: in a full solve, a mode crosses a layer only if it keeps this share of what the best one keeps.
    """

    basis: Harmonics | Mesh
    kept: int
    reach: float = math.inf
    faintest: float = 0.0
