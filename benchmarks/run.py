"""Measure what docs/performance.md and docs/accuracy.md report. Run it on an idle machine."""

import argparse
import platform
import warnings
from pathlib import Path

import core
import growth
import leakage
import peer
import references
import startup
from threadpoolctl import threadpool_limits

from hyperpta import atomic
from hyperpta.errors import HyperptaWarning

ROOT = Path(__file__).resolve().parents[1]
SIMULATED = (core.kernel, growth.growth, leakage.simulated_bias, leakage.simulated_shift)
REAL = (
    *(core.likelihoods, core.samplers, core.cores, core.choice, core.nested),
    *(peer.peer, startup.startup, leakage.real_grids),
    *(references.challenges, references.nanograv, references.epta),
)
PARTS = {part.__name__: part for part in (*REAL, *SIMULATED)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)} (default: all)")
    parser.add_argument(
        "--data", type=Path, default=ROOT.parent / "shared/data", help="holds mdc1/ and ng15_reduced.npz"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore", HyperptaWarning)
    for name in arguments.parts or PARTS:
        if PARTS[name] in REAL and not (arguments.data / "mdc1").is_dir():
            print(f"{name}: skipped, because {arguments.data} does not hold the real data")
            continue
        lines = [
            f"{name}, on {platform.platform()}",
            "",
            "| Work | Measured | Target | Beside it |",
            "|---|---|---|---|",
        ]
        print("", *lines, sep="\n")
        with threadpool_limits(1):
            for figure in PARTS[name](arguments.data):
                lines.append(f"| {' | '.join(figure)} |")
                print(lines[-1], flush=True)
        atomic.write_text(ROOT / f"results/benchmarks/{name}.md", "\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
