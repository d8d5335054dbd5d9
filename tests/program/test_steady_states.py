"""A steady run gives the state that nature takes, or says that it has not."""

import re

from harness import ProgramTest, example

# Kuehn and Goldstein's annulus in air, at a Rayleigh number of 5e4 on the gap.
ANNULUS = ["Constants=r = 0.0178, rho = 1.16, cp = 1007, mu = 1.85e-5, k = mu*cp/0.7, "
           "rise = 5e4*mu*k/(rho^2*cp*9.81/300*(1.6*r)^3)",
           "Mesh/Lower corner=-0.047, -0.047", "Mesh/Upper corner=0.047, 0.047",
           "Flow/Model=navier-stokes", "Flow/Density=rho", "Flow/Viscosity=mu",
           "Flow/Force=0; rho*9.81*(u - 300)/300", "Equation/Diffusivity=k",
           "Equation/Velocity=rho*cp*flow", "Output/Probes=0, 0.032",
           "Boundary hot/Level set=-ball(0, 0, r)", "Boundary hot/Condition=dirichlet",
           "Boundary hot/Value=300 + rise", "Boundary cold/Level set=ball(0, 0, 2.6*r)",
           "Boundary cold/Condition=dirichlet", "Boundary cold/Value=300"]

LAYER = ["Flow/Model=stokes", "Mesh/Cells=8", "Boundary box/Flow condition=slip",
         "Boundary bottom/Flow condition=slip", "Boundary top/Flow condition=slip",
         "Boundary bottom/Condition=dirichlet", "Boundary bottom/Value=1",
         "Boundary top/Condition=dirichlet"]

ICE = ["Boundary left/Condition=dirichlet", "Boundary right/Condition=dirichlet"]


class SteadyFlows(ProgramTest):
    def test_the_heated_annulus_has_one_plume(self):
        run = self.run_of(*ANNULUS, "Mesh/Cells=20")
        self.assertGreater(run["flow"]["probes"][0]["velocity"][1], 0.02)
        # A regression value, which a run in time gives too.
        self.assertAlmostEqual(run["boundaries"]["cold"]["flux"], 12.445, delta=0.005)
        self.assertLessEqual(run["nonlinear_iterations"], 40)

    def test_a_layer_that_is_heated_from_below_overturns_past_its_threshold(self):
        # Blankenbach et al. (1989), case 1a. The threshold of this box is 8 pi^4 = 779.3.
        for ranks in (1, 2):
            self.run_of(*LAYER, "Flow/Force=0; {1e4|760|800}*u", ranks=ranks)
            strong, below, above = self.runs()
            self.assertAlmostEqual(strong["boundaries"]["top"]["flux"], 4.884409, delta=2e-3)
            self.assertAlmostEqual(below["boundaries"]["top"]["flux"], 1, delta=1e-9)
            self.assertEqual(below["warnings"], [])
            self.assertGreater(above["boundaries"]["top"]["flux"], 1.03)

    def test_a_steady_wake_that_would_shed_is_warned_of(self):
        self.solve(example("cylinder"), "Constants=peak = {0.6|1}", "Discretization/Degree=2",
                   "Mesh/Boundary refinements=1", "Output/Fields=false")
        stable, unstable = (" ".join(run["warnings"]) for run in self.runs())
        self.assertNotIn("unstable", stable)
        # Schäfer and Turek's Strouhal number is about 0.3, on the diameter and the mean speed.
        period = float(re.search(r"unstable.* period of ([\d.]*\d)", unstable).group(1))
        self.assertAlmostEqual(0.1 / (2 / 3 * period), 0.28, delta=0.03)

    def test_a_jet_leans_to_one_wall(self):
        run = self.run_of("Flow/Model=navier-stokes", "Flow/Viscosity=1/130",
                          "Mesh/Lower corner=0, -1.5", "Mesh/Upper corner=24, 1.5",
                          "Mesh/Cells=24, 6", "Output/Probes=5, 0",
                          "Boundary left/Flow velocity=max(1 - 4*y^2, 0); 0",
                          "Boundary right/Flow condition=pressure")
        self.assertGreater(abs(run["flow"]["probes"][0]["velocity"][1]), 0.01)
        self.assertNotIn("no experiment", " ".join(run["warnings"]))


class Laws(ProgramTest):
    def test_a_conductivity_that_jumps_gives_kirchhoffs_flux(self):
        for offset, law, ranks in ((0, "if(u < 0.4, 2.2, 0.6)", 1),
                                   (273, "2.2 - 1.6*(u >= 273.4 && u < 500)", 2)):
            self.run_of(*ICE, f"Boundary left/Value={offset + 1}", f"Boundary right/Value={offset}",
                        f"Equation/Diffusivity={law}", "Mesh/Cells={8|13}", ranks=ranks)
            for run in self.runs():
                self.assertAlmostEqual(run["boundaries"]["right"]["flux"], 2.2 * 0.4 + 0.6 * 0.6,
                                       delta=2e-3)
                self.assertIn("has been smoothed", " ".join(run["warnings"]))

    def test_adaptive_cycles_find_no_false_pole(self):
        self.solve(example("radiating_fin"), "Mesh/Cells=16, 24", "Discretization/Degree=4",
                   "Adaptivity/Cycles=4", "Output/Fields=false")
        rows = self.table("history.csv")
        self.assertEqual(len(rows), 5)
        fluxes = [float(row["boundaries.bottom.flux"]) for row in rows]
        self.assertAlmostEqual(fluxes[-1] / fluxes[-2], 1, delta=1e-4)
