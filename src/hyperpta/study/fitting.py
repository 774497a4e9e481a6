"""The rule that runs one method on one dataset."""

import json
from pathlib import Path

from hyperpta.inference.fit import fit
from hyperpta.model.settings import Model
from hyperpta.study.plan import Fit


def model_of(job: Fit) -> Model:
    chosen = {"modes": json.loads(Path(job.chosen).read_bytes())["modes"]} if job.chosen else {}
    return Model.from_mapping({**job.model, **chosen})


def run_fit(job: Fit, threads: int) -> None:
    """Fit into the job's folder, carrying on from its checkpoint if an earlier attempt left one."""
    summary = fit(
        job.data,
        model_of(job),
        out=job.folder,
        sampler=job.sampler,
        overwrite=True,
        plots=False,
        threads=threads,
        progress=True,
        **job.options,
    ).summary
    state = "converged" if summary["converged"] else "NOT CONVERGED"
    print(f"{job.method} on {job.dataset}: {state} after {summary['seconds']['total']:.1f} s")
