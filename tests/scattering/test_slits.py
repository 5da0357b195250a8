"""A slit cuts the current across a conductor, however narrow it is."""

import numpy as np
import pytest
import slits
from decks import C, body, deck, film, grating, on_lattice, run, sheet, tensor, transmission
from scipy.constants import mu_0

import gratingflux as gf

SIGMA, GLASS, OMEGA = 1.3 + 0.13j, 4 + 0.05j, 1e12
K0 = 1e-6 * OMEGA / C


def cut_sheets(slit, **keys):
    materials = {"glass": GLASS, "s": sheet(SIGMA / (mu_0 * C))}
    return deck(body("glass", {"sheet": "s", "fill": 1 - slit}), gap=0.3, materials=materials, **keys)


@pytest.mark.parametrize("slit", [1e-4, 1e-5, 5e-7, 2e-8])
def test_modes_of_cut_sheets(slit):
    kx, ky = np.array([0.02, 1, 2]), np.array([0.01, 0.5, 9])
    expected = slits.transmission(slits.Sheets(SIGMA, GLASS, 1, slit, 0.3), K0, kx, ky, 10)
    assert transmission(cut_sheets(slit), OMEGA, kx, ky) == pytest.approx(expected, rel=5e-3)


def test_the_heat_between_cut_sheets():
    result = run(cut_sheets(5e-7, omega=OMEGA))
    expected = 1e12 * slits.transfer(slits.Sheets(SIGMA, GLASS, 1, 5e-7, 0.3), K0, 32)
    assert result.converged and abs(result.transfer_function - expected) < result.transfer_function_error


@pytest.mark.parametrize("method", ["auto", "elements"])
def test_a_fine_grating_of_slits_is_its_effective_medium(method):
    metal, slit = 1e6 + 1e7j, 2e-7
    materials = {"m": metal, "across": 1 / (1 / metal + slit), "mean": tensor("across", "m", "m")}
    cut, mean = (
        deck(body("vacuum", layer), gap=5, period=period, materials=materials, method=method)
        for layer, period in ((grating(1, "m", 1 - slit), 0.01), (film(1, "mean"), None))
    )
    mode = 1e10, [0.01, 0.1], [0.002, 0.05]
    assert transmission(cut, *mode) == pytest.approx(transmission(mean, *mode), rel=1e-2)


@pytest.mark.parametrize(("slit", "method"), [(1e-9, "auto"), (1e-5, "asr")])
def test_a_slit_that_cannot_be_resolved_is_not_converged(slit, method):
    content = cut_sheets(slit, omega=OMEGA, method=method, tolerance=0.1)
    with pytest.warns(RuntimeWarning, match="slit is too narrow"):
        result = run(content)
    assert not result.converged and result.transfer_function_error >= result.transfer_function
    with pytest.warns(RuntimeWarning, match="slit is too narrow"):
        transmission(content, OMEGA, 1, 0.5)


def test_a_slit_that_a_lattice_would_close_is_refused():
    with pytest.raises(gf.DeckError, match="at least 2e-06 of the period"):
        gf.load_deck(on_lattice(cut_sheets(5e-7)))
