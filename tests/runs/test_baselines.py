"""The proximity approximation, the effective medium, and emissivity."""

import numpy as np
import pytest
from decks import body, deck, film, grating, run, sheet, tensor

import gratingflux as gf

BASELINES = {"output.baselines": True}
KEYS = {"materials": {"a": 4 + 2j, "b": 9 + 5j, "s": sheet(1e-3)}, "omega": 2e14, "tolerance": 3e-3}


def deviation(result, name):
    return np.abs(result.transfer_function / getattr(result, f"{name}_transfer_function") - 1).ravel()


def test_long_periods_tend_to_the_proximity_approximation():
    keys = KEYS | {"tolerance": 1e-2, "omega": 2e13}
    content = deck(body("a", grating(0.1, "a", 0.4)), body("b", grating(0.05, "b", 0.6)), gap=0.05, **keys)
    sweep = {
        "period": ["0.4 um", "0.8 um"],
        "shift": ["0.1 um", "0.2 um"],
        "sweep.together": [["period", "shift"]],
    }
    short, long = deviation(run(content, BASELINES | sweep), "proximity")
    assert (
        long < 0.25 and abs(2 * long - short) < 0.02
    )  # the edges' part falls as 1/period, and leaves nothing


@pytest.mark.parametrize(
    "layer", [grating(0.3, "a", 0.4), {"sheet": "s", "fill": 0.5}], ids=["ridges", "strips"]
)
def test_short_periods_tend_to_the_effective_medium(layer):
    content = deck(body("b", layer), gap=0.3, **KEYS)
    found = deviation(run(content, BASELINES | {"period": ["300 nm", "50 nm", "5 nm"]}), "effective_medium")
    assert (np.diff(found) < 0).all() and found[-1] < 0.015


def test_baselines_are_the_flat_fluxes_that_they_name():
    materials = {
        "a": 4 + 2j,
        "along": 0.4 * (4 + 2j) + 0.6,
        "across": 1 / (0.4 / (4 + 2j) + 0.6),
        "t": tensor("across", "along", "along"),
    }

    def flux(*bodies, **overrides):
        return run(
            deck(*bodies, materials=materials, gap=1, shift=0.1),
            {"spectrum.range": ["1e14 rad/s", "2e14 rad/s"], **overrides},
        )

    result, ridge, groove = (
        flux(body("a", grating(0.3, "a", 0.4)), **BASELINES),
        body("a"),
        body("a", film(0.3, "vacuum")),
    )
    columns = 0.3 * flux(ridge).flux + 0.2 * flux(ridge, groove).flux + 0.5 * flux(groove).flux
    assert result.proximity_flux == pytest.approx(columns, rel=1e-4)
    assert result.effective_medium_flux == pytest.approx(flux(body("a", film(0.3, "t"))).flux, rel=1e-4)


def test_emissivity():
    """Of silicon carbide at 300 K, from the tests of MultiLayerNFRHT.jl."""
    result = run(
        deck(body("sic"), body("blackbody"), tolerance=1e-5),
        {"body1.temperature": "300 K", "body2.temperature": 0},
    )
    assert result.emissivity == pytest.approx(0.610347, rel=2e-5)
    assert (result.spectral_emissivity >= 0).all() and result.spectral_emissivity.max() <= 1
    black = run(deck(body("blackbody")), {"spectrum.range": ["5 um", "8 um"]})
    assert black.emissivity == pytest.approx(1) and black.spectral_emissivity == pytest.approx(1)
    assert "emissivity" not in run(deck(body("sic"), omega=1e14)).variables


def test_baselines_past_their_limit_are_refused():
    steps = [grating(0.01, "au") | {"fill": 0.1 + step / 250} for step in range(200)]
    content = deck(body("au", *steps)) | {"output": {"baselines": True}}
    with pytest.raises(gf.DeckError, match=r"output\.baselines: .* 32000000; the limit is 20000000"):
        gf.load_deck(content, {"gap": (np.linspace(1, 2, 100), "um")})
