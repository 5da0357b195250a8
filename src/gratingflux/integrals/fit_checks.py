"""Comparing the fast path with full solves, on some of the lines of an integral over the zone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..arrays import Array
from ..fastpath.fit import Fit, LineFit
from ..parallel.tasks import Steps, Task
from ..physics.bases import Truncation
from ..physics.bodies import Body, Pair
from ..physics.transmission import solved_transmission, transmission
from ..simd.lanes import WIDTH
from .integrands import Gratings

# The lines on which a fit is first checked: at a frequency on its own, at one of a flux, and at one whose
# fit has passed at another. Only the last does without `blind_spots`.
CHECKED_ALONE, CHECKED_IN_A_FLUX, CHECKED_AGAIN = 4, 2, 1
# At a frequency on its own, it is checked in the end on so many runs of panels; or on a third as many as
# there are panels.
RUNS_ALONE = 12

Patch = dict[Body, Fit | LineFit]  # the bodies on one range of kx
Fits = Mapping[Body, Sequence[Fit | LineFit]]  # on all ranges; empty for full solves


@dataclass(frozen=True)
class Comparison:
    """𝒯 from a fit and from full solves, each (placements, probes)."""

    fitted: Array
    solved: Array


def compare(gratings: Gratings, ky: Array) -> Comparison:
    """On its one line."""
    pair, line = gratings.pair, np.zeros(1, np.intp)
    shares, _ = transmission(pair, *gratings.prepared(), line, np.resize(ky, (1, WIDTH)))
    solved = solved_transmission(pair, gratings.cut, gratings.kx.item(), ky)
    return Comparison(shares.sum(axis=1)[:, : len(ky)], solved)


def misfit_of(lines: Sequence[Comparison], totals: Array) -> Array:
    """The relative error that a fit leaves in an integral of size `totals`, from points drawn by weight.

    What a line's points have in common counts in full. The rest changes sign at each ridge: half counts.
    """
    fitted, solved = np.stack([(each.fitted, each.solved) for each in lines], axis=2)
    density = (np.abs(fitted) / (totals[:, None, None] + 1e-300)).sum(axis=0) + 1e-100
    misfits = (fitted - solved) / density
    felt = np.abs(misfits.sum(axis=2)).sum(axis=1) + np.abs(misfits).sum(axis=(1, 2)) / 2
    return felt / ((np.abs(fitted) / density).sum(axis=(1, 2)) + 1e-300)


def patch_of(fits: Fits, kx: Array) -> Array:
    """Which of the fits' common ranges of kx each line lies in."""
    starts = [fit.grid.low for fit in next(iter(fits.values()), [])]
    return np.searchsorted(starts[1:], kx)


def on_patch(fits: Fits, patch: int) -> Patch:
    return {body: each[patch] for body, each in fits.items()}


def compared(pair: Pair, cut: Truncation, fits: Fits, kx: Array, probes: Array) -> Steps[list[Comparison]]:
    """On each of these lines, for fits that span kx."""
    spanning = [cast(dict[Body, Fit], on_patch(fits, patch)) for patch in patch_of(fits, kx)]
    lines = [Gratings(pair, cut, own, kx[[i]]) for i, own in enumerate(spanning)]
    return (yield [Task(compare, each) for each in zip(lines, probes, strict=True)])


def blind_spots(fits: Fits, kx: Array, seen: Array, alone: bool, moved: bool) -> list[Array]:
    """Runs of lines, in order of kx, that a few lines drawn by weight do not stand for.

    A fit can be wrong throughout a faint range of kx, or have a false ridge that refinement finds later.
    kx: (panels, nodes). seen: the kx that were drawn. moved: whether Φ has since left its budget.
    """
    lines = np.arange(kx.size).reshape(kx.shape)[np.argsort(kx[:, 0])]
    patches = patch_of(fits, kx.ravel()[lines])
    if alone:
        places = np.arange(len(lines)) * max(RUNS_ALONE, len(lines) // 3) // len(lines)
        labels = patches + places[:, None] * (1 + patches.max())
        runs = [lines[labels == each] for each in np.unique(labels)]
        while len(runs) < CHECKED_ALONE or len(runs) % 2:  # an odd one would leave one of two ranks idle
            runs.sort(key=len)
            runs += np.array_split(runs.pop(), 2)
        return runs
    unseen = sorted(set(patches.flat) - set(patch_of(fits, seen)))
    narrowest = np.ptp(kx, axis=1).argmin() * kx.shape[1] + np.arange(kx.shape[1])
    return [lines[patches == each] for each in unseen] + [narrowest] * moved
