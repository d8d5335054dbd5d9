#!/usr/bin/python3
"""Lets ten Cate's sphere fall in four oils, in 3D, and fails if a greatest speed is 3% off."""

import argparse
import sys
from pathlib import Path

from measure import ROOT, Bench

# The density and the viscosity of each oil, the measured speed, and a time by which it is reached.
OILS = [(970, 0.373, 0.0360, 1.2), (965, 0.212, 0.0572, 1.1), (962, 0.113, 0.0873, 1.0),
        (960, 0.058, 0.1222, 0.95)]
# Two planes of symmetry leave a quarter of the vessel.
QUARTER = ["Dimension=3", "Mesh/Upper corner=0.05, 0.05, 0.16", "Mesh/Cells=3, 3, 11",
           "Mesh/Boundary refinements=2", "Flow/Model=navier-stokes", "Flow/Gravity=0; 0; -9.81",
           "Boundary left/Flow condition=slip", "Boundary bottom/Flow condition=slip",
           "Boundary front/Flow condition=slip", "Boundary ball/Motion=free",
           "Boundary ball/Level set=-ball(0, 0, 0.1275, 0.0075)", "Boundary ball/Density=1120",
           "Boundary ball/Held=x, y, rotation", "Solver/Nonlinear tolerance=1e-3",
           "Solver/Tolerance=1e-6", "Time/Order=2"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("oils", nargs="*", type=int, default=[1, 2, 3, 4], help="from 1 to 4")
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("--ranks", type=int, default=2)
    options = parser.parse_args()
    bench = Bench(options.build.resolve(), 1, [])
    worst = 0.
    for density, viscosity, measured, end in (OILS[k - 1] for k in options.oils):
        run = bench.once("", [*QUARTER, f"Flow/Density={density}", f"Flow/Viscosity={viscosity}",
                              f"Time/End time={end}", f"Time/Step={0.0006 / measured}"],
                         options.ranks)
        speed = max(-float(row["bodies.ball.velocity.z"]) for row in run["history"])
        worst = max(worst, abs(speed / measured - 1))
        print(f"Viscosity {viscosity}: {speed:.4f} m/s, which is {speed / measured - 1:+.1%} off; "
              f"{run['steps']} steps in {run['wall']:.0f} s", flush=True)
    return 0 if worst <= 0.03 else 1


if __name__ == "__main__":
    sys.exit(main())
