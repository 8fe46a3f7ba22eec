"""Stage: the same continuous samples at several resolutions, with one set of weights."""

from lddm.ppno.extension import harmonic_extension
from lddm.study.running.run import Run
from lddm.study.scoring.known import load_model
from lddm.study.scoring.tile_samples import fresh_tiles, predict


def main(run: Run) -> None:
    settings = run.settings.resolution
    models = load_model(run, "ppno_u"), load_model(run, "ppno_gradient")
    rows = []
    for nodes in settings.nodes:
        for tile in fresh_tiles(
            run, "resolution", settings.samples, nodes, run.settings.data.grains
        ):
            errors = {"ignores a": tile.errors(harmonic_extension(tile.u))}
            for method, interpolate in (("ppno", True), ("ppno, fixed kernels", False)):
                for model in models:
                    model.network.interpolate_kernels = interpolate
                errors[method] = tile.errors(*predict(models, tile))
            rows += [{"nodes": nodes, "method": method} | row for method, row in errors.items()]
    run.write_table("resolution", rows)
