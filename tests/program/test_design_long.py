"""The verifications of gradients, optimisation and fitting that take minutes."""

import math
import random

from harness import example
from test_gradients import GradientTest


class LongDesign(GradientTest):
    def test_buoyancy_in_3d(self):
        sets = ["Dimension=3", "Mesh/Cells=4", "Flow/Model=navier-stokes", "Flow/Viscosity=mu",
                "Flow/Force=0; 0; Ra * u", "Boundary box/Condition=dirichlet",
                "Boundary ball/Level set=-ball(0.48, 0.51, p, r)", "Boundary ball/Value=1",
                "Boundary ball/Condition=dirichlet", "Solver/Tolerance=1e-9",
                "Solver/Nonlinear tolerance=1e-7",
                "Output/Figures=loss = boundaries.ball.flux; lift = flow.boundaries.ball.force.z"]
        self.run_of(*sets, "Constants=Ra = 3000, r = 0.25, p = 0.42, mu = 1.2",
                    "Discretization/Degree={3|4}")
        own, finer = (run["figures"] for run in self.runs())
        error = max(abs(own[name]["value"] / finer[name]["value"] - 1) for name in own)
        print(f"The figures' own error is {error:.1e}.")
        self.compare(dict(Ra=3000, r=0.25, p=0.42, mu=1.2), [*sets, "Discretization/Degree=3"],
                     10 * error)

    def test_sharp_corners_at_20_places(self):
        sets = ["Mesh/Lower corner=-1.05, -1.05", "Mesh/Upper corner=1.05, 1.05",
                "Boundary rim/Level set=ball(0, 0, 1)", "Boundary rim/Condition=dirichlet",
                "Boundary body/Level set=-box(p - 0.25, -0.13, p + 0.25, 0.19)",
                "Boundary body/Condition=dirichlet", "Boundary body/Value=1",
                "Output/Figures=flux = boundaries.rim.flux"]
        places = [0.2 + 0.0123 * k for k in range(20)]
        self.run_of(*sets, "Constants=p = {" + "|".join(map(str, places)) + "}", "Mesh/Cells=16",
                    "Discretization/Degree=3", "Design/Variables=p")
        found = [run["figures"]["flux"]["gradient"]["p"] for run in self.runs()]
        self.run_of(*sets, "Accuracy/Tolerance=1e-6", "Constants=p = {"
                    + "|".join(str(p + step) for p in places for step in (-0.005, 0.005)) + "}")
        fluxes = [run["figures"]["flux"]["value"] for run in self.runs()]
        worst = max(abs(own * 0.01 / (high - low) - 1)
                    for own, low, high in zip(found, fluxes[::2], fluxes[1::2], strict=True))
        print(f"The greatest error of the derivative is {worst:.2%}.")
        self.assertLess(worst, 0.03)

    def test_pironneaus_body_beats_the_best_spheroid(self):
        self.solve(example("pironneau"), "Output/Fields=false")
        best = self.runs()[0]
        self.solve(example("pironneau"), "Output/Fields=false", "Design/Variables=width; length")
        spheroid = self.runs()[0]
        self.assertLessEqual(best["design"]["solves"], 60)
        self.assertAlmostEqual(best["figures"]["size"]["value"], 1, delta=1e-5)
        drags = [run["figures"]["drag"]["value"] for run in (best, spheroid)]
        print(f"The drag is {drags[0]:.6f}, and the best spheroid's {drags[1]:.6f}.")
        self.assertLess(drags[0], 0.9995 * drags[1])

    def test_with_distant_walls_it_has_the_published_drag(self):
        far = ["Constants/tube=2000", "Mesh/Lower corner=0, -4000", "Mesh/Upper corner=tube, 4000",
               "Mesh/Cells=4, 17", "Mesh/Boundary refinements=10", "Discretization/Degree=4",
               "Output/Integrals=size = -3 * y * ny / (4 * pi) on body", "Output/Fields=false",
               "Output/Figures=drag = -flow.boundaries.body.force.y; size = integrals.size"]
        drags = []
        for sets in (["Design/Minimize=", "Design/Constraints=", "Design/Variables="],
                     ["Design/Variables=width; length"], []):
            self.solve(example("pironneau"), *far, *sets)
            drags.append(self.runs()[0]["figures"]["drag"]["value"])
        print(f"Over the sphere's drag: {drags[1] / drags[0]:.6f} and {drags[2] / drags[0]:.6f}.")
        self.assertAlmostEqual(drags[1] / drags[0], 0.955510, delta=1e-4)
        self.assertAlmostEqual(drags[2] / drags[0], 0.954258, delta=2e-4)

    def test_standard_errors_cover_the_true_constants(self):
        hits = {"k": 0, "f": 0}
        for seed in range(100):
            numbers = random.Random(seed)
            self.write("log.csv", "t,u\n" + "".join(
                f"{t / 10},{3 * (1 - math.exp(-0.7 * t / 10)) / 0.7 + numbers.gauss(0, 0.05)}\n"
                for t in range(1, 41)))
            run = self.run_of("Constants=k = 1, f = 2", "Equation/Reaction=k", "Equation/Source=f",
                              "Mesh/Cells=1", "Time/End time=4", "Time/Step=0.1",
                              "Data noted/File=log.csv", "Design/Variables=k; f",
                              "Design/Fit=integral to noted")
            for name, true in (("k", 0.7), ("f", 3)):
                own = run["design"]["variables"][name]
                hits[name] += abs(own["value"] - true) <= 2 * own["error"]
        print("Within two standard errors:", hits)
        self.assertTrue(all(90 <= count <= 99 for count in hits.values()), hits)
