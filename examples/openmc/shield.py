"""The model: a beam of neutrons on a thick slab, in two energy groups, with a mesh across it.

The cross sections are made up, so OpenMC needs no nuclear data. ``write`` leaves ``{seed}`` and
``{n}`` in settings.xml, for vrcheck to fill.
"""

import re
from pathlib import Path

import numpy as np
import openmc

THICKNESS, BINS, BATCHES = 20.0, 16, 10  # cm
GROUPS = [0.0, 1e5, 2e7]  # eV


def write(folder, *, spacing=None, source_bias=False):
    """Write the input files, and return their paths.

    ``spacing`` adds weight windows, each that many times lower than the one before it.
    ``source_bias`` plants a fault: more fast neutrons are drawn, and their weights stay 1.
    """
    folder = Path(folder).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    mesh = openmc.RegularMesh()
    mesh.dimension = BINS, 1, 1
    mesh.lower_left, mesh.upper_right = (0, -1e3, -1e3), (THICKNESS, 1e3, 1e3)
    flux = openmc.Tally(name="flux")
    flux.filters, flux.scores = [openmc.MeshFilter(mesh)], ["flux"]
    materials = _materials(folder)
    slab = openmc.model.RectangularParallelepiped(
        0, THICKNESS, -1e3, 1e3, -1e3, 1e3, boundary_type="vacuum"
    )
    geometry = openmc.Geometry([openmc.Cell(fill=materials[0], region=-slab)])
    settings = _settings(fast=0.8 if source_bias else 0.5)
    if spacing is not None:
        lower = 0.5 * float(spacing) ** -np.arange(BINS)
        settings.weight_windows = openmc.WeightWindows(mesh, lower, upper_bound_ratio=5.0)
    openmc.Model(geometry, materials, settings, openmc.Tallies([flux])).export_to_xml(folder)
    text = (folder / "settings.xml").read_text()
    text = re.sub(r"(?<=<seed>)\d+", "{seed}", re.sub(r"(?<=<particles>)\d+", "{n}", text))
    (folder / "settings.xml").write_text(text)
    return sorted(folder.glob("*.xml"))


def _materials(folder):
    groups = openmc.mgxs.EnergyGroups(GROUPS)
    data = openmc.XSdata("shield", groups)
    data.order = 0
    data.set_total([1.0, 1.5])
    data.set_absorption([0.08, 0.4])
    data.set_scatter_matrix(np.array([[0.86, 0.06], [0.0, 1.1]])[..., None])
    library = openmc.MGXSLibrary(groups)
    library.add_xsdata(data)
    library.export_to_hdf5(folder / "mgxs.h5")
    shield = openmc.Material()
    shield.set_density("macro", 1.0)
    shield.add_macroscopic("shield")
    materials = openmc.Materials([shield])
    materials.cross_sections = folder / "mgxs.h5"
    return materials


def _settings(*, fast):
    settings = openmc.Settings(run_mode="fixed source", energy_mode="multi-group")
    settings.batches, settings.particles, settings.seed = BATCHES, 1, 1
    settings.output = {"tallies": False, "summary": False}
    settings.source = openmc.IndependentSource(
        space=openmc.stats.Point((1e-6, 0, 0)),
        angle=openmc.stats.Monodirectional((1, 0, 0)),
        energy=openmc.stats.Discrete([1e6, 1e3], [fast, 1 - fast]),
    )
    return settings
