#!/usr/bin/python3
"""Measures how often the error bars hold, and what they cost. It fails if they miss their goals."""

import argparse
import math
import re
import statistics
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from known_figures import PROBLEMS, Problem
from measure import ROOT, Bench, Run

TOLERANCES = [1e-2, 1e-3, 1e-4]
# Uniform meshes are tried against the studies that took less than this many seconds.
LONGEST_RACE = 4


class Outcome(NamedTuple):
    """One figure of one study. The error and the bar are relative."""

    problem: Problem
    tolerance: float
    error: float
    doubt: float
    bar: float
    is_met: bool
    seconds: float


def errors_of(problem: Problem, run: Run) -> list[float]:
    values = [run["figures"][f"f{k}"]["value"] for k in range(len(problem.figures))]
    return [math.inf if value is None else abs(value / figure.value - 1)
            for value, figure in zip(values, problem.figures)]


def study(bench: Bench, problem: Problem) -> list[Outcome]:
    outcomes = []
    for tolerance in (own for own in TOLERANCES if own >= problem.least_tolerance):
        run = bench.once("", [*problem.assignments(), f"Accuracy/Tolerance={tolerance}"], 1)
        for k, (figure, error) in enumerate(zip(problem.figures, errors_of(problem, run))):
            found = run["figures"][f"f{k}"]
            bar = (found["error"] or 0) / abs(figure.value)
            outcomes.append(Outcome(problem, tolerance, error, figure.doubt, bar, found["met"],
                                    run["total"]))
            print(f"| {problem.name} | {tolerance:g} | {error:.1e} | {bar:.1e} | "
                  f"{run['accuracy']['solves']} | {run['total']:.2f} |", flush=True)
    return outcomes


def uniform_runs(bench: Bench, problem: Problem, longest: float) -> list[tuple[float, float]]:
    """The error and the seconds of each run that is quicker than `longest`.

    The error is the greater of its own and the next finer mesh's, so that luck does not count.
    """
    given = dict(own.split("=", 1) for own in problem.assignments())
    lower, upper = ([float(x) for x in given.get(f"Mesh/{name} corner", usual).split(",")]
                    for name, usual in (("Lower", "0, 0"), ("Upper", "1, 1")))
    sides = [b - a for a, b in zip(lower, upper)]
    runs: dict[int, list[tuple[float, float]]] = {degree: [] for degree in range(1, 6)}
    cell = math.prod(sides)**(1 / len(sides)) / 3
    while degrees := [p for p, own in runs.items() if not own or own[-1][1] < longest]:
        cells = ", ".join(str(max(2, round(side / cell))) for side in sides)
        swept = "|".join(map(str, degrees))
        sets = [*problem.assignments(), f"Mesh/Cells={cells}",
                f"Discretization/Degree={{{swept}}}" if degrees[1:] else
                f"Discretization/Degree={swept}"]
        for degree, run in zip(degrees, bench.summary("", sets, 1, may_fail=True)):
            error = max(errors_of(problem, run)) if run["status"] == "ok" else math.inf
            runs[degree].append((error, run["total"]))
        cell /= 1.4
    return [(max(coarse[0], fine[0]), coarse[1])
            for own in runs.values() for coarse, fine in zip(own, own[1:])]


def cost_ratios(bench: Bench, outcomes: list[Outcome]) -> list[float]:
    """The time of each study over that of the quickest uniform run with its error.

    It is 0 where no such run is as quick as the slowest of these studies.
    """
    worst = {own.tolerance: own for own in sorted(outcomes, key=lambda own: own.error)
             if own.seconds < LONGEST_RACE and own.problem.kind != "time"}.values()
    if not worst:
        return []
    runs = uniform_runs(bench, outcomes[0].problem, max(own.seconds for own in worst))
    ratios = [own.seconds / min((seconds for error, seconds in runs
                                 if error <= max(own.error, own.doubt)), default=math.inf)
              for own in worst]
    print(f"| {outcomes[0].problem.name} |", *(f"{ratio:.2f} |" for ratio in ratios), flush=True)
    return ratios


def judge(name: str, outcomes: list[Outcome]) -> bool:
    if not outcomes:
        return True
    covered = sum(own.error <= own.bar + own.doubt for own in outcomes) / len(outcomes)
    worst = max(own.error / own.tolerance for own in outcomes)
    median = statistics.median(own.bar / max(own.error, 1e-16) for own in outcomes)
    met = sum(own.is_met for own in outcomes)
    print(f"{name}: {len(outcomes)} figures, {met} met. The bar covers {covered:.1%}. The greatest "
          f"error is {worst:.2f} tolerances. The median of bar over error is {median:.1f}.")
    return covered >= 0.95 and worst <= 2 and median <= 10 and met == len(outcomes)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="?", default="", help="a pattern of names or kinds")
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("--jobs", type=int, default=1, help="problems that run side by side")
    parser.add_argument("--cost", action="store_true", help="race against uniform meshes too")
    options = parser.parse_args()
    bench = Bench(options.build.resolve(), 1, [])
    chosen = [own for own in PROBLEMS if re.search(options.names, f"{own.name} {own.kind}")]

    with ThreadPoolExecutor(options.jobs) as pool:
        print("| Problem | Tolerance | Error | Bar | Solves | Seconds |\n" + "|---" * 6 + "|")
        studies = list(pool.map(lambda problem: study(bench, problem), chosen))
        ratios = list(pool.map(lambda own: cost_ratios(bench, own),
                               studies if options.cost else []))
    verdicts = [judge(name, [own for outcomes in studies for own in outcomes
                             if PROBLEMS.index(own.problem) % 2 == half])
                for half, name in enumerate(["The rule's half", "The half held out"])]
    if raced := [ratio for own in ratios for ratio in own]:
        corners = [ratio for problem, own in zip(chosen, ratios) for ratio in own
                   if problem.kind == "corners"]
        print(f"The median cost of {len(raced)} studies is {statistics.median(raced):.2f} uniform "
              f"runs. With corners, {sum(own < 1 for own in corners)} of {len(corners)} cost less.")
        verdicts += [statistics.median(raced) <= 4, statistics.median(corners or [0]) < 1]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
