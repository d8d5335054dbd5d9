"""Real shapes: the race with a solver that meshes, and packings of many grains."""

import json
import math
import random
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass

from measure import ROOT, Bench, Run, report

PROBLEMS = ROOT / "contrib" / "benchmark" / "problems"
ACROSS = ("Dimension=3", "Boundary left/Condition=dirichlet", "Boundary left/Value=1",
          "Boundary right/Condition=dirichlet")


@dataclass
class Heat:
    """One error to reach, with each solver's best settings for it."""

    problem: str
    error: float
    degree: int
    cells: int
    tolerance: float
    rival_arguments: str


# For each problem, its figure and the value that this tends to.
FIGURES: dict[str, tuple[Callable[[Run], float], float]] = {
    "pack": (lambda run: float(run["boundaries"]["right"]["flux"]), 0.788194),
    "block": (lambda run: float(run["integral"]), 2.03416e-3),
    "stokes": (lambda run: 1 / (6 * math.pi * math.pow(0.216 * 3 / (4 * math.pi), 1 / 3)
                                * float(run["flow"]["mean_velocity"][0])), 7.44196),
}
HEATS = [Heat("pack", 1e-3, 2, 11, 1e-4, "3 0.15 --per-circle 10 --tolerance 1e-3"),
         Heat("pack", 1e-5, 3, 17, 1e-6, "3 0.06 --per-circle 18 --tolerance 3e-5"),
         Heat("block", 1e-4, 3, 11, 1e-4, "4 0.15 --per-circle 9 --tolerance 1e-3 --solver sor"),
         Heat("stokes", 1e-3, 2, 5, 1e-4, "4 0.4 --per-circle 10 --tolerance 1e-4")]


def fitted_run(bench: Bench, heat: Heat) -> Run:
    start = time.monotonic()
    run = json.loads(subprocess.check_output(
        [*bench.fitted, heat.problem, *heat.rival_arguments.split()]))
    return {"figure": run["figure"], "total": run["seconds"]["total"],
            "wall": time.monotonic() - start}


def fitted(bench: Bench) -> None:
    for heat in HEATS:
        figure_of, limit = FIGURES[heat.problem]
        sets = [f"Discretization/Degree={heat.degree}", f"Mesh/Cells={heat.cells}",
                f"Solver/Tolerance={heat.tolerance}"]
        ours: list[Run] = []
        theirs: list[Run] = []
        # They take turns, so that a change of the machine's pace meets both.
        for _ in range(bench.repeats):
            run = bench.once(PROBLEMS / f"{heat.problem}.prm", sets, 1)
            ours.append(run | {"figure": figure_of(run)})
            theirs += [fitted_run(bench, heat)] if bench.fitted else []

        def best(runs: list[Run], clock: str, limit: float = limit,
                 error: float = heat.error) -> float:
            return min((run[clock] for run in runs if abs(run["figure"] / limit - 1) <= error),
                       default=math.inf)

        name = f"`{heat.problem}` to {heat.error:g}"
        report(f"{name}: our seconds", best(ours, "total"))
        if theirs:
            report(f"{name}: the fitted rival's {best(theirs, 'total'):.2f} s over ours",
                   best(theirs, "total") / best(ours, "total"), ">=", 2)
            report(f"{name}: the same for the whole process",
                   best(theirs, "wall") / best(ours, "wall"))


def forms(bench: Bench) -> None:
    """The same physics, stated in a more general way, must cost about the same."""
    sets = ["Discretization/Degree=2", "Mesh/Cells=16"]
    general = ["Equation/Form=advective", "Equation/Diffusivity=1; 2; 3"]
    plain = tensor = math.inf
    for _ in range(bench.repeats):
        plain = min(plain, bench.once(PROBLEMS / "pack.prm", sets, 1)["total"])
        tensor = min(tensor, bench.once(PROBLEMS / "pack.prm", sets + general, 1)["total"])
    report("`pack` in advective form with a diagonal tensor, over the plain one",
           tensor / plain, "<=", 1.2)


def packing(sides: tuple[float, float, float], has_grains: bool = True) -> list[str]:
    """400 balls and 24^3 cells to a unit cube."""
    place = random.Random(1)
    centres = [", ".join(f"{side * place.random():.4f}" for side in sides)
               for _ in range(round(400 * math.prod(sides)))]
    grains = ", ".join(f"ball({centre}, 0.07)" for centre in centres)
    return [*ACROSS, "Mesh/Upper corner=" + ", ".join(map(str, sides)),
            "Mesh/Cells=" + ", ".join(str(round(24 * side)) for side in sides),
            *([f"Boundary grains/Level set=-min({grains})"] if has_grains else [])]


def grains(bench: Bench) -> None:
    run = bench.ours("", *packing((1, 1, 1)))
    name = f"400 grains, {run['cut_cells']:,} of 13,824 cells cut"
    report(f"{name}: {run['total']:.1f} s over the mesh with none",
           run["total"] / bench.ours("", *packing((1, 1, 1), False))["total"], "<=", 6)
    report(f"{name}: the share of geometry", run["seconds"]["geometry"] / run["total"], "<=", 0.333)
    report(f"{name}: two ranks' speed-up",
           run["total"] / bench.ours("", *packing((1, 1, 1)), ranks=2)["total"], ">=", 1.8)
    tenth = bench.ours("", *packing((10 / 24, 12 / 24, 12 / 24)))
    report(f"{name}: time for ten times the grains and cells",
           run["total"] / tenth["total"] * 10 * (10 * 12 * 12) / 24**3, "<=", 12)

    cases = bench.summary("", [*packing((0.5, 0.5, 0.5)), "Equation/Diffusivity={1|2}"], 1)
    report("Geometry in the second case of a sweep over that in the first",
           cases[1]["seconds"]["geometry"] / cases[0]["seconds"]["geometry"], "<=", 0.2)
