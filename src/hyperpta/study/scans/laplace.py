"""The Laplace evidence at each count."""

import pandas as pd

from hyperpta.selection.laplace import laplace_evidence
from hyperpta.study.plan import Scan
from hyperpta.study.scans.problem import widest_problem


def scan(job: Scan) -> pd.DataFrame:
    return laplace_evidence(widest_problem(job), job.counts)
