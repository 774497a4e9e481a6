"""Simulated datasets."""


rule simulate:
    output:
        directory(f"{RESULTS}/data/{{dataset}}"),
    params:
        definition=lambda wildcards: STUDY.datasets[wildcards.dataset].definition,
        code=code("study.simulating"),
    log:
        f"{RESULTS}/logs/simulate/{{dataset}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/simulate/{{dataset}}.tsv"
    priority: FIRST
    threads: threads_of("simulate")
    resources:
        **resources_of("simulate"),
    script:
        "../../scripts/simulate.py"
