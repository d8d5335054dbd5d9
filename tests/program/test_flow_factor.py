"""Velocity = EXPRESSION * flow."""

import math

from harness import ProgramTest

# A liquid with the specific heat 1000 + 3 u enters at 300 K, and takes up 2e5 J/kg.
HEATER = ("Mesh/Upper corner=0.1, 0.01", "Mesh/Cells=16, 1", "Flow/Model=stokes",
          "Boundary box/Flow condition=slip", "Boundary left/Flow velocity=0.01; 0",
          "Boundary right/Flow condition=pressure", "Boundary left/Condition=dirichlet",
          "Boundary left/Value=300", "Equation/Diffusivity=0.6",
          "Equation/Capacity=1000*(1000 + 3*u)", "Equation/Source=4e7*sin(pi*x/0.1)^2")
OUTLET = (math.sqrt(1000**2 + 6 * (1000 * 300 + 1.5 * 300**2 + 2e5)) - 1000) / 3

PAST_A_DISC = ("Mesh/Cells=6", "Flow/Model=stokes", "Boundary left/Flow velocity=4*y*(1 - y); 0",
               "Boundary right/Flow condition=pressure", "Boundary left/Condition=dirichlet",
               "Boundary disc/Level set=-ball(0.47, 0.52, 0.2)", "Equation/Diffusivity=0.05")


class FlowFactor(ProgramTest):
    def test_a_liquid_with_a_varying_specific_heat_keeps_its_enthalpy(self):
        for sets in (["Equation/Velocity=1000*(1000 + 1.5*u) * flow"],
                     ["Equation/Velocity=1000*(1000 + 3*u) * flow", "Equation/Form=advective"]):
            with self.subTest(sets):
                run = self.run_of(*HEATER, *sets)
                self.assertAlmostEqual(run["boundaries"]["right"]["mean"], OUTLET, 3)
                self.assertEqual(run["warnings"], [])

    def test_factors_that_may_not_be_meant_get_a_warning(self):
        run = self.run_of(*HEATER, "Equation/Velocity=1000*(1000 + 3*u) * flow")
        self.assertIn("set Form = advective", "".join(run["warnings"]))
        run = self.run_of(*HEATER, "Constants=U=2", "Equation/Velocity=5e5*u * flow")
        self.assertAlmostEqual(run["boundaries"]["right"]["mean"], 500, 3)
        self.assertIn("Velocity uses 'u', which is read as the constant", "".join(run["warnings"]))

    def test_a_constant_stays_constant_and_nothing_is_lost_on_cut_cells(self):
        run = self.run_of(*PAST_A_DISC, "Boundary left/Value=300",
                          "Equation/Velocity=(1 + u/100) * flow", ranks=2)
        self.assertAlmostEqual(run["min"], 300, 6)
        self.assertAlmostEqual(run["max"], 300, 6)
        run = self.run_of(*PAST_A_DISC, "Boundary left/Value=1", "Equation/Source=1",
                          "Equation/Velocity=(1 + x*y + u) * flow")
        self.assertAlmostEqual(sum(side["flux"] for side in run["boundaries"].values()),
                               run["volume"], 9)

    def test_a_factor_in_place_and_time_gives_the_exact_solution(self):
        couette = ("Mesh/Cells=4", "Flow/Model=stokes", "Flow/Exact velocity=y; 0",
                   "Boundary box/Flow velocity=exact", "Boundary box/Condition=dirichlet",
                   "Boundary box/Value=exact", "Boundary disc/Level set=-ball(0.47, 0.52, 0.2)",
                   "Boundary disc/Flow velocity=exact", "Boundary disc/Condition=dirichlet",
                   "Boundary disc/Value=exact", "Equation/Source=exact",
                   "Equation/Exact solution=1 + x + y")
        in_time = ("Flow/Steady=true", "Time/End time=0.2", "Time/Step=0.1",
                   "Equation/Initial value=exact")
        for factor, more in (("(2 + x)", ()), ("(x - u)", ()), ("(1 + t*x)", in_time),
                             ("(2 + x)", ("Equation/Form=advective",))):
            with self.subTest(factor):
                run = self.run_of(*couette, *more, f"Equation/Velocity={factor} * flow")
                self.assertLess(run["errors"]["u"], 1e-9)

    def test_a_jump_in_the_factor_cuts_the_cells(self):
        run = self.run_of(*HEATER, "Equation/Form=advective", "Equation/Source=2e7",
                          "Equation/Diffusivity=1e-3",
                          "Equation/Velocity=if(x < 0.03, 1e6, 2e6) * flow")
        self.assertAlmostEqual(run["boundaries"]["right"]["mean"], 300 + 60 + 70, 3)

    def test_a_sum_and_a_flow_that_is_not_computed_are_refused(self):
        self.assertIn("in brackets", self.refusal(*HEATER, "Equation/Velocity=x + u * flow"))
        self.assertIn("set Flow/Model", self.refusal("Equation/Velocity=u * flow"))
