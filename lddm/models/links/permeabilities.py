"""Each way from a scan to its specimen's permeability."""

from dataclasses import replace
from functools import partial

from lddm.models.links.scoring import PLAIN, Rivals, thresholded, twice_as_fine
from lddm.physics.flow import stokes
from lddm.physics.flow.pores import Pores
from lddm.physics.flow.specimen import CUT, LEARNED, METHODS, Measurement
from lddm.physics.flow.truth import cut_permeability, domain_of
from lddm.sample.roles import cells_of
from lddm.sample.segmented import Segmented
from lddm.solvers.cg import Stop
from lddm.specimen.network import LinkNetwork
from lddm.specimen.trials import Trial
from lddm.specimen.values import SMOOTHED, Specimen

_STOP = Stop(3e-3, 200)


def by_method(
    sample: Segmented, trial: Trial, links: LinkNetwork, method: str, *, is_whole: bool = False
) -> Specimen:
    """If it ``is_whole``, the flow on the voxels is solved first, as in `lddm.permeability`.

    That flow adds terms to the interval which are not calibrated, and may have the scan binned.
    """
    how = Measurement(domain_of(trial), (trial.axis,), _STOP, links, method == LEARNED)
    if is_whole and (flow := _flow_on_the_voxels(sample, trial)):
        how = replace(how, on_voxels={trial.axis: flow.permeability}, throat=flow.throat())
    return how.of(thresholded(sample) if method == SMOOTHED else sample, [trial.phases.index(1)])


def rivals(links: LinkNetwork) -> Rivals:
    return {
        **{k: partial(by_method, links=links, method=k, is_whole=True) for k in METHODS},
        f"{CUT}, twice as fine": _twice_as_fine,
        PLAIN: _on_the_voxels,
    }


def _twice_as_fine(sample: Segmented, trial: Trial) -> float:
    return cut_permeability(trial, twice_as_fine(sample), 2)


def _on_the_voxels(sample: Segmented, trial: Trial) -> float:
    flow = _flow_on_the_voxels(sample, trial)
    return flow.permeability if flow else 0.0


def _flow_on_the_voxels(sample: Segmented, trial: Trial) -> stokes.Flow | None:
    pores = Pores.of(domain := domain_of(trial), partial(cells_of, sample, [trial.phases.index(1)]))
    wanted = pores.percolating(along := domain.axes[trial.axis])
    is_posed = 0 < pores.count(wanted) < trial.side**domain.ndim
    return stokes.solve(pores, along, wanted, _STOP) if is_posed else None
