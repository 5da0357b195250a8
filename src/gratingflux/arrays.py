"""Names for the array types in signatures, and the one sequence that all samplers share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Indices = NDArray[np.intp]


def evenly_spread(steps: Any) -> Any:
    """Positions in [0, 1) that stay even however many steps are taken: multiples of the golden ratio."""
    return steps * ((5**0.5 - 1) / 2) % 1
