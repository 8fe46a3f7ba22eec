"""A survey's paragraph of methods."""

from collections.abc import Sequence
from typing import Any

from lddm.survey.quotes import Summary, quotes


def methods(summaries: Sequence[Summary], receipts: Sequence[Summary]) -> str:
    """A paragraph on what was done, and on nothing else."""
    if not summaries:
        return "No scan has been solved."

    def listed(values: Any) -> str:
        return " and ".join(sorted(set(filter(None, values))))

    sources = {each.source.partition(",")[0] for summary in summaries for each in quotes(summary)}
    packages = [receipt["context"]["packages"] for receipt in receipts]
    numpy, scipy, numba = (
        listed(each.get(k) for each in packages) for k in ("numpy", "scipy", "numba")
    )
    schemes = {"volumes": "cell-centred finite volumes", "elements": "finite elements"}
    sentences = [
        f"The effective conductivity of {len(summaries)} scan{'s' * (len(summaries) > 1)} was "
        f"found with lddm {listed(receipt['lddm']['version'] for receipt in receipts)}, which "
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
    sentences.append(
        f"The software used NumPy {numpy} (Harris et al., Nature 585, 357, 2020), SciPy {scipy} "
        f"(Virtanen et al., Nat. Methods 17, 261, 2020) and Numba {numba} (Lam et al., "
        "LLVM-HPC, 2015)."
    )
    return " ".join(sentences)
