"""Validate OpenMC's weight windows on a thick slab, and choose their spacing.

    python examples/openmc/windows.py FOLDER

It needs OpenMC, and writes the models and three pages to FOLDER. shield.py is the model.
"""

import sys
from pathlib import Path

import openmc
import shield

import vrcheck


def flux(folder):
    with openmc.StatePoint(folder / f"statepoint.{shield.BATCHES}.h5", autolink=False) as results:
        tally, seconds = results.get_tally(name="flux"), results.runtime["transport"]
        mean, error = tally.mean.ravel(), tally.std_dev.ravel()
        return vrcheck.Estimate(mean, error, dof=shield.BATCHES - 1, cost=seconds)


def program(folder, **model):
    command = ["openmc", "--threads", "1"]
    return vrcheck.Program(command, inputs=shield.write(folder, **model), read=flux)


def reports(folder):
    analog, stored = program(folder / "analog"), folder / "analog.json"
    windows = {s: program(folder / f"windows-{s}", spacing=s) for s in (1.0, 1.4, 1.8, 2.2)}
    unweighted = program(folder / "fault", spacing=1.8, source_bias=True)
    vrcheck.record(analog, stored, n=10_000, runs=30, jobs=2)
    shared = {"reference": stored, "n": 1000, "jobs": 2}
    # Windows take effort from the first bins, so the claim is only that none loses very much.
    yield "windows", vrcheck.validate(windows[1.8], baseline=analog, at_least=0.02, **shared)
    yield "fault", vrcheck.validate(unweighted, **shared)

    def spaced(seed, n, spacing):
        return windows[spacing](seed, n)

    yield "sweep", vrcheck.sweep(spaced, over={"spacing": list(windows)}, n=1000, jobs=2)


if __name__ == "__main__":
    for name, report in reports(Path(sys.argv[1])):
        print(report, end="\n\n")
        report.to_html(Path(sys.argv[1], f"{name}.html"))
