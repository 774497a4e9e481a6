"""Exact draws of the Fourier coefficients, given the data and one sample of the hyperparameters."""

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.sparse.linalg import LinearOperator, cg

from hyperpta.constants import Array
from hyperpta.likelihood.marginal import CommonModes, MarginalLikelihood, in_root_basis
from hyperpta.likelihood.problem import Problem
from hyperpta.model.correlations import is_singular, matrix_root


def draw_coefficients(problem: Problem, point: Array, rng: np.random.Generator) -> tuple[Array, list[Array]]:
    """The common coefficients b, (N, n), and then, given b, each pulsar's noise on all of its columns."""
    layout = problem.layout
    values = layout.values(point)
    modes = MarginalLikelihood(problem).common_modes(point)
    deviations, correlation = (
        np.repeat(np.sqrt(layout.common.variances(values)), 2),
        layout.correlation(values),
    )
    scaled = CommonModes(modes.gram * np.outer(deviations, deviations), modes.projection * deviations, 0.0)
    draw = _by_factorisation if is_singular(correlation) else _by_iteration
    common = draw(scaled, correlation, rng) * deviations

    noise = []
    own = zip(
        problem.reduced.pulsars, common, layout.noise_variances(values), layout.efacs(values), strict=True
    )
    for pulsar, signal, variances, efac in own:
        scale = np.repeat(np.sqrt(variances), 2)[: len(pulsar.projection)]
        left = pulsar.projection - pulsar.gram[:, : len(signal)] @ signal
        noise.append(
            scale * _gaussian(pulsar.gram * np.outer(scale, scale) / efac**2, left * scale / efac**2, rng)
        )
    return common, noise


def _gaussian(gram: Array, projection: Array, rng: np.random.Generator) -> Array:
    """A draw with precision 1 + B and mean (1 + B)^-1 d."""
    factor = cholesky(gram + np.eye(len(gram)), lower=True, check_finite=False)
    return cho_solve((factor, True), projection + factor @ rng.normal(size=len(gram)), check_finite=False)


def _by_factorisation(modes: CommonModes, correlation: Array, rng: np.random.Generator) -> Array:
    """With Gamma = R R' of low rank, draw the few independent amplitudes."""
    root = matrix_root(correlation)
    return root @ _gaussian(*in_root_basis(modes, root), rng).reshape(-1, root.shape[1]).T


def _by_iteration(modes: CommonModes, correlation: Array, rng: np.random.Generator) -> Array:
    """Solve (B + Gamma^-1) b = d + e, where e has that same matrix as its covariance.

    Whitened by its diagonal blocks L L', the matrix is as well conditioned as Gamma however loud the signal,
    so conjugate gradients take a few dozen steps, and no large matrix is formed.
    """
    shape = modes.projection.shape
    inverse, identity = np.linalg.inv(correlation), np.eye(shape[1])
    own = np.diag(inverse)
    factors = np.linalg.cholesky(modes.gram + own[:, None, None] * identity)
    whiten = np.array(
        [solve_triangular(factor, identity, lower=True, check_finite=False) for factor in factors]
    )
    others = inverse - np.diag(own)

    def forward(vectors: Array) -> Array:
        return np.einsum("pij,pj->pi", whiten, vectors)

    def backward(flat: Array) -> Array:
        return np.einsum("pji,pj->pi", whiten, flat.reshape(shape))

    # L^-1 B L^-T, written so that it keeps its accuracy where B is large.
    shares, axes = np.linalg.eigh(identity - own[:, None, None] * whiten @ whiten.transpose(0, 2, 1))
    from_data = np.einsum("pij,pj->pi", axes, np.sqrt(shares.clip(0)) * rng.normal(size=shape))
    from_prior = np.linalg.cholesky(inverse) @ rng.normal(size=shape)
    side = (forward(modes.projection + from_prior) + from_data).ravel()
    matrix = LinearOperator(
        (side.size,) * 2, lambda x: x + forward(others @ backward(x)).ravel(), dtype=float
    )
    solution, failed = cg(matrix, side, rtol=1e-10)
    return _by_factorisation(modes, correlation, rng) if failed else backward(solution)
