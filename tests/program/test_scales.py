"""No answer depends on a unit, an offset or the box's aspect ratio."""

import math
import sys

from harness import PROGRAM, ROOT, ProgramTest

WATER = ["Flow/Model=navier-stokes", "Flow/Viscosity=1e-3", "Flow/Density=1000"]


class Scales(ProgramTest):
    def test_random_problems_agree_with_their_unit_problems(self):
        script = ROOT / "contrib" / "benchmark" / "verify_scales.py"
        done = self.execute([sys.executable, str(script), "--program", PROGRAM, "--count", "45"])
        self.assertIn("45 passed", done.stdout)

    def test_a_can_that_accelerates_pushes_its_rod(self):
        run = self.run_of("Flow/Model=navier-stokes", "Flow/Viscosity=0.01", "Flow/Density=3",
                          "Mesh/Cells=10", "Time/End time=0.05", "Time/Step=0.025",
                          "Boundary can/Level set=ball(0.43 + t^2/4, 0.5, 0.38)",
                          "Boundary rod/Level set=-ball(0.43 + t^2/4, 0.5, 0.12)")
        self.assertAlmostEqual(run["flow"]["boundaries"]["rod"]["force"][0],
                               3 * math.pi * 0.12 ** 2 * 0.5, delta=1e-5)

    def test_an_atmosphere_and_gravity_move_nothing(self):
        creeping = ["Flow/Model=navier-stokes", "Flow/Density=1.2", "Flow/Viscosity=1.8e-5",
                    "Mesh/Upper corner=2e-3, 1e-3", "Mesh/Cells=10, 5", "Output/Probes=1e-3, 8e-4",
                    "Boundary left/Flow velocity=60*y*(1e-3 - y); 0",
                    "Boundary right/Flow condition=pressure",
                    "Boundary rod/Level set=-ball(6e-4, 4.5e-4, 1.7e-4)"]
        plain = self.run_of(*creeping)["flow"]
        ambient = self.run_of(*creeping, "Boundary right/Flow pressure=101325")["flow"]
        heavy = self.run_of(*creeping, "Flow/Force=0; -12",
                            "Boundary right/Flow pressure=-12*y")["flow"]
        rod = plain["boundaries"]["rod"]
        for other in (ambient, heavy):
            self.assertAlmostEqual(other["max_speed"] / plain["max_speed"], 1, delta=1e-9)
            self.assertAlmostEqual(other["boundaries"]["rod"]["force"][0] / rod["force"][0], 1,
                                   delta=1e-8)
        self.assertAlmostEqual(ambient["boundaries"]["rod"]["torque"] / rod["torque"], 1,
                               delta=1e-9)
        self.assertAlmostEqual(ambient["boundaries"]["top"]["force"][1], 101325 * 2e-3, delta=1e-6)
        self.assertAlmostEqual(heavy["boundaries"]["rod"]["force"][1] - rod["force"][1],
                               12 * math.pi * 1.7e-4 ** 2, delta=1e-15)
        self.assertAlmostEqual(heavy["probes"][0]["pressure"] - plain["probes"][0]["pressure"],
                               -12 * 8e-4, delta=1e-12)

    def test_buoyancy_does_not_depend_on_the_unit_or_offset_of_u(self):
        for method in ("direct", "iterative"):
            self.run_of("Constants=dT = {{1|1e-12|1e20|1e-30|1e-2}}, T0 = {{0|0|0|0|300}}",
                        "Flow/Model=navier-stokes", "Flow/Viscosity=0.71", "Mesh/Cells=5",
                        "Flow/Force=0; 2000*(u - T0)/dT", f"Solver/Method={method}",
                        "Boundary left/Condition=dirichlet", "Boundary left/Value=T0 + dT",
                        "Boundary right/Condition=dirichlet", "Boundary right/Value=T0",
                        "Boundary rod/Level set=-ball(0.55, 0.45, 0.13)")
            unit, *others = self.runs()
            self.assertGreater(unit["flow"]["max_speed"], 1)
            for run in others:
                self.assertAlmostEqual(run["flow"]["max_speed"] / unit["flow"]["max_speed"], 1,
                                       delta=1e-8)
                self.assertEqual(run["solver"], method)

    def test_coupled_species_keep_their_digits_in_any_units(self):
        # With A = a x, the equation of B is B'' = -6 b x, so B = b (x - x^3).
        for ranks in (1, 2):
            self.run_of("Constants=a = {{1e20|1e-20}}, b = {{1e-9|1e9}}", "Mesh/Cells=12",
                        "Solver/Method=iterative", "Boundary left/Condition=dirichlet",
                        "Boundary right/Condition=dirichlet", "Species A/Source=0",
                        "Species B/Source=6*b*A/a", "Boundary right/Species A/Value=a",
                        ranks=ranks)
            for run, a, b in zip(self.runs(), (1e20, 1e-20), (1e-9, 1e9)):
                self.assertAlmostEqual(run["species"]["A"]["integral"] / a, 1 / 2, delta=1e-9)
                self.assertAlmostEqual(run["species"]["B"]["integral"] / b, 1 / 4, delta=1e-9)

    def test_water_that_is_warmer_above_rests_at_any_degree(self):
        layered = [*WATER, "Mesh/Upper corner=0.1, 0.1", "Mesh/Cells=8",
                   "Flow/Force=0; -9810*(1 - 2e-4*(u - 293))", "Equation/Diffusivity=0.6",
                   "Equation/Capacity=4.2e6", "Equation/Velocity=4.2e6 * flow",
                   "Boundary rod/Level set=-ball(0.047, 0.052, 0.021)",
                   "Equation/Initial value=293 + rise*y", "Discretization/Degree={1|2}",
                   "Constants=rise = {100|0}"]
        for name in ("box", "rod"):
            layered += [f"Boundary {name}/Condition=dirichlet",
                        f"Boundary {name}/Value=293 + rise*y"]
        self.run_of(*layered)
        for run in self.runs():
            self.assertLess(run["flow"]["max_speed"], 1e-10)
            self.assertEqual(run["warnings"], [])
