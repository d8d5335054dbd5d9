"""The cost of walls that move."""

import math

from measure import Bench, report

HEAT = ["Boundary body/Condition=dirichlet", "Boundary body/Value=1",
        "Boundary left/Condition=dirichlet", "Equation/Diffusivity=0.1"]
FLOW = ["Flow/Model=navier-stokes", "Flow/Viscosity=0.02", "Boundary top/Flow velocity=1; 0"]


def moving_body(bench: Bench) -> None:
    """The steps are short enough for the wall, and the difference of two runs has no start."""
    for name, dim, cells, physics, steps in (
            ("2D, n = 128", 2, 128, HEAT, 10),
            ("2D, n = 128, varying nu", 2, 128, [*HEAT, "Equation/Diffusivity=1 + y"], 5),
            ("3D, n = 16", 3, 16, HEAT, 5), ("Navier-Stokes, n = 24", 2, 24, FLOW, 5)):
        def step(speed: float) -> float:
            dt = 0.15 / cells
            sets = [*physics, f"Dimension={dim}", f"Mesh/Cells={cells}", f"Time/Step={dt}",
                    f"Boundary body/Level set=-ball(0.3 + {speed}*t, {'0.5, ' * (dim - 1)}0.1)"]
            short, long = (bench.ours("", *sets, f"Time/End time={count * dt}")
                           for count in (steps, 3 * steps))
            return float((long["total"] - short["total"]) / (long["steps"] - short["steps"]))

        report(f"A step with a small moving body over one at rest, {name}", step(1) / step(0),
               "<=", 3)


def free_shapes(bench: Bench) -> None:
    """A heavy body is pushed, or a front grows, just as the same shape is told to."""
    for name, dim, cells, is_body in (("a body in 2D", 2, 24, True), ("a body in 3D", 3, 4, True),
                                      ("a front in 2D", 2, 64, False),
                                      ("a front in 3D", 3, 12, False)):
        dt, rest = 0.1 / cells, "0.5, " * (dim - 1)
        shapes = [f"0.4 + t^2, {rest}0.2", f"0.4, {rest}0.2"] if is_body else [
            f"0.4, {rest}0.2 + t", f"0.4, {rest}0.2"]
        force = f"{2e4 * math.pi * 0.04 * (0.8 / 3)**(dim - 2)}" + "; 0" * (dim - 1)
        law = ["Motion=free", "Density=1e4", f"Body force={force}"] if is_body else [
            "Front speed=-u"]

        def step(shape: str, entries: list[str]) -> float:
            physics = [*FLOW[:2], FLOW[2] + "; 0" * (dim - 2)] if is_body else HEAT
            sets = [*physics, f"Dimension={dim}", f"Mesh/Cells={cells}",
                    f"Time/Step={dt}", "Solver/Nonlinear tolerance=1e-6",
                    *(f"Boundary body/{own}" for own in [f"Level set=-ball({shape})", *entries])]
            run = bench.ours("", *sets, f"Time/End time={5 * dt}")
            # The first step is made of eleven.
            return float(run["total"] / (run["steps"] + 10))

        report(f"A step with {name} over one with that motion given",
               step(shapes[1], law) / step(shapes[0], []), "<=", 2)
