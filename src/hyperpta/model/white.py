"""White noise: EFAC, EQUAD and ECORR for each backend."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hyperpta.constants import Array, Indices
from hyperpta.data.noise import white_values
from hyperpta.data.pulsar import Pulsar
from hyperpta.errors import warn

EPOCH_SECONDS = 1.0


@dataclass(frozen=True, eq=False)
class WhiteNoise:
    """N = D + sum_e j_e 1_e 1_e', where D is diagonal and 1_e marks the TOAs of epoch e."""

    variances: Array  #: (n,) the diagonal of D, s^2
    epochs: Indices  #: (n,) each TOA's epoch, or -1 where it has no ECORR
    epoch_variances: Array  #: (epochs,) j, s^2

    @classmethod
    def of(cls, pulsar: Pulsar) -> "WhiteNoise":
        """The pulsar's stored values: D = efac^2 (sigma^2 + t2equad^2) + tnequad^2, and j = ecorr^2."""
        variances, ecorr = np.array(pulsar.errors, dtype=float) ** 2, np.zeros(len(pulsar.toas))
        for backend, values in white_values(pulsar).items():
            rows = pulsar.backends == backend
            t2equad = values.get("log10_t2equad", -np.inf)
            tnequad = values.get("log10_tnequad", values.get("log10_equad", -np.inf))
            variances[rows] = values.get("efac", 1.0) ** 2 * (variances[rows] + 100**t2equad) + 100**tnequad
            ecorr[rows] = 100 ** values.get("log10_ecorr", -np.inf)
        epochs = np.full(len(ecorr), -1)
        epochs[ecorr > 0] = find_epochs(pulsar.toas[ecorr > 0], pulsar.backends[ecorr > 0])
        idle = np.setdiff1d(pulsar.backends[ecorr > 0], pulsar.backends[epochs >= 0]).tolist()
        if idle:
            warn(f"{pulsar.name}: ECORR has no effect on {idle}, where no two TOAs share an epoch")
        epoch_variances = np.zeros(epochs.max(initial=-1) + 1)
        epoch_variances[epochs[epochs >= 0]] = ecorr[epochs >= 0]
        return cls(variances, epochs, epoch_variances)

    def whiten(self, matrix: Array) -> Array:
        """W x for an (n,) or (n, k) array, with W'W = N^-1.

        In one epoch W = (I - c u u') D^-1/2, with u = D^-1/2 1, s = u'u and c = (1 - (1 + j s)^-1/2) / s.
        """
        scale = self.variances**-0.5
        scaled = (np.asarray(matrix).T * scale).T
        if len(self.epoch_variances):
            members, weights = epoch_members(self.epochs, scale), self._epoch_weights()
            shrink = -np.expm1(-0.5 * np.log1p(self.epoch_variances * weights)) / weights
            scaled -= members @ ((members.T @ scaled).T * shrink).T
        return scaled

    @property
    def log_determinant(self) -> float:
        """ln det N."""
        epoch_part = np.log1p(self.epoch_variances * self._epoch_weights())
        return float(np.log(self.variances).sum() + epoch_part.sum())

    def dense(self) -> Array:
        """N itself, (n, n)."""
        members = epoch_members(self.epochs, np.ones(len(self.variances)))
        covariance = (members.multiply(self.epoch_variances) @ members.T).toarray()
        covariance[np.diag_indices_from(covariance)] += self.variances
        return covariance

    def _epoch_weights(self) -> Array:
        return np.bincount(self.epochs + 1, 1 / self.variances, minlength=1)[1:].astype(float)


def epoch_members(epochs: Indices, values: Array) -> sparse.csr_array:
    """(n, epochs), with each TOA's value in its epoch's column."""
    inside = epochs >= 0
    layout = values[inside], epochs[inside], np.append(0, np.cumsum(inside))
    return sparse.csr_array(layout, shape=(len(epochs), epochs.max(initial=-1) + 1))


def find_epochs(toas: Array, backends: np.ndarray) -> Indices:
    """Number the epochs: two or more TOAs of one backend, less than 1 s after the first. Others get -1."""
    epochs = np.full(len(toas), -1)
    for backend in np.unique(backends):
        rows = np.flatnonzero(backends == backend)
        rows = rows[np.argsort(toas[rows], kind="stable")]
        groups = np.cumsum(_epoch_starts(toas[rows])) - 1
        shared = np.bincount(groups) > 1
        epochs[rows] = np.where(shared, epochs.max() + np.cumsum(shared), -1)[groups]
    return epochs


def _epoch_starts(times: Array) -> np.ndarray:
    """Mark the first of each group of sorted times: after every gap, and where a run outlasts an epoch."""
    starts = np.append(np.diff(times, prepend=-np.inf) >= EPOCH_SECONDS, True)
    following = np.searchsorted(times, times + EPOCH_SECONDS)
    newest = np.flatnonzero(starts[:-1])
    while len(newest):
        newest = following[newest][~starts[following[newest]]]
        starts[newest] = True
    return starts[:-1]
