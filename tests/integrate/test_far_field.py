"""Bodies so far apart that the phase across the gap is averaged."""

import crystals
import numpy as np
import pytest
import slabs
from decks import C, body, deck, film, grating, matrix, random_tensor, run

from gratingflux.observables.incoherent import mean_arriving

OMEGA = 2e14
K0 = 1e-6 * OMEGA / C


def test_the_mean_is_that_over_many_phases():
    """Three channels travel, and two tunnel."""
    rng, e = np.random.default_rng(29), np.array([[1, 1, 1j, 1, -1j]])
    r1, r2, b = 0.2 * rng.normal(size=(3, 1, 5, 5, 2)) @ [1, 1j]
    there, home = np.exp(1j * rng.normal(size=(2, 1, 5))) * np.where(e.real, 1, 0.6)
    phases = np.exp(2j * np.pi * np.arange(200)[:, None] / 200 * e.real)
    u = there[..., None] * np.linalg.inv(np.eye(5) - r1 @ ((phases * home)[..., None] * r2 * there[:, None]))
    expected = (u @ b @ u.conj().swapaxes(1, 2)).mean(axis=0)
    assert mean_arriving(r1, r2, e, there, home, b)[0][0] == pytest.approx(expected, rel=1e-9)


def test_crystals_against_a_mean_over_gaps():
    rng = np.random.default_rng(7)
    a, b, c = (8 * random_tensor(rng, 0.3) for _ in range(3))
    materials = {"a": matrix(a), "b": matrix(b), "c": matrix(c)}
    content = deck(
        body("a", film(0.4, "c")), body("b"), gap=1e6, period=None, materials=materials, omega=OMEGA
    )
    result = run(content, {"output.layers": True, "solver.tolerance": 1e-3})
    cos, weights = slabs.spread(0, 1, 30)
    kz, angle, turn = np.reshape(
        np.meshgrid(cos, np.arange(12) / 12, np.arange(400) / 400, indexing="ij"), (3, -1)
    )
    k, gaps = K0 * np.sqrt(1 - kz**2) * np.exp(2j * np.pi * angle), np.pi * (1 + turn) / (K0 * kz)
    parts = crystals.transmission(([(c, 0.4)], a), ([], b), gaps[:, None, None], K0, k.real, k.imag)
    expected = 1e12 * K0**2 / (2 * np.pi) * parts.reshape(2, 30, -1).mean(axis=2) @ (cos * weights)
    assert (
        result.converged and abs(result.transfer_function - expected.sum()) < result.transfer_function_error
    )
    found, error = result.layer_transfer_function.ravel(), result.layer_transfer_function_error.ravel()
    assert (np.abs(found - expected) < error).all()


@pytest.mark.parametrize(("period", "behind"), [(1, "au"), (14, "vacuum")])
def test_a_grating_of_vanishing_contrast_is_its_film(period, behind):
    keys = {"gap": 1e6, "materials": {"a": 30 + 2j, "b": 30.0001 + 2j}, "omega": OMEGA}
    weak = run(deck(body(behind, grating(0.7, "a", groove="b")), period=period, shift=0.3, **keys))
    flat = run(deck(body(behind, film(0.7, "a")), period=None, **keys))
    assert weak.converged and weak.integrand_points < 1e5
    errors = weak.transfer_function_error + flat.transfer_function_error
    assert abs(weak.transfer_function - flat.transfer_function) < errors


def test_a_narrow_beam_keeps_its_fringes():
    """A Bragg mirror on a metal, which at this frequency emits only near the normal."""
    eps, metal, k0, gap = [16, 2.1] * 2 + [16], -1000 + 250j, 2 * np.pi / 5.05, 300
    depths = 1.25 / np.sqrt(eps) * [1, 1, 1, 1, 0.92]
    layers = [film(depth, f"e{each:.0f}") for depth, each in zip(depths, eps, strict=True)]
    keys = {"materials": {"e16": 16, "e2": 2.1, "m": metal}, "omega": 1e6 * k0 * C, "tolerance": 0.05}
    result = run(deck(body("m", *layers), gap=gap, period=None, **keys))
    expected = 1e12 * slabs.transfer(*[([*eps, metal], depths)] * 2, gap, k0, 400_000)
    assert abs(result.transfer_function - expected) < result.transfer_function_error < 0.01 * expected
