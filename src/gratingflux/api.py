"""The Python interface, in SI units."""

import contextlib
import math
import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, real_numbers
from .deck.description import Case, Deck
from .deck.load import load_deck
from .errors import DeckError, naming
from .inputs.limits import FREQUENCIES
from .parallel.ranks import Ranks
from .results.dataset import Result
from .runs import pointwise
from .runs.coverage import at_frequencies, of_body
from .runs.execution import Invocation, Job, execute
from .runs.field_job import FieldJob
from .runs.flux_job import FluxJob
from .runs.force_job import ForceJob
from .runs.map_job import transmission_at
from .runs.scan_job import POLARIZATIONS, check_incidence, lit
from .structure.constants import LIGHT_SPEED, MICRON


@dataclass(frozen=True)
class Reflection:
    """matrix[p_out, n_out, p_in, n_in] over `orders`; p = 0 is TE."""

    orders: Array
    matrix: Array


@dataclass(frozen=True)
class Diffraction:
    """Efficiencies of the orders that are open in the gap or in the substrate.

    emissivity: of the body with its substrate, toward where the light comes from. layers: with
    output.layers, what each absorbs.
    """

    orders: Array
    reflected: Array
    transmitted: Array
    converged: bool
    emissivity: float
    layers: Array

    @property
    def absorbed(self) -> float:
        """The rest: what the layers take, and what the substrate takes from closed orders."""
        return float(1 - self.reflected.sum() - self.transmitted.sum())


def _as_deck(deck: Any) -> Deck:
    return deck if isinstance(deck, Deck) else load_deck(deck)


def _mode(omega: ArrayLike, kx: ArrayLike = 0, ky: ArrayLike = 0) -> tuple[Array, Array, Array]:
    omega, kx, ky = map(real_numbers, (omega, kx, ky), ("the frequency", "kx", "ky"))
    if not np.all((omega >= FREQUENCIES[0]) & (omega <= FREQUENCIES[1])):
        raise DeckError(f"the frequency must lie between {FREQUENCIES[0]:g} and {FREQUENCIES[1]:g} rad/s")
    return omega, kx, ky


def _case(deck: Deck, body: int) -> Case:
    if body not in (1, 2):
        raise DeckError(f"body must be 1 or 2, not {body!r}")
    return deck.for_body(body).single_case(body)


def _unsettled(converged: bool, what: str) -> list[str]:
    return [
        f"{what} did not reach solver.tolerance: the order, or the gap orders that it resolves, "
        "did not suffice, or a slit is too narrow. Where ε_ridge/ε_groove lies between −3 and −1/3, no order "
        "may, unless corner_radius rounds the corners."
    ] * (not converged)


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def energy_transmission(deck: Deck, omega: ArrayLike, kx: ArrayLike, ky: ArrayLike) -> Any:
    """𝒯, the paper's trace at one mode. ω in rad/s and k in 1/m; arrays broadcast."""
    deck, modes = _as_deck(deck), np.broadcast_arrays(*_mode(omega, kx, ky))
    materials = deck.materials_of((case := deck.single_case()).geometry)
    with naming(deck.source):
        found = transmission_at(case.geometry, materials, case.solver, np.reshape(modes, (3, -1)))
    _warn(_unsettled(bool(found.converged.all()), "the energy transmission"))
    _warn(at_frequencies(deck, materials, modes[0]).warnings)
    return found.value.reshape(modes[0].shape)[()]


def reflection(deck: Deck, omega: float, kx: float, ky: float, body: int = 1) -> Reflection:
    """The paper's R(1)+ or R(2)−, with its phase at the body's own surface."""
    deck, (omega, kx, ky) = _as_deck(deck), map(float, _mode(omega, kx, ky))
    geometry, solver = (case := _case(deck, body)).geometry, case.solver
    pair = geometry.pair(deck.materials_of(geometry), omega)
    with naming(deck.source):
        orders, matrix, converged = pointwise.reflection_matrix(
            pair,
            solver,
            geometry.period is not None,
            body,
            *pointwise.incident(geometry, pair, kx * MICRON, ky * MICRON),
        )
    _warn(_unsettled(converged, "the reflection matrix"))
    _warn(of_body(deck, case, body, np.array(omega)).warnings)
    return Reflection(orders, matrix)


