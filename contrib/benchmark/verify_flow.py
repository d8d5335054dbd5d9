#!/usr/bin/python3
"""Solves the flow benchmarks that are too long for the tests, and fails if a figure is off."""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from measure import ROOT, Run

Columns = dict[str, Any]
Solve = Callable[[list[str]], tuple[Run, Columns]]
# A name, our value, the published one, and the relative difference that is allowed.
Figure = tuple[str, float, float, float]

FORCE = "flow.boundaries.rod.force."
IN_TIME = ["Discretization/Degree=3", "Time/Order=3", "Solver/Nonlinear tolerance=1e-7",
           "Mesh/Refinement region=max(x - 0.6, abs(y - 0.2) - 0.1)"]


def solver(build: Path, ranks: int) -> Solve:
    def solve(sets: list[str]) -> tuple[Run, Columns]:
        with tempfile.TemporaryDirectory() as directory:
            words = ["mpirun", "-np", str(ranks)] if ranks > 1 else []
            words += [str(build / "xhdg_cd"), str(ROOT / "prm" / "cylinder.prm"), "--threads", "1"]
            for assignment in [*sets, "Output/Fields=false", f"Output/Directory={directory}"]:
                words += ["--set", assignment]
            subprocess.run(words, check=True, stdout=subprocess.DEVNULL)
            run = json.loads(Path(directory, "summary.json").read_text())["runs"][0]
            print(f"({run['trace_unknowns']:,} unknowns, {run['seconds']['total']:.1f} s)")
            history = Path(directory, "history.csv")
            rows = list(csv.DictReader(history.read_text().splitlines())) if run["steps"] else []
        return run, {name: np.array([float(row[name]) for row in rows])
                     for name in ("time", FORCE + "x", FORCE + "y")}
    return solve


def pressure_difference(run: Run) -> float:
    front, back = run["flow"]["probes"]
    return float(front["pressure"] - back["pressure"])


def peaks(history: Columns, name: str) -> list[tuple[float, float]]:
    """The time and the height of each maximum, from a parabola through three steps."""
    times, values = history["time"], history[name]
    found = []
    for i in np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1:
        a, b, c = np.polyfit(times[i - 1:i + 2] - times[i], values[i - 1:i + 2], 2)
        found.append((times[i] - b / (2 * a), c - b * b / (4 * a)))
    return found


def steady(solve: Solve) -> list[Figure]:
    run, _ = solve([])
    drag, lift = run["flow"]["boundaries"]["rod"]["force"]
    return [("drag", 500 * drag, 5.57953523, 1e-5), ("lift", 500 * lift, 0.0106189, 1e-3),
            ("pressure difference", pressure_difference(run), 0.11752017, 1e-3)]


def periodic(solve: Solve) -> list[Figure]:
    _, history = solve([*IN_TIME, "Constants=peak=1.5", "Time/End time=8", "Time/Step=0.01"])
    lifts = peaks(history, FORCE + "y")[-3:]
    drag = max(height for _, height in peaks(history, FORCE + "x")[-4:])
    return [("largest drag", 20 * drag, 3.2274, 0.01),
            ("largest lift", 20 * lifts[-1][1], 0.9866, 0.02),
            ("Strouhal number", 0.2 / (lifts[-1][0] - lifts[0][0]), 0.30184, 0.01)]


def pulse(solve: Solve) -> list[Figure]:
    run, history = solve([*IN_TIME, "Time/End time=8", "Time/Step=0.01", "Time/Order=4",
                          "Boundary left/Flow velocity=6*sin(pi*t/8) * y*(0.41 - y) / 0.41^2; 0"])
    drag, lift = (max(peaks(history, FORCE + axis), key=lambda peak: peak[1]) for axis in "xy")
    return [("largest drag", 20 * drag[1], 2.9509216, 0.01), ("its time", drag[0], 3.93625, 0.01),
            ("largest lift", 20 * lift[1], 0.47795, 0.02), ("its time", lift[0], 5.693125, 0.01),
            ("last pressure difference", pressure_difference(run), -0.1116, 0.01)]


def in_3d(solve: Solve) -> list[Figure]:
    """The half below the plane of symmetry."""
    run, _ = solve(["Dimension=3", "Mesh/Upper corner=2.5, 0.41, 0.205", "Mesh/Cells=30, 5, 2",
                    "Discretization/Degree=3", "Solver/Nonlinear tolerance=1e-6",
                    "Boundary rod/Level set=-cylinder(0.5, 0.2, -1, 0.5, 0.2, 1, 0.05)",
                    "Boundary left/Flow velocity=7.2 * y*z * (0.41-y) * (0.41-z) / 0.41^4; 0; 0",
                    "Boundary front/Flow condition=slip",
                    "Output/Probes=0.45, 0.2, 0.205; 0.55, 0.2, 0.205"])
    drag = run["flow"]["boundaries"]["rod"]["force"][0]
    return [("drag", 4 * drag / (0.04 * 0.041), 6.185333, 1e-3),
            ("pressure difference", pressure_difference(run), 0.171007, 0.01)]


def main() -> None:
    cases = {"2D-1": steady, "2D-2": periodic, "2D-3": pulse, "3D-1Z": in_3d}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="some of " + ", ".join(cases))
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("--ranks", type=int, default=1)
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(cases):
        parser.error(f"there is no case {unknown.pop()}")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    misses = 0
    for case in arguments.cases or cases:
        for name, value, published, allowed in cases[case](solver(arguments.build,
                                                                  arguments.ranks)):
            difference = abs(value / published - 1)
            misses += not difference <= allowed
            print(f"| {case} | {name} | {value:.7g} | {published} | {difference:.1e} | {allowed:g}"
                  f"{'' if difference <= allowed else ', missed'} |", flush=True)
    sys.exit(1 if misses else 0)


if __name__ == "__main__":
    main()
