"""Stage: tiles from families of microstructure that no network was trained on."""

from lddm.study.shared.inputs.datasets import fresh_tiles
from lddm.study.shared.inputs.settings import Run
from lddm.study.shared.scoring.on_tiles import as_known, errors, save_pictures, typical
from lddm.study.shared.scoring.scored import operators
from lddm.tiles.harmonic import harmonic_extension


def main(run: Run) -> None:
    settings, data, networks = run.settings.generalisation, run.settings.data, operators(run)
    families = [("voronoi", grains) for grains in settings.grains]
    families += [(family, data.grains) for family in ("graded", "hexagonal", "fibre")]
    rows, medians = [], {}
    for family, grains in families:
        label = f"{family} {grains}"
        drawn = fresh_tiles(run.settings, label, settings.samples, data.nodes, grains, 1, family)
        tiles = as_known(*drawn)
        found = {name: errors(network, tiles) for name, network in networks.items()}
        found["ignores a"] = [tile.errors(harmonic_extension(tile.u)) for tile in tiles]
        medians[label] = tiles[typical([row["u"] for row in found["printed"]])]
        rows += [{"family": label, "method": k} | row for k, each in found.items() for row in each]
    run.write_table("generalisation/tiles", rows)
    save_pictures(run, "generalisation/fields", networks["printed"], medians)
