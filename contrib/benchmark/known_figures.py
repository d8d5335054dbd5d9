"""Problems whose figures are known without this program, from closed forms or publications."""

from math import acosh, atan, cosh, exp, log, pi, sin, sinh, sqrt, tanh
from typing import NamedTuple

import numpy as np
from scipy import optimize, special


class Figure(NamedTuple):
    formula: str
    value: float
    # The relative error that the known value may have.
    doubt: float = 1e-9


class Problem(NamedTuple):
    name: str
    kind: str
    # Assignments as for --set, with ' && ' between them.
    sets: str
    figures: list[Figure]
    # Closer tolerances take more than a few minutes.
    least_tolerance: float = 1e-4

    def assignments(self) -> list[str]:
        named = "; ".join(f"f{k} = {figure.formula}" for k, figure in enumerate(self.figures))
        return [*(part.strip() for part in self.sets.split("&&")), f"Output/Figures={named}"]


def box(lower: str, upper: str) -> str:
    return (f"Dimension={upper.count(',') + 1} && Mesh/Lower corner={lower} &&"
            f"Mesh/Upper corner={upper} &&")


def fixed(name: str, value: float | str, level_set: str = "") -> str:
    shape = f"Boundary {name}/Level set={level_set} &&" if level_set else ""
    return f"{shape} Boundary {name}/Condition=dirichlet && Boundary {name}/Value={value} &&"


def patch(name: str, part_of: str, where: str, value: float) -> str:
    return (f"Boundary {name}/Part of={part_of} && Boundary {name}/Where={where} &&"
            + fixed(name, value))


ROUND = box("-1.07, -1.04", "1.05, 1.1")
BALL = box("-1.07, -1.04, -1.1", "1.05, 1.1, 1.06")
DISC, SPHERE = "ball(0, 0, 1)", "ball(0, 0, 0, 1)"
AXIS = "Coordinates=axisymmetric &&"
ACROSS = fixed("left", 1) + fixed("right", 0)
UNIT = "Equation/Diffusivity=1"
ODD = np.arange(1., 400, 2)
BESSEL_ZEROS = special.jn_zeros(0, 200)


def eccentric(offset: float, diffusivity: str = "1", factor: float = 1) -> Problem:
    return Problem(f"pipes {2 - offset:.3g} apart", "thin gaps",
                   box("-3.1, -3.2", "3.15, 3.1") + fixed("outer", 0, "ball(0, 0, 3)")
                   + fixed("inner", 1, f"-ball(0.8 * {offset}, 0.6 * {offset}, 1)")
                   + f"Equation/Diffusivity={diffusivity}",
                   [Figure("boundaries.outer.flux", factor * 2 * pi / acosh((10 - offset**2) / 6))])


def eccentric_spheres(radius: float, offset: float, least_tolerance: float) -> Problem:
    angle = acosh((1 + radius**2 - offset**2) / (2 * radius))
    series = sum(1 / (sinh(n * angle) - radius * sinh((n - 1) * angle)) for n in range(1, 200))
    return Problem(f"spheres {1 - radius - offset:.2g} apart", "thin gaps",
                   BALL + fixed("outer", 0, SPHERE)
                   + fixed("inner", 1, f"-ball({offset}, 0, 0, {radius})") + UNIT,
                   [Figure("boundaries.outer.flux", 4 * pi * radius * sinh(angle) * series)],
                   least_tolerance)


def motz(x: float, y: float) -> float:
    """Motz's solution near its singular point, with the coefficients of Rosser and Papamichael."""
    factors = [401.1624537, 87.6559202, 17.2379151, -8.0712153, 1.4402727, 0.3310549]
    return sum(a * (complex(x, y)**(k + 0.5)).real for k, a in enumerate(factors))


def cube_torsion() -> float:
    squares = ODD[:, None]**2 + ODD[None, :]**2
    rate = pi * np.sqrt(squares)
    return float(np.sum(64 / (pi**4 * np.outer(ODD, ODD)**2 * rate**2)
                        * (1 - 2 * np.tanh(rate / 2) / rate)))


