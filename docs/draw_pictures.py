"""``make pictures`` draws the pictures of the manual again, from generated samples.

As a script, it takes the names of those to draw.
"""

import subprocess
import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from PIL import Image

import lddm
from lddm.physics.drainage.plots import capillary_pressure
from lddm.pipeline.checkout import Checkout
from lddm.ppno.tiling import Tiling
from lddm.sample.crystals import polycrystal
from lddm.sample.solids import SOLIDS
from lddm.scan.filters import blurred
from lddm.scan.scanner import Scanner
from lddm.scan.tomograph import Tomograph

FOLDER = Path(__file__).parent / "pictures"


def sample() -> Figure:
    """The README's scan."""
    greys = _generated("rock", "--pages", "96", "--rows", "96", "--grey")
    rock = lddm.Sample(greys, threshold="auto", phases={0: 1, 1: 0})
    (solution,) = lddm.effective_conductivity(rock, axes="z", keep_fields=True).solutions
    flux = np.where(np.isnan(solution.u), np.nan, np.linalg.norm(solution.flux, axis=0))
    figure, axes = _row(3)
    titles = ("The scan's greys", "The potential in the pores", "The size of the flux")
    fields, colours = (greys, solution.u, flux), ("gray", "viridis", "magma")
    for panel, title, field, colour in zip(axes, titles, fields, colours, strict=True):
        _show(panel, field[::-1, 48], title, colour, "z", "voxels")
    bar = AnchoredSizeBar(axes[0].transData, 20, "20 voxels", "lower right", 0.5, size_vertical=1.5)
    axes[0].add_artist(bar)
    return figure


def specimen() -> Figure:
    y, x = (np.indices((40, 48)) + 0.5) / 2
    centres = ((2.0, 4.0), (18.0, 5.0), (10.4, 22.5))
    depth = np.max([7.7 - np.hypot(y - row, x - col) for row, col in centres], axis=0)
    greys = Scanner((0.5, 0.5), 0.04).scan((2 * depth + 0.5).clip(0, 1), np.random.default_rng(0))
    figure, axes = _row(3)
    _show(axes[0], greys, "The scan: the throat is grey", "gray")
    _show(axes[1], greys > 0.5, "A threshold closes it", "gray")
    _show(axes[2], 1 - greys.clip(0, 1), "The greys still hold it open", "Blues")
    for panel in axes:
        panel.contour(x, 20 - y, depth, [0], colors="tab:orange")
    return figure


def bounds() -> Figure:
    squares = np.kron(np.indices((4, 4)).sum(axis=0) % 2, np.ones((4, 4)))
    a, factors = 1 + 9 * squares, (1, 2, 4, 8)
    found = [lddm.effective_conductivity(a, axes="x", scheme="volumes", refine=n) for n in factors]
    figure, (left, right) = _row(2)
    _show(left, a, "A checkerboard's conductivity a", "cividis")
    spans = np.transpose([(k.bounds or {})["kx"] for k in found])
    right.fill_between(factors, *spans, alpha=0.2, label="between the bounds")
    right.plot(factors, [(k.estimate or {})["kx"] for k in found], "o-", label="the estimate")
    right.plot(factors, [k.kx for k in found], "s-", label="on the voxels")
    right.axhline(10**0.5, color="black", linestyle=":", label="exact: √10")
    right.set_xscale("log", base=2)
    right.set_xticks(factors, map(str, factors))
    right.set(xlabel="refinement", ylabel="k")
    right.legend()
    return figure


