#!/usr/bin/python3
"""Solves problems with known answers in random units, and fails if an answer depends on them.

Each problem is solved twice. The unit problem has the size, the viscosity or conductivity, and the
density or capacity 1. Its twin has the same shape and dimensionless numbers, but a length from 1e-6
to 1e3, a real fluid or solid, a rescaled time, and offsets of its place, pressure and temperature.
The two must agree to 1e-6, and each must be as near the known answer as its mesh and steps allow.
"""

import argparse
import json
import math
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Run = dict[str, Any]
Constants = dict[str, float]

AGREEMENT = 1e-6
# The density and the viscosity of air, water, mercury, olive oil and honey, in SI units.
FLUIDS = [(1.2, 1.8e-5), (998, 1e-3), (13534, 1.5e-3), (910, 0.08), (1420, 10)]
# The capacity and the conductivity of foam, glass, steel and copper.
SOLIDS = [(4e4, 0.03), (2.1e6, 1), (3.6e6, 45), (3.4e6, 400)]

# The height is H and the length A*H. The shape begins at X0, and its pressure lies above P0 and
# its temperature above T0. `tau` is the time that diffusion takes across the height.
UNIT = {"H": 1., "rho": 1., "mu": 1., "X0": 0., "P0": 0., "T0": 0., "dT": 1.}
DERIVED = "L = A*H, tau = rho*H^2/mu, V = Re*H/tau"
BOX = ["Mesh/Lower corner=X0, 0", "Mesh/Upper corner=X0 + L, H"]
FLOW = ["Flow/Model=navier-stokes", "Flow/Density=rho", "Flow/Viscosity=mu"]
# A slit lies between two walls that cut the cells.
SLIT = FLOW + ["Mesh/Lower corner=X0, -0.13*H", "Mesh/Upper corner=X0 + L, 1.08*H",
               "Mesh/Cells=N, 4", "Boundary walls/Level set=abs(y - H/2) - H/2",
               "Boundary right/Flow condition=pressure", "Boundary right/Flow pressure=P0"]
PIPE = FLOW + ["Coordinates=axisymmetric", "Mesh/Lower corner=0, X0",
               "Mesh/Upper corner=H, X0 + L", "Mesh/Cells=4, N",
               "Boundary top/Flow condition=pressure", "Boundary top/Flow pressure=P0",
               "Boundary bottom/Flow condition=pressure",
               "Boundary bottom/Flow pressure=P0 + 8*mu*V*L/H^2"]
# The rod's radius is 0.3 of the depth.
TANK = FLOW + BOX + ["Mesh/Cells=N, 4", "Flow/Force=0; -rho*V^2/H",
                     "Boundary rod/Level set=-ball(X0 + 0.47*L, 0.52*H, 0.3*H)",
                     "Boundary top/Flow condition=pressure", "Boundary top/Flow pressure=P0"]
# In a solid, `rho` is the capacity and `mu` the conductivity.
SOLID = BOX + ["Mesh/Cells=N, 4"]
# This conductivity is constant, but holds u, and so takes the way of nonlinear laws.
NONLINEAR = "Equation/Diffusivity=mu*(1 + max(0, (u - T0)/dT - 10))"
SLAB = SOLID + ["Equation/Initial value=T0 + dT*sin(pi*y/H)", "Output/Probes=X0 + L/3, H/2",
                "Boundary bottom/Condition=dirichlet", "Boundary bottom/Value=T0",
                "Boundary top/Condition=dirichlet", "Boundary top/Value=T0",
                "Equation/Capacity=rho", "Time/End time=0.1*tau"]
BAR = SOLID + ["Equation/Source=2*mu*dT/L^2", "Output/Probes=X0 + L, H/2",
               "Boundary left/Condition=dirichlet", "Boundary left/Value=T0"]


def speed(c: Constants) -> float:
    return c["Re"] * c["mu"] / (c["rho"] * c["H"])


def wall(run: Run, name: str) -> Run:
    return dict(run["flow"]["boundaries"][name])


def slit_drag(run: Run, c: Constants) -> float:
    """The force on the walls over that of Poiseuille's flow."""
    return float(wall(run, "walls")["force"][0] / (12 * c["mu"] * speed(c) * c["A"]))


def pipe_rate(run: Run, c: Constants) -> float:
    """The flow rate over that of Hagen and Poiseuille."""
    return float(wall(run, "top")["flow_rate"] / (math.pi * c["H"] ** 2 * speed(c)))


def lift(run: Run, c: Constants) -> float:
    """The lift over that of Archimedes, plus any motion."""
    weight = c["rho"] * speed(c) ** 2 * c["H"] * math.pi * 0.3 ** 2
    return float(wall(run, "rod")["force"][1] / weight + run["flow"]["max_speed"] / speed(c))


def probe(run: Run, c: Constants) -> float:
    return float((run["probes"][0] - c["T0"]) / c["dT"])


@dataclass
class Family:
    name: str
    sets: list[str]
    # A dimensionless figure, its known value, and the error that the mesh and the steps leave.
    figure: Callable[[Run, Constants], float]
    answer: float
    error: float = 1e-6


# Szymanski's series for a pipe that starts from rest, over the zeros of the Bessel function J0.
STARTED_PIPE = 1 - sum(32 / zero ** 4 * math.exp(-0.2 * zero ** 2)
                       for zero in (2.4048255577, 5.5200781103, 8.6537279129))
