"""Test the error bars: seeded random structures, each against a run ten times tighter.

Usage:
  error_bars.py FOLDER [--cases=LIST] [--processes=P] [-o IMAGE]

Results are kept in FOLDER, and those already there are not computed again.

Options:
  --cases=LIST    Case numbers, as in 0-79 or 3,17 [default: 0-79].
  --processes=P   Cases computed at once [default: 2].
  -o IMAGE        Also draw true against stated error.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from docopt import docopt
from matplotlib.figure import Figure

import gratingflux as gf

SEED = 2017
KINDS = ("metal", "dielectric", "polar")
TIGHTER = 10


def random_material(rng, kind):
    if kind == "metal":
        return {
            "model": "drude",
            "plasma": f"{rng.uniform(3, 12)} eV",
            "damping": f"{rng.uniform(20, 150)} meV",
        }
    if kind == "dielectric":
        return {"model": "constant", "eps": [rng.uniform(2, 12), 10 ** rng.uniform(-2, 0.3)]}
    transverse = rng.uniform(0.8e14, 2e14)
    return {
        "model": "phonon",
        "eps_inf": rng.uniform(2, 7),
        "transverse": f"{transverse} rad/s",
        "longitudinal": f"{transverse * rng.uniform(1.1, 1.3)} rad/s",
        "damping": f"{transverse * 10 ** rng.uniform(-2.2, -1)} rad/s",
    }


def random_body(rng, period, material, patterned, simple):
    depth = f"{period * 10 ** rng.uniform(-0.8, 0.5)} um"
    layers = [{"thickness": depth, "ridge": material, "fill": rng.uniform(0.2, 0.8)}] * patterned
    if not simple and rng.random() < 0.4:
        layers.append({"thickness": f"{period * rng.uniform(0.05, 0.6)} um", "material": "film"})
    free = bool(layers) and not simple and rng.random() < 0.2
    return {"substrate": "vacuum" if free else material, "layers": layers}


def random_case(number):
    """The deck and a description. Of every eight cases, one is the whole flux of two gratings,
    one that of two flat stacks, and six are single frequencies.
    """
    rng = np.random.default_rng([SEED, number])
    kind, near = KINDS[number % 3], bool(rng.integers(2))
    whole, flat = number % 8 < 2, number % 8 == 1
    simple = whole and not flat
    period = 10 ** rng.uniform(-0.3, 0.2 if whole else 0.7)
    gap = period * 10 ** (rng.uniform(-0.5 if simple else -1, -0.2) if near else rng.uniform(0, 0.8))
    first = random_body(rng, period, "a", not flat, simple)
    second = random_body(rng, period, "b", not flat and rng.random() < 0.7, simple)
    deck = {
        "period": f"{period} um",
        "gap": f"{gap} um",
        "shift": f"{period * rng.random() * rng.integers(2)} um",
        "materials": {
            name: random_material(rng, each)
            for name, each in (("a", kind), ("b", kind), ("film", "dielectric"))
        },
        "body1": {"temperature": f"{rng.uniform(200, 500)} K", **first},
        "body2": {"temperature": "200 K", **(first if rng.random() < (0.7 if simple else 0.4) else second)},
        "solver": {"tolerance": 3e-2 if simple else float(rng.choice([3e-2, 1e-2, 3e-3]))},
    }
    if not whole:
        deck["spectrum"] = {"frequencies": [f"{10 ** rng.uniform(13.3, 14.55)} rad/s"]}
    what = "one frequency" if not whole else "flat flux" if flat else "grating flux"
    return deck, f"{kind}, {'near' if near else 'far'}, {what}"


def measure(folder, number):
    """Value, stated error, convergence, warnings and time of a case and of its tighter twin."""
    deck, _ = random_case(number)
    runs = []
    for name, factor in (("loose", 1), ("tight", TIGHTER)):
        path = folder / f"{number:03}_{name}.nc"
        if not path.exists():
            with warnings.catch_warnings(action="ignore"):
                gf.run(gf.load_deck(deck, {"solver.tolerance": deck["solver"]["tolerance"] / factor}), path)
        result = gf.open_result(path)
        key = "transfer_function" if "spectrum" in deck else "flux"
        value, error = (float(np.ravel(getattr(result, each))[0]) for each in (key, f"{key}_error"))
        runs.append((value, error, bool(result.converged), result.warnings, result.wall_seconds))
    return runs


def draw(points, path):
    figure = Figure(figsize=(4.8, 4.2), layout="constrained")
    axes = figure.add_subplot(
        xscale="log", yscale="log", xlabel="stated relative error", ylabel="true relative error"
    )
    for kind in KINDS:
        for what, marker in (("frequency", "o"), ("flux", "s")):
            chosen = [(x, max(y, 1e-8)) for x, y, label in points if kind in label and what in label]
            axes.plot(
                *zip(*chosen, strict=True),
                marker,
                ms=4,
                color=f"C{KINDS.index(kind)}",
                mfc=None if what == "flux" else "none",
                label=f"{kind}, {what}",
            )
    axes.plot([1e-6, 0.1], [1e-6, 0.1], "k", lw=0.8)
    axes.legend(frameon=False, fontsize=8)
    figure.savefig(path, dpi=110)


def main():
    arguments = docopt(__doc__)
    folder = Path(arguments["FOLDER"])
    folder.mkdir(parents=True, exist_ok=True)
    spans = [[int(end) for end in span.split("-")] for span in arguments["--cases"].split(",")]
    numbers = [number for span in spans for number in range(span[0], span[-1] + 1)]
    points, apart = [], []
    with ProcessPoolExecutor(int(arguments["--processes"])) as pool:
        for number, (loose, tight) in zip(numbers, pool.map(partial(measure, folder), numbers), strict=True):
            label = random_case(number)[1]
            stated, true = loose[1] / abs(tight[0]), abs(loose[0] / tight[0] - 1)
            remark = "" if tight[2] else f"  (the tighter run states {tight[1] / abs(tight[0]):.1e})"
            print(
                f"{number:3} {label:33} stated {stated:.1e}  true/stated {true / stated:5.2f}  "
                f"{loose[4]:5.1f} s, {tight[4]:5.1f} s{remark}",
                flush=True,
            )
            if loose[2]:
                points.append((stated, true, label))
            else:
                apart.append(f"{number:3} true/stated {true / stated:.2f}: {loose[3]}")
    ratios = np.array([true / stated for stated, true, _ in points])
    print(
        f"{len(ratios)} cases converged: {100 * (ratios <= 1).mean():.1f} % within the stated error; "
        f"median {np.median(ratios):.2f}, worst {ratios.max():.2f} times it"
    )
    print(f"{len(apart)} cases exit with 3", *apart, sep="\n")
    if arguments["-o"]:
        draw(points, arguments["-o"])


if __name__ == "__main__":
    main()
