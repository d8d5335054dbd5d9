"""Steps and warnings do not depend on an offset of u, or on the units of time and length."""

import math

from harness import ProgramTest

# u = T0 + a bump, in a box of length L and in the unit of time S.
BAR = ("Mesh/Upper corner=L, L/10", "Mesh/Cells=8, 1", "Equation/Diffusivity=L^2/S",
       "Equation/Initial value=T0 + sin(pi*x/L)", "Boundary left/Condition=dirichlet",
       "Boundary left/Value=T0", "Boundary right/Condition=dirichlet", "Boundary right/Value=T0",
       "Output/Probes=L/2, L/20", "Time/End time=S/4")
SQUARE = ("Mesh/Upper corner=L, L", "Output/Probes=0.9*L, 0.7*L")
SCALES = ((0, 1, 1), (293.15, 1, 1), (-1e4, 1e-6, 3e13), (101325, 1e3, 1e-9))
GENERAL = "Equation/Form=advective"


class TimeScales(ProgramTest):
    def scaled_runs(self, *sets, scales=SCALES):
        """The runs in all scales, with the offset taken from the probe. They must be alike."""
        cases = "|".join(f"T0={offset}, L={length}, S={time}" for offset, length, time in scales)
        self.run_of("Constants={%s}" % cases, *sets)
        runs = self.runs()
        self.assertEqual(len(runs), len(scales))
        for run, (offset, _, _) in zip(runs, scales):
            run["probe"] = run["probes"][0] - offset
            self.assertEqual(run["steps"], runs[0]["steps"], offset)
            self.assertAlmostEqual(run["probe"], runs[0]["probe"], delta=1e-6, msg=offset)
            self.assertEqual([text[:8] for text in run["warnings"]],
                             [text[:8] for text in runs[0]["warnings"]], offset)
        return runs

    def test_adaptive_steps_of_a_bar_that_cools(self):
        for form in ((), (GENERAL,)):
            run = self.scaled_runs(*BAR, *form, "Time/Order=2", "Time/Tolerance=1e-3")[0]
            self.assertAlmostEqual(run["probe"], math.exp(-math.pi ** 2 / 4), delta=1e-3)
            self.assertEqual(run["warnings"], [])

    def test_a_long_step_is_told_of(self):
        for form in ((), (GENERAL,)):
            for run in self.scaled_runs(*BAR, *form, "Time/Order=1", "Time/Step=S/8"):
                self.assertIn("is too long", " ".join(run["warnings"]))

    def test_a_uniform_field_that_cools_has_a_range(self):
        sets = (*SQUARE, "Mesh/Cells=2", "Equation/Diffusivity=L^2/S", "Time/End time=2*S",
                "Equation/Initial value=T0 + 1", "Equation/Reaction=1/S", "Equation/Source=T0/S")
        run = self.scaled_runs(*sets, "Time/Tolerance=1e-4")[0]
        self.assertAlmostEqual(run["probe"], math.exp(-2), delta=1e-4)
        self.assertEqual(run["warnings"], [])
        run = self.scaled_runs(*sets, "Time/Order=1", "Time/Step=S/2")[0]
        self.assertIn("is too long", run["warnings"][0])

    def test_a_constant_takes_long_steps_and_draws_no_warning(self):
        for more in ((), (GENERAL,), ("Solver/Method=direct",),
                     ("Time/Tolerance=0", "Time/Step=1e5")):
            run = self.run_of("Mesh/Cells=6", "Equation/Initial value=293.15", "Time/End time=1e6",
                              "Boundary rod/Level set=-ball(0.4, 0.5, 0.2)", "Time/Tolerance=1e-6",
                              "Boundary rod/Condition=robin", "Boundary rod/Value=293.15", *more)
            self.assertLessEqual(run["steps"], 10)
            self.assertAlmostEqual(run["max"], 293.15, delta=1e-8)
            self.assertEqual(run["warnings"], [])

    def test_species_that_are_solved_apart_may_have_any_units(self):
        run = self.run_of("Mesh/Cells=2", "Species dense/Initial value=1e25", "Time/End time=2",
                          "Species rare/Initial value=1", "Species rare/Reaction=3",
                          "Time/Tolerance=1e-6", "Time/Step=1")
        self.assertAlmostEqual(run["species"]["rare"]["integral"], math.exp(-6), delta=1e-6)

    def test_a_sealed_wall_keeps_the_amount_in_any_unit_of_time(self):
        runs = self.scaled_runs(
            *SQUARE, "Mesh/Cells=6", "Equation/Diffusivity=0.1*L^2/S", "Equation/Initial value=x/L",
            "Boundary rod/Level set=-ball(0.3*L + 0.4*L*t/S, 0.5*L, 0.17*L)", "Time/End time=S/5",
            "Boundary rod/Condition=neumann", "Time/Step=S/20",
            scales=((0, 1, 1), (0, 1, 3e15), (0, 1, 1e-12)))
        for run in runs:
            self.assertAlmostEqual(run["integral"], 0.5 - 0.3 * math.pi * 0.17 ** 2, delta=1e-10)
            self.assertLess(run["balance"], 1e-10)

    def test_a_hot_body_that_moves_and_swells(self):
        sets = (*SQUARE, "Mesh/Cells=5", "Discretization/Degree=1", "Equation/Initial value=T0",
                "Equation/Diffusivity=0.3*L^2/S", "Boundary rod/Condition=dirichlet",
                "Boundary rod/Level set=-ball(L*(0.4 + t/S), 0.5*L, L*(0.17 + (t/S)^2))",
                "Boundary rod/Value=T0 + t/S", "Time/End time=S/5")
        self.assertGreater(self.scaled_runs(*sets, "Time/Step=S/20")[0]["probe"], 0.01)
        # Beside the largest offset, the range after the first adaptive step would be round-off.
        self.scaled_runs(*sets, "Time/Tolerance=1e-2", scales=SCALES[:3])

    def test_adaptive_steps_of_a_flow(self):
        self.run_of("Constants={L=1, S=1|L=1e-5, S=1e-7}", *SQUARE, "Mesh/Cells=3",
                    "Flow/Model=navier-stokes", "Flow/Viscosity=0.05*L^2/S", "Time/End time=S",
                    "Boundary top/Flow velocity=16*L/S*(x/L*(1 - x/L))^2*sin(t/S); 0",
                    "Time/Tolerance=1e-3")
        unit, small = self.runs()
        self.assertEqual(small["steps"], unit["steps"])
        self.assertAlmostEqual(small["flow"]["probes"][0]["velocity"][1] / 100,
                               unit["flow"]["probes"][0]["velocity"][1], delta=1e-8)

    def test_a_mesh_that_follows(self):
        runs = self.scaled_runs(*BAR, "Equation/Initial value=T0 + exp(-300*(x/L - 0.5)^2)",
                                "Time/End time=S/500", "Time/Step=S/5000", "Adaptivity/Every=3")
        self.assertGreater(runs[0]["cells"], 8)
        self.assertEqual({run["cells"] for run in runs}, {runs[0]["cells"]})

    def test_a_coarse_mesh_is_told_of_however_small_the_range(self):
        sets = ("Constants=T0={0|1e5}", "Mesh/Cells=4", "Boundary top/Condition=dirichlet",
                "Boundary top/Value=T0 + 0.02", "Equation/Reaction=1e4", "Equation/Source=1e4*T0")
        for form in ((), (GENERAL,)):
            self.run_of(*sets, *form)
            plain, offset = self.runs()
            self.assertAlmostEqual(offset["resolution"], plain["resolution"], delta=1e-6)
            for run in (plain, offset):
                self.assertIn("The mesh is too coarse", " ".join(run["warnings"]))

    def test_bounds_that_the_data_break_are_told_of(self):
        self.run_of("Constants=T0={0|293}", "Mesh/Cells=4", "Boundary left/Condition=dirichlet",
                    "Boundary left/Value=T0 + 1", "Boundary right/Condition=dirichlet",
                    "Boundary right/Value=T0", "Equation/Bounds=, T0 + 0.6")
        self.assertIn("The Bounds have moved u", self.runs()[0]["warnings"][0])
        self.assertEqual(self.runs()[1]["warnings"], self.runs()[0]["warnings"])

    def test_a_slow_leak_from_a_long_channel_is_told_of(self):
        self.run_of("Constants=L={1|2000}", "Mesh/Upper corner=L, 1.1", "Mesh/Cells=4, 2",
                    "Boundary lid/Level set=y - 1", "Equation/Velocity=1 - 0.5*x/L; 0.5*y/L",
                    "Boundary left/Condition=dirichlet", "Boundary left/Value=1")
        for run in self.runs():
            self.assertIn("The flow crosses 'lid'", " ".join(run["warnings"]))

    def test_a_resumed_run_takes_the_steps_of_an_unbroken_one(self):
        sets = ("Constants=T0=293.15, L=1, S=1", *BAR, "Time/Tolerance=1e-5", "Output/Fields=false",
                "Time/Step=0.01", "Output/Interval=0.125", "Time/Checkpoint every=1000")
        self.solve("/dev/null", *sets, "Time/End time=0.125")
        self.assertIn("Going on", self.solve("/dev/null", *sets, "--resume", ranks=2).stdout)
        self.solve("/dev/null", *sets, "Output/Directory=whole")
        resumed, whole = self.runs()[0], self.runs("whole")[0]
        self.assertEqual(resumed["steps"], whole["steps"])
        self.assertAlmostEqual(resumed["probes"][0], whole["probes"][0], delta=1e-9)
