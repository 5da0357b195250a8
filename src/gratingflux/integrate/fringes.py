"""When bodies are so far apart that the phase across the gap may be averaged, and the error of that.

The gap's modes lie π/gap apart in kz. To average the phase is to take an integral for the sum over them,
which is off by about one mode where 𝒯 kz is largest.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..simd.lanes import WIDTH
from ..structure.pair import Pair
from .integrand import Integrand, solved_on_line

# Unless the heat goes in a narrow range of angles, that is less than this over k0 · gap, as a share of Φ.
FRINGE_ERROR = 8.0
# It may take this share of the budget. Below the first error the fringes are too many to resolve, and above
# the second too few to average.
FRINGE_SHARE, NEGLIGIBLE_FRINGES, MOST_FRINGES = 0.5, 1e-4, 0.08
# The search for the largest 𝒯 takes this much work, and between so many points.
SEARCH_WORK, SEARCH_POINTS = 2e4, (16, 2048)


def without_fringes(pair: Pair, relative: float, accuracy: float) -> Pair:
    """Incoherent, if that is likely to do. The fringes of flat bodies cost little, so those are held to the
    relative budget even where a flux expects less accuracy.
    """
    fringes = FRINGE_ERROR / (pair.k0 * min(pair.gaps))
    if pair.imaginary or fringes >= MOST_FRINGES:
        return pair
    allowed = FRINGE_SHARE * (accuracy if pair.symmetry.periods else relative)
    return replace(pair, incoherent=fringes < max(allowed, NEGLIGIBLE_FRINGES))


def fringe_error(integrand: Integrand, value: Array) -> Array:
    """Of this Φ. The search follows one line from k = 0, where a narrow beam has the strongest fringes."""
    k0, position = integrand.pair.k0, 1e-3 * min(integrand.pair.k0, integrand.domain.span)
    count = int(np.clip(SEARCH_WORK / integrand.full_work.point, *SEARCH_POINTS)) // WIDTH * WIDTH
    k = min(k0, integrand.domain.ends(np.array([position])).item()) * (np.arange(count) + 0.5) / count
    largest = (np.abs(solved_on_line(integrand, position, k)) * np.sqrt(k0**2 - k**2)).max(axis=1)
    return np.asarray(np.maximum(largest / 2, FRINGE_ERROR / k0 * np.abs(value)) / integrand.gaps)
