"""No entry is ignored and no motion is guessed in silence, and round-off draws no warning."""

import re

from harness import ProgramTest

SMALL = ("Mesh/Cells=4", "Discretization/Degree=1")
HEATED = (*SMALL, "Boundary left/Condition=dirichlet", "Boundary left/Value=1")
CHANNEL = ("Mesh/Cells=4", "Flow/Model=stokes", "Boundary left/Flow condition=pressure",
           "Boundary left/Flow pressure=1", "Boundary right/Flow condition=pressure")
WATER = ("Mesh/Upper corner=0.1, 0.1", "Mesh/Cells=4", "Flow/Model=stokes", "Flow/Viscosity=1e-3",
         "Flow/Density=1000", "Boundary rod/Level set=-ball(0.047, 0.052, 0.021)")


class Warnings(ProgramTest):
    def warnings(self, *sets, ranks=1):
        return " ".join(self.run_of(*sets, ranks=ranks)["warnings"])

    def validation(self, *sets):
        return self.solve("/dev/null", *sets, "--validate").stdout

    def test_a_file_that_no_formula_names_is_told_of(self):
        image = (*HEATED, "Image scan/File=" + self.write("scan.raw", bytes([0, 1, 0, 0])),
                 "Image scan/Size=2, 2", "Mesh/Fit to=scan")
        self.assertIn("Image scan stands in no formula", self.warnings(*image))
        self.assertIn("Image scan stands in no formula", self.validation(*image))
        self.assertNotIn("no formula", self.warnings(*image, "Boundary pores/Level set=scan(0)"))

    def test_caps_that_replace_the_sides_are_named_with_a_remedy_that_works(self):
        duct = (*CHANNEL, "Boundary wall/Level set=box(0, 0.2, 1, 0.7)")
        text = self.warnings(*duct, ranks=2)
        for side in ("left", "right"):
            self.assertIn(f"'{side}' touches no cell", text)
            self.assertIn(f"'{side}' touches no cell", self.validation(*duct))

        sets = ["Mesh/Cells=4", "Flow/Model=stokes", duct[-1], "Boundary in/Flow pressure=1"]
        for name, where in zip(("in", "out"), re.findall("'Where = (.*?)'", text)):
            sets += [f"Boundary {name}/{entry}" for entry in
                     ("Part of=wall", f"Where={where}", "Flow condition=pressure")]
        run = self.run_of(*sets)
        self.assertAlmostEqual(run["flow"]["boundaries"]["out"]["flow_rate"], 0.5 ** 3 / 12,
                               delta=1e-6)
        self.assertEqual(run["warnings"], [])

    def test_a_material_is_no_second_fluid(self):
        sets = (*CHANNEL, "Equation/Velocity=2*flow", "Boundary left/Condition=dirichlet",
                "Material oil/Level set=y - 0.4")
        self.assertEqual(self.warnings(*sets), "")
        text = self.warnings(*sets, "Material oil/Velocity=3*flow", "Boundary inlet/Part of=left",
                             "Boundary inlet/Where=y - 0.3", "Boundary inlet/Flow velocity=1; 0")
        self.assertIn("'oil' has the flow in its Velocity, but it is a solid", text)
        self.assertIn("'inlet' touches solids alone", text)

    def test_a_capacity_that_the_flow_lacks_is_named(self):
        sets = (*CHANNEL, "Boundary left/Condition=dirichlet", "Equation/Capacity=4e6")
        for more in ((), ("Time/End time=1", "Time/Step=0.5")):
            self.assertIn("write it before the flow too", self.warnings(*sets, *more))
        self.assertEqual(self.warnings(*sets, "Equation/Velocity=4e6*flow"), "")

    def test_each_entry_that_acts_nowhere_is_named(self):
        self.assertNotIn("Note", self.validation(*HEATED))
        for words, *sets in (
                ("Equation/Capacity has no effect", "Equation/Capacity=2"),
                ("Material m/Capacity has no", "Material m/Level set=x - 0.3",
                 "Material m/Capacity=2"),
                ("top/Coefficient has no effect", "Boundary top/Coefficient=5"),
                ("entries of Time have no effect", "Time/Step=0.1"),
                ("Source depends on t, which is taken as 0", "Equation/Source=cos(t)"),
                ("Adaptivity/Tolerance has no effect", "Adaptivity/Tolerance=1e-3"),
                ("Region refinements has no effect", "Mesh/Region refinements=2"),
                ("negative nowhere", "Mesh/Refinement region=x < 0.5"),
                ("Boundary refinements has no effect", "Mesh/Boundary refinements=1"),
                ("Length scale has no effect", "Discretization/Length scale=2"),
                ("gives off nothing", "Point source p/Position=0.3, 0.3"),
                ("'box' stands for no side", "Mesh/Periodic directions=y", "Boundary right/Value=1",
                 "Boundary box/Value=1"),
                ("'m' fills no cell", "Material m/Level set=ball(3 + t, 0, 1)", "Time/End time=1"),
                ("Flow velocity has no effect", *CHANNEL, "Boundary left/Flow velocity=1; 0"),
                ("Flow pressure has no effect", *CHANNEL, "Boundary left/Flow condition=slip"),
                ("is the axis", *CHANNEL, "Coordinates=axisymmetric")):
            self.assertIn(words, self.validation(*HEATED, *sets))

    def test_a_side_that_a_wall_uncovers_for_a_while_is_not(self):
        self.assertNotIn("Note", self.validation(*HEATED, "Time/End time=1",
                                                 "Boundary piston/Level set=0.2 - t - x"))

    def test_the_guessed_motion_of_a_wall_is_named(self):
        sets = (*SMALL, "Flow/Model=stokes", "Mesh/Periodic directions=x", "Time/End time=0.02",
                "Time/Step=0.01")
        wave = "Boundary wall/Level set=y - 0.7 - 0.1*sin(2*pi*(x - t))"
        self.assertIn("'wall' is taken for a rigid wall that slides along x",
                      self.warnings(*sets, wave))
        self.assertIn("move along its normal", self.validation(
            *sets, "Boundary wall/Level set=y - 0.7 - 0.1*sin(2*pi*x)*cos(t)"))
        for clear in ((wave, "Boundary wall/Flow velocity=0; -0.2*pi*cos(2*pi*(x - t))"),
                      (wave, "Boundary wall/Flow condition=slip"),
                      ("Boundary disc/Level set=-ball(0.9 + t, 0.5, 0.2)",),
                      ("Boundary block/Level set=-box(0.2 + t, -1, 0.6 + t, 0.4)",)):
            self.assertNotIn("Note", self.validation(*sets, *clear))

    def test_a_flow_at_rest_is_not_too_coarse(self):
        buoyant = ("Flow/Force=0; 2*(u - 293)", "Equation/Diffusivity=0.6",
                   "Equation/Initial value=293", "Boundary box/Condition=dirichlet",
                   "Boundary box/Value=293")
        for sets in (("Flow/Force=0; -9810",),
                     (*buoyant, "Solver/Nonlinear tolerance=1e-3", "Time/End time=1",
                      "Time/Step=0.5"),
                     ("Flow/Initial velocity=y; 0", "Time/End time=1e4", "Time/Step=250")):
            run = self.run_of(*WATER, *sets)
            self.assertLess(run["flow"]["max_speed"], 1e-10)
            self.assertNotIn("too coarse", " ".join(run["warnings"]))
        self.assertIn("too coarse for the flow", self.warnings(
            *WATER, "Flow/Force=0; -9810", "Boundary top/Flow velocity=1e-6; 0"))

    def test_an_overshoot_in_a_computed_flow_is_named(self):
        fin = ("Mesh/Lower corner=-0.01, 0", "Mesh/Upper corner=0.08, 0.002", "Mesh/Cells=45, 2",
               "Flow/Model=stokes", "Flow/Viscosity=1.85e-5", "Equation/Diffusivity=0.0263",
               "Material fin/Level set=box(0, -1, 0.05, 0.0005)", "Material fin/Diffusivity=200",
               "Material fin/Source=6.4e6", "Boundary box/Flow condition=slip",
               "Boundary left/Flow condition=pressure", "Boundary left/Flow pressure=5",
               "Boundary left/Condition=dirichlet", "Boundary left/Value=20",
               "Boundary right/Flow condition=pressure")
        self.assertIn("its data keep it above 20",
                      self.warnings(*fin, "Equation/Velocity=1168*flow"))
        self.assertNotIn("overshoot", self.warnings(*fin, "Equation/Velocity=flow"))

    def test_the_note_names_the_mean_that_a_free_level_takes(self):
        free = (*SMALL, "Equation/Source=x - 0.5", "Equation/Initial value=3")
        for form, mean, words in (("conservative", 0, "is set to zero"),
                                  ("advective", 3, "is that of the Initial value")):
            sets = (*free, f"Equation/Form={form}")
            self.assertAlmostEqual(self.run_of(*sets)["integral"], mean, delta=1e-10)
            self.assertIn(words, self.solve("/dev/null", *sets).stdout)

    def test_the_summary_names_the_time_scheme_and_the_order_that_it_had(self):
        def scheme(*sets):
            run = self.run_of(*HEATED, "Time/End time=0.5", "Time/Step=0.1", "Time/Order=3", *sets)
            return run["time_scheme"], run["time_order"]

        wall = "Boundary wall/Level set=x - 0.8 + 0.1*t"
        self.assertEqual(scheme(), ("Runge-Kutta", 3))
        self.assertEqual(scheme(wall), ("backward differences", 3))
        self.assertEqual(scheme(wall, "Equation/Velocity=0; 100", "Equation/Diffusivity=1e-4",
                                "Mesh/Periodic directions=y"), ("backward differences", 2))
        self.assertNotIn("time_scheme", self.run_of(*HEATED))
