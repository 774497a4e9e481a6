"""The evidence of each fixed pattern of correlation in one dataset."""

# ruff: noqa: F821 (Snakemake defines `snakemake`)
from hyperpta.study.files import write_frame
from hyperpta.study.job import logged
from hyperpta.study.patterns import weigh_patterns

with logged(snakemake.log[0]):
    write_frame(weigh_patterns(snakemake.params.job), snakemake.output[0])
