"""The specimen's value on scans of real geometry, and what it costs."""

import json
import sys
import time
import warnings
from functools import partial
from pathlib import Path
from runpy import run_path
from tempfile import TemporaryDirectory
from typing import Any, cast

import numpy as np
import tifffile

import lddm
from benchmarks import samples
from benchmarks.processes import reset_peak, resident, run
from benchmarks.suites import Rows
from lddm.measure.answer import lines
from lddm.scan.filters import binned, blurred

_SCANS = {
    "Berea, 1": (0, 0.1926),
    "Berea, 2": (4, 0.06716),
    "electrode, 1": (2, 0.1964),
    "electrode, 2": (6, 0.2618),
    "Berea binned by 2, 1": (1, 0.06403),
    "Berea binned by 2, 2": (5, 0.05321),
    "electrode binned by 2, 1": (3, 0.3024),
    "electrode binned by 2, 2": (7, 0.2802),
}
"""Each one's number in grey_scans.npz, and its specimen's k."""
_PERMEABILITIES = (0.627, 0.0405, 0.462, 0.306, 0.124, 0.0114, 0.813, 0.275)
"""By the same numbers, in square voxels."""
_PORES, _SIDE = {0: 1, 1: 0}, 256
_TIMED = {"electrode": "electrode_stack.tiff", "Berea": "berea_400.zip"}
_FINDINGS, _EVERYTHING = "the fit and every check", "the default call, and the image's values too"
_RUNS: dict[str, dict[str, Any]] = {
    "on the voxels alone": {"bounds": False, "estimate": False, "specimen": False},
    _FINDINGS: {},
    "the default call": {},
    "the default call, along three axes": {"axes": "xyz"},
    _EVERYTHING: {},
    "with cut cells in place of the network": {"network": False},
}


def scans(folder: Path | None) -> Rows:
    spans, errors = [], []
    for number, truth in _SCANS.values():
        greys = np.load(samples.locate(folder, "grey_scans.npz"))[f"scan_{number}"]
        learned, cut = _both(lddm.Sample(greys, phases=_PORES, threshold="auto"))
        found = [learned.specimen["kz"], cut.specimen["kz"], learned.estimate["kz"], learned.kz]
        errors.append(100 * (np.array(found) / truth - 1))
        span = 100 * (np.array(learned.specimen_interval["kz"]) / truth - 1)
        spans.append(span)
    return _table(errors, spans, ("learned links", "cut cells", "estimate", "on the voxels"))


def flows(folder: Path | None) -> Rows:
    spans, errors = [], []
    for number, _ in _SCANS.values():
        greys = np.load(samples.locate(folder, "grey_scans.npz"))[f"scan_{number}"]
        flow = partial(lddm.permeability, lddm.Sample(greys, threshold="auto"), pores=0, axes="z")
        with warnings.catch_warnings(action="ignore"):
            learned, cut = cast(list[Any], [flow(network=k) for k in (True, False)])
        found = [learned.specimen["kz"], cut.specimen["kz"], learned.kz]
        span = learned.specimen_interval["kz"] or (None, None)
        errors.append(100 * (np.array(found, float) / _PERMEABILITIES[number] - 1))
        spans.append(100 * (np.array(span, float) / _PERMEABILITIES[number] - 1))
    return _table(errors, spans, ("learned walls", "walls between the voxels", "on the voxels"))


def _table(errors: list[Any], spans: list[Any], methods: tuple[str, ...]) -> Rows:
    rows = [
        [name, "{:+.1f} to {:+.1f}".format(*span), *map(_signed, own)]
        for name, span, own in zip(_SCANS, spans, errors, strict=True)
    ]
    for name, over in (("mean absolute error", np.nanmean), ("worst", np.nanmax)):
        rows.append([f"**{name}**", "", *(f"{size:.1f}" for size in over(np.abs(errors), 0))])
    headings = ("40³ scan", "interval", *methods)
    return [dict(zip(headings, row, strict=True)) for row in rows]


def _signed(error: float) -> str:
    return "withheld" if np.isnan(error) else f"{error:+.1f}"


