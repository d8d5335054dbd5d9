"""The cost of walls that move."""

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
