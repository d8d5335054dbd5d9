"""Steps miss nothing, keep their order where they can, and end or tell why they cannot."""

import math

from harness import ProgramTest

THERMOSTAT = ("Mesh/Cells=2", "Equation/Reaction=1", "Time/End time=2", "Time/Tolerance=1e-4",
              "Output/Fields=false")
WAVE = ("Mesh/Cells=6", "Discretization/Degree=4", "Equation/Diffusivity=1e-3",
        "Equation/Velocity=1; 0.5", "Equation/Initial value=exact", "Time/End time=0.2",
        "Equation/Exact solution=exp(-0.025*t) * sin(4*(x - t) + 3*(y - 0.5*t))", "Time/Step=0.04",
        "Boundary box/Condition=dirichlet", "Boundary box/Value=exact")


def patch(speed):
    return ("Boundary patch/Part of=top", f"Boundary patch/Where=abs(x - 0.4 - {speed}*t) - 0.15",
            "Boundary patch/Condition=dirichlet", "Boundary patch/Value=exact")


class Steps(ProgramTest):
    def test_a_thermostat_is_named_and_its_remedy_works(self):
        done = self.solve("/dev/null", *THERMOSTAT, "Equation/Source=if(u < 1, 2, 0)", ranks=2,
                          status=1)
        self.assertIn("near t = 0.693", done.stderr)
        self.assertIn("Equation/Source switches with the unknowns", done.stderr)
        run = self.run_of(*THERMOSTAT, "Equation/Source=2*(1 - tanh((u - 1)/1e-3))/2")
        self.assertAlmostEqual(run["integral"], 1, delta=1e-4)

    def test_a_switch_that_u_passes_is_no_stall(self):
        run = self.run_of(*THERMOSTAT, "Equation/Source=if(u < 1, 2, 3)", "Time/Tolerance=1e-6")
        self.assertAlmostEqual(run["integral"], 3 - 4 * math.exp(-2), delta=1e-4)
        self.assertEqual(run["warnings"], [])

    def test_a_shape_that_passes_within_a_step_is_followed(self):
        sets = ("Mesh/Cells=4", "Discretization/Degree=1", "Boundary disc/Condition=dirichlet",
                "Boundary disc/Value=1", "Time/End time=0.6",
                "Boundary disc/Level set=-ball(-0.3 + 40*(t - 0.52), 0.5, 0.15)")
        heat = self.run_of(*sets, "Time/Step=0.01")["integral"]
        self.assertGreater(heat, 0.4)
        for steps, ranks in (("Time/Step=0.1", 2), ("Time/Tolerance=1e-2", 1)):
            self.assertAlmostEqual(self.run_of(*sets, steps, ranks=ranks)["integral"], heat,
                                   delta=0.02)

    def test_so_is_a_patch(self):
        run = self.run_of("Mesh/Cells=16, 1", "Discretization/Degree=1", "Time/End time=1",
                          "Time/Step=0.25", "Boundary torch/Part of=top", "Boundary torch/Value=-1",
                          "Boundary torch/Where=abs(x - 20*(t - 0.6)) - 0.2")
        self.assertAlmostEqual(run["integral"], 0.4 / 20, delta=0.002)

    def test_steps_beyond_the_limit_are_refused_by_their_cause(self):
        sets = ("Mesh/Cells=4", "Time/End time=1", "Time/Tolerance=1e-3")
        for cause, more in (("Output/Interval", ("Output/Interval=1e-12",)),
                            ("Equation/Source changes", ("Equation/Source=sin(1e10*t)",)),
                            ("wall/Level set moves",
                             ("Boundary wall/Level set=x - 0.5 - 0.2*sin(1e10*t)",
                              "Time/Tolerance=0"))):
            message = self.refusal(*sets, *more)
            self.assertIn(cause, message)
            self.assertIn("the limit is 1e+09", message)

    def test_a_datum_that_is_quick_for_a_moment_is_not(self):
        run = self.run_of("Mesh/Cells=1", "Time/End time=1", "Time/Tolerance=1e-6",
                          "Equation/Source=1e11*exp(-1e11*t)")
        self.assertAlmostEqual(run["integral"], 1, delta=1e-5)

    def test_a_patch_that_slides_keeps_the_order(self):
        at_rest = self.run_of(*WAVE, *patch(0))
        for more in ((), ("Equation/Form=advective",)):
            sliding = self.run_of(*WAVE, *patch(0.5), *more)
            self.assertLess(sliding["errors"]["u"], 2 * at_rest["errors"]["u"])
            self.assertEqual(sliding["warnings"], [])

    def test_such_a_run_adapts_and_goes_on_from_a_checkpoint(self):
        sets = (*WAVE, *patch(0.5), "Discretization/Degree=2", "Adaptivity/Every=2",
                "Adaptivity/Max unknowns=400", "Time/Checkpoint every=3", "Output/Fields=false",
                "Time/Tolerance=1e-4", "Time/Step=0.1", "Output/Interval=0.1")
        self.solve("/dev/null", *sets, "Time/End time=0.1")
        self.assertIn("Going on", self.solve("/dev/null", *sets, "--resume", ranks=2).stdout)
        self.solve("/dev/null", *sets, "Output/Directory=whole")
        resumed, whole = self.runs()[0], self.runs("whole")[0]
        self.assertLess(whole["errors"]["u"], 2e-3)
        self.assertAlmostEqual(resumed["errors"]["u"], whole["errors"]["u"], delta=1e-9)

    def test_a_wall_that_lowers_the_order_says_so(self):
        wall = (*WAVE, "Boundary rod/Level set=-ball(0.4 + 0.01*t, 0.5, 0.2)",
                "Boundary rod/Condition=dirichlet", "Boundary rod/Value=exact")
        self.assertIn("order in time falls from 4 to 2", self.run_of(*wall)["warnings"][0])
        self.assertEqual(self.run_of(*wall, "Time/Step=0.004", "Time/End time=0.02")["warnings"],
                         [])