def links() -> Figure:
    a = np.ones((8, 12))
    a[1:3, :7] = a[1:7, 5:7] = a[5:7, 5:] = 10
    sealed = {"top": "sealed", "bottom": "sealed"}
    u = lddm.solve(a, {"left": 1, "right": 0}, edges=sealed, scheme="volumes").u
    figure, (left, right) = _row(2)
    _show(left, a, "Conductivity a, one value a cell", "cividis")
    _show(right, u, "u, and links as thick as their current", "viridis")
    centres = np.stack(np.meshgrid(np.arange(12) + 0.5, 7.5 - np.arange(8)), axis=-1)
    for one, other in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        current = 2 / (1 / a[one] + 1 / a[other]) * abs(u[one] - u[other])
        ends = np.stack([centres[one], centres[other]], axis=-2).reshape(-1, 2, 2)
        widths = 0.2 + 14 * current.ravel()
        right.add_collection(LineCollection(list(ends), linewidths=widths, colors="white"))
    right.plot(*centres.reshape(-1, 2).T, "o", color="black", markersize=3)
    return figure


def corrector() -> Figure:
    a = np.where(lddm.voronoi((256, 256), 300, seed=1) > 5, 1e4, 1.0)
    figure, (left, right) = _row(2)
    _show(left, np.log10(a[36:44, 36:46]), "log₁₀ a; a tile, and the coarse nodes", "cividis")
    left.plot(*np.mgrid[:11, :9].reshape(2, -1), ".", color="grey")
    left.plot(*np.mgrid[:11:2, :9:2].reshape(2, -1), "o", color="tab:red")
    left.add_patch(Rectangle((4, 4), 2, 2, fill=False, color="tab:red", linewidth=2))
    for network in (True, False):
        history = lddm.solve(a, np.multiply, method="corrector", network=network, tol=1e-8).history
        name = f"network {'on' if network else 'off'}"
        right.semilogy(range(1, len(history) + 1), history, "o-", markersize=3, label=name)
    right.set(title="256² cells of two phases", xlabel="iteration", ylabel="estimated error")
    right.legend()
    return figure


def schwarz() -> Figure:
    a = lddm.voronoi((304, 304), 280, seed=0)
    g = lddm.random_boundary(np.ones(a.shape, bool), seed=0)
    exact = lddm.solve(a, g, tol=1e-8).u
    figure, axes = _row(3)
    _show(axes[0], a, "Conductivity a, under nine tiles", "cividis")
    for top, left in Tiling(np.ones(a.shape, bool), 128).origins:
        corner = (left, len(a) - top - 128)
        axes[0].add_patch(Rectangle(corner, 128, 128, fill=False, color="white"))
    for panel, sweeps in zip(axes[1:], (1, 20), strict=True):
        error = abs(lddm.solve(a, g, method="ppno", max_iterations=sweeps).u - exact)
        _show(panel, error, f"The error in u after sweep {sweeps}", "inferno")
    return figure


def crystals() -> Figure:
    grains, angles = polycrystal((48, 48, 48), 40, None, np.random.default_rng(0))
    solid = lddm.Sample(grains, phases={"*": (1, 1, 10)}, orientations=angles)
    k = lddm.effective_conductivity(solid, axes="x", sides="periodic", keep_fields=True)
    figure, (left, right) = _row(2)
    _show(left, grains[24], "Grains, by number", "turbo", unit="voxels")
    flux = k.solutions[0].flux[0][24]
    _show(right, flux, "The flux along x, for a load along x", "magma", unit="voxels")
    return figure


def interfaces() -> Figure:
    grains = polycrystal((1, 160, 160), 25, None, np.random.default_rng(0))[0][0]
    figure, axes = _row(2)
    for panel, resistance in zip(axes, (0, 40), strict=True):
        solid = lddm.Sample(grains, phases={"*": 1}, interfaces={"grains": resistance})
        u = lddm.solve(
            solid, {"left": 1, "right": 0}, edges={"top": "sealed", "bottom": "sealed"}
        ).u
        _show(panel, u, f"u, with R = {resistance} pixel widths", "viridis")
    return figure


