"""The checked plan of the study, and what the rule files share."""

import sys
from pathlib import Path

from hyperpta.data.text import read_yaml
from hyperpta.errors import InputError
from hyperpta.study.code import fingerprint
from hyperpta.study.config import load_study
from hyperpta.study.plan import CHALLENGES, OPEN, PAPER_METHODS, SIMULATIONS, results_folder

ROOT = Path(workflow.basedir)
try:
    STUDY = load_study(config, ROOT)
    PRINTED = read_yaml(ROOT / "config/printed.yaml")
    CAPTIONS = read_yaml(ROOT / "workflow/report/captions.yaml")
    RESOURCES = read_yaml(ROOT / "workflow/resources.yaml")
except InputError as error:
    print(f"config error: {error}", file=sys.stderr)
    sys.exit(2)
RESULTS = results_folder(STUDY.name)
#: The priority of the jobs that fits wait for.
FIRST = 100_000


# Only a cluster needs a limit on the rate of jobs. With one, the scheduler wakes once a second for each job that has
# finished, which can take a third of a core, and no flag turns it off.
onstart:
    if workflow.local_exec:
        workflow.scheduler.job_rate_limiter = None


wildcard_constraints:
    dataset="[^/]+",
    method="[^/]+",
    kind="[^/]+",


def code(module):
    """A parameter that changes with the library code that a costly job runs, whatever is done to plots."""
    return fingerprint(module, without=("plots", "study.plan"))


def job_params(job_of):
    """A job's record, and the same as text: Snakemake notices changes only in parameters of built-in types."""
    return {"job": job_of, "settings": lambda wildcards: repr(job_of(wildcards))}


def limit(rule, key, wildcards):
    """The rule's entry in resources.yaml."""
    keys = {rule, *(f"{rule}/{value}" for value in wildcards)}
    return [entry[key] for name, entry in RESOURCES.items() if name in keys and key in entry][-1]


def threads_of(rule):
    def count(wildcards):
        threads = limit(rule, "threads", wildcards)
        if threads != "all":
            return threads
        return workflow.cores if workflow.local_exec and not workflow.remote_exec else 1

    return count


def resources_of(rule):
    def growing(key):
        return lambda wildcards, attempt: attempt * limit(rule, key, wildcards)

    return {key: growing(key) for key in ("mem_mb", "runtime")}


def longest_first(rule):
    """A priority that starts long jobs early, so that no core idles at the end."""
    return lambda wildcards: limit(rule, "runtime", wildcards)


def data_of(name):
    """A simulated dataset's folder, or each of the user's files, so that a change to any of them is seen."""
    dataset = STUDY.datasets[name]
    path = Path(dataset.path)
    if dataset.definition is not None or not path.is_dir():
        return [dataset.path]
    files = [file for folder in (path, path / "par", path / "tim") for file in folder.glob("[!.]*")]
    return sorted(str(file) for file in files if file.is_file())


def runs(fits):
    return [f"{fit.folder}/{file}" for fit in fits for file in ("summary.json", "chain.feather")]


def planned(jobs, *key):
    """The job that an output file stands for."""
    if key not in jobs:
        raise WorkflowError(f"the study {STUDY.name!r} does not run {key[1]!r} on {key[0]!r}")
    return jobs[key]