def both_polarizations(
    deck: Deck, wavelength: float, theta: float, phi: float, body: int
) -> dict[str, tuple[Diffraction, list[str]]]:
    """`diffraction` for TE and TM from one solve, each with its warnings."""
    check_incidence(wavelength, theta, phi)
    omega, case = _mode(2 * math.pi * LIGHT_SPEED / wavelength)[0], _case(deck, body)
    with naming(deck.source):
        orders, values, emissivities, converged, layers = lit(
            case.geometry, deck.materials_of(case.geometry), case.solver, body, (wavelength, theta, phi)
        )
    covered = of_body(deck, case, body, omega)
    idle_azimuth = [
        "phi has no effect at theta = 0, where TE has E along y; to turn the polarisation by phi, "
        "give a small theta such as 1e-3"
    ] * bool(theta == 0 and phi % 180 != 0)
    return {
        name: (
            Diffraction(orders, own[0], own[1], bool(settled and covered.trusted), float(emissivity), taken),
            [
                *idle_azimuth,
                *_unsettled(settled, f"the diffraction efficiencies for {name}"),
                *covered.warnings,
            ],
        )
        for name, own, emissivity, settled, taken in zip(
            POLARIZATIONS, values, emissivities, converged, layers, strict=True
        )
    }


def diffraction(
    deck: Deck, wavelength: float, theta: float = 0, phi: float = 0, polarization: str = "TM", body: int = 1
) -> Diffraction:
    """Efficiencies for light from the gap. Metres and degrees; phi = 0 is the plane across the grooves."""
    if polarization not in POLARIZATIONS:
        raise DeckError(f'polarization must be "TE" or "TM", not {polarization!r}')
    found, messages = both_polarizations(_as_deck(deck), wavelength, theta, phi, body)[polarization]
    _warn(messages)
    return found


def _computed(
    job: Callable[[Deck], Job], deck: Deck, output: str | os.PathLike[str] | None, comm: Any, fresh: bool
) -> tuple[Result, list[str]]:
    """And what to warn of."""
    messages: list[str] = []
    invocation = Invocation(None if output is None else Path(output), messages.append, fresh, quiet=True)
    with contextlib.closing(Ranks(comm)) as ranks:
        result = ranks.share(execute(lambda: job(_as_deck(deck)), invocation, ranks))
    return result, messages + result.warnings.splitlines() * ranks.first


def run(
    deck: Deck, output: str | os.PathLike[str] | None = None, comm: Any = None, *, fresh: bool = False
) -> Result:
    """Compute the flux and spectrum of every case, and write them to `output` if given.

    comm: an mpi4py communicator, all of whose ranks make this call; None for this process alone.
    fresh: ignore a checkpoint beside `output`.
    """
    result, messages = _computed(FluxJob, deck, output, comm, fresh)
    _warn(messages)
    return result


def casimir(
    deck: Deck, output: str | os.PathLike[str] | None = None, comm: Any = None, *, fresh: bool = False
) -> Result:
    """Compute the Casimir free energy and forces of every case. The arguments are those of `run`."""
    result, messages = _computed(ForceJob, deck, output, comm, fresh)
    _warn(messages)
    return result


def field(
    deck: Deck, output: str | os.PathLike[str] | None = None, comm: Any = None, *, fresh: bool = False
) -> Result:
    """Compute |E|² and the absorbed power for the deck's [field]. The arguments are those of `run`."""
    result, messages = _computed(FieldJob, deck, output, comm, fresh)
    _warn(messages)
    return result