def flow() -> Figure:
    rock = SOLIDS["rock"]((64, 64, 64), 16, np.random.default_rng(0))
    found = lddm.permeability(rock, pores=0, axes="x", keep_fields=True).fields["kx"]
    pressure, speed = found.pressure[32], np.linalg.norm(found.velocity, axis=0)[32]
    figure, (left, right) = _row(2)
    _show(left, pressure, "The pressure in the pores", "viridis", unit="voxels")
    _show(right, speed + 0 * pressure, "The speed", "magma", unit="voxels")
    return figure


def drainage() -> Figure:
    rock = SOLIDS["rock"]((96, 96, 96), 24, np.random.default_rng(0))
    found = lddm.drainage(
        lddm.Sample(rock, pixel_size=2, unit="um"), pores=0, inlet="left", keep_fields=True
    )
    figure, (left, right) = _row(2)
    pressure = found.fields["pressure"][48] / 1e3
    _show(left, pressure, "The pressure of invasion (kPa)", "viridis", unit="voxels")
    capillary_pressure(right, found.curves(), "C0")
    return figure


def electrode() -> Figure:
    labels = _generated("electrode", "--pages", "64", "--rows", "64", "--grains", "60").astype(int)
    profiles = lddm.electrode(labels, pore=0, active=1, binder=2).profiles
    figure, (left, right) = _row(2)
    _show(left, labels[::-1, 32], "Pores 0, active material 1, binder 2", "cividis", "z", "voxels")
    for name in ("porosity", "active_fraction", "binder_fraction"):
        right.plot(profiles["depth"], profiles[name], label=name.replace("_", " "))
    right.set(xlabel="z (voxels), from the separator", ylabel="share of the layer", ylim=(0, 1))
    right.legend()
    return figure


def history() -> Figure:
    a, times = np.where(lddm.voronoi((120, 120), 90) > 6, 20.0, 1.0), np.logspace(1, 5, 17)
    found = lddm.evolve(a, {"left": lddm.Exchange(1.0, ambient=1.0)}, times=times)
    figure, (*panels, plot) = _row(3)
    for panel, k in zip(panels, (4, 8), strict=True):
        _show(panel, found.u[k], f"u at time {times[k]:g}", "inferno")
    plot.semilogx(times, found.mean, "o-")
    plot.set(xlabel="time", ylabel="mean of u")
    return figure


def sampling() -> None:
    with TemporaryDirectory() as folder:
        np.save(
            file := Path(folder, "rock.npy"),
            _generated("rock", "--pages", "96", "--rows", "96", "--grains", "400"),
        )
        _run(
            "conductivity",
            file,
            "--phases",
            "0=1,1=0",
            "--axes",
            "z",
            "--sampling",
            "--out",
            folder,
        )
        _store(Path(folder, "sampling.png"), "sampling")


def artefacts() -> Figure:
    rng = np.random.default_rng(0)
    solid = blurred(SOLIDS["rock"]((8, 192, 192), 30, rng).astype(np.float32), 1)
    sound, rays = Scanner((0.5,) * 3, 0.04), Tomograph(1, 1, 0, 0)
    scanners = {
        "Clean": sound,
        "Rings": replace(sound, tomograph=replace(rays, unevenness=0.15)),
        "A halo of phase contrast": replace(sound, fringe=(1.2, 3)),
        "A dense mineral": replace(sound, mineral=(0.04, 4)),
        "Curtains": replace(sound, curtains=0.15),
        "A median filter": replace(sound, noise=0.15, is_denoised=True),
    }
    figure = Figure(figsize=(9, 6.4), layout="constrained")
    for panel, (title, scanner) in zip(figure.subplots(2, 3).flat, scanners.items(), strict=True):
        panel.imshow(scanner.scan(solid, rng)[2], cmap="gray", vmin=-0.5, vmax=1.6)
        panel.set(title=title, xticks=[], yticks=[])
    return figure