def artefacts(folder: Path | None) -> Rows:
    """The script among the samples makes them. Where it hides a part, the truth is the rest's."""
    script, rows = (
        run_path(str(samples.locate(folder, "artefacts.py"))),
        dict[str, dict[str, str]](),
    )
    radius, margin = script["RADIUS"], script["X"] >= 1 + 3 * script["Z"] // 40
    masks = {"zero_outside_circle": radius <= 20, "zero_margin": margin}
    masks |= dict.fromkeys(("air", "holder"), radius <= 18)

    def solve(greys: Any, mask: Any) -> Any:
        sample = lddm.Sample(greys, phases=_PORES, threshold="auto", mask=mask)
        with warnings.catch_warnings(action="ignore"):
            return lddm.effective_conductivity(sample, axes="z", bounds=False, estimate=False)

    for scan, (number, whole) in [*_SCANS.items()][:4]:
        for name, greys in (cases := dict(script["artefacts"](number))).items():
            truth = solve(cases["clean"], masks[name]).specimen["kz"] if name in masks else whole
            found, entry = solve(greys, "auto"), "withheld"
            if k := found.specimen["kz"]:
                low, high = found.specimen_interval["kz"]
                entry = f"{100 * (k / truth - 1):+.1f} ± {50 * np.log(high / low):.1f}"
                entry += ", missed" * (not low <= truth <= high)
            rows.setdefault(name, {"artefact": name.replace("_", " ")})[scan] = entry
    return [*rows.values()]


def binning(folder: Path | None) -> Rows:
    greys = tifffile.imread(samples.locate(folder, "bone_grey.tif"))[28:100, 16:88, 56:128]
    rows, first = [], None
    for factor in (1, 2, 3, 4):
        coarser = binned(greys.astype(np.float32), factor)
        learned, cut = _both(lddm.Sample(coarser, phases={0: 0, 1: 1}, threshold="auto"))
        found = np.array([learned.specimen["kz"], cut.specimen["kz"], learned.kz], float)
        first = found if first is None else first
        spelt = [
            "withheld" if np.isnan(k) else f"{k:.4f} ({k / base - 1:+.1%})"
            for k, base in zip(found, first, strict=True)
        ]
        rows.append(
            {
                "binned by": str(factor),
                "interval": "{:.3f} to {:.3f}".format(*learned.specimen_interval["kz"]),
                **dict(zip(("learned links", "cut cells", "on the voxels"), spelt, strict=True)),
            }
        )
    return rows


def sandstone(folder: Path | None) -> Rows:
    pair, rows = np.load(samples.locate(folder, "sandstone_pair.npz")), []
    for name, greys, side in (
        ("2 µm voxels", pair["fine"], 2),
        ("the same, binned by 3", binned(pair["fine"].astype(np.float32), 3), 6),
        ("6 µm voxels", pair["coarse"], 6),
    ):
        sample = lddm.Sample(greys, threshold="auto", pixel_size=side, unit="um")
        with warnings.catch_warnings(action="ignore"):
            flow = lddm.permeability(sample, pores=0, axes="z")
        porosity, k = (line.cells for line in lines(flow.best, ""))
        rows.append(
            {"scan": name, "porosity": porosity[1], "K": k[1], "its interval": k[2]}
            | {"K on the voxels": f"{(flow.millidarcies or {})['kz']:.0f} mD"}
        )
    return rows


def cost(folder: Path | None) -> Rows:
    rows = {name: {f"{_SIDE}³ greys": name} for name in _RUNS}
    for case, source in _TIMED.items():
        solid = samples.cube(samples.load(folder, source), _SIDE).codes > 0
        noise = np.random.default_rng(0).normal(0, 5, solid.shape)
        with TemporaryDirectory() as scratch:
            greys = 50 + 150 * blurred(np.float32(1) * solid, 0.4) + noise
            np.save(file := Path(scratch, "greys.npy"), greys.astype(np.uint8))
            command = [sys.executable, "-m", __name__, str(file)]
            found = [[json.loads(run([*command, k], {})) for k in _RUNS] for _ in range(2)]
        for name, (seconds, peak) in zip(_RUNS, best := np.min(found, axis=0), strict=True):
            rows[name][case] = (
                f"{seconds:.1f} s, {seconds / best[0, 0]:.1f} plain solves, "
                f"{peak / _SIDE**3:.0f} bytes a voxel"
            )
    return [*rows.values()]


def _both(sample: lddm.Sample) -> list[Any]:
    with warnings.catch_warnings(action="ignore"):
        return [lddm.effective_conductivity(sample, axes="z", network=k) for k in (True, False)]


def _measure(file: str, name: str) -> None:
    def solve(greys: Any) -> None:
        threshold: Any = "auto" if _RUNS[name].get("specimen", True) else 125
        sample = lddm.Sample(greys, phases=_PORES, threshold=threshold)
        if name == _FINDINGS:
            _ = sample.findings
            return
        options: dict[str, Any] = {"axes": "z"} | _RUNS[name]
        found = lddm.effective_conductivity(sample, **options)
        if name == _EVERYTHING:
            _ = found.bounds

    solve((greys := np.load(file))[:82, :82, :82].copy())  # Loads the kernels.
    before, started = reset_peak(), time.perf_counter()
    solve(greys)
    print(json.dumps([time.perf_counter() - started, resident("VmHWM") - before]))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    _measure(*sys.argv[1:])
