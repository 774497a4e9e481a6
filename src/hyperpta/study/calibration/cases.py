"""The samplers and models that are calibrated."""

from dataclasses import dataclass, replace

from hyperpta.model.settings import Model

#: Each range runs from below the white noise to well above it.
BINS, AMPLITUDES, INDICES, EFACS = [-8.0, -6.0], [-15.0, -13.0], [2.0, 6.0], [0.5, 2.0]


@dataclass(frozen=True)
class Case:
    sampler: str
    model: Model
    #: Fit with every variance doubled, as if a one-sided spectrum had been taken for a two-sided one.
    wrong: bool = False


_FREE = Model(
    spectrum="free", modes=3, red_modes=4, priors={"gw_*": BINS, "*_A": AMPLITUDES, "*_gamma": INDICES}
)
_POWER_LAW = Model(
    modes=4, red_modes=6, fit_efac=True, priors={"*_A": AMPLITUDES, "*_gamma": INDICES, "*_efac": EFACS}
)
CASES = {
    "gibbs-power-law": Case("gibbs", _POWER_LAW),
    "gibbs-free": Case("gibbs", _FREE),
    "ghs-free": Case(
        "ghs",
        Model(spectrum="free", modes=3, red="free", fit_efac=True, priors={"*_rho_*": BINS, "*_efac": EFACS}),
    ),
    "nested-free": Case("nested", replace(_FREE, priors={**_FREE.priors, "*_gamma": 3.0})),
    "wrong-on-purpose": Case("gibbs", _FREE, wrong=True),
}
