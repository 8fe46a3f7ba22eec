"""The tables of speed and memory on volumes."""

import json
import sys
import warnings
from dataclasses import replace
from functools import partial
from operator import itemgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import tifffile

import lddm
from benchmarks import processes, samples
from benchmarks.suites import Rows, cores
from benchmarks.traces import Trace
from benchmarks.volume_peers import CLOSE, PEERS, Peer, ours
from lddm.sample.voxels import Voxels

_ELECTRODE, _BEREA, _TUNING_SIDE = "electrode_stack.tiff", "berea_400.zip", 64
_PORES, _CONTRAST = (1, 0, 0), (1, 100, 1e4)


def peers(folder: Path | None) -> Rows:
    cases = {
        "electrode pores, 160³": samples.cube(samples.load(folder, _ELECTRODE, *_PORES), 160),
        "electrode 1 : 100 : 10⁴, 160³": samples.cube(
            samples.load(folder, _ELECTRODE, *_CONTRAST), 160
        ),
        "Berea pores, 200³": samples.load(folder, "berea_200.npz", 0, 1),
    }
    columns = {}
    with warnings.catch_warnings(action="ignore"):
        for case, voxels in cases.items():
            columns[case] = _race(voxels)
    return [
        {"solver": row} | {case: found[row] for case, found in columns.items()}
        for row in columns[case]
    ]


def _race(voxels: Voxels) -> dict[str, str]:
    small = samples.cube(voxels, _TUNING_SIDE)
    k, small_k = (_converged(each) for each in (voxels, small))
    found: dict[str, Trace] = {}

    with cores(1):
        found["lddm"] = _best_of_three(ours, voxels, k)
        found["lddm, `tol=0.03`"] = _best_of_three(partial(ours, tol=0.03), voxels, k)
        default = partial(ours, bounds=True, estimate=True)
        found["lddm, the default call"] = _best_of_three(default, voxels, k)
        for name, settings in PEERS.items():
            found[name] = _best_of_three(_tuned(name, settings, small, small_k), voxels, k)
            print(f"{name}: {_cell(found[name])}", file=sys.stderr)
    with cores(2):
        found["lddm, two threads"] = _best_of_three(ours, voxels, k)
    fastest = min(_seconds(found[name]) for name in PEERS)
    usual = _seconds(found["lddm, the default call"])
    return {name: _cell(trace) for name, trace in found.items()} | {
        "speed-up on one thread": f"{fastest / _seconds(found['lddm']):.1f}",
        "speed-up of the default call": f"{fastest / usual:.1f}",
    }


def _best_of_three(solver: Peer, voxels: Voxels, k: float) -> Trace:
    """A solver that does not get there in the time allowed is not run again."""
    before = processes.reset_peak()
    runs = [solver(voxels, k)]
    peak = max(runs[0].peak_bytes, processes.resident("VmHWM") - before)
    runs += [solver(voxels, k) for _ in range(2 if runs[0].reach(CLOSE) else 0)]
    return replace(min(runs, key=_seconds), peak_bytes=peak)


def _converged(voxels: Voxels) -> float:
    return (
        lddm.effective_conductivity(voxels, axes="z", tol=1e-4, bounds=False, estimate=False).kz
        or 0
    )


def _tuned(name: str, settings: dict[str, Peer], voxels: Voxels, k: float) -> Peer:
    if len(settings) == 1:
        return next(iter(settings.values()))
    tried = {setting: peer(voxels, k) for setting, peer in settings.items()}
    best = min(tried, key=lambda setting: (_seconds(tried[setting]), not tried[setting].seconds))
    print(f"{name}: {best}", file=sys.stderr)
    return settings[best]


def _seconds(trace: Trace) -> float:
    return (trace.reach(CLOSE) or (0, np.inf))[1]