def driven_bar() -> float:
    """NAFEMS T3, as the periodic solution and a series that decays."""
    diffusivity, length, x, t, rate = 35 / (7200 * 440.5), 0.1, 0.08, 32, pi / 40
    wave = np.sqrt(1j * rate / diffusivity)
    n = np.arange(1, 200)
    decay = diffusivity * (n * pi / length)**2
    rest = (2 * (-1.)**(n + 1) / (n * pi) * rate * decay / (decay**2 + rate**2)
            * np.exp(-decay * t) * np.sin(n * pi * x / length))
    return float(100 * ((np.exp(1j * rate * t) * np.sinh(wave * x) / np.sinh(wave * length)).imag
                        + rest.sum()))


def cavity(rayleigh: float, nusselt: float) -> Problem:
    return Problem(f"heated cavity at Ra = {rayleigh:g}", "buoyancy",
                   ACROSS + "Flow/Model=navier-stokes && Flow/Viscosity=0.71 &&"
                   f"Flow/Force=0; 0.71 * {rayleigh} * u",
                   [Figure("boundaries.right.flux", nusselt, 5e-6)])


def checkerboard(ratio: float) -> Problem:
    return Problem(f"checkerboard of 1 and {ratio:g}", "corners",
                   box("-0.53, -0.5", "0.5, 0.54") + fixed("start", 1, "-0.5 - x")
                   + fixed("right", 0) + "Boundary lid/Level set=y - 0.5 &&"
                   "Material dark/Level set=min(max(x, y), max(-x, -y)) &&"
                   f"Material dark/Diffusivity={ratio}",
                   [Figure("boundaries.right.flux", sqrt(ratio))])


def thiele(modulus: float) -> float:
    """The flux into a disc that consumes what it is given."""
    return float(2 * pi * modulus * special.i1e(modulus) / special.i0e(modulus))


def outflow_layer(peclet: float) -> Problem:
    return Problem(f"outflow layer at Pe = {peclet:g}", "layers",
                   box("0, 0", "1.1, 0.3") + fixed("left", 0) + fixed("end", 1, "x - 1")
                   + f"Equation/Velocity={peclet}; 0", [Figure("integral", 0.3 / peclet)])


