"""The work in a checkpoint that still serves a run, as today's records under today's keys."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..arrays import Array
from ..converge.audit import Changes
from ..deck.description import Deck
from ..deck.load import rewritten
from ..integrate.fringes import without_fringes
from ..integrate.group import Group
from ..integrate.outcomes import Sample, Spectrum
from ..integrate.requests import frequency_name, panel_name
from ..observables.heat import TAIL
from ..parallel.checkpoint import FORMAT_VERSION, Checkpoint
from ..parallel.tasks import Task
from ..parallel.worklist import Store
from ..quadrature.panels import halved, mapped
from ..records import as_arrays, from_arrays, stacked, taken
from ..structure.constants import vacuum_wavenumber
from ..structure.slits import blocked_share
from .common_grid import nodes_and_weights
from .flux_job import FluxJob

# Up to format 11, these built-in materials had other values; and below this k0 · period, Φ was not solved.
REFITTED, EXTRAPOLATED = {"Au", "Ag", "Al", "Cu", "Pt", "W", "SiO2"}, 3e-5
# Nor were slits below these shares of the period, in a layer and in a sheet.
CLOSED_SLITS = (1e-6, 1e-3)
_RENAMED = {
    "h": "total.channels",
    "flux.h": "total.channels",
    "h_error": "total.error",
    "panels": "total.panels",
}
# Frequencies are looked for on panels that were halved up to so many times.
DEEPEST = 16


def _record(arrays: Mapping[str, Array]) -> dict[str, Array]:
    """With today's names and shapes."""
    found = {}
    for name, array in arrays.items():
        if "shares." in name or "parts." in name:  # these had an axis for each body
            array = array.reshape(*array.shape[:-2], -1)
        found[_RENAMED.get(name) or name.replace("flux.", "total.")] = array
    if "tally" not in found:  # a piece of a map, or any record of format 11
        return found
    # Format 1 did not measure the changes.
    points, solves, order, trouble = np.moveaxis(found.pop("tally"), -1, 0)
    channels, error = found.pop("channels"), found.pop("error")
    sample = Sample(
        channels, error, Changes(*[0 * error] * 4), order, trouble, points, solves, 0 * order - 1, order < 0
    )
    if "cost" not in found:
        return as_arrays(sample)
    return found | as_arrays(sample, ".samples") | dict(zip(("points", "solves"), found["cost"], strict=True))


def _lowest_solved(group: Group) -> float:
    return 0 if group.flat else EXTRAPOLATED / (vacuum_wavenumber(1.0) * (group.geometry.period or 1))


def _was_misjudged(deck: Deck, group: Group) -> bool:
    """Whether it has a slit that was not resolved, or single frequencies whose fringes were averaged."""
    tolerance, omega = group.solver.tolerance, deck.frequencies or ()
    if group.flat:
        return bool(omega) and without_fringes(group.pair(max(omega)), tolerance, tolerance).incoherent
    pair = group.pair(min(omega, default=group.weighting.tail / TAIL))
    return group.solver.order is None and blocked_share(pair, *CLOSED_SLITS) > tolerance / 10


def _was_guessed(deck: Deck, group: Group, found: Spectrum) -> bool:
    """Whether a finished case took a tenth of its tolerance or more from extrapolated frequencies."""
    if not found.total:
        return min(deck.frequencies or ()) < _lowest_solved(group)
    omega, weights = nodes_and_weights(found.total.panels)
    heat = np.einsum(
        "nc,tn->ctn", found.samples.channels.sum(axis=2), group.weighting.weights(omega) * weights
    )
    return bool(
        (heat @ (omega < _lowest_solved(group)) > group.solver.tolerance / 10 * heat.sum(axis=2)).any()
    )


def _nodes_with(omega: float, panels: Array) -> Array:
    """The nodes of the one among these panels, their halves and so on, that has this node; or none."""
    for _ in range(DEEPEST):
        ends = mapped(panels, np.array([0.0, 1.0]))[0]
        panels = panels[(ends[:, 0] < omega) & (omega < ends[:, 1])]
        if np.isclose(nodes := mapped(panels)[0].ravel(), omega, rtol=1e-12).any():
            return nodes
        panels = halved(panels)
    return np.empty(0)


