"""Stage: every tile model and classical short cut on the test tiles (the paper's Table 1)."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter, zoom

from lddm.conduction.elements.element import gradient
from lddm.conduction.elements.tiles import TileFactor
from lddm.core.arrays import Field
from lddm.core.progress import progress_bar
from lddm.core.threads import serial_blas
from lddm.learning.state import parameter_count
from lddm.learning.weights import locate
from lddm.ppno.extension import harmonic_extension, rim, tile_extension
from lddm.ppno.tile_model import TileModel
from lddm.study.running.datasets import Split
from lddm.study.running.run import Run
from lddm.study.scoring.known import (
    CORRECTORS,
    NETWORKS,
    Known,
    load_model,
    timed,
    typical,
    warm_up,
)
from lddm.study.scoring.tile_samples import save_pictures

_BASELINES = ("fno", "vit", "transformer", "fcnn", "cnn")


def main(run: Run) -> None:
    warm_up(run)
    split = Split(run.data, "test", run.settings.data.test)
    names = [f"{network}_{target}" for network in NETWORKS for target in ("u", "gradient")]
    models = {name: load_model(run, name) for name in (*names, *_BASELINES)}
    if run.settings.data.images:  # Shows what training on them has gained.
        models |= {f"shipped_{k}": TileModel.load(locate(f"ppno_{k}")) for k in ("u", "gradient")}

    def tile(index: int) -> Known:
        a, u = split[index]
        return Known(a.astype(float), u[0].astype(float))

    rows = []
    with progress_bar("comparing", len(split)) as show:
        for index in range(len(split)):
            rows += [{"tile": index} | row for row in _score(run, models, tile(index))]
            show(index + 1, "")
    run.write_table("compare/tiles", rows)
    sizes = {name.removesuffix("_u"): parameter_count(model) for name, model in models.items()}
    run.write_table("compare/sizes", [{"method": k, "parameters": n} for k, n in sizes.items()])
    median = tile(typical([row["u"] for row in rows if row["method"] == "ppno"]))
    pair = models["ppno_u"], models["ppno_gradient"]
    save_pictures(run, "compare/fields", pair, {"median test tile": median})


def _score(run: Run, models: dict[str, TileModel], tile: Known) -> Iterator[dict[str, Any]]:
    a, g = tile.a, tile.u * rim(len(tile.u))
    for name in (name for name in models if not name.endswith("_gradient")):
        u, seconds = timed(models[name].predict, a[None], g[None])
        row, slope = {"method": (method := name.removesuffix("_u")), "seconds": seconds}, None
        if second := models.get(f"{method}_gradient"):
            slope = second.predict(a[None], g[None])[0] / len(a)
            row |= {"boundary_ratio": _grain_boundary_ratio(tile, slope)}
        yield row | tile.errors(u[0], slope)
    for name, classical in _without_learning(len(g)).items():
        with serial_blas():
            field, seconds = timed(classical, a, g)
        yield {"method": name, "seconds": seconds} | tile.errors(field)
    for name, network in CORRECTORS.items():
        for steps in (1, 2, 3):
            yield {"method": f"{name}, step {steps}"} | tile.corrector_row(run, network, steps)


def _without_learning(nodes: int) -> dict[str, Callable[[Field, Field], Field]]:
    return {
        "boundary extension": lambda a, g: tile_extension(nodes)(g),
        "ignores a": lambda a, g: harmonic_extension(g),
        **{f"FEM {k}x coarser": partial(_coarse_solve, factor=k) for k in (8, 4, 2)},
        "exact solve": lambda a, g: TileFactor(a).solve(g),
    }


def _coarse_solve(a: Field, g: Field, factor: int) -> Field:
    cells = len(a) // factor
    mean = a.reshape(cells, factor, cells, factor).mean(axis=(1, 3))
    u = TileFactor(mean).solve(g[::factor, ::factor])
    return zoom(u, len(g) / len(u), order=1, mode="nearest")


def _grain_boundary_ratio(tile: Known, slope: Field) -> float:
    """The mean gradient error in cells next to another grain, over that in the rest."""
    edge = maximum_filter(tile.a, 3) > minimum_filter(tile.a, 3)
    error = np.linalg.norm(slope - gradient(tile.u), axis=0)
    return float(error[edge].mean() / error[~edge].mean()) if 0 < edge.mean() < 1 else np.nan