COOLED_SLAB = math.exp(-0.1 * math.pi ** 2)
FAMILIES = [
    Family("slit", SLIT + ["Boundary left/Flow velocity=6*V*y*(H - y)/H^2; 0"], slit_drag, 1),
    Family("pipe", PIPE, pipe_rate, 1),
    Family("starting pipe", PIPE + ["Time/End time=0.2*tau", "Time/Step=0.05*tau"], pipe_rate,
           STARTED_PIPE, 1e-3),
    Family("tank", TANK, lift, 1),
    Family("tank in time", TANK + ["Time/End time=tau", "Time/Tolerance=1e-3"], lift, 1),
    Family("heated bar", BAR + ["Equation/Diffusivity=mu"], probe, 1),
    Family("nonlinear bar", BAR + [NONLINEAR], probe, 1),
    Family("warming bar", BAR + ["Equation/Diffusivity=mu", "Equation/Initial value=T0",
                                 "Equation/Capacity=rho", "Time/End time=A^2*tau",
                                 "Time/Step=A^2*tau/8"], probe,
           1 - 32 / math.pi ** 3 * math.exp(-math.pi ** 2 / 4), 1e-3),
    Family("cooling slab", SLAB + ["Equation/Diffusivity=mu", "Time/Tolerance=1e-4"], probe,
           COOLED_SLAB, 1e-3),
    Family("nonlinear slab", SLAB + [NONLINEAR, "Time/Step=0.025*tau"], probe, COOLED_SLAB, 1e-3),
]


def draw(family: Family, generator: random.Random) -> tuple[Constants, Constants]:
    """The constants of a unit problem and of its twin."""
    def between(least: float, most: float) -> float:
        return math.exp(generator.uniform(math.log(least), math.log(most)))

    unit = UNIT | {"A": between(1, 1000), "Re": between(1e-3, 300), "N": generator.randint(4, 12)}
    rho, mu = generator.choice(SOLIDS if family.figure is probe else FLUIDS)
    # The time is in seconds, or in a unit from a nanosecond to a million years.
    second = generator.choice([1, between(1e-9, 3e13)])
    twin = unit | {"H": between(1e-6, 1e3), "rho": rho, "mu": mu * second,
                   "T0": generator.choice([0, 293.15, 1800]), "dT": between(1e-2, 1e3)}
    twin["X0"] = generator.choice([0, twin["H"] * between(1, 1e5)])
    # The input itself must keep eight digits of the pressures that drive the flow.
    least_pressure = min(twin["mu"] * speed(twin) / twin["H"], rho * speed(twin) ** 2)
    twin["P0"] = generator.choice([0, min(101325 * second ** 2, 1e8 * least_pressure)])
    return unit, twin


def solve(program: Path, family: Family, cases: list[Constants], sets: list[str]) -> list[Run]:
    """All cases in one sweep, whose lists go in step."""
    lists = [name + " = {{" + "|".join(repr(case[name]) for case in cases) + "}}"
             for name in cases[0]]
    with tempfile.TemporaryDirectory() as directory:
        words = [str(program), "/dev/null", "--threads", "1"]
        for assignment in ["Constants=" + ", ".join([*lists, DERIVED]), *family.sets, *sets,
                           "Output/Fields=false", f"Output/Directory={directory}"]:
            words += ["--set", assignment]
        done = subprocess.run(words, capture_output=True, text=True, check=False)
        summary = Path(directory, "summary.json")
        if not summary.exists():
            sys.exit(done.stderr)
        return list(json.loads(summary.read_text())["runs"])


def fault(family: Family, runs: list[Run], cases: list[Constants]) -> tuple[str, float]:
    """What is wrong with a unit problem and its twin, if anything, and by how much they differ."""
    for run in runs:
        if run["status"] != "ok":
            return run["message"], 0
    unit, twin = (family.figure(run, case) for run, case in zip(runs, cases))
    difference = abs(twin - unit)
    if not difference <= AGREEMENT:
        return f"{twin} differs from the unit problem's {unit}", difference
    if not max(abs(unit - family.answer), abs(twin - family.answer)) <= family.error:
        return f"{unit} and {twin} should be {family.answer}", difference
    return " ".join(runs[0]["warnings"] + runs[1]["warnings"]), difference


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path,
                        default=Path(__file__).resolve().parents[2] / "build" / "xhdg_cd")
    parser.add_argument("--count", type=int, default=1000, help="the number of problems")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--set", action="append", default=[], help="a further parameter")
    options = parser.parse_args()

    failures = 0
    for index, family in enumerate(FAMILIES):
        generator = random.Random(f"{options.seed} {family.name}")
        count = len(range(index, options.count, len(FAMILIES)))
        cases = [case for _ in range(count) for case in draw(family, generator)]
        runs = solve(options.program, family, cases, options.set) if cases else []
        worst = 0.
        for i in range(0, len(cases), 2):
            text, difference = fault(family, runs[i:i + 2], cases[i:i + 2])
            worst = max(worst, difference)
            if text:
                failures += 1
                constants = ", ".join(f"{name} = {value!r}" for name, value in cases[i + 1].items())
                print(f"  {family.name}, {constants}: {text}")
        print(f"{family.name}: {count} problems, which differ by at most {worst:.1e}", flush=True)
    print(f"{options.count - failures} passed, {failures} failed")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