# Neighbours in these lists are of one kind. The rule of the bars is fixed on the first of each
# pair, and the second is held out.
PLANE = [
    Problem("L-shaped bar in torsion", "corners",
            box("-1, -1", "1.08, 1.13") + fixed("box", 0)
            + fixed("wall", 0, "max(min(x, y), x - 1, y - 1)") + "Equation/Source=1",
            [Figure("integral", 0.2140758036)]),
    Problem("square in a square", "corners",
            ROUND + fixed("outer", 0, "box(-1, -1, 1, 1)")
            + fixed("inner", 1, "-box(-0.5, -0.5, 0.5, 0.5)") + UNIT,
            [Figure("boundaries.outer.flux", 10.23409257)]),
    Problem("Motz's problem", "corners",
            box("-1, 0", "1, 1") + fixed("right", 500) + patch("half", "bottom", "x", 0)
            + "Output/Probes=0.1, 0.07", [Figure("probes.0", motz(0.1, 0.07), 1e-8)]),
    Problem("disc with two electrodes", "corners",
            ROUND + f"Boundary rim/Level set={DISC} &&" + patch("in", "rim", "abs(y) + x", 1)
            + patch("out", "rim", "abs(y) - x", 0) + UNIT, [Figure("boundaries.out.flux", 1)]),
    checkerboard(4), checkerboard(10),
    Problem("bend of a strip", "corners",
            box("0, 0", "4, 4") + fixed("right", 0) + fixed("top", 1)
            + "Boundary inside/Level set=min(x, y) - 0.9",
            [Figure("1 / boundaries.right.flux", 2 * 3.1 / 0.9 + 1 - 2 * log(2) / pi, 1e-8)]),
    Problem("array of square fibres", "corners",
            "Mesh/Periodic directions=x, y && Material fibre/Level set=box(0.2, 0.3, 0.7, 0.8) &&"
            "Material fibre/Diffusivity=50 && Effective/Properties=diffusivity &&"
            "Effective/Directions=x", [Figure("effective.diffusivity.0.0", sqrt(151 / 53))]),
    Problem("NAFEMS T4", "corners",
            box("0, 0", "0.6, 1") + fixed("bottom", 100) + "Equation/Diffusivity=52 &&"
            "Boundary right/Condition=robin && Boundary right/Coefficient=750 &&"
            "Boundary top/Condition=robin && Boundary top/Coefficient=750 &&"
            "Output/Probes=0.6, 0.2", [Figure("probes.0", 18.25376, 1e-6)]),
    Problem("round contact", "corners",
            AXIS + box("0, 0", "2.3, 2.1") + fixed("far", 0, "x^2 / 5 + y^2 / 4 - 1")
            + patch("spot", "bottom", "x - 1", 1) + UNIT,
            [Figure("boundaries.far.flux", 2 * pi / atan(2))]),
    eccentric(1.98), eccentric(1.999),
    Problem("thin coat", "thin gaps",
            ROUND + fixed("rim", 0, DISC) + fixed("core", 1, "-ball(0, 0, 0.2)")
            + "Material coat/Level set=abs(sqrt(x^2 + y^2) - 0.6) - 0.004 &&"
            "Material coat/Diffusivity=0.01",
            [Figure("boundaries.rim.flux", 2 * pi / (log(5) + 99 * log(0.604 / 0.596)))]),
    Problem("thin curved fin", "thin gaps",
            box("0, 0", "1.1, 1.1") + fixed("bottom", 1) + fixed("left", 0)
            + "Boundary skin/Level set=abs(sqrt(x^2 + y^2) - 1) - 0.01",
            [Figure("boundaries.left.flux", 2 / pi * log(1.01 / 0.99))]),
    Problem("fast reaction in a disc", "layers",
            ROUND + fixed("rim", 1, DISC) + "Equation/Reaction=100^2",
            [Figure("-boundaries.rim.flux", thiele(100))]),
    Problem("two species in a disc", "layers",
            ROUND + fixed("rim", 1, DISC) + "Species A/Source=-900 * A &&"
            "Species B/Source=900 * A - 25 * B && Boundary rim/Species B/Value=0",
            [Figure("species.B.boundaries.rim.flux", 900 / 875 * (thiele(30) - thiele(5)))]),
    outflow_layer(100), outflow_layer(1000),
    Problem("narrow source", "layers",
            ROUND + fixed("rim", 0, DISC)
            + "Equation/Source=exp(-(x^2 + y^2) / 0.03^2) / (pi * 0.03^2)",
            [Figure("max", (np.euler_gamma - 2 * log(0.03)) / (4 * pi))]),
    Problem("point source", "layers",
            ROUND + fixed("rim", 0, DISC) + "Point source p/Position=0.4, 0 &&"
            "Point source p/Strength=1 && Output/Probes=0.5, 0.1",
            [Figure("probes.0", log(abs(1 - 0.4 * (0.5 + 0.1j)) / abs(0.1 + 0.1j)) / (2 * pi))]),
    Problem("copper wire in foam", "contrasts",
            box("-0.011, -0.0105", "0.0104, 0.011") + "Boundary skin/Level set=ball(0, 0, 0.01) &&"
            "Boundary skin/Condition=robin && Boundary skin/Coefficient=10 &&"
            "Boundary skin/Value=293.15 && Equation/Diffusivity=0.04 &&"
            "Material wire/Level set=ball(0, 0, 0.001) && Material wire/Diffusivity=400 &&"
            "Material wire/Supply=3",
            [Figure("max - 293.15", 3 / (2 * pi) * (1 / 800 + log(10) / 0.04 + 10))]),
    Problem("array of round fibres", "contrasts",
            ACROSS + "Material fibre/Level set=ball(0.5, 0.5, sqrt(0.5 / pi)) &&"
            "Material fibre/Diffusivity=10", [Figure("boundaries.right.flux", 2.4155, 2e-5)]),
    Problem("Bratu's problem in a disc", "laws",
            ROUND + fixed("rim", 0, DISC) + "Equation/Source=1.5 * exp(u)",
            [Figure("max", 2 * log(4 / 3))]),
    eccentric(1, "exp(2 * u)", (exp(2) - 1) / 2)._replace(name="pipes, with a law", kind="laws"),
    Problem("NAFEMS T2", "laws",
            box("0, 0", "0.1, 0.01") + fixed("left", 1000) + "Equation/Diffusivity=55.6 &&"
            "Boundary right/Value=0.98 * 5.67e-8 * (u^4 - 300^4)",
            [Figure("boundaries.right.mean", optimize.brentq(
                lambda u: 556 * (1000 - u) - 0.98 * 5.67e-8 * (u**4 - 300**4), 300, 1000))]),
    Problem("power law in a pipe", "laws",
            AXIS + box("0, 0", "1.1, 1") + "Boundary wall/Level set=x - 1 && Flow/Model=stokes &&"
            "Mesh/Periodic directions=y && Flow/Force=0; 1 && Output/Integrals=rate = flow.y &&"
            "Flow/Viscosity=(flow.shear_rate^2 + 1e-12)^-0.25",
            [Figure("integrals.rate", pi / 20, 1e-6)]),
    Problem("Schäfer and Turek's cylinder", "flows",
            box("0, 0", "2.2, 0.41") + "Flow/Model=navier-stokes && Flow/Viscosity=1e-3 &&"
            "Boundary left/Flow velocity=1.2 * y * (0.41 - y) / 0.41^2; 0 &&"
            "Boundary right/Flow condition=pressure && Output/Probes=0.15, 0.2; 0.25, 0.2 &&"
            "Boundary rod/Level set=-ball(0.2, 0.2, 0.05)",
            [Figure("500 * flow.boundaries.rod.force.x", 5.57953523),
             Figure("flow.probes.0.pressure - flow.probes.1.pressure", 0.11752017, 1e-7)]),
    Problem("lid-driven cavity at Re = 1000", "flows",
            "Flow/Model=navier-stokes && Flow/Viscosity=1e-3 && Boundary top/Flow velocity=1; 0 &&"
            "Output/Probes=0.5, 0.1717", [Figure("flow.probes.0.velocity.x", -0.3885698, 2e-6)]),
    Problem("sphere in a tube", "flows",
            AXIS + box("0, -5", "1, 5") + "Flow/Model=stokes &&"
            "Boundary ball/Level set=-ball(0, 0, 0.5) && Boundary ball/Flow velocity=0; 1",
            [Figure("-flow.boundaries.ball.force.y / (3 * pi)", 5.947374, 1e-6)]),
    Problem("cylinder between walls", "flows",
            box("-8, -1", "8, 1") + "Flow/Model=stokes &&"
            "Boundary rod/Level set=-ball(0, 0, 0.2) && Boundary rod/Flow velocity=1; 0",
            [Figure("-flow.boundaries.rod.force.x", 16.532547, 1e-6)]),
    Problem("Sangani and Acrivos's array", "flows",
            "Mesh/Periodic directions=x, y && Effective/Properties=permeability &&"
            "Boundary rod/Level set=-ball(0.5, 0.5, sqrt(0.5 / pi)) && Effective/Directions=x",
            [Figure("1 / effective.permeability.0.0", 532.55, 1e-5)]),
    Problem("Brinkman's slit", "flows",
            box("0, -1.1", "1, 1.05") + "Boundary wall/Level set=abs(y) - 1 && Flow/Model=stokes &&"
            "Mesh/Periodic directions=x && Flow/Force=400; 0 && Material bed/Level set=-1 &&"
            "Material bed/Kind=porous && Material bed/Permeability=1 / 400 &&"
            "Output/Integrals=rate = flow.x", [Figure("integrals.rate / 2", 1 - tanh(20) / 20)]),
    cavity(1e4, 2.24482), cavity(1e3, 1.11779), cavity(1e5, 4.52164), cavity(1e6, 8.8252),
    Problem("NAFEMS T3", "time",
            box("0, 0", "0.1, 0.01") + fixed("left", 0) + fixed("right", "100 * sin(pi * t / 40)")
            + "Equation/Diffusivity=35 && Equation/Capacity=7200 * 440.5 && Time/End time=32 &&"
            "Output/Probes=0.08, 0.004", [Figure("probes.0", driven_bar())]),
    Problem("quenched disc", "time",
            ROUND + fixed("rim", 0, DISC) + "Equation/Initial value=1 && Time/End time=0.05",
            [Figure("integral",
                    4 * pi * np.sum(np.exp(-0.05 * BESSEL_ZEROS**2) / BESSEL_ZEROS**2))]),
    Problem("drifting pulse", "time",
            box("0, 0", "2, 2") + fixed("box", 0) + "Equation/Diffusivity=0.004 &&"
            "Equation/Velocity=0.8; 0.8 && Time/End time=1 &&"
            "Equation/Initial value=exp(-((x - 0.6)^2 + (y - 0.6)^2) / 0.016)",
            [Figure("max", 0.5, 1e-7)]),
    Problem("steel under a flame", "time",
            box("0, 0", "0.1, 0.02") + "Equation/Diffusivity=45 && Equation/Capacity=3.6e6 &&"
            "Equation/Initial value=293.15 && Boundary left/Value=-3e5 && Time/End time=5",
            [Figure("boundaries.left.mean - 293.15", 6e5 * sqrt(5 / (pi * 45 * 3.6e6)))]),
    Problem("start of a pipe's flow", "time",
            AXIS + box("0, 0", "1.1, 1") + "Boundary wall/Level set=x - 1 && Flow/Model=stokes &&"
            "Mesh/Periodic directions=y && Flow/Force=0; 1 && Output/Integrals=rate = flow.y &&"
            "Time/End time=0.05",
            [Figure("integrals.rate", pi / 8 - 4 * pi * np.sum(
                np.exp(-0.05 * BESSEL_ZEROS**2) / BESSEL_ZEROS**4))]),
    Problem("disc that moves and cools", "time",
            box("-1.1, -1.1", "1.6, 1.1") + fixed("rim", 0, "ball(4 * t, 0, 1)")
            + "Equation/Velocity=4; 0 && Equation/Initial value=1 - x^2 - y^2 && Time/End time=0.1",
            [Figure("integral",
                    16 * pi * np.sum(np.exp(-0.1 * BESSEL_ZEROS**2) / BESSEL_ZEROS**4))]),
]

