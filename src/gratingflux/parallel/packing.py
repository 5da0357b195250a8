"""A result as bytes. A checkpoint holds it so, and a coordinator can pass it on without reading it."""

import json
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..records import as_arrays

Layout = Sequence[tuple[str, str, Sequence[int]]]  # each array's name, type and shape

_layout = lru_cache(1024)(json.loads)


class Packed(NamedTuple):
    """layout: as JSON."""

    layout: str
    data: bytes

    def arrays(self) -> dict[str, Array]:
        return read_arrays(_layout(self.layout), self.data)


def packed(result: Any) -> Packed:
    if isinstance(result, Packed):
        return result
    arrays = as_arrays(result)
    return Packed(
        json.dumps([(name, array.dtype.str, array.shape) for name, array in arrays.items()]),
        b"".join([array.tobytes() for array in arrays.values()]),
    )


def read_arrays(layout: Layout, data: bytes, offset: int = 0) -> dict[str, Array]:
    arrays = {}
    for name, dtype, shape in layout:
        arrays[name] = np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape).copy()
        offset += arrays[name].nbytes
    return arrays
