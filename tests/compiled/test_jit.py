"""The cache of compiled kernels, with real processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hyperpta

PROGRAM = """
import numpy as np
from hyperpta.compiled.spherical import fill_correlation
from hyperpta.likelihood.spherical import correlation_from
assert correlation_from(np.array([1.0]))[0, 1] < -0.3
print(sum(fill_correlation.stats.cache_hits.values()))
"""


@pytest.fixture
def installed(tmp_path):
    skipped = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(Path(hyperpta.__file__).parent, tmp_path / "site/hyperpta", ignore=skipped)


def hits(installed, cache, jobs=1):
    settings = {
        "PYTHONPATH": str(installed.parent),
        "PYTHONDONTWRITEBYTECODE": "1",
        "NUMBA_CACHE_DIR": str(cache),
    }
    command = [sys.executable, "-c", PROGRAM]
    processes = [
        subprocess.Popen(command, env=os.environ | settings, stdout=subprocess.PIPE) for _ in range(jobs)
    ]
    return [int(process.communicate()[0]) for process in processes]


def test_jobs_that_compile_at_once_leave_a_good_cache_outside_the_installation(installed, tmp_path):
    before = sorted(installed.rglob("*"))
    assert 0 in hits(installed, tmp_path / "cache", jobs=3)
    assert hits(installed, tmp_path / "cache") == [1]
    assert sorted(installed.rglob("*")) == before


def test_a_change_to_another_kernels_file_is_noticed(installed, tmp_path):
    hits(installed, tmp_path / "cache")
    with (installed / "compiled/lanes.py").open("a") as source:
        source.write("# changed\n")
    assert hits(installed, tmp_path / "cache") == [0]


def test_a_cache_that_cannot_be_written_is_done_without(installed, tmp_path):
    (tmp_path / "file").touch()
    assert hits(installed, tmp_path / "file/cache") == [0]
    assert not list(installed.rglob("*.nbi"))
