"""A function for each command. It takes the flags that were given, and returns the exit status."""

import sys
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import hyperpta
from hyperpta import atomic
from hyperpta.cli import terminal
from hyperpta.data.text import listing, read_json, read_yaml
from hyperpta.errors import InputError
from hyperpta.model.settings import Model

DONE, NOT_CONVERGED = 0, 3
FORMAT_VERSION = 1


def fit(data: str, out: str, quiet: bool = False, **flags: Any) -> int:
    model = _take_model(flags)
    result = hyperpta.fit(_take_data(data, flags), model, out=out, progress=not quiet, **flags)
    print(terminal.run_summary(result, out))
    return DONE if result.converged else NOT_CONVERGED


def loglike(data: str, at: str, **flags: Any) -> int:
    model, points = _take_model(flags), read_json(at)
    points = [points] if isinstance(points, dict) else points
    if not isinstance(points, list) or not points:
        raise InputError(f"{at}: expected a list of {{parameter: value}} objects")
    try:
        values = hyperpta.loglike(_take_data(data, flags), model, points)
    except InputError as error:
        if str(error).startswith("point "):
            raise InputError(f"{at}: {error}") from error
        raise
    print("\n".join(repr(float(value)) for value in values))
    return DONE


def reduce(data: str, out: str, overwrite: bool = False, **flags: Any) -> int:
    from hyperpta.inference.prepare import MAX_AUTO_MODES, prepare
    from hyperpta.reduction.npz import write_reduced

    if Path(out).suffix.lower() != ".npz":
        raise InputError(f"{out}: the name of a reduced file must end in .npz")
    _check_free(out, overwrite)
    model = _take_model(flags)
    model = replace(model, modes=MAX_AUTO_MODES) if model.modes == "auto" else model
    reduced = prepare(_take_data(data, flags), model).reduced
    write_reduced(reduced, out)
    print(f"Wrote the statistics of {len(reduced.pulsars)} pulsars to {out}")
    return DONE


def simulate(definition: str, out: str, overwrite: bool = False) -> int:
    from hyperpta.data.load import write_pulsars

    held = list(Path(out).glob("*.feather"))
    if held and not overwrite:
        raise InputError(f"{out}: already holds feather files; use --overwrite, or choose another folder")
    pulsars = hyperpta.simulate(definition)
    for path in held:
        path.unlink()
    write_pulsars(pulsars, out)
    print(f"Wrote {len(pulsars)} pulsars, {sum(len(pulsar.toas) for pulsar in pulsars):,} TOAs, to {out}")
    return DONE


def noise(data: str, out: str, quiet: bool = False, **flags: Any) -> int:
    result = hyperpta.run_noise(_take_data(data, flags), out=out, progress=not quiet, **flags)
    print(terminal.run_summary(result, out))
    return DONE if result.converged else NOT_CONVERGED


def bayes_factor(run: str, other: str, data: str | None = None, out: str | None = None, **flags: Any) -> int:
    from hyperpta.analysis import bayes

    loaded = _take_run_data(run, data, flags)
    try:
        factor = bayes.bayes_factor(run, other, data=loaded, progress=True, **flags)
    except bayes.UntrustedEstimate as refusal:
        print(f"hyperpta: no Bayes factor: {refusal}", file=sys.stderr)
        return NOT_CONVERGED
    print(factor)
    if out is not None:
        atomic.write_json(out, {"format_version": FORMAT_VERSION, **factor.as_mapping()})
    return DONE if factor.converged else NOT_CONVERGED


def optimal_statistic(
    source: str, at: str | None = None, data: str | None = None, out: str | None = None, **flags: Any
) -> int:
    from hyperpta.analysis import optimal

    settings = {key: flags.pop(key) for key in ("pattern", "bins", "draws") if key in flags}
    if at is None:
        if unused := [key for key in flags if key not in ("noise", "ephemeris")]:
            raise InputError(
                f"{source}: a run has its own model, so {listing(unused)} can be given only with --at"
            )
        statistic = optimal.optimal_statistic(source, data=_take_run_data(source, data, flags), **settings)
    else:
        if data is not None:
            raise InputError("--data is for a finished run; with --at, the first argument is the data")
        model, point = _take_model(flags), read_json(at)
        if not isinstance(point, dict):
            raise InputError(f"{at}: expected one {{parameter: value}} object")
        statistic = optimal.optimal_statistic(point, data=_take_data(source, flags), model=model, **settings)
    print(statistic)
    if out is not None:
        atomic.write_json(out, {"format_version": FORMAT_VERSION, **statistic.as_mapping()})
    return DONE if statistic.converged else NOT_CONVERGED


def export(run: str, to: str, out: str, overwrite: bool = False) -> int:
    from hyperpta.results.export import export

    _check_free(out, overwrite)
    export(run, out, to=to)
    print(f"Wrote {out}")
    return DONE


def _take_model(flags: dict[str, Any]) -> Model:
    """Remove the model's flags, and lay them over the model file."""
    model = Model()
    if (path := flags.pop("model", None)) is not None:
        settings = read_yaml(path)
        try:
            model = Model.from_mapping(settings)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
    return replace(
        model, **{entry.name: flags.pop(entry.name) for entry in fields(Model) if entry.name in flags}
    )


def _take_data(path: str, flags: dict[str, Any]) -> Any:
    """Remove the flags that say how to read the data. With none, the library gets the path, and records it."""
    reading = {key: flags.pop(key) for key in ("noise", "ephemeris") if key in flags}
    return hyperpta.load(path, **reading) if reading else path


def _take_run_data(run: str, path: str | None, flags: dict[str, Any]) -> Any:
    if path is None and flags.keys() & {"noise", "ephemeris"}:
        raise InputError(f"{run}: --noise and --ephemeris need --data as well")
    return None if path is None else _take_data(path, flags)


def _check_free(out: str, overwrite: bool) -> None:
    path = Path(out)
    if not overwrite and (any(path.iterdir()) if path.is_dir() else path.exists()):
        raise InputError(f"{out}: already exists; use --overwrite, or choose another name")
