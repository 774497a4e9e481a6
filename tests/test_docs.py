"""Every ``python`` and ``console`` example of the README and the docs, in order within a page, in an empty folder."""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^[ \t]*```([^\n]*)\n(.*?)^[ \t]*```[ \t]*$", re.MULTILINE | re.DOTALL)
#: ``sh`` holds the make, snakemake and pip commands that CI itself runs.
RUN, NOT_RUN = {"python", "console"}, {"sh", "text", "yaml", "json", "csv", "bibtex", "math"}
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*.md")])


def script_of(page):
    """One program: the Python blocks share their names, and a console block's ``$`` lines share a shell."""
    steps = ["import subprocess as _subprocess"]
    for language, body in BLOCK.findall(page):
        assert language in RUN | NOT_RUN, f"a block is marked {language!r}, so nothing says whether to run it"
        body = textwrap.dedent(body)
        if language == "python":
            steps.append(body)
        elif language == "console":
            commands = [line[2:] for line in body.replace("\\\n", " ").splitlines() if line.startswith("$ ")]
            assert commands, "a console block holds no command"
            shell = ["bash", "-e", "-o", "pipefail", "-c", "\n".join(commands)]
            steps.append(f"_subprocess.run({shell!r}, check=True)")
    return "\n".join(steps) if len(steps) > 1 else None


def run(script, folder):
    (folder / "_examples.py").write_text(script, encoding="utf-8")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return subprocess.run(
        [sys.executable, "_examples.py"],
        cwd=folder,
        env=os.environ | {"PATH": path, "MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
        timeout=900,
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    if script := script_of(page.read_text(encoding="utf-8")):
        finished = run(script, tmp_path)
        assert finished.returncode == 0, finished.stdout + finished.stderr


@pytest.mark.parametrize("broken", ["```python\n1 / 0\n```", "```console\n$ false\n$ true\n```"])
def test_a_broken_example_is_caught(broken, tmp_path):
    assert run(script_of(f"```python\nx = 1\n```\n\n{broken}\n"), tmp_path).returncode != 0
