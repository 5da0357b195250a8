"""The job of `run`: flux and spectrum for every case of a deck."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..deck.description import Deck
from ..integrate.group import Group, Quantity
from ..integrate.outcomes import Parts, Spectrum
from ..integrate.spectrum import fixed_frequencies
from ..observables.cell import Photovoltaic
from ..observables.heat import Heat, Thermal
from ..observables.parts import HeatByPart
from ..parallel.tasks import Task
from ..records import fieldwise, stacked, taken
from ..results.dataset import Result, described
from ..structure.constants import MICRON
from ..structure.geometry import Geometry
from ..structure.material import Material
from . import coverage
from .baselines import baseline_cases
from .batches import Batch, Temperatures, batches
from .cells import Cells, Member, Output, cell_spectrum
from .columns import Share
from .common_grid import finest_panels, nodes_and_weights, resample
from .cost import expected_frequencies, forecast
from .diagnosis import caveats, shortfalls, which_cases
from .first_panels import frequency_panels
from .identity import Namer
from .optical_constants import optical_constants
from .resolving import whole_spectrum
from .spheres import Spheres, small_sphere_warnings
from .variables import Cases, Tabulation, Values, coordinates, follower_attributes, require_free_names
from .warmup import Kernels

# Each placement of a group adds its ridges to those that all must resolve.
MOST_PLACEMENTS = 16


def _heat(geometry: Geometry, temperatures: Temperatures) -> tuple[Quantity, Thermal]:
    return Quantity(Heat(), HeatByPart() if geometry.by_layer else None), Thermal(temperatures)


def _summed(parts: Sequence[tuple[Share, Cases]], tolerance: float) -> Cases:
    shares, every = np.array([share for share, _ in parts]), [case for _, case in parts]
    (channels, coarser), (h, h_coarser), (error, _), (h_error, _) = (
        np.tensordot(shares.T, [getattr(each, name) for each in every], 1)
        for name in ("channels", "h", "error", "h_error")
    )
    change, h_change = np.abs((channels - coarser).sum(axis=-1)), np.abs((h - h_coarser).sum())
    met = (
        h_change <= tolerance * abs(h.sum())
        if h.any()
        else (change <= tolerance * channels.sum(axis=-1)).all()
    )
    return replace(
        every[0],
        converged=np.array(met and all(each.converged for each in every)),
        channels=channels,
        error=error + change,
        h=h,
        h_error=h_error + h_change,
    )


class FluxJob:
    command, unit = "run", "frequencies"

    def __init__(self, deck: Deck) -> None:
        self.deck, self._cases = deck, list(deck.cases())
        self._own = len(self._cases)
        require_free_names(deck)
        self._baselines = baseline_cases(deck, self._cases) if deck.baselines else []
        self._cases += [case for _, case, _ in self._baselines]
        self._batches = list(map(self._weighted, batches(deck, self._cases, _heat, MOST_PLACEMENTS)))
        self._cells = [batch for batch in self._batches if self._members(batch)]
        self._spheres = None
        if deck.sphere_radius is not None and not deck.frequencies:
            self._spheres = Spheres(deck, self._cases[: self._own], _heat)
        self.groups = groups = [batch.group for batch in self._batches]
        self._hottest = {max(pair) for batch in self._batches for pair in batch.temperatures}
        self._lists = {id(group.materials): group.materials for group in groups}
        self._panels: dict[tuple[int, float], Array] = {}
        self.cost = forecast(deck, self._batches, self._first_panels)
        self.patterned = any(layer.patterned for body in deck.bodies for layer in body.layers) and not all(
            group.flat for group in groups
        )
        biaxial = not all(each.axial for materials in self._lists.values() for each in materials.values())
        twisted = any(group.geometry.twist for group in groups)
        self.kernels = Kernels(self.patterned, biaxial, twisted=twisted, profiled=deck.profiled)

    def _members(self, batch: Batch) -> dict[int, Member]:
        """Those of its cases that have a cell, by their numbers."""
        return {
            number: (place, heat, cell)
            for number, place, heat in batch.members
            if (cell := self._cases[number].cell)
        }

    def _weighted(self, batch: Batch) -> Batch:
        """For a cell, and for a band to resolve."""
        cell, beyond = self._cases[batch.members[0][0]].cell, max(self.deck.resolved or [0.0])
        weighting = (
            Photovoltaic(batch.temperatures, beyond, cell.gap, cell.body)
            if cell
            else Thermal(batch.temperatures, beyond)
        )
        return replace(batch, group=replace(batch.group, weighting=weighting))

    def _first_panels(self, group: Group) -> Array:
        deck, gap = self.deck, group.weighting.gap if isinstance(group.weighting, Photovoltaic) else 0.0
        if (key := (id(group.materials), gap)) not in self._panels:
            materials, shared = list(group.materials.values()), len(self._lists) > 1
            self._panels[key] = (
                np.empty(0)
                if deck.frequencies
                else frequency_panels(self._hottest, materials, deck.limits, shared, deck.resolved or (), gap)
            )
        return self._panels[key]

    def _planned(self, group: Group) -> tuple[Array, int]:
        return (panels := self._first_panels(group)), expected_frequencies(self.deck, group, len(panels))

    def _task(self, batch: Batch) -> Task:
        deck, group = self.deck, batch.group
        if deck.frequencies:
            omega = np.array(deck.frequencies)
            return Task(fixed_frequencies, (group, omega), count=len(omega), steers=True)
        panels, count = self._planned(group)
        return whole_spectrum(group, panels, deck.resolved, count)

    def _cell_task(self, batch: Batch, band: tuple[float, float] | None) -> Task:
        (panels, count), members = self._planned(batch.group), list(self._members(batch).values())
        asked = batch.group, panels, band, members, count
        return Task(cell_spectrum, asked, count=count, steers=True, refines=True)

    def tasks(self) -> list[Task]:
        """Those of the batches; of the cells, if heat by layer keeps them apart; and of the spheres."""
        apart, name = self.deck.by_layer, Namer()
        tasks = [
            self._cell_task(batch, self.deck.resolved)
            if self._members(batch) and not apart
            else self._task(batch)
            for batch in self._batches
        ]
        tasks += [self._cell_task(batch, None) for batch in self._cells if apart]
        tasks += self._spheres.tasks(self._planned) if self._spheres else []
        return [replace(task, name=name(task.arguments)) for task in tasks]

    def foreseen(self) -> list[str]:
        """What the run is sure to say of its data, for the cases that its cost was judged by."""
        cases = [self._cases[number] for i in self.cost.sampled for number, _, _ in self._batches[i].members]
        if self.deck.frequencies:
            return coverage.of_spectra(self.deck, cases, np.array(self.deck.frequencies)).warnings
        return coverage.of_totals(self.deck, cases, np.empty(0), np.empty((len(cases), 0))).warnings

    def _by_case(self, results: Sequence[Spectrum], panels: Array | None) -> Iterator[tuple[int, Cases]]:
        """With their numbers among `_cases`."""
        for batch, result in zip(self._batches, results, strict=True):
            found, flux = result.samples, result.total
            if flux and panels is not None:
                found = resample(batch.group, found, flux.panels, panels)
            order, trouble = found.order.astype(np.int32), found.trouble.astype(np.int16)
            for number, place, heat in batch.members:
                channels, shares = found.channels[:, place] / MICRON**2, found.shares
                transfer = channels.sum(axis=1)[:, None]
                yield (
                    number,
                    Cases(
                        np.array(batch.temperatures[heat]),
                        result.converged[place, heat if flux else 0],
                        channels,
                        found.error[:, place] / MICRON**2,
                        order,
                        trouble,
                        flux.channels[place, heat] if flux else np.zeros(4),
                        flux.error[place, heat] if flux else np.zeros(()),
                        Parts(transfer * shares.values[:, place], np.abs(transfer) * shares.error[:, place])
                        if shares
                        else None,
                        taken(flux.parts, (place, heat)) if flux else None,
                    ),
                )

    def _gathered(self, results: Sequence[Spectrum], panels: Array | None) -> dict[str, Cases]:
        """The deck's own cases under "", and the sums of each baseline."""
        found: dict[str, dict[tuple[int, ...], Cases]] = {"": {}}
        parts: dict[tuple[str, tuple[int, ...]], list[tuple[Share, Cases]]] = {}
        for number, case in self._by_case(results, panels):
            if number < self._own:
                found[""][self._cases[number].index] = case
            else:
                name, flat, share = self._baselines[number - self._own]
                parts.setdefault((name, flat.index), []).append((share, case))
        for (name, index), own in parts.items():
            found.setdefault(name, {})[index] = _summed(own, self.deck.settings.tolerance)
        shape = tuple(len(axis.values) for axis in self.deck.axes)
        return {
            name: fieldwise(
                lambda values: values.reshape(shape + values.shape[1:]),
                stacked([own[index] for index in np.ndindex(shape)]),
            )
            for name, own in found.items()
        }

    def _materials(self) -> dict[str, Material]:
        """Those of the deck's own cases."""
        groups = [batch.group for batch in self._batches if batch.members[0][0] < self._own]
        return {name: each for group in groups for name, each in group.materials.items()}

    def _biased(self, every: Sequence[Spectrum], values: Values, table: Tabulation) -> tuple[Values, Array]:
        """The values with the cell at its voltage, and whether each power meets the tolerance."""
        deck, cell, parts = self.deck, self.deck.cell, table.cases.parts
        assert cell and parts and table.weights is not None
        own = [each for batch, each in zip(self._batches, every, strict=False) if self._members(batch)]
        outputs = {
            number: Output(batch.group, result, member)
            for batch, result in zip(
                self._cells, every[len(self._batches) :] if deck.by_layer else own, strict=False
            )
            for number, member in self._members(batch).items()
        }
        sweep, shape = tuple(axis.name for axis in deck.axes), table.cases.converged.shape
        cells = Cells([outputs[number] for number in range(self._own)], sweep, shape)
        listed = np.indices([len(body.layers) + 1 for body in deck.bodies])[cell.body].ravel() == cell.part
        of_cell = listed if deck.by_layer else np.array([True, False])
        met = np.reshape([each.excess(deck.settings.tolerance) <= 1 for each in cells.outputs], shape)
        return cells.biased(values, table.omega, table.weights, parts.values, of_cell), met

    def assemble(self, every: Sequence[Any]) -> Result:
        results, tables = (
            every[: len(self._batches)],
            every[len(self._batches) + self.deck.by_layer * len(self._cells) :],
        )
        deck, tolerance, materials = self.deck, self.deck.settings.tolerance, self._materials()
        panels = None if deck.frequencies else finest_panels([each.total for each in results if each.total])
        omega, weights = (np.array(deck.frequencies), None) if panels is None else nodes_and_weights(panels)
        baselines = self._gathered(results, panels)
        table = Tabulation(deck, omega, weights, cases := baselines.pop(""))
        values: Values = (
            table.main() | optical_constants(deck, materials, omega) | table.layers() | table.emissivity()
        )
        own, shape = self._cases[: self._own], cases.converged.shape
        if weights is None:
            covered = coverage.of_spectra(deck, own, omega)
            blame = cases.error / (tolerance * np.abs(table.transfer) + 1e-300)
        else:
            heat = table.planck * table.transfer * weights
            covered = coverage.of_totals(deck, own, omega, heat.reshape(len(own), -1))
            blame = table.planck * cases.error * weights / (tolerance * np.abs(table.h)[..., None] + 1e-300)
            values["outside_data_share"] = values["flux"][0], covered.share.reshape(shape)
        warnings = shortfalls(deck, omega, cases.converged, cases.trouble, blame) + covered.warnings
        met = dict[str, Array]()  # by what else must meet the tolerance
        for name, flat in baselines.items():
            values |= table.baseline(name, flat)
            if not flat.converged.all():
                warnings.append(
                    f"the tolerance was not reached for the {name.replace('_', '-')} baseline; see its "
                    f"stated error"
                )
        if deck.cell:
            values, met["the cell's power"] = self._biased(every, values, table)
        if self._spheres:
            values |= self._spheres.variables(tables)
            met["the sphere"] = (
                values["sphere_conductance_error"][1] <= tolerance * values["sphere_conductance"][1]
            )
            warnings += small_sphere_warnings(deck)
        if deck.resolved:
            values |= {
                name: ((), end)
                for name, end in zip(("resolved_from", "resolved_to"), deck.resolved, strict=True)
            }
        warnings += [
            f"the tolerance was not reached for {name}{which_cases(deck, ~own)}; see its stated error"
            for name, own in met.items()
            if not own.all()
        ]
        sound = np.all([cases.converged, covered.trusted.reshape(shape), *met.values()], axis=0)
        values["converged"] = values["converged"][0], sound.astype(np.int8)
        variables = described(values)
        if deck.cell:
            name = f"heat that body {2 - deck.cell.body} gives at the cell's voltage"
            variables["flux"] = replace(variables["flux"], long_name=name)
        return Result(
            coordinates(deck) | variables,
            {
                "tolerance": tolerance,
                "integrand_points": sum(each.points for each in every),
                "grating_solves": sum(each.solves for each in every),
                "notes": caveats(deck, self.patterned),
                "warnings": "\n".join(warnings),
                "exit_status": 0
                if sound.all() and all(each.converged.all() for each in baselines.values())
                else 3,
            }
            | follower_attributes(deck),
        )