def _frequencies(
    task: Task, name: str, record: Mapping[str, Array], skipped: int
) -> Iterator[tuple[float, str, Sample]]:
    """Each that a stored part of this case holds, with its key under the case. The part was one frequency or
    a whole panel, and its name began with its first frequency. skipped: how many of them `record` leaves out.
    """
    assert isinstance(task.arguments, tuple)
    omega, found, asked = float(name.split()[0]), from_arrays(Sample, record), task.arguments[1]
    nodes = _nodes_with(omega, asked) if task.refines else asked
    first, samples = (
        np.flatnonzero(np.isclose(nodes, omega, rtol=1e-12)),
        stacked([found]) if found.order.ndim == 0 else found,
    )
    for row in range(len(samples.order) if len(first) else 0):
        own = float(nodes[first[0] + skipped + row])
        yield own, f"{panel_name(nodes[0], 0)}/" * task.refines + frequency_name(own), taken(samples, row)


def _by_place(
    saved: Checkpoint, deck: Deck, tasks: Sequence[Task]
) -> Iterator[tuple[str, Task, Group | None]]:
    """Up to format 11, a task's key was its place. That of a case follows from the deck as it was written."""
    refitted = {name for name, sources in deck.catalogue.built_in.items() if sources & REFITTED}
    if (command := saved.standing.fingerprint["the command"]) != FluxJob.command:
        lacking = deck.by_layer and command.startswith("reflect")  # what each layer absorbs
        yield from ((f"piece {i}", task, None) for i, task in enumerate(tasks) if not (refitted or lacking))
        return
    before, sound = FluxJob(rewritten(deck, saved.standing.deck)), deck.materials.keys() - refitted
    if before.deck.axes != deck.axes and len(saved.standing.history) > 1:
        return  # one of those starts may have had the present order, and mixed up the cases
    for i, (task, group) in enumerate(zip(before.tasks(), before.groups, strict=True)):
        kept = not refitted or sound >= set(map(before.deck.origin, group.materials))
        if kept and not _was_misjudged(deck, group):
            yield f"0.{i}", task, group


def _place_in_panel(saved: Checkpoint, key: str) -> int | None:
    """Of a finished frequency in an unfinished panel. Where a panel shared its fits, one frequency went ahead
    alone, and none had its error before the panel's end.
    """
    panel, _, place = key.rpartition("/0.")
    beside = place != "0" or f"{panel}/0.1" in saved.store
    return int(place) if place.isdigit() and beside and "fit_grade" in saved.store[key] else None


def _migrated(saved: Checkpoint, deck: Deck, tasks: Sequence[Task]) -> tuple[Store, int]:
    """Finished cases and frequencies keep their meaning. A flux's rough frequencies and the parts of
    unfinished ones are dropped: they belong to a plan that has changed.
    """
    placed = {place: (task, group) for place, task, group in _by_place(saved, deck, tasks)}
    store, stale = Store(), {key.split("/")[1] for key in saved.store} - placed.keys()
    for key, arrays in saved.store.items():
        _, place, *below = key.split("/")
        skipped = _place_in_panel(saved, key) if len(below) == 2 else 0
        if len(below) > 2 or skipped is None or place not in placed:
            continue
        (task, group), record = placed[place], _record(arrays)
        if below and group:
            for omega, name, sample in _frequencies(task, below[0], record, skipped):
                if omega >= _lowest_solved(group):
                    store[f"/{task.name}/{name}"] = sample  # of two, the later is the finer
        elif group and _was_guessed(deck, group, task.restored(record)):
            stale.add(place)
        else:
            store[f"/{task.name}"] = record
    return store, len(stale)


def usable(saved: Checkpoint, deck: Deck, tasks: Sequence[Task]) -> tuple[Store, int]:
    """The work that was done for these tasks; and for how many others some was stored."""
    store, stale = (
        (saved.store, 0) if saved.format_version == FORMAT_VERSION else _migrated(saved, deck, tasks)
    )
    others = {key.split("/")[1] for key in store} - {task.name for task in tasks}
    return {key: result for key, result in store.items() if key.split("/")[1] not in others}, stale + len(
        others
    )