def _cell(trace: Trace) -> str:
    if not trace.seconds:
        return trace.note
    memory = f", {trace.peak_bytes / 1e6:,.0f} MB"
    if found := trace.reach(CLOSE):
        return f"{found[1]:.3g} s" + f" ({trace.assembly:.1f})" * bool(trace.assembly) + memory
    known = [(t, e) for t, e in zip(trace.seconds, trace.errors, strict=True) if not np.isnan(e)]
    if not known:
        return f"over {trace.seconds[-1]:.3g} s"
    return f"{100 * known[-1][1]:.2g} % off after {known[-1][0]:.3g} s{memory}"


def sizes(folder: Path | None) -> Rows:
    cases = {
        "electrode pores, 128³": (_ELECTRODE, 128, _PORES),
        "electrode pores, 256³": (_ELECTRODE, 256, _PORES),
        "electrode 1 : 100 : 10⁴, 256³": (_ELECTRODE, 256, _CONTRAST),
        "Berea pores, 400³": (_BEREA, 400, (1, 0)),
    }
    rows = []
    for case, (name, side, phases) in cases.items():
        runs = [("plain", 1, 1), ("plain", 1, 2), ("three", 1, 1), ("full", 1, 1)]
        found = _from_file(folder, name, side, phases, 2 * runs)
        plain, two, three, full = (min(found[k::4], key=itemgetter("seconds")) for k in range(4))
        rows.append(
            {
                "volume": case,
                "a plain solve": _cost(plain, side),
                "speed-up on two threads": f"{plain['seconds'] / two['seconds']:.2f}",
                "three axes, in plain solves": f"{three['seconds'] / plain['seconds']:.2f}",
                "the default call": _cost(full, side),
                "in plain solves": f"{full['seconds'] / plain['seconds']:.2f}",
            }
        )
    return rows


def laptop(folder: Path | None) -> Rows:
    """It needs 18 GB."""
    (found,) = _from_file(folder, _BEREA, 1000, (1, 0), [("full", 1, 2)])
    return [
        {
            "volume": "Berea pores, 1000³",
            "iterations": str(found["iterations"]),
            "the default call, on two threads": _cost(found, 1000),
            "peak": f"{found['peak_bytes'] / 1e9:.1f} GB",
        }
    ]


def _cost(result: dict[str, Any], side: int) -> str:
    return f"{result['seconds']:.3g} s, {result['peak_bytes'] / side**3:.1f} bytes a voxel"


def ranks(folder: Path | None) -> Rows:
    runs = {
        "one thread": ("plain", 1, 1),
        "two threads": ("plain", 1, 2),
        "two ranks": ("plain", 2, 1),
    }
    results = _from_file(folder, _ELECTRODE, 400, _PORES, list(runs.values()))
    return [
        {
            "400³": name,
            "seconds": f"{result['seconds']:.1f}",
            "speed-up": f"{results[0]['seconds'] / result['seconds']:.2f}",
            "iterations": str(result["iterations"]),
            "peak MB a process": f"{result['peak_bytes'] / 1e6:.0f}",
            "messages to a neighbour": f"{result['messages']:,}",
            "their MB": f"{result['bytes'] / 1e6:.0f}",
            "collectives": f"{result['collectives']:,}",
        }
        for name, result in zip(runs, results, strict=True)
    ]


def _from_file(
    folder: Path | None,
    name: str,
    side: int,
    phases: tuple[float, ...],
    runs: list[tuple[str, int, int]],
) -> list[dict[str, Any]]:
    """Each run is a kind, and its counts of ranks and threads."""
    results = []
    with TemporaryDirectory() as scratch:
        file = Path(scratch, "scan.tif")
        tifffile.imwrite(file, samples.cube(samples.load(folder, name), side).codes)
        table = ",".join(f"{label}={a}" for label, a in enumerate(phases))
        for kind, count, threads in runs:
            launch = [str(Path(sys.executable).with_name("mpiexec")), "-n", str(count)] * (
                count > 1
            )
            command = [
                *launch,
                sys.executable,
                "-m",
                "benchmarks.volume_process",
                str(file),
                table,
                kind,
            ]
            results.append(json.loads(processes.run(command, {"OMP_NUM_THREADS": str(threads)})))
    return results
