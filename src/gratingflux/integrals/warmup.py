"""Compiling the kernels, or loading them from the cache."""

from typing import NamedTuple

import numpy as np

from ..fastpath.fit import Grid, LineFit
from ..parallel.tasks import finished
from ..physics.bases import Harmonics, Truncation
from ..physics.biaxial import biaxial_transmission
from ..physics.bodies import Pair, make_body, make_layer
from ..physics.parts import axial_parts
from ..physics.turning import turned
from ..physics.waves import faded_kinks
from ..quadrature.budget import Budget
from ..quadrature.panels import cover, split_at_ridges
from ..quadrature.rule import NODES, STANDARD
from ..simd.lanes import WIDTH, pack
from .integrands import Gratings
from .lines import integrate_flat, integrate_lines


class Kernels(NamedTuple):
    """What a run has beyond axial bodies."""

    patterned: bool = True
    biaxial: bool = True
    by_layer: bool = True


def load_kernels(kernels: Kernels = Kernels()) -> None:  # noqa: B008
    """Call each compiled function that such a run needs, on a tiny problem."""
    flat, budget = make_body([], 2 + 1j, free_standing=False), Budget(1e-7, np.zeros(1))
    plates = Pair(1.0, 1.0, (flat, flat), (1.0,), (0.0,), listed=(flat, flat))
    if kernels.biaxial:
        biaxial_transmission(plates, np.ones(1), np.ones(1))
    if kernels.by_layer:
        axial_parts(plates, np.ones(1))
    finished(integrate_flat(plates, 9.0, budget, incoherent=False, twice=False))
    STANDARD.roughness(NODES)
    if kernels.patterned:
        STANDARD.sharpness(NODES + 0j)
        faded_kinks(np.ones((1, 1), complex))
        split_at_ridges(cover([1.0], 9.0, 1.0)[:1], NODES[None], NODES)
        body = make_body([make_layer(1.0, 0, [0.5, 0.5], [2 + 1j, 1])], 2 + 1j, free_standing=False)
        pair, cut = Pair(1.0, 1.0, (body, body), (1.0,), (0.0,)), Truncation(Harmonics(1, None), 1, 9.0)
        turned(
            pack(np.ones((WIDTH, 2, 2), complex)), np.ones((1, WIDTH), complex), np.ones((2, WIDTH), complex)
        )
        kx, fit = np.array([0.5]), LineFit(Grid(0, np.pi, cut.reach, np.pi, 1, 4)).on(pair, body, cut, 0.5)
        finished(integrate_lines(Gratings(pair, cut, {body: fit}, kx), Budget(1, np.zeros(1)), STANDARD))
