"""Stage: iterations against the overlap and against the number of tiles, with the shipped PPNO."""

from typing import Any

from lddm.models.images.domains import MIXED, TILE, by_the_corrector, by_tiles, drawn, scored
from lddm.models.images.two_level import iterations_with_exact_tiles
from lddm.models.shared.settings import Run
from lddm.ppno.tiling import Tiling
from lddm.tiles.domains import OVERLAP, tiled_domain
from lddm.tiles.reference import Known

_TILES_FOR_OVERLAP = 3
_VARIANTS: dict[str, dict[str, Any]] = {
    "Anderson": {"anderson": MIXED},
    "alternating": {"schwarz": "alternating"},
    "coarse level": {"coarse": True},
}


def main(run: Run) -> None:
    settings = run.settings.scaling
    points = [("overlap", _TILES_FOR_OVERLAP, overlap) for overlap in settings.overlaps]
    points += [("tiles", side, OVERLAP) for side in (*settings.tiles, *settings.coarse_tiles)]
    rows = [
        {"varied": varied, "tiles": side**2, "overlap": 100 * overlap, "method": method} | row
        for varied, side, overlap in points
        for method, row in _score(run, side, overlap).items()
    ]
    run.write_table("scaling", rows)


def _score(run: Run, side: int, overlap: float) -> dict[str, dict[str, Any]]:
    mask = tiled_domain("rectangle", (side, side), TILE, overlap)
    known = Known.solved(run.settings.labeller, *(posed := drawn(mask, "scaling")), mask)
    methods = {name: options | {"overlap": overlap} for name, options in by_tiles(run).items()}
    methods |= {f"gated PPNO, {k}": methods["gated PPNO"] | v for k, v in _VARIANTS.items()}
    if side in run.settings.scaling.coarse_tiles:  # The others would take hundreds of sweeps.
        return {(name := "gated PPNO, coarse level"): scored(known, methods[name])[1]}
    scores = {k: scored(known, v)[1] for k, v in (methods | by_the_corrector(run)).items()}
    u, status = iterations_with_exact_tiles(*posed, Tiling(mask, TILE, overlap))
    return scores | {"two-level, exact tiles": known.errors(u) | status}
