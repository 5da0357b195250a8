"""Stored work serves the physics that it was computed for, and spares that work."""

import json
import math
import shutil
import signal
import tomllib
from pathlib import Path

import numpy as np
import pytest
from decks import run
from processes import COUNTING, at_each_batch, call, evaluated, patched, save

import gratingflux as gf

RELEASED = Path(__file__).parents[1] / "released"
SWEEPS = tomllib.loads((RELEASED / "format11_sweeps.toml").read_text())
EXCHANGED = SWEEPS | {"materials": dict(reversed(SWEEPS["materials"].items()))}


def counted(deck, status=0, most=math.inf, code=""):
    """The points that a run evaluates, and what it says. It is stopped after so many."""
    stop = at_each_batch(f"sum(count) > float('{most}') and os.kill(os.getpid(), {signal.SIGUSR1:d})")
    done = call("run", deck, "-o", "out.nc", program=patched(code + COUNTING + stop))
    assert done.returncode == status, done.stderr
    return evaluated(done.stderr), done.stderr


@pytest.mark.parametrize(("content", "released"), [(EXCHANGED, False), (EXCHANGED, True), (SWEEPS, True)])
def test_a_deck_in_another_order_resumes_with_its_own_cases(content, released):
    whole, _ = counted(save(content))
    if released:
        shutil.copy(RELEASED / "format11_sweeps.nc.checkpoint", "out.nc.checkpoint")
    else:
        counted(save(SWEEPS), 75, most=0.75 * whole)
    assert counted(save(content))[0] < 0.6 * whole
    resumed, unbroken = gf.open_result("out.nc"), run(content)
    assert resumed.flux.shape == ((3, 2) if content is SWEEPS else (2, 3))
    assert np.all(np.abs(resumed.flux - unbroken.flux) <= unbroken.flux_error)


ALTERED = """
from gratingflux.structure.material import Material
Material.media = lambda own, omega, inner=Material.media: [2 * each for each in inner(own, omega)]
"""


def test_work_for_a_model_that_has_changed_is_not_used():
    content = SWEEPS | {"spectrum": {"frequencies": ["1e14 rad/s", "2e14 rad/s"]}}
    counted(save(content), 75, most=0.75 * counted(save(content))[0], code=ALTERED)
    counted(save(content))
    assert (gf.open_result("out.nc").transfer_function == run(content).transfer_function).all()


def test_work_for_a_built_in_material_that_has_changed_is_computed_again():
    shutil.copy(RELEASED / "format11_silver.nc.checkpoint", "out.nc.checkpoint")
    done = call("run", RELEASED / "format11_silver.toml", "-o", "out.nc")
    assert done.returncode == 0 and "computed again" in done.stderr
    assert (gf.open_result("out.nc").flux == run(RELEASED / "format11_silver.toml").flux).all()


def test_work_for_a_slit_that_was_not_resolved_is_computed_again():
    shutil.copy(RELEASED / "format11_slits.nc.checkpoint", "out.nc.checkpoint")
    done = call("run", deck := RELEASED / "format11_slits.toml", "-o", "out.nc")
    assert done.returncode == 0 and "computed again" in done.stderr
    assert (gf.open_result("out.nc").transfer_function == run(deck).transfer_function).all()


def test_a_released_checkpoint_of_plates_resumes():
    """Flat gold at 1 µm has 3.31562 W/m²."""
    whole, _ = counted(RELEASED / "format1.toml")
    shutil.copy(RELEASED / "format1.nc.checkpoint", "out.nc.checkpoint")
    rest, said = counted(RELEASED / "format1.toml")
    assert rest < 0.9 * whole and "computed again" not in said
    assert gf.open_result("out.nc").flux == pytest.approx(3.31562, rel=1e-3)


@pytest.mark.parametrize(("version", "left"), [(1, 0.9), (11, 1)])
def test_a_released_checkpoint_of_gratings_resumes(version, left):
    """Both hold parts of unfinished frequencies, the second nothing else. Release 1 found 94.78 ± 0.33."""
    whole, _ = counted(RELEASED / "format1_gratings.toml")
    shutil.copy(RELEASED / f"format{version}_gratings.nc.checkpoint", "out.nc.checkpoint")
    assert json.loads(call("show", "out.nc.checkpoint", "--json").stdout)["format_version"] == version
    rest, said = counted(RELEASED / "format1_gratings.toml")
    assert rest <= left * whole and "computed again" not in said
    result = gf.open_result("out.nc")
    assert abs(result.flux - 94.78) <= result.flux_error + 0.33


def test_a_released_checkpoint_of_heat_by_layer_spares_its_case_and_its_frequencies():
    deck = RELEASED / "format11_layers.toml"
    whole, _ = counted(deck)
    unbroken = gf.open_result("out.nc")
    shutil.copy(RELEASED / "format11_layers.nc.checkpoint", "out.nc.checkpoint")
    assert counted(deck)[0] < 0.4 * whole
    resumed = gf.open_result("out.nc")
    for name in ("flux", "layer_flux"):
        allowed = sum(getattr(each, f"{name}_error") for each in (resumed, unbroken))
        assert np.all(np.abs(getattr(resumed, name) - getattr(unbroken, name)) <= allowed)


def test_a_released_checkpoint_of_a_cell_and_a_sphere_resumes():
    deck = RELEASED / "format12_cell.toml"
    whole, _ = counted(deck)
    unbroken = gf.open_result("out.nc")
    shutil.copy(RELEASED / "format12_cell.nc.checkpoint", "out.nc.checkpoint")
    rest, said = counted(deck)
    assert rest < 0.6 * whole and "computed again" not in said
    resumed = gf.open_result("out.nc")
    for name in ("power", "sphere_conductance"):
        assert abs(getattr(resumed, name) - getattr(unbroken, name)) <= getattr(unbroken, f"{name}_error")
