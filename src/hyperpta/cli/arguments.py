"""The commands' flags. A flag that is not given is left out, so that the library's defaults are the only ones."""

from argparse import SUPPRESS, ArgumentParser
from typing import Any

from hyperpta import __version__

DATA = "a folder of feather files or of par and tim pairs, a residual table, or a reduced .npz"

#: Flag: (placeholder, help). The library checks the values.
MODEL_FLAGS = {
    "--model": ("FILE.yaml", "any of these settings, with priors and per-pulsar settings; flags override it"),
    "--spectrum": ("KIND", "powerlaw (default), free or broken"),
    "--orf": ("PATTERN", "hd (default), curn, monopole, dipole, binned or pairs"),
    "--orf-bins": ("N", "bins of angle for --orf binned (default 7)"),
    "--modes": ("N", "modes of the common process, or auto (default)"),
    "--gamma": ("VALUE", "fix the spectral index, for example at 13/3 (default free)"),
    "--red": ("KIND", "powerlaw (default) or free for each pulsar's own, shared, or none"),
    "--red-modes": ("N", "default 30 for --red powerlaw, otherwise as --modes"),
    "--dm-modes": ("N", "modes of each pulsar's DM noise (default none)"),
    "--chromatic-modes": ("N", "modes of each pulsar's chromatic noise (default none)"),
    "--likelihood": ("KIND", "fourier (default), time-domain or compressed"),
    "--oversample": ("N", "frequencies for each 1/T (default 1)"),
    "--oversample-below": ("N", "oversample only up to N/T"),
    "--amplitude-prior": ("KIND", "log-uniform (default), or uniform for upper limits"),
}
RUN_FLAGS = {
    "--ess": ("N", "effective samples wanted of every parameter (default 1000)"),
    "--seed": ("N", "default 0"),
    "--threads": ("N", "default all cores; the results do not depend on it"),
    "--chains": ("N", "number of Markov chains"),
    "--max-draws": ("N", "stop each chain after this many draws"),
}
SAMPLER_FLAGS = {
    "--sampler": ("NAME", "auto (default), gibbs, ghs, nested or quadrature"),
    "--coordinates": ("KIND", "of ghs: whitened (default) or paper"),
    "--peak": ("KIND", "the peak search of ghs: gradient (default) or swarm"),
    "--backend": ("NAME", "of nested: auto (default), multinest or nautilus"),
}
READING_FLAGS = {
    "--noise": ("PATH", "a noise dictionary in JSON, or a folder of noise runs"),
    "--ephemeris": ("FILE", "for par and tim files: a .bsp file, or a name such as DE440"),
}
RUN_DATA = {"--data": ("DATA", "the run's data, if not at the path that it recorded")}


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="hyperpta",
        description="Bayesian inference of the gravitational-wave background from pulsar timing arrays.",
        epilog="Exit status: 0 done, 2 bad input, 3 finished but not converged.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"hyperpta {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, source: str, meaning: str) -> ArgumentParser:
        sub = commands.add_parser(
            name, help=purpose, description=purpose, argument_default=SUPPRESS, allow_abbrev=False
        )
        sub.add_argument(source, metavar=source.upper(), help=meaning)
        return sub

    sub = command("fit", "sample the posterior, and write the chain, plots and a summary", "data", DATA)
    _add_model(sub)
    group = _add_run(sub)
    _add(group, SAMPLER_FLAGS)
    group.add_argument(
        "--unguided", dest="guided", action="store_false", help="nested sampling from the prior"
    )
    group.add_argument("--no-plots", dest="plots", action="store_false", help="draw no plots")

    sub = command("loglike", "print the marginal log-likelihood at each point", "data", DATA)
    sub.add_argument(
        "--at", required=True, metavar="POINTS.json", help="a list of {parameter: value} objects"
    )
    _add_model(sub)

    sub = command("reduce", "write the Fourier statistics that a model needs", "data", DATA)
    _add_output(sub, "FILE.npz")
    _add_model(sub)

    sub = command("simulate", "write a simulated array", "definition", "a YAML file, or the word example")
    _add_output(sub, "DIR")

    sub = command(
        "noise", "measure one pulsar's noise, and write a noise dictionary", "data", "data with TOAs"
    )
    sub.add_argument("--pulsar", metavar="NAME", help="which pulsar, if the data holds several")
    sub.add_argument("--red-modes", type=int, metavar="N", help="default 30; 0 for no red noise")
    sub.add_argument("--dm-modes", type=int, metavar="N", help="default none")
    sub.add_argument("--no-ecorr", dest="ecorr", action="store_false", help="leave ECORR out")
    _add(sub, {"--ephemeris": READING_FLAGS["--ephemeris"]})
    _add_run(sub)

    sub = command("bayes-factor", "compare two correlation patterns", "run", "the folder of a finished run")
    sub.add_argument("other", metavar="OTHER", help="a run with another pattern, or only that pattern's name")
    sub.add_argument("--error", type=float, metavar="X", help="the relative error wanted (default 0.07)")
    sub.add_argument("--max-samples", type=int, metavar="N", help="the most to evaluate (default 4000)")
    sub.add_argument("--seed", type=int, metavar="N", help="default 0")
    sub.add_argument("--out", metavar="FILE.json", help="also write the result here")
    _add(sub, RUN_DATA | READING_FLAGS)

    meaning = "a finished run, to marginalise over its chain; or data, with --at and a model"
    sub = command(
        "optimal-statistic", "estimate the correlated power from pairs of pulsars", "source", meaning
    )
    sub.add_argument("--at", metavar="POINT.json", help="fixed values of the model's parameters")
    sub.add_argument("--pattern", metavar="NAME", help="hd (default), monopole or dipole")
    sub.add_argument("--bins", type=int, metavar="N", help="bins of angle (default 10)")
    sub.add_argument("--draws", type=int, metavar="N", help="samples taken from the chain (default 500)")
    sub.add_argument("--out", metavar="FILE.json", help="also write the result here, with every pair")
    _add(sub, RUN_DATA)
    _add_model(sub)

    sub = command("export", "convert a run for other tools", "run", "the folder of a finished run")
    sub.add_argument(
        "--to", required=True, choices=("arviz", "la-forge"), help="a netCDF file, or a chain folder"
    )
    _add_output(sub, "PATH")
    return parser


def _add(group: Any, flags: dict[str, tuple[str, str]]) -> None:
    for flag, (placeholder, meaning) in flags.items():
        group.add_argument(flag, metavar=placeholder, help=meaning)


def _add_output(parser: ArgumentParser, placeholder: str) -> None:
    parser.add_argument("--out", required=True, metavar=placeholder, help="where to write")
    parser.add_argument("--overwrite", action="store_true", help="replace what is there")


def _add_model(parser: ArgumentParser) -> None:
    _add(parser, READING_FLAGS)
    group = parser.add_argument_group("model")
    _add(group, MODEL_FLAGS)
    group.add_argument("--fit-efac", action="store_true", help="sample one EFAC for each pulsar")
    group.add_argument("--stored-noise", action="store_true", help="take the noise model stored in the files")
    group.add_argument(
        "--no-quadratic",
        dest="add_quadratic",
        action="store_false",
        help="add no missing quadratic timing term",
    )


def _add_run(parser: ArgumentParser) -> Any:
    _add_output(parser, "DIR")
    group = parser.add_argument_group("sampling")
    _add(group, RUN_FLAGS)
    group.add_argument("--max-minutes", type=float, metavar="X", help="stop after this long (default 120)")
    group.add_argument("--quiet", action="store_true", help="show no progress")
    return group