SPACE = [
    eccentric_spheres(0.4, 0.3, 1e-4), eccentric_spheres(0.5, 0.45, 1e-4),
    Problem("cube in torsion", "corners",
            box("-0.03, -0.06, -0.02", "1.05, 1.02, 1.07")
            + fixed("wall", 0, "box(0, 0, 0, 1, 1, 1)") + "Equation/Source=1",
            [Figure("integral", cube_torsion(), 1e-7)]),
    Problem("bend of a bar", "corners",
            box("0, 0, 0", "3, 3, 0.5") + fixed("right", 0) + fixed("top", 1)
            + "Boundary inside/Level set=min(x, y) - 0.9",
            [Figure("0.5 / boundaries.right.flux", 2 * 2.1 / 0.9 + 1 - 2 * log(2) / pi, 1e-7)]),
    Problem("reaction in a ball", "layers",
            BALL + fixed("skin", 1, SPHERE) + "Equation/Reaction=100",
            [Figure("-boundaries.skin.flux", 4 * pi * (10 / tanh(10) - 1))]),
    Problem("hot core in a shell", "contrasts",
            BALL + fixed("skin", 0, SPHERE) + "Material core/Level set=ball(0, 0, 0, 0.35) &&"
            "Material core/Diffusivity=100 && Material core/Supply=4 * pi",
            [Figure("max", 1 / 0.35 - 1 + 1 / 70)]),
    Problem("sphere that turns in a sphere", "flows",
            BALL + f"Flow/Model=stokes && Boundary shell/Level set={SPHERE} &&"
            "Boundary core/Level set=-ball(0, 0, 0, 0.5) && Boundary core/Flow velocity=-y; x; 0",
            [Figure("-flow.boundaries.core.torque.z", 8 * pi / 7)]),
    Problem("square duct", "flows",
            box("0, -0.04, -0.02", "1, 1.03, 1.05") + "Flow/Model=stokes && Flow/Force=1; 0; 0 &&"
            "Mesh/Periodic directions=x && Boundary wall/Level set=box(-1, 0, 0, 2, 1, 1) &&"
            "Output/Integrals=rate = flow.x", [Figure("2 / integrals.rate", 56.908308, 1e-7)]),
    Problem("ball that cools", "time",
            BALL + f"Boundary skin/Level set={SPHERE} && Boundary skin/Condition=robin &&"
            "Equation/Initial value=1 && Time/End time=0.2 && Output/Probes=0, 0, 0",
            [Figure("probes.0", sum(4 / (n * pi) * sin(n * pi / 2) * exp(-0.05 * (n * pi)**2)
                                    for n in range(1, 40, 2)))]),
    Problem("pin fin", "layers",
            box("0, -0.003, -0.003", "0.05, 0.003, 0.003") + fixed("left", 350)
            + "Boundary skin/Level set=y^2 + z^2 - 0.0025^2 && Equation/Diffusivity=20 &&"
            "Equation/Source=-2e5 * (u - 300)",
            [Figure("boundaries.right.mean - 300", 50 / cosh(5))]),
]

PROBLEMS = PLANE + SPACE
