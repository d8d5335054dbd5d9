"""Two of Schäfer and Turek's cylinders, in a race with a solver that meshes."""

import json
import subprocess

from measure import Bench, Run, report

ROD = ["Dimension=3", "Mesh/Upper corner=2.5, 0.41, 0.205", "Mesh/Cells=18, 3, 2",
       "Mesh/Boundary refinements=2", "Mesh/Refinement region=", "Discretization/Degree=2",
       "Boundary rod/Level set=-cylinder(0.5, 0.2, -1, 0.5, 0.2, 1, 0.05)", "Output/Probes=",
       "Boundary left/Flow velocity=7.2 * y*z * (0.41-y) * (0.41-z) / 0.41^4; 0; 0",
       "Boundary front/Flow condition=slip", "Solver/Nonlinear tolerance=3e-3",
       "Solver/Tolerance=1e-3"]
WAKE = ["Mesh/Cells=44, 8", "Mesh/Boundary refinements=2", "Mesh/Refinement region=",
        "Discretization/Degree=3", "Time/End time=8", "Time/Step=0.02",
        "Boundary left/Flow velocity=6*sin(pi*t/8) * y*(0.41 - y) / 0.41^2; 0",
        "Solver/Nonlinear tolerance=1e-4"]


def race_with(bench: Bench, name: str, ours: Run, arguments: str, target: float) -> None:
    report(f"`{name}`: our seconds", ours["total"])
    if bench.fitted_flow:
        run = json.loads(subprocess.check_output([*bench.fitted_flow, name, *arguments.split()]))
        rival = run["seconds"]["total"]
        report(f"`{name}`: the rival's {rival:.1f} s over ours", rival / ours["total"],
               ">=", target)


def rod(bench: Bench) -> None:
    run = bench.ours("cylinder", *ROD)
    drag = 4 / (0.04 * 0.041) * run["flow"]["boundaries"]["rod"]["force"][0]
    report("`rod`: the error of our drag", abs(drag / 6.185333 - 1), "<=", 1e-3)
    race_with(bench, "rod", run, "3 0.02 0.12 --growth 0.4 --tolerance 1e-2", 8)


def wake(bench: Bench) -> None:
    run = bench.once("cylinder", WAKE, 1)
    for name, axis, published in (("drag", "x", 2.9509216), ("lift", "y", 0.47795)):
        force = max(float(row["flow.boundaries.rod.force." + axis]) for row in run["history"])
        report(f"`wake`: the error of our largest {name}", abs(20 * force / published - 1))
    race_with(bench, "wake", run, "4 0.03 0.1 --steps 10000 --solver superlu", 3)
