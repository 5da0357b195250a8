"""The work in a checkpoint of an earlier format, as today's records."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Array
from ..integrals.outcomes import Changes, Flux, Sample, Spectrum
from ..parallel.checkpoint import FORMAT_VERSION, Checkpoint
from ..parallel.tasks import Outcome
from ..parallel.worklist import Store


def _sample(arrays: Mapping[str, Array]) -> Sample:
    points, solves, order, trouble = np.moveaxis(arrays["tally"], -1, 0)
    none = np.zeros_like(arrays["error"])
    # Format 1 did not measure the changes. Format 2 had them as rows.
    changes = Changes(*np.moveaxis(arrays["steps"], -2, 0)) if "steps" in arrays else Changes(*[none] * 4)
    return Sample(
        arrays["channels"], arrays["error"], changes, order, trouble, points, solves, 0 * order - 1, order < 0
    )


def _record(arrays: Mapping[str, Array]) -> Outcome:
    if "tally" not in arrays:  # a piece of a map, or any record from format 3 on
        return arrays
    if "cost" not in arrays:
        return _sample(arrays)
    flux = Flux(arrays["h"], arrays["h_error"], arrays["panels"]) if "h" in arrays else None
    points, solves = arrays["cost"].astype(int).tolist()
    return Spectrum(_sample(arrays), arrays["converged"], points, solves, flux)


def migrated(saved: Checkpoint) -> Store:
    """Finished cases and frequencies keep their meaning. The parts of unfinished frequencies are dropped:
    they are keyed by their place in a plan that has changed.
    """
    if saved.format_version == FORMAT_VERSION:
        return saved.store
    return {key: _record(arrays) for key, arrays in saved.store.items() if key.count("/") <= 2}
