"""The monotone cubic against SciPy's."""

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from gratingflux.quadrature.monotone import MonotoneCubic


@pytest.mark.parametrize("count", [2, 3, 4, 50])
@pytest.mark.parametrize("columns", [(), (40,)])
def test_it_equals_scipys_on_peaks_steps_and_plateaus(count, columns):
    rng = np.random.default_rng(count)
    x = np.cumsum(10 ** rng.uniform(-3, 1, count))
    values = rng.integers(-1, 3, (count, *columns)).cumsum(axis=0) * 10 ** rng.uniform(-9, 9, columns)
    between = x[:-1] + np.diff(x) * rng.random((5, count - 1))
    for at in (x, between, x[-1]):
        difference = MonotoneCubic(x, values)(at) - PchipInterpolator(x, values)(at)
        assert difference.shape == (*np.shape(at), *columns)
        assert (np.abs(difference) <= 1e-13 * np.abs(values).max(axis=0)).all()


def test_values_that_underflow_stay_in_their_range():
    found = MonotoneCubic(np.arange(4.0), np.array([0, 1e-320, 1e-310, 1]))(np.linspace(0, 3, 99))
    assert (np.diff(found) >= 0).all() and found[0] == 0 and found[-1] == 1
