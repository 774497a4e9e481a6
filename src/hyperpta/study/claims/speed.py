"""Claims about time, memory and the sampler. Our machine is not the paper's, so most rules are on ratios."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from hyperpta.results.result import read_summary
from hyperpta.study.claims.verdict import Claim, verdict
from hyperpta.study.plan import CHALLENGES, Fit
from hyperpta.study.tables.render import figures, plus_minus


def whole_runs(table: pd.DataFrame, printed: Mapping[str, Any]) -> Iterator[Claim]:
    challenges = table[table["dataset"].isin(CHALLENGES)]
    least, most = printed["speed_up"]
    for name, rows in challenges.groupby("dataset", sort=False):
        runs = {row["method"]: row for row in rows.to_dict("records")}
        same = [runs[key] for key in ("C", "C-quadrature") if key in runs]
        same = [run for run in same if run["sampler"] == runs.get("vHL2013", {}).get("sampler")]
        if same:
            ratio = runs["vHL2013"]["seconds_running"] / same[0]["seconds_running"]
            yield Claim(
                "C is faster than vHL2013, for a whole run",
                name,
                "our vHL2013",
                f"{least} to {most} times",
                f"{figures(ratio)} times",
                f"{least} times or more, under the same integrator, set-up left out",
                verdict(ratio >= least, runs["vHL2013"]["converged"] and same[0]["converged"]),
            )
        if "A" in runs and "B" in runs:
            first, second, crossover = runs["A"], runs["B"], printed["crossover_modes"]
            yield Claim(
                f"B is faster than A below {crossover} modes, and slower above",
                f"{name}, {second['modes']:.0f} modes",
                "our A",
                f"A {first['paper_minutes']} min; B {second['paper_minutes']} min",
                f"A {figures(first['seconds'])} s; B {figures(second['seconds'])} s",
                "the order is as claimed",
                verdict(
                    (second["seconds"] < first["seconds"]) == (second["modes"] < crossover),
                    first["converged"] and second["converged"],
                ),
            )
    for method, rows in challenges.dropna(subset="paper_minutes").groupby("method", sort=False):
        theirs = sum(float(str(minutes).lstrip("< ")) for minutes in rows["paper_minutes"])
        ours, memory = rows["seconds"].sum() / 60, rows["memory_mb"].max() / 1024
        subject = f"{method}, {len(rows)} of the challenges"
        yield Claim(
            "Total run time",
            subject,
            "paper",
            f"{theirs:g} min on 16 cores",
            f"{figures(ours, 2)} min on {rows['threads'].max()}",
            "no longer than the paper's",
            verdict(ours <= theirs, rows["converged"].all()),
        )
        if method != "vHL2013" and pd.notna(memory):
            limit = printed["memory_gb"]
            rule = f"the largest peak is under {limit} GB"
            yield Claim(
                "Memory", subject, "paper", f"< {limit} GB", f"{memory:.2f} GB", rule, verdict(memory < limit)
            )


def dimensions(table: pd.DataFrame, printed_modes: Mapping[str, Any]) -> Iterator[Claim]:
    """Only where our count of modes is the paper's."""
    for row in table[table["method"] == "A"].dropna(subset="paper_dimension").to_dict("records"):
        counts = printed_modes[row["dataset"]]
        if row["modes"] == counts.get("sampled", counts["laplace"]):
            paper, ours = int(row["paper_dimension"]), int(row["dimension"])
            subject = f"{row['dataset']}, A"
            yield Claim("Dimension", subject, "paper", str(paper), str(ours), "equal", verdict(paper == ours))


def acceptance(fits: Sequence[Fit], printed: float) -> Iterator[Claim]:
    details = [read_summary(fit.folder)["details"] for fit in fits if fit.method == "A"]
    if rates := [each["acceptance"] for each in details if "acceptance" in each]:
        yield Claim(
            "One scale tunes the GHS's acceptance",
            "A",
            "paper",
            f"{printed:.0%}",
            f"{min(rates):.0%} to {max(rates):.0%}",
            "within 10 points in every challenge",
            verdict(all(abs(rate - printed) <= 0.1 for rate in rates)),
        )


def evaluations(table: pd.DataFrame, printed: Mapping[str, Any]) -> Iterator[Claim]:
    if table.empty:
        return
    ours, paper = (
        dict(zip(table["method"], table["seconds_per_1000"], strict=True)),
        printed["seconds_per_1000"],
    )
    name, (least, most) = table["dataset"].iloc[0], printed["speed_up"]
    ratio = ours["vHL2013"] / ours["C"]
    yield Claim(
        "C is faster than vHL2013, for one evaluation",
        name,
        "our vHL2013",
        f"{least} to {most} times",
        f"{figures(ratio)} times",
        f"{least} times or more",
        verdict(ratio >= least),
    )
    for method in ("A", "vH2013"):
        ratio, theirs = ours["C"] / ours[method], paper["C"] / paper[method]
        yield Claim(
            f"1000 evaluations: C's time over {method}'s",
            name,
            "paper",
            f"{paper['C']} s / {paper[method]} s = {figures(theirs)}",
            f"{figures(ours['C'])} s / {figures(ours[method])} s = {figures(ratio)}",
            "within a factor of 3",
            verdict(1 / 3 <= ratio / theirs <= 3),
        )


def slopes(table: pd.DataFrame) -> Iterator[Claim]:
    for row in table.to_dict("records"):
        yield Claim(
            f"Power of {row['size'].replace('toas', 'TOAs')} in the cost",
            f"{row['method']}, {row['least']} to {row['most']}",
            "paper",
            str(row["paper_slope"]),
            plus_minus(row["slope"], row["slope_err"]),
            "at most 0.5 above the paper's bound",
            verdict(row["slope"] <= row["paper_slope"] + 0.5),
        )
