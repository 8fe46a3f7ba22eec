"""A survey's paragraph of methods."""

from collections.abc import Mapping, Sequence
from typing import Any

from lddm.survey.quotes import Summary, quotes


def methods(by_command: Sequence[Mapping[str, Summary]], receipts: Sequence[Summary]) -> str:
    """A paragraph on what was done, and on nothing else."""
    if not receipts:
        return "No scan has been solved."
    version = listed(receipt["lddm"]["version"] for receipt in receipts)
    parts = {"conductivity": _conductivity, "permeability": _permeability, "electrode": _electrode}
    sentences = []
    for name, describe in parts.items():
        if summaries := [each[name] for each in by_command if name in each]:
            scans = f"{len(summaries)} scan{'s' * (len(summaries) > 1)}"
            sentences += describe(summaries, f"of {scans} was found with lddm {version}")
    packages = [receipt["context"]["packages"] for receipt in receipts]
    numpy, scipy, numba = (
        listed(each.get(k) for each in packages) for k in ("numpy", "scipy", "numba")
    )
    sentences.append(
        f"The software used NumPy {numpy} (Harris et al., Nature 585, 357, 2020), SciPy {scipy} "
        f"(Virtanen et al., Nat. Methods 17, 261, 2020) and Numba {numba} (Lam et al., "
        "LLVM-HPC, 2015)."
    )
    return " ".join(sentences)


def listed(values: Any) -> str:
    return " and ".join(sorted(set(filter(None, values))))


def _permeability(summaries: Sequence[Summary], done: str) -> list[str]:
    sides = listed(each["sides"] for each in summaries)
    sentences = [
        f"The permeability {done}, which solves Stokes flow on a staggered grid (Harlow and Welch, "
        f"Phys. Fluids 8, 2182, 1965), here with {sides} sides."
    ]
    if how := listed(each["specimen_method"] for each in summaries):
        sentences.append(f"The specimen's permeability comes from the grey levels, by {how}.")
    return sentences


def _electrode(summaries: Sequence[Summary], done: str) -> list[str]:
    return [
        f"The electrode's geometry {done}. Particles come from a watershed of the distance to "
        "their surface, and their mean radius is weighted by area. The electrode tortuosity is "
        "that of Nguyen et al. (npj Comput. Mater. 6, 123, 2020)."
    ]


def _conductivity(summaries: Sequence[Summary], done: str) -> list[str]:
    sources = {each.source.partition(",")[0] for summary in summaries for each in quotes(summary)}
    schemes = {"volumes": "cell-centred finite volumes", "elements": "finite elements"}
    sentences = [
        f"The effective conductivity {done}, which "
        f"solves -div(a grad u) = 0 by {listed(schemes[s['scheme']] for s in summaries)}"
        f", here with {listed(summary['sides'] for summary in summaries)} sides."
    ]
    if any(summary["method"] == "aggregation" for summary in summaries):
        sentences.append("Its solver is aggregation multigrid (after Notay, ETNA 37, 123, 2010).")
    if "specimen" in sources:
        sentences.append(
            "Values for the specimen come from the grey levels, by "
            f"{listed(summary['specimen_method'] for summary in summaries)}. Their intervals are "
            "calibrated to hold the true value in about nine simulated scans of ten."
        )
    if "estimate" in sources:
        sentences.append(
            "Estimates are of the exact value for the segmented image, not the specimen."
        )
    if sources - {"specimen"} and any(summary["bounds"] for summary in summaries):
        sentences.append("Their ranges are variational bounds on that exact value for the image.")
    if any(summary["tortuosity"] for summary in summaries):
        sentences.append(
            "The tortuosity factor is the total conducting fraction times its conductivity, over "
            "the effective one. It is compared with Bruggeman's relation (Ann. Phys. 416, 636, "
            "1935)."
        )
    if counts := listed(str(s["subvolumes"]["blocks"]) for s in summaries if "subvolumes" in s):
        sentences.append(f"Each sample's size was tested by solving {counts} equal blocks of it.")
    return sentences
