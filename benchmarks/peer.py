"""enterprise with PTMCMCSampler, at the best of its settings, on Open 1's power law."""

import contextlib
import io
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from core import OPEN1, SEEDS
from timing import Figure, chol, medians, per_sample, phases, timer

import hyperpta
from hyperpta.samplers.diagnostics import effective_size

STEPS = 12_000


def _models(folder: Path, span: float) -> dict[str, Any]:
    from enterprise.pulsar import FeatherPulsar
    from enterprise.signals import gp_signals, parameter, signal_base, utils, white_signals

    pulsars = [FeatherPulsar.read_feather(str(path)) for path in sorted(folder.glob("*.feather"))]
    spectrum = utils.powerlaw(
        log10_A=parameter.Uniform(-18, -11)("gw_log10_A"), gamma=parameter.Uniform(0, 7)("gw_gamma")
    )
    common = gp_signals.FourierBasisCommonGP(spectrum, utils.hd_orf(), components=9, Tspan=span, name="gw")
    white = white_signals.MeasurementNoise(efac=parameter.Constant(1.0))
    timings = {
        "plain": gp_signals.TimingModel(use_svd=True),
        "marginalising": gp_signals.MarginalizingTimingModel(),
    }
    solvers = {"sparse": signal_base.LogLikelihood, "dense": signal_base.LogLikelihoodDenseCholesky}
    return {
        f"{kind} timing model, {solver} solver": signal_base.PTA(
            [(timing + white + common)(pulsar) for pulsar in pulsars], lnlikelihood=likelihood
        )
        for kind, timing in timings.items()
        for solver, likelihood in solvers.items()
    }


def peer(data: Path) -> Iterator[Figure]:
    from PTMCMCSampler.PTMCMCSampler import PTSampler

    runs = [hyperpta.fit(data / "mdc1/open1", OPEN1, seed=seed, threads=1) for seed in SEEDS]
    ours = float(np.median([per_sample(run) for run in runs]))
    models = _models(data / "mdc1/open1", runs[0].summary["span"])
    samples = runs[0].chain[next(iter(models.values())).param_names].to_numpy()
    points = iter(samples)  # a new point each time, since enterprise caches
    timers = [timer(lambda pta=pta: pta.get_lnlikelihood(next(points))) for pta in models.values()]
    *seconds, bare = medians(20, *timers, chol(648))
    fastest, label = min(zip(seconds, models, strict=True))
    yield Figure(
        "One marginal likelihood, Open 1, enterprise", f"{fastest / bare:.1f} chol(648)", beside=label
    )

    # It starts in the posterior, with the right covariance, so it needs no burn-in.
    pta = models[label]
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        sampler = PTSampler(
            2, pta.get_lnlikelihood, pta.get_lnprior, np.cov(samples.T), outDir=folder, seed=0
        )
        started = time.perf_counter()
        sampler.sample(
            samples.mean(axis=0), STEPS, thin=1, burn=1000, SCAMweight=15, AMweight=30, DEweight=50
        )
        elapsed = time.perf_counter() - started
        size = effective_size(np.loadtxt(Path(folder) / "chain_1.txt")[None, :, :2]).min()
    yield Figure(
        "Open 1 power law, sampling to 1000 effective samples, against enterprise with PTMCMCSampler",
        f"{elapsed / size / ours:.0f} times faster",
        "100",
        f"theirs: {size:.0f} effective samples in {elapsed:.0f} s; ours: {phases(runs[-1])}",
    )
    whole = np.median([run.summary["seconds"]["total"] for run in runs])
    yield Figure(
        "The same, counting our loading and warm-up but not theirs",
        f"{1000 * elapsed / size / whole:.0f} times faster",
        "100",
    )
