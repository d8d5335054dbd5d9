"""The iterations of a computed flow, and how its time grows."""

import math
import random
from pathlib import Path

from measure import ROOT, Bench, report

ARRAY = ROOT / "contrib" / "benchmark" / "problems" / "stokes.prm"
CLOSELY = ["Solver/Method=iterative", "Solver/Tolerance=1e-10"]


def packing(count: int, radius: float) -> list[str]:
    """Spheres that do not touch, between an inlet, an outlet and sides that slip."""
    numbers = random.Random(1)
    centers: list[list[float]] = []
    while len(centers) < count:
        center = [numbers.uniform(0.03, 0.97) for _ in range(3)]
        if all(math.dist(center, other) > 2.04 * radius for other in centers):
            centers.append(center)
    balls = ", ".join(f"ball({x:.4f}, {y:.4f}, {z:.4f}, {radius})" for x, y, z in centers)
    return ["Dimension=3", "Flow/Model=stokes", f"Boundary grains/Level set=-min({balls})",
            "Boundary box/Flow condition=slip", "Boundary left/Flow condition=pressure",
            "Boundary left/Flow pressure=1", "Boundary right/Flow condition=pressure"]


def flow_iterations(bench: Bench) -> None:
    lid = ["Flow/Model=navier-stokes", "Flow/Viscosity=0.01", "Boundary top/Flow velocity=1; 0"]
    cases: list[tuple[str, str | Path, list[str], int]]
    cases = [("Stokes round a sphere", ARRAY, ["Mesh/Cells={5|12}"], 60),
             ("Stokes in 100 spheres", "", [*packing(100, 0.092), "Mesh/Cells={8|18}",
                                            "Discretization/Degree={1|2}"], 60),
             ("A cavity at Re = 100", "", [*lid, "Mesh/Cells={16|96}"], 100),
             ("A cylinder at Re = 100", "cylinder", ["Constants=peak=1.5", "Mesh/Cells=88, 16",
                                                     "Discretization/Degree=2"], 100)]
    for ranks in (1, 4):
        for name, example, sets, most in cases:
            runs = bench.summary(example, sets + CLOSELY, ranks)
            report(f"{name}, {ranks} ranks: iterations",
                   max(math.inf if any("stalled" in text for text in run["warnings"])
                       else run["flow"]["iterations"] for run in runs), "<=", most)


def flow_growth(bench: Bench) -> None:
    small, large = (bench.once(ARRAY, [f"Mesh/Cells={n}", *CLOSELY], 1) for n in (14, 31))
    factor = large["trace_unknowns"] / small["trace_unknowns"]
    name = f"Stokes, up to {large['trace_unknowns']:,} unknowns"
    report(f"{name}: time for ten times as many",
           10 * large["total"] / small["total"] / factor, "<=", 13)
    report(f"{name}: seconds", large["total"])
    report(f"{name}: iterations", large["flow"]["iterations"], "<=", 60)
    report(f"{name}: peak memory an unknown, kB", large["bytes"] / large["trace_unknowns"] / 1000)
