"""The wording of findings."""

from lddm.core.findings import Region


def named(region: Region) -> str:
    axes = ("page", "row", "column")[-len(region) :]
    return ", ".join(
        f"{axis} {start}" if stop == start + 1 else f"{axis}s {start} to {stop - 1}"
        for axis, (start, stop) in zip(axes, region, strict=True)
    )


def as_crop(region: Region) -> str:
    """The argument that keeps it."""
    return f"`crop='{','.join(f'{start}:{stop}' for start, stop in region)}'`"


def percent(share: float) -> str:
    return f"{100 * share:.2g} %" if share < 0.1 else f"{100 * share:.0f} %"
