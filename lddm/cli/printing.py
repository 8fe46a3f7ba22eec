"""What the command of a property prints: the answer, and then what it is the answer for."""

from pathlib import Path

from lddm.cli import output
from lddm.jobs.job import Outcome
from lddm.jobs.wording import with_flags
from lddm.measure.answer import Line, formatted
from lddm.measure.quantity import Quantity
from lddm.measure.result import Result
from lddm.measure.sampling import in_words

_SPREAD = "{mean:.4g} with a standard deviation of {standard_deviation:.2g}, "
_SPREAD += "from {least:.4g} to {most:.4g}"


def describe(outcome: Outcome, with_details: bool, out: Path | None) -> str:
    result = outcome.result
    lines = output.size_of(result.shape)
    if sides := getattr(result, "sides", None):
        lines = {kind: f"{size}, {sides} sides" for kind, size in lines.items()}
    lines |= output.cell_of({"shape": result.shape} | outcome.about)
    if result.mask_fraction not in (None, 1):
        lines["mask"] = (
            f"fills {result.mask_fraction:.2%} of the box; the values are those inside it"
        )
    if findings := "; ".join(dict.fromkeys(f"{k.kind}, {k.effect}" for k in result.own.findings)):
        lines["findings"] = f"{findings}  (see the warnings)"
    lines |= result.remarks() | _of_blocks(result)
    if not result.converged:
        lines["solver"] = "NOT CONVERGED; the last iterate follows"
    if out:
        lines["written to"] = str(out)
    blocks: list[str | dict[str, str]] = [
        with_flags(result),
        {k: v if k == "written to" else with_flags(v) for k, v in lines.items()},
    ]
    if with_details or not result.converged:
        blocks += [*result.details(), _of_the_scan(result)]
    return "\n\n".join(k if isinstance(k, str) else output.aligned(k) for k in blocks if k)


def _of_blocks(result: Result) -> dict[str, str]:
    spreads, errors = [], []
    for name, sampling in (result.own.sampling or {}).items():
        if result.best[name].value is None:
            continue
        title = Line.of(name, result.best[name], result.k_name).title
        if blocks := result.subvolumes:
            spread = _spread(name, blocks[name], result.best[name].unit)
            spreads.append(f"{title} on the {result.cells} of {blocks['blocks']} blocks: {spread}")
        if sampling is None:
            errors.append(f"{title}: too few blocks lie inside the sample and have a value")
            continue
        needed = " x ".join(formatted(side, 2) for side in sampling.shape_for_5_percent)
        errors.append(
            f"{title}: the mean of many such samples may differ by {in_words(sampling.error)}, "
            f"which no interval includes; ±5% needs about {needed}"
        )
    listed = {"subvolumes": spreads, "sampling": errors}
    return {key: output.BELOW.join(texts) for key, texts in listed.items() if texts}


def _spread(name: str, numbers: dict[str, float], unit: str | None) -> str:
    """In the answer's own customary unit."""
    shown = {k: Line.of(name, Quantity(v, unit=unit), "").quantity for k, v in numbers.items()}
    text = _SPREAD.format(**{key: each.value for key, each in shown.items()})
    return f"{text} {shown['mean'].unit or ''}".strip()


def _of_the_scan(result: Result) -> dict[str, str]:
    if not (greys := result.greys):
        return {}
    levels = ", ".join(
        f"label {label:g} at {level:.5g}" for label, level in greys["levels"].items()
    )
    cuts = ", ".join(f"{level:.5g}" for level in greys["threshold"])
    blur = ", ".join(f"{width:.2f}" for width in greys["blur"])
    return {
        "greys": f"{levels}; threshold {cuts}",
        "scan": f"noise {greys['noise']:.3g}; blur {blur} {result.cells}",
    }
