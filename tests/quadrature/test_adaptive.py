"""The adaptive rule on integrals known in closed form."""

import numpy as np
import pytest

from gratingflux.quadrature.adaptive import Integrals
from gratingflux.quadrature.panels import cover, mapped
from gratingflux.quadrature.rule import WEIGHTS, roughness


def integrate(function, edges, tolerance, most=200, denominator=None):
    integral = Integrals(cover(edges, 1, 1), most)
    while len(integral.pending):
        x, measure = mapped(integral.pending)
        samples = (function(x) * measure)[:, None]
        integral.record(roughness(samples)[1], samples)
        value = (integral.data @ WEIGHTS).sum()
        logs = denominator and np.log(denominator(mapped(integral.panels)[0]))[:, None]
        integral.refine(np.array([[tolerance * abs(value)]]), focus=integral.data, logs=logs)
    return value, integral.error().item(), len(integral.panels)


@pytest.mark.parametrize("seed", range(20))
def test_a_narrow_ridge_costs_few_panels(seed):
    rng = np.random.default_rng(seed)
    centre, width = rng.uniform(0.05, 0.95), 10 ** rng.uniform(-6, -1)
    value, error, panels = integrate(lambda x: width / ((x - centre) ** 2 + width**2), [], 1e-4)
    assert abs(value - np.arctan((1 - centre) / width) - np.arctan(centre / width)) <= error <= 1e-4 * value
    assert panels <= 20


@pytest.mark.parametrize("seed", range(20))
def test_a_band_edge_is_found_from_the_zero_of_its_denominator(seed):
    rng = np.random.default_rng(seed)
    zero = complex(rng.uniform(0.05, 0.95), 10 ** rng.uniform(-4, -2))
    value, error, panels = integrate(
        lambda x: ((zero - x) ** -0.5).real, [], 1e-4, denominator=lambda x: (x - zero) * np.exp((9 + 2j) * x)
    )
    assert abs(value - 2 * (zero**0.5 - (zero - 1) ** 0.5).real) <= error <= 1e-4 * value
    assert panels <= 3


def test_a_light_line_needs_no_refinement():
    value, _, panels = integrate(lambda x: np.abs(x**2 - 0.09) ** -0.5, [0.3], 1e-10)
    assert value == pytest.approx(np.pi / 2 + np.arccosh(1 / 0.3), rel=1e-12)
    assert panels == 2


def test_noise_does_not_refine_without_end():
    rng = np.random.default_rng(0)
    value, error, panels = integrate(lambda x: 1 + rng.random(x.shape), [], 1e-9, most=50)
    assert panels < 100 and error > 1e-9 and value == pytest.approx(1.5, abs=0.05)
