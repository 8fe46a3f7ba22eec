"""Stage: the same continuous samples at several resolutions, in two ways.

The paper tests the model that was trained at each. We also test one set of weights at all.
"""

from lddm.ppno.operators import LearnedTiles
from lddm.study.shared.inputs.datasets import fresh_tiles
from lddm.study.shared.inputs.settings import Run
from lddm.study.shared.scoring.on_tiles import as_known, errors
from lddm.study.shared.scoring.scored import operators, scored
from lddm.tiles.harmonic import harmonic_extension


def main(run: Run) -> None:
    settings, networks, rows = run.settings, operators(run, with_own=False), []
    for nodes in settings.resolution.nodes:
        count, grains = settings.resolution.samples, settings.data.grains
        tiles = as_known(*fresh_tiles(settings, "resolution", count, nodes, grains))
        found = {"ignores a": [tile.errors(harmonic_extension(tile.u)) for tile in tiles]}
        for name, network in networks.items():
            for method, interpolate in ((name, True), (f"{name}, fixed kernels", False)):
                for model in filter(None, (network.u, network.slope)):
                    model.network.interpolate_kernels = interpolate
                found[method] = errors(network, tiles)
            retrained = LearnedTiles(scored(run, "retrained", f"{name}_{nodes}"))
            found[f"{name}, retrained"] = errors(retrained, tiles)
        rows += [{"nodes": nodes, "method": k} | row for k, each in found.items() for row in each]
    run.write_table("resolution", rows)
