#!/usr/bin/python3
"""Measures the ratios of docs/performance.md, prints its table, and draws BUILD/race.png."""

import argparse
import math
import os
import shlex
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from cylinders import rod, wake
from files import triangles
from flows import flow_growth, flow_iterations
from laws import anisotropy, newton, species
from many_ranks import many_ranks
from measure import ROOT, Bench, report
from motion import free_shapes, moving_body
from plate import plate, plate_study, plate_variants
from race import race
from shapes import fitted, forms, grains

ITERATIVE = "Solver/Method=iterative"
DRIVEN = ("Equation/Source=1", "Boundary box/Condition=dirichlet", "Boundary box/Value=x")
VORTEX = "Equation/Velocity=sin(pi*x)*cos(pi*y); -cos(pi*x)*sin(pi*y)"


def iterations(bench: Bench) -> None:
    for ranks in (1, 4):
        def count(*sets: str, example: str = "", ranks: int = ranks) -> float:
            run = bench.ours(example, ITERATIVE, *sets, ranks=ranks, timed=False)
            return float(run["iterations"]) if run["solver"] == "iterative" else math.inf

        on = f"{ranks} rank{'s' if ranks > 1 else ''}"
        report(f"Iterations, diffusion, p = 1 and 4, n = 32 and 512, {on}",
               max(count(f"Mesh/Cells={n}", f"Discretization/Degree={p}",
                         example="circle_diffusive") for p in (1, 4) for n in (32, 512)), "<=", 15)
        report(f"Iterations, uniform flow, nu = 1 to 1e-8, n = 128, {on}",
               max(count(*DRIVEN, "Mesh/Cells=128", f"Equation/Diffusivity=1e-{k}",
                         f"Equation/Velocity=cos({angle}); sin({angle})")
                   for k, angle in ((0, 1), (2, 2.5), (3, 4), (4, 5.5), (6, 0), (8, 2))), "<=", 25)
        report(f"Iterations, Hemker's adapted meshes, {on}",
               count("Adaptivity/Max unknowns=250000", example="hemker"), "<=", 60)
        report(f"Iterations, closed vortex, nu = 1e-4, n = 64 and 128, {on}",
               max(count(*DRIVEN, VORTEX, f"Mesh/Cells={n}", "Equation/Diffusivity=1e-4")
                   for n in (64, 128)), "<=", 60)
        report(f"Iterations, closed vortex, nu = 1e-6, n = 64 and 128, {on}",
               max(count(*DRIVEN, VORTEX, f"Mesh/Cells={n}", "Equation/Diffusivity=1e-6")
                   for n in (64, 128)), "<=", 100)


def stall(bench: Bench) -> None:
    def total(nu: str, method: str) -> float:
        return float(bench.ours("", *DRIVEN, VORTEX, "Mesh/Cells=128", f"Solver/Method={method}",
                                f"Equation/Diffusivity={nu}")["total"])

    report("Closed vortex, nu = 1e-5, 1e-6, 1e-8: `auto` over `direct`",
           max(total(nu, "auto") / total(nu, "direct") for nu in ("1e-5", "1e-6", "1e-8")), "<=", 2)
    report("Closed vortex, nu = 1e-6: `iterative` over `direct`",
           total("1e-6", "iterative") / total("1e-6", "direct"))


def start(bench: Bench) -> None:
    runs = [bench.once("", ["Mesh/Cells=2"], 1) for _ in range(3 * bench.repeats)]
    report("Seconds to start and end the process", min(run["wall"] - run["total"] for run in runs))


def shares(bench: Bench) -> None:
    for dim, cells in ((2, 256), (3, 16)):
        run = bench.hole(dim, 2, cells, ITERATIVE)
        direct = bench.hole(dim, 2, cells, "Solver/Method=direct", timed=False)
        velocity = "; ".join(["1 + y^2", "1 + sin(x)", "1 + x*y"][:dim])
        variable = bench.hole(dim, 2, cells, "Equation/Diffusivity=1 + x*y/2",
                              f"Equation/Velocity={velocity}")
        solve = run["seconds"]["solve"]
        size = f"{dim}D, {run['trace_unknowns']:,} unknowns"
        report(f"{size}: MUMPS over GMRES", direct["seconds"]["solve"] / solve, ">=", 5)
        report(f"{size}: the run of {run['total']:.2f} s over its solve", run["total"] / solve,
               "<=", 2.5)
        report(f"{size}: variable over constant coefficients", variable["total"] / run["total"],
               "<=", 2)


def growth(bench: Bench) -> None:
    for dim, small, large, limit in ((2, 304, 960, 1), (3, 20, 44, 5)):
        a, b = bench.hole(dim, 2, small), bench.hole(dim, 2, large)
        unknowns = b["trace_unknowns"]
        tenfold = 10 * a["trace_unknowns"] / unknowns
        size = f"{dim}D, up to {unknowns:,} unknowns"
        report(f"{size}: time for ten times as many", b["total"] / a["total"] * tenfold, "<=", 13)
        report(f"{size}: memory for ten times as many", b["bytes"] / a["bytes"] * tenfold, "<=", 11)
        report(f"{size}: kB an unknown", b["bytes"] / unknowns / 1000, "<=", limit)
        report(f"{size}: microseconds an unknown", b["total"] / unknowns * 1e6)


