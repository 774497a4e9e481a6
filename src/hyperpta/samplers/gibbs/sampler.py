"""Setting up and running the Gibbs chains."""

import numpy as np

from hyperpta.compiled.lanes import LANES, padded
from hyperpta.constants import Array
from hyperpta.likelihood.problem import Problem
from hyperpta.model.correlations import is_singular
from hyperpta.samplers.chains import run_chains
from hyperpta.samplers.checkpoint import Checkpoint
from hyperpta.samplers.gibbs.binned import BinnedWalker
from hyperpta.samplers.gibbs.packing import pack
from hyperpta.samplers.gibbs.singular import SingularWalker
from hyperpta.samplers.gibbs.tuning import initial_tables, tune
from hyperpta.samplers.gibbs.walker import GibbsWalker
from hyperpta.samplers.jumps import Jumps
from hyperpta.samplers.run import Options, Run

CHAINS = 8
WINDOWS = (40, 40, 80, 240)


class Ensemble:
    """Walkers that share their data and their tuning."""

    def __init__(self, problem: Problem, chains: int, seed: int) -> None:
        self.layout = layout = problem.layout
        data, slots = pack(problem)
        self.tables = initial_tables(layout, slots)
        fixed = layout.fixed_correlation
        kind = BinnedWalker if fixed is None else SingularWalker if is_singular(fixed) else GibbsWalker
        generators = np.random.default_rng(seed).spawn(padded(chains) // LANES)
        self.jumps = Jumps(layout, lambda: self.walkers[0].cost())
        self.walkers: list[GibbsWalker] = [
            kind(layout, data, self.tables, rng, self.jumps) for rng in generators
        ]

    def adapt(self, samples: Array, last: bool) -> None:
        settled = samples[:, 0 if last else samples.shape[1] // 2 :]
        tune(self.tables, self.layout.values(settled.reshape(-1, samples.shape[2])), last)
        for walker in self.walkers:
            walker.tune(settled)


def sample(problem: Problem, options: Options, checkpoint: Checkpoint) -> Run:
    with checkpoint.phase("compile"):
        ensemble = Ensemble(problem, options.chains or CHAINS, options.seed)
        ensemble.walkers[0].step()
    remedy = None if isinstance(ensemble.walkers[0], SingularWalker) else ensemble.jumps
    drawn = run_chains(ensemble.walkers, ensemble.adapt, WINDOWS, options, checkpoint, remedy)
    layout = problem.layout
    return Run(
        samples=drawn.samples,
        ess=drawn.ess,
        rhat=drawn.rhat,
        converged=drawn.converged,
        evaluations=drawn.steps * len(drawn.samples),
        dimension=len(layout.priors) + 2 * len(layout.common) * len(layout.pulsar_names),
        details={"draws": drawn.draws, "jump_period": ensemble.jumps.period},
    )
