import numpy as np
import pytest

import lddm
from lddm.models.links.permeabilities import rivals
from lddm.models.links.specimens import as_sample
from lddm.physics.flow.specimen import LEARNED, MODEL
from lddm.specimen.network import read_network
from lddm.specimen.trials import Trial
from tests.physics.conduction.effective.scans import scanned


@pytest.mark.filterwarnings("ignore::lddm.ResolutionWarning")
def test_the_report_scores_the_interval_that_users_get():
    greys = scanned(lambda y, x: np.abs((y + 0.3) % 12 - 6) + 0 * x > 2.6, (48, 48))
    trial = Trial((0, 0), 48, 0, (1.0, 0.0), (1.0, 1.0))
    scored = rivals(read_network(None, MODEL))[LEARNED](as_sample(greys, trial), trial)
    best = lddm.permeability(lddm.Sample(greys, threshold="auto"), pores=0, axes="x").best["kx"]
    assert scored.intervals[0] == pytest.approx(best.interval, rel=1e-3)