def ranks(bench: Bench) -> None:
    corner = "Boundary hole/Level set=ball(0.15, 0.15, 0.14)"
    for name, cells, sets in (("a full box", 512, ()), ("one corner", 2048, (corner,))):
        one, two = (bench.hole(2, 2, cells, *sets, ranks=n)["total"] for n in (1, 2))
        report(f"Two ranks' speed-up, {name}", one / two, ">=", 1.7)
        report(f"Heaviest of 16 ranks over the mean, {name}",
               bench.hole(2, 2, cells // 4, *sets, ranks=16, timed=False)["load_imbalance"],
               "<=", 1.2)


def stepping(bench: Bench) -> None:
    for dim, cells in ((2, 128), (3, 12)):
        def total(steps: int, dim: int = dim, cells: int = cells) -> float:
            return float(bench.hole(dim, 2, cells, "Time/Order=1", "Time/Step=0.01",
                                    f"Time/End time={steps / 100}")["total"])

        report(f"{dim}D: a backward Euler step over a steady run",
               (total(40) - total(20)) / 20 / total(0), "<=", 0.333)


def holes(bench: Bench) -> None:
    def total(rows: int) -> float:
        # Each hole is a boundary of its own.
        sets = [f"Boundary {i} {j}/Level set=-ball({i + 1}, {j + 1}, 0.3)"
                for i in range(10) for j in range(rows)]
        return float(bench.ours("perforated_plate", "Boundary holes/Level set=-1", *sets,
                                "Discretization/Degree=2", f"Mesh/Upper corner=10.5, {rows + 0.5}",
                                f"Mesh/Cells=80, {8 * rows}")["total"])

    report("1,000 holes over 100, on ten times the cells", total(100) / total(10), "<=", 15)


def materials(bench: Bench) -> None:
    report("One material that fills the domain over none",
           bench.hole(2, 2, 256, "Material all/Level set=-1")["total"]
           / bench.hole(2, 2, 256)["total"], "<=", 1.05)


def gradient(bench: Bench) -> None:
    """Seventeen holes, or thirteen balls, of which fifty places and radii are variables."""
    for dim, cells, degree in ((2, 128, 3), (3, 16, 2)):
        constants: dict[str, float] = {}
        holes = []
        for k in range(17 if dim == 2 else 13):
            place = [(k % 5 + 0.5) / 5, (k // 5 + 0.5) / 4, 0.3 + 0.4 * (k % 2)][:dim]
            own = {f"{name}{k}": value for name, value in zip("abcd", [*place, 0.07])}
            constants |= own
            holes.append(f"ball({', '.join(own)})")
        sets = [f"Dimension={dim}", f"Mesh/Cells={cells}", f"Discretization/Degree={degree}",
                "Constants=" + ", ".join(f"{name} = {value}" for name, value in constants.items()),
                f"Boundary holes/Level set=-min({', '.join(holes)})", "Equation/Source=1",
                "Boundary holes/Condition=dirichlet", "Output/Figures=heat = integral"]
        plain = bench.ours("", *sets)["total"]
        whole = bench.ours("", *sets, "Design/Variables=" + "; ".join([*constants][:50]))["total"]
        report(f"The gradient by 50 shape constants in {dim}D, over the run", whole / plain - 1,
               "<=", 1)


def departures(bench: Bench) -> None:
    """Needs a build with -DXHDG_TESTS=ON."""
    subprocess.run(["cmake", "--build", bench.build, "--target", "departures", "step-hdg"],
                   check=True, stdout=subprocess.DEVNULL)
    subprocess.run([bench.build / "tests" / "departures"], check=True)

    def step(cells: int) -> float:
        with tempfile.TemporaryDirectory() as directory:
            began = time.monotonic()
            subprocess.run([bench.build / "tests" / "step-hdg", "2", str(cells)], cwd=directory,
                           env=os.environ | {"DEAL_II_NUM_THREADS": "1"}, check=True,
                           stdout=subprocess.DEVNULL)
            return time.monotonic() - began

    report("step-hdg, less its start, over the library, n = 64",
           (step(64) - step(4)) / bench.hole(2, 2, 64, "Discretization/Scheme=classic")["total"])


def main() -> None:
    everything: list[Callable[[Bench], None]] = [
        fitted, race, grains, start, iterations, stall, many_ranks, shares, growth, ranks, stepping,
        holes, materials, forms, newton, species, anisotropy, flow_iterations, flow_growth,
        plate, plate_variants, plate_study, rod, wake, triangles, moving_body, free_shapes,
        gradient, departures]
    parts = {part.__name__: part for part in everything}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="some of " + ", ".join(parts))
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("--repeats", type=int, default=3, help="runs to take the best of")
    parser.add_argument("--fitted", default="", metavar="COMMAND",
                        help="runs the fitted rival; see docs/performance.md")
    parser.add_argument("--fitted-flow", default="", metavar="COMMAND",
                        help="runs the fitted rival on the cylinders; see docs/performance.md")
    parser.add_argument("--openfoam", default="", metavar="COMMAND",
                        help="runs the cold plate by OpenFOAM; see docs/performance.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    print("| What | Measured | Target |\n|---|---|---|")
    for name in arguments.parts or parts:
        parts[name](Bench(arguments.build.resolve(), arguments.repeats,
                          shlex.split(arguments.fitted), shlex.split(arguments.openfoam),
                          shlex.split(arguments.fitted_flow)))


if __name__ == "__main__":
    main()
