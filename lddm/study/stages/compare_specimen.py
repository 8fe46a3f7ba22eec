"""Stage: the learned links and their rivals, on scans of specimens that nothing was fitted to."""

from lddm.conduction.estimate.network import read_network as read_estimate
from lddm.conduction.specimen.network import read_network
from lddm.study.running.run import Run, stream
from lddm.study.running.settings import load_specimen
from lddm.study.specimen_scores import score
from lddm.study.specimens import read_split, scans


def main(run: Run) -> None:
    settings = load_specimen(run.profile).training
    rows: list[dict[str, object]] = []
    networks = read_network(run.models), read_estimate(run.models)
    for index, specimen in enumerate(read_split(run.data / "specimens", "test")):
        for each in scans(specimen, settings.scans, stream(settings.seed, "test scanners", index)):
            ((trial, truth),) = each.specimen.trials
            if not rows:  # Compiles, which no method should pay for.
                list(score(each.greys, trial, truth, *networks))
            head = {
                "specimen": index,
                "family": specimen.family,
                "dimensions": each.greys.ndim,
                "phases": "insulating" if 0 in trial.phases else "two conductors",
                "scanner": "faulty" if each.is_faulty else "sound",
            }
            rows += [head | row for row in score(each.greys, trial, truth, *networks)]
    run.write_table("specimen", rows)
