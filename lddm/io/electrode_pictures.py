"""An electrode's profiles through its thickness, and the sizes of its particles."""

from pathlib import Path

from lddm.electrodes.result import Electrode

_FRACTIONS = {
    "porosity": "pores",
    "active_fraction": "active material",
    "binder_fraction": "binder",
}


def plot_profiles(path: Path, electrode: Electrode) -> None:
    from matplotlib.figure import Figure

    (scale, unit), profiles = _scale(electrode), electrode.profiles
    figure = Figure(figsize=(7, 5.5), layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    for key in (key for key in _FRACTIONS if profiles[key].any()):
        above.plot(scale * profiles["depth"], profiles[key], label=_FRACTIONS[key])
    above.set(ylabel="share of the volume", ylim=(0, None))
    below.plot(scale * profiles["depth"], profiles["specific_area"] / scale, "C3")
    below.set(
        xlabel=f"depth from the separator ({unit})",
        ylabel=f"active area (1 / {unit})",
        ylim=(0, None),
    )
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=110)


def plot_radii(path: Path, electrode: Electrode) -> None:
    from matplotlib.figure import Figure

    (scale, unit), figure = _scale(electrode), Figure(figsize=(6, 3.8), layout="constrained")
    axes, radii = figure.subplots(), scale * electrode.particle_radii
    for by, power in (("number", 0), ("volume", 3)) if len(radii) else ():
        weights = (radii / radii[0]) ** power
        axes.hist(
            radii,
            30,
            range=(0, 1.05 * radii[0]),
            weights=weights / weights.sum(),
            alpha=0.6,
            label=f"by {by}",
        )
    if electrode.particle_radius:
        axes.axvline(scale * electrode.particle_radius, color="black", label="the mean by area")
        axes.legend(frameon=False)
    axes.set(xlabel=f"radius ({unit})", ylabel="share of the particles")
    figure.savefig(path, dpi=110)


def _scale(electrode: Electrode) -> tuple[float, str]:
    return (1e6, "µm") if electrode.unit else (1, "units")
