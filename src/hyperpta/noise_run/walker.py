"""One chain of the blocked Gibbs sampler for a pulsar's noise.

Step sizes are drawn at random over two decades and mixed with draws from the prior, so nothing is tuned,
and a chain crosses between a peak and the plateau of an upper limit in one move.
"""

import numpy as np

from hyperpta.constants import YEAR, Array
from hyperpta.noise_run import integrated
from hyperpta.noise_run.model import (
    ECORR,
    EFAC,
    EQUAD,
    SPECTRAL_RANGES,
    WHITE_RANGES,
    NoiseModel,
)

WHITE_LOW, WHITE_HIGH = np.array(list(WHITE_RANGES.values())).T
SPECTRAL_LOW, SPECTRAL_HIGH = np.array(list(SPECTRAL_RANGES.values())).T
#: Cheap moves made for each costly product of the columns.
ECORR_ROUNDS, SPECTRAL_ROUNDS, WHITE_ROUNDS = 5, 4, 4
PRIOR_SHARE = 0.3


class NoiseWalker:
    """A step has three parts.

    1. ECORRs and power laws, with all coefficients integrated out. Both compete with the timing model for
       the same few degrees of freedom (ECORR with DMX above all), and would hardly move if it were fixed.
    2. The timing parameters and Fourier coefficients, drawn exactly.
    3. EFACs and EQUADs, given the white noise that those leave.
    """

    def __init__(self, model: NoiseModel, rng: np.random.Generator) -> None:
        self.model, self.rng = model, rng
        self.white = rng.uniform(WHITE_LOW, WHITE_HIGH, model.sampled.shape)
        self.spectral = rng.uniform(SPECTRAL_LOW, SPECTRAL_HIGH, (len(model.frequencies), 2))
        self.memory = {"white": self.white, "spectral": self.spectral}

    def step(self) -> Array:
        model = self.model
        products = self._update_ecorrs(model.products(self.white))
        if len(self.spectral):
            self._update_spectra(integrated.without_timing(products, model.rank))
        drawn = integrated.draw(products, model.prior_variances(self.spectral), self.rng)
        self._update_white(model.columns @ np.append(-drawn, 1.0))
        return model.point(self.white, self.spectral)[None]

    def _update_ecorrs(self, products: integrated.Products) -> Array:
        """Return X'N^-1 X at the new values."""
        ecorrs, variances = self.white[:, ECORR], self.model.prior_variances(self.spectral)
        backends = np.flatnonzero(self.model.sampled[:, ECORR]).tolist()
        terms = {backend: products.between(backend, ecorrs[backend]) for backend in backends}
        for backend in backends:
            rest = sum((terms[other] for other in backends if other != backend), products.within)
            current = integrated.loglike(rest + terms[backend], variances)
            current -= products.log_determinant(backend, ecorrs[backend]) / 2
            for _ in range(ECORR_ROUNDS):
                proposal = self._level_jump(ECORR)[backend]
                if WHITE_LOW[ECORR] <= proposal <= WHITE_HIGH[ECORR]:
                    term = products.between(backend, proposal)
                    proposed = integrated.loglike(rest + term, variances)
                    proposed -= products.log_determinant(backend, proposal) / 2
                    if proposed - current > -self.rng.exponential():
                        ecorrs[backend], terms[backend], current = proposal, term, proposed
        return np.sum([products.within, *terms.values()], axis=0)

    def _update_spectra(self, products: Array) -> None:
        current = integrated.loglike(products, self.model.prior_variances(self.spectral))
        for process in list(range(len(self.spectral))) * SPECTRAL_ROUNDS:
            for jump in (self._amplitude_jump, self._index_jump):
                proposal = self.spectral.copy()
                proposal[process] = jump(process)
                if np.all((proposal >= SPECTRAL_LOW) & (proposal <= SPECTRAL_HIGH)):
                    proposed = integrated.loglike(products, self.model.prior_variances(proposal))
                    if proposed - current > -self.rng.exponential():
                        self.spectral[:], current = proposal, proposed

    def _amplitude_jump(self, process: int) -> Array:
        if self.rng.random() < PRIOR_SHARE:
            return self.rng.uniform(SPECTRAL_LOW, SPECTRAL_HIGH, 2)
        return self.spectral[process] + np.array([self._steps(0.05, 1.5)[0], 0.0])

    def _index_jump(self, process: int) -> Array:
        """Change gamma and keep the power at a random frequency, which follows the posterior's ridge."""
        pivot = self.rng.uniform(*np.log10(self.model.frequencies[process][[0, -1]] * YEAR))
        return self.spectral[process] + self._steps(0.3, 3.0)[0] * np.array([pivot / 2, 1.0])

    def _update_white(self, noise: Array) -> None:
        """Backends are independent here, so each move is accepted or refused for each of them apart."""
        model, white = self.model, self.white
        current = model.backend_loglikes(white, noise)
        for jump in (self._efac_jump, self._equad_jump) * WHITE_ROUNDS:
            proposal = jump()
            inside = np.all((proposal >= WHITE_LOW) & (proposal <= WHITE_HIGH), axis=1)
            proposed = model.backend_loglikes(np.where(inside[:, None], proposal, white), noise)
            jacobian = np.log(proposal[:, EFAC] / white[:, EFAC])  # moves are symmetric in ln EFAC
            accepted = inside & (proposed - current + jacobian > -self.rng.exponential(size=len(white)))
            white[accepted], current[accepted] = proposal[accepted], proposed[accepted]

    def _efac_jump(self) -> Array:
        proposal = self.white.copy()
        proposal[:, EFAC] *= np.exp(self._steps(1.0, 4.0, len(proposal)) / np.sqrt(self.model.counts))
        return proposal

    def _equad_jump(self) -> Array:
        """EFAC makes up for the change, so that the mean log variance, which is well measured, stays."""
        model, proposal = self.model, self.white.copy()
        proposal[:, EQUAD] = self._level_jump(EQUAD)
        change = np.log(model.unscaled_variances(proposal) / model.unscaled_variances(self.white))
        proposal[:, EFAC] *= np.exp(-np.bincount(model.backend_of, change) / (2 * model.counts))
        return proposal

    def _level_jump(self, term: int) -> Array:
        """A new log10 EQUAD or ECORR for each backend."""
        size = len(self.white)
        fresh = self.rng.uniform(WHITE_LOW[term], WHITE_HIGH[term], size)
        nearby = self.white[:, term] + self._steps(0.03, 1.5, size)
        return np.where(self.rng.random(size) < PRIOR_SHARE, fresh, nearby)

    def _steps(self, smallest: float, largest: float, size: int = 1) -> Array:
        """Normal steps, with standard deviations that are log-uniform between these limits."""
        return self.rng.standard_normal(size) * smallest * (largest / smallest) ** self.rng.random(size)