def stages() -> Figure:
    """From dvc.yaml. An arrow that a longer path implies is left out."""
    graph = nx.DiGraph()
    for stage, parents in Checkout(FOLDER.parents[1]).graph(None).items():
        graph.add_edges_from((each.partition("@")[0], stage.partition("@")[0]) for each in parents)
    graph = nx.transitive_reduction(graph)
    places = {
        stage: (-column, (len(ready) - 1) / 2 - row)
        for column, ready in enumerate(nx.topological_generations(graph.reverse()))
        for row, stage in enumerate(sorted(ready))
    }
    panel = (figure := Figure(figsize=(11, 3.6), layout="constrained")).subplots()
    box = {"boxstyle": "round,pad=0.4", "facecolor": "#dde9f5", "edgecolor": "#46698c"}
    labels = {k: panel.text(*at, k, ha="center", va="center", bbox=box) for k, at in places.items()}
    for first, second in graph.edges:
        arrow = {"arrowstyle": "->", "color": "0.4"}
        start, end = ((1, 0.5), labels[first]), ((0, 0.5), labels[second])
        panel.annotate("", end[0], start[0], end[1], start[1], arrow | {"shrinkA": 5, "shrinkB": 6})
    across, up = np.array([*places.values()]).T
    panel.set(xlim=(across.min() - 0.5, 0.5), ylim=(up.min() - 0.4, up.max() + 0.4))
    panel.set_axis_off()
    return figure


def survey() -> None:
    """It needs Chromium."""
    with TemporaryDirectory() as folder:
        for seed, name in enumerate(["fresh/a", "fresh/b", "aged/c"], 1):
            (file := Path(folder, "scans", f"{name}.tif")).parent.mkdir(parents=True, exist_ok=True)
            family = "rock" if name.startswith("aged") else "electrode"
            sizes = "--pages", 40, "--rows", 40, "--grains", 15
            _run("generate", family, file, *sizes, "--grey", "--seed", seed)
        options = "--threshold", "auto", "--phases", "0=1,1=0", "--axes", "z"
        _run("init", project := Path(folder, "electrodes"), "--scans", file.parents[1], *options)
        time.sleep(6)
        _run("update", project)
        shot, page = Path(folder, "survey.png"), project / "report" / "index.html"
        flags = ["headless", "no-sandbox", "hide-scrollbars", "disable-background-networking"]
        flags += ["window-size=1100,900", f"screenshot={shot}"]
        subprocess.run(["chromium", *(f"--{flag}" for flag in flags), page.as_uri()], check=True)
        _store(shot, "survey")


def _run(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "lddm", *map(str, arguments)], check=True)


def _generated(family: str, *options: str) -> Any:
    with TemporaryDirectory() as folder:
        _run("generate", family, file := Path(folder, "sample.npy"), *options)
        return np.load(file)


def _row(panels: int) -> tuple[Figure, Any]:
    figure = Figure(figsize=(4.4 * panels, 3.6), layout="constrained")
    return figure, figure.subplots(1, panels)


def _show(
    panel: Any, field: Any, title: str, colours: str, up: str = "y", unit: str = "pixels"
) -> None:
    extent = (0, field.shape[1], 0, field.shape[0])
    image = panel.imshow(field, cmap=colours, extent=extent, interpolation="nearest")
    panel.set(title=title, xlabel=f"x ({unit})", ylabel=f"{up} ({unit})")
    panel.figure.colorbar(image, ax=panel, shrink=0.8)


def _store(drawn: Path, name: str) -> None:
    Image.open(drawn).convert("RGB").quantize(256).save(FOLDER / f"{name}.png", optimize=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # Some solves are stopped early on purpose.
    every = sample, specimen, bounds, links, corrector, schwarz, crystals, interfaces, flow
    for draw in (*every, drainage, electrode, history, sampling, artefacts, stages, survey):
        if draw.__name__ in (sys.argv[1:] or [draw.__name__]) and (drawing := draw()):
            drawing.savefig(path := FOLDER / f"{draw.__name__}.png", dpi=100)
            _store(path, draw.__name__)
