"""One pulsar's noise model, its parameters, and the likelihood of each backend's white noise."""

import numpy as np

from hyperpta.constants import Array
from hyperpta.data.noise import white_key
from hyperpta.data.pulsar import Pulsar
from hyperpta.errors import InputError
from hyperpta.model.basis import Grid
from hyperpta.model.columns import Columns
from hyperpta.model.layout import EFAC_RANGE
from hyperpta.model.priors import Priors
from hyperpta.model.settings import MAX_MODES, count
from hyperpta.model.spectra import INDEX_RANGE, NOISE_AMPLITUDE_RANGE, power_law
from hyperpta.model.timing import timing_basis
from hyperpta.model.white import WhiteNoise, epoch_members, find_epochs
from hyperpta.noise_run.integrated import Products

WHITE_RANGES = {"efac": EFAC_RANGE, "log10_t2equad": (-9.0, -4.0), "log10_ecorr": (-9.0, -4.0)}
SPECTRAL_RANGES = {"log10_A": NOISE_AMPLITUDE_RANGE, "gamma": INDEX_RANGE}
EFAC, EQUAD, ECORR = range(3)


class NoiseModel:
    """r = M e + F a + n, with a flat prior on e, power laws for a, and white noise n for each backend.

    ``white`` is always (backends, 3): EFAC, log10 EQUAD (tempo2's) and log10 ECORR. ``spectral`` is
    (processes, 2): log10 A and gamma. Frequencies are multiples of one over the pulsar's own span.
    """

    def __init__(self, pulsar: Pulsar, red_modes: int, dm_modes: int, ecorr: str | bool) -> None:
        modes = {"red_modes": red_modes, "dm_modes": dm_modes}
        red_modes, dm_modes = (count(key, value, 0, MAX_MODES) for key, value in modes.items())
        if ecorr not in ("auto", True, False):
            raise InputError(f"ecorr: {ecorr!r} is not 'auto', true or false")
        if dm_modes and not np.all(pulsar.radio_frequencies > 0):
            raise InputError(f"{pulsar.label}: DM noise needs each TOA's radio frequency")
        if not np.ptp(pulsar.toas):
            raise InputError(f"{pulsar.label}: all its TOAs are at one time")

        backends, self.backend_of = np.unique(pulsar.backends, return_inverse=True)
        self.counts = np.bincount(self.backend_of)
        self.error_variances = pulsar.errors**2
        self.epochs = find_epochs(pulsar.toas, pulsar.backends) if ecorr else np.full(len(pulsar.toas), -1)
        self.epoch_backends = np.zeros(self.epochs.max() + 1, dtype=np.int64)
        self.epoch_backends[self.epochs[self.epochs >= 0]] = self.backend_of[self.epochs >= 0]
        if ecorr is True and not len(self.epoch_backends):
            raise InputError(
                f"{pulsar.label}: no two TOAs of a backend share an epoch, so it can't have ECORR"
            )
        #: Which entries of ``white`` are parameters: a backend with no epoch has no ECORR.
        self.sampled = np.ones((len(backends), 3), dtype=bool)
        self.sampled[:, ECORR] = np.isin(np.arange(len(backends)), self.epoch_backends)

        timing, grid = timing_basis(pulsar), Grid(float(np.ptp(pulsar.toas)))
        fourier = Columns(red_modes, dm_modes).basis(pulsar, grid, pulsar.toas.min())
        residuals = pulsar.residuals - timing @ (timing.T @ pulsar.residuals)
        #: [M F r]
        self.columns = np.ascontiguousarray(np.column_stack([timing, fourier, residuals]))
        self.rank, self.span = timing.shape[1], grid.span
        processes = {name: size for name, size in (("red_noise", red_modes), ("dm_gp", dm_modes)) if size}
        self.frequencies = [grid.frequencies(size) for size in processes.values()]

        ranges = {
            white_key(pulsar.name, backend, term): bounds
            for backend, sampled in zip(backends.tolist(), self.sampled, strict=True)
            for (term, bounds), wanted in zip(WHITE_RANGES.items(), sampled, strict=True)
            if wanted
        }
        for process in processes:
            ranges |= {f"{pulsar.name}_{process}_{term}": bounds for term, bounds in SPECTRAL_RANGES.items()}
        lower, upper = np.array(list(ranges.values())).T
        self.priors = Priors(tuple(ranges), lower, upper, np.zeros(len(ranges)))

    def point(self, white: Array, spectral: Array) -> Array:
        """The parameters in the order of ``priors.names``."""
        return np.concatenate([white[self.sampled], spectral.ravel()])

    def unscaled_variances(self, white: Array) -> Array:
        """sigma^2 + EQUAD^2 for each TOA."""
        return self.error_variances + (100.0 ** white[:, EQUAD])[self.backend_of]

    def white_noise(self, white: Array) -> WhiteNoise:
        variances = (white[:, EFAC] ** 2)[self.backend_of] * self.unscaled_variances(white)
        return WhiteNoise(variances, self.epochs, (100.0 ** white[:, ECORR])[self.epoch_backends])

    def backend_loglikes(self, white: Array, noise: Array) -> Array:
        """-(n'N^-1 n + ln |N|) / 2 for each backend, given the white noise n = r - M e - F a itself."""
        covariance = self.white_noise(white)
        weights = 1 / covariance.variances
        weighted = weights * noise
        totals = np.bincount(self.backend_of, weighted * noise - np.log(weights))
        if len(self.epoch_backends):
            jitter, bins = covariance.epoch_variances, self.epochs + 1
            growth = 1 + jitter * np.bincount(bins, weights)[1:]
            terms = np.log(growth) - jitter * np.bincount(bins, weighted)[1:] ** 2 / growth
            totals += np.bincount(self.epoch_backends, terms, len(totals))
        return -totals / 2

    def prior_variances(self, spectral: Array) -> Array:
        """phi for each Fourier column."""
        pairs = zip(self.frequencies, spectral, strict=True)
        densities = [power_law(frequencies, *parameters) for frequencies, parameters in pairs]
        return np.repeat(np.concatenate([[], *densities]) / self.span, 2)

    def products(self, white: Array) -> Products:
        """The one step of a sweep whose cost is TOAs x columns^2."""
        weights = 1 / self.white_noise(white).variances
        members = epoch_members(self.epochs, weights).T
        totals = members.sum(axis=1)
        means = (members @ self.columns) / totals[:, None]
        offsets = np.vstack([means, np.zeros(means.shape[1])])[self.epochs]  # -1 picks the zeros
        offsets -= self.columns
        offsets *= np.sqrt(weights)[:, None]
        own = [self.epoch_backends == backend for backend in range(len(white))]
        return Products(offsets.T @ offsets, [means[rows] for rows in own], [totals[rows] for rows in own])
