"""Sampling one pulsar's noise model to the requested effective sample size."""

import numpy as np

from hyperpta.data.pulsar import Pulsar
from hyperpta.noise_run.model import NoiseModel
from hyperpta.noise_run.walker import NoiseWalker
from hyperpta.samplers.chains import run_chains
from hyperpta.samplers.checkpoint import Checkpoint
from hyperpta.samplers.run import Options, Run

CHAINS = 4
#: Steps that are discarded, as the chains start from the prior. More follow if they have not met by then.
WINDOWS = (60, 60)


def fit_noise(
    pulsar: Pulsar, *, red_modes: int = 30, dm_modes: int = 0, ecorr: str | bool = "auto", options: Options
) -> tuple[Run, list[str]]:
    """The posterior of each backend's EFAC, EQUAD and ECORR and of the power laws, with the parameters' names.

    ``ecorr="auto"`` gives ECORR to each backend that has an epoch. Stored noise values are ignored.
    """
    model = NoiseModel(pulsar, red_modes, dm_modes, ecorr)
    return sample_noise(model, options, Checkpoint()), list(model.priors.names)


def sample_noise(model: NoiseModel, options: Options, checkpoint: Checkpoint) -> Run:
    generators = np.random.default_rng(options.seed).spawn(options.chains or CHAINS)
    walkers = [NoiseWalker(model, rng) for rng in generators]
    drawn = run_chains(walkers, lambda samples, last: None, WINDOWS, options, checkpoint)
    return Run(
        samples=drawn.samples,
        ess=drawn.ess,
        rhat=drawn.rhat,
        converged=drawn.converged,
        evaluations=drawn.steps * len(walkers),
        dimension=len(model.priors) + model.columns.shape[1] - 1,
    )
