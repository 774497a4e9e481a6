"""Rank the truth in one batch of simulated arrays."""

# ruff: noqa: F821 (Snakemake defines `snakemake`)
from hyperpta.study.calibration.ranks import ranks
from hyperpta.study.files import write_frame
from hyperpta.study.job import logged

with logged(snakemake.log[0]):
    first = int(snakemake.wildcards.first)
    write_frame(
        ranks(snakemake.wildcards.case, range(first, first + snakemake.params.size)), snakemake.output[0]
    )
