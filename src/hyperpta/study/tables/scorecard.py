"""Every claim of the paper that the study tests, with a verdict."""

from collections.abc import Mapping, Sequence
from typing import Any

from hyperpta.study.claims import correlations, modes, spectra, speed
from hyperpta.study.claims.verdict import Claim
from hyperpta.study.files import read_frame
from hyperpta.study.plan import Dataset, Fit, Scan
from hyperpta.study.tables.render import Table, text

ORDER = ("claim", "subject", "verdict", "paper", "ours", "against", "rule")
HEADINGS = ("Claim", "For", "Verdict", "Paper", "Ours", "Judged against", "Rule")


def scorecard(
    tables: Mapping[str, str],
    fits: Sequence[Fit],
    scans: Sequence[Scan],
    datasets: Mapping[str, Dataset],
    printed: Mapping[str, Any],
) -> Table:
    """``tables`` gives each other table's CSV file."""
    frames = {name: read_frame(path) for name, path in tables.items()}
    claims = [
        *spectra.power_laws(frames["challenge"]),
        *spectra.power_laws(frames["simulations"]),
        *spectra.fidelity(frames["challenge"]),
        *spectra.twins(frames["agreement"]),
        *spectra.white_noise(fits, datasets, printed["white_noise"]),
        *spectra.yearly_bin(fits),
        *modes.counts(frames["modes"]),
        *modes.gains(scans, datasets, printed["evidence_gains"]),
        *modes.laplace(frames["modes"], printed["modes"]),
        *modes.red_noise(frames["modes"], datasets),
        *correlations.parameterisation(datasets),
        *correlations.patterns(frames["correlations"]),
        *speed.whole_runs(frames["runtimes"], printed),
        *speed.evaluations(frames["likelihood_cost"], printed),
        *speed.slopes(frames["scaling"]),
        *speed.dimensions(frames["runtimes"], printed["modes"]),
        *speed.acceptance(fits, printed["acceptance"]),
    ]
    first_seen = list(dict.fromkeys(claim.claim for claim in claims))
    claims.sort(key=lambda claim: first_seen.index(claim.claim))
    shown = {heading: text(key) for heading, key in zip(HEADINGS, ORDER, strict=True)}
    return Table(Claim._fields, [claim._asdict() for claim in claims], shown)
