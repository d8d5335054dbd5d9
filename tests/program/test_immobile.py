"""Species with Diffusivity = 0."""

import math

from harness import ProgramTest

# Hydrogen crosses a foil, in SI units. Traps fill its first half, and are in equilibrium with a
# linear concentration c: they hold n k c / (k c + p).
FOIL = ("Constants=k=1e-18, p=100, n=1e24, L=1e-4", "Mesh/Upper corner=L, L/10",
        "Mesh/Cells=10, 1", "Species free/Diffusivity=1e-9", "Species held/Diffusivity=0",
        "Boundary left/Condition=dirichlet", "Boundary left/Value=1e20",
        "Boundary right/Condition=dirichlet")
TRAPPING = ("Species free/Source=-k*free*(n*(x < L/2) - held) + p*held",
            "Species held/Source=k*free*(n*(x < L/2) - held) - p*held")
HELD = 1e15 * (1 / 2 - math.log(4 / 3))

# In a closed vessel with a hole, a decays into b at the rate 2, and b into a at the rate 1.
VESSEL = ("Mesh/Cells=5", "Boundary hole/Level set=-ball(0.47, 0.52, 0.2)",
          "Species a/Source=b - 2*a", "Species a/Initial value=3", "Species b/Source=2*a - b",
          "Species b/Diffusivity=0")


class Immobile(ProgramTest):
    def assert_uniform(self, run, name, value, places=8):
        for end in ("min", "max"):
            self.assertAlmostEqual(run["species"][name][end], value, places)

    def test_traps_hold_what_the_equilibrium_says(self):
        for more, ranks in (((), 1), (("Mesh/Cells=11, 2",), 2), (("Solver/Method=direct",), 1),
                            (("Discretization/Scheme=classic",), 1)):
            with self.subTest(more):
                run = self.run_of(*FOIL, *TRAPPING, *more, ranks=ranks)
                self.assertAlmostEqual(run["species"]["held"]["integral"] / HELD, 1, 7)
                self.assertAlmostEqual(run["boundaries"]["right"]["flux"] / 1e10, 1, 7)
                self.assertEqual(run["species"]["held"]["boundaries"]["left"]["flux"], 0)
                self.assertEqual(run["warnings"], [])

    def test_empty_and_filled_traps_keep_their_sum_at_each_point(self):
        run = self.run_of(*FOIL, "Species empty/Diffusivity=0",
                          "Species empty/Initial value=n*(x < L/2)",
                          "Species free/Source=p*held - k*free*empty",
                          "Species empty/Source=p*held - k*free*empty",
                          "Species held/Source=k*free*empty - p*held")
        self.assertAlmostEqual(run["species"]["held"]["integral"] / HELD, 1, 6)

    def test_an_exchange_follows_its_rates_and_keeps_its_total(self):
        run = self.run_of(*VESSEL)
        self.assert_uniform(run, "a", 1)
        self.assert_uniform(run, "b", 2)
        ball = ("Dimension=3", "Mesh/Cells=3", "Discretization/Degree=1",
                "Boundary hole/Level set=-ball(0.47, 0.52, 0.5, 0.2)")
        for more in ((), ball, ("Coordinates=axisymmetric",), ("Time/Tolerance=1e-7",),
                     ("Adaptivity/Every=5", "Equation/Bounds=0,")):
            with self.subTest(more):
                run = self.run_of(*VESSEL, "Time/End time=0.5", "Time/Step=0.025", *more)
                self.assert_uniform(run, "b", 2 * (1 - math.exp(-1.5)), 6)
                self.assertEqual(run["warnings"], [])

    def test_a_species_that_is_used_up_draws_no_warning(self):
        run = self.run_of("Mesh/Cells=4", "Equation/Source=-a*b", "Species a/Diffusivity=1",
                          "Species b/Diffusivity=0", "Species b/Initial value=1",
                          "Boundary left/Condition=dirichlet", "Boundary left/Value=1")
        self.assert_uniform(run, "b", 0)
        self.assertEqual(run["warnings"], [])

    def test_a_condition_may_depend_on_it(self):
        # With a = 1.5 x, b is 5.5 on the right side, where the flux is -1.5.
        run = self.run_of("Mesh/Cells=4", "Species a/Diffusivity=1", "Species b/Diffusivity=0",
                          "Species b/Source=3*a + x - b", "Boundary left/Condition=dirichlet",
                          "Boundary right/Species a/Value=b - 7")
        self.assertAlmostEqual(run["species"]["b"]["max"], 5.5, 10)

    def test_a_lone_species_keeps_its_jump_through_a_checkpoint(self):
        decay = ("Mesh/Cells=4", "Boundary hole/Level set=-ball(0.47, 0.52, 0.2)",
                 "Equation/Diffusivity=0", "Equation/Source=-u^2", "Equation/Initial value=x < 0.5",
                 "Output/Probes=0.49, 0.1; 0.51, 0.1", "Time/Step=0.025", "Time/Checkpoint every=5")
        self.run_of(*decay, "Time/End time=0.5")
        run = self.run_of(*decay, "Time/End time=1", "--resume", ranks=2)
        self.assertAlmostEqual(run["probes"][0], 1 / 2, 7)
        self.assertAlmostEqual(run["probes"][1], 0, 12)

    def test_a_material_in_which_nothing_moves_is_a_wall(self):
        across = ("Mesh/Cells=8", "Boundary left/Condition=dirichlet", "Boundary left/Value=1",
                  "Boundary right/Condition=dirichlet", "Equation/Diffusivity=1e-9")
        # The edges of the second shape lie on faces, and the third touches a side with a value.
        for shape in ("ball(0.47, 0.52, 0.2)", "max(abs(x - 0.5), abs(y - 0.5)) - 0.25",
                      "ball(0, 0.52, 0.2)"):
            with self.subTest(shape):
                hole = self.run_of(*across, f"Boundary hole/Level set=-({shape})")
                run = self.run_of(*across, f"Material m/Level set={shape}",
                                  "Material m/Diffusivity=0", "Material m/Initial value=5")
                for side in ("left", "right"):
                    self.assertAlmostEqual(run["boundaries"][side]["flux"] * 1e9,
                                           hole["boundaries"][side]["flux"] * 1e9, 6)
                material = run["materials"]["m"]
                self.assertAlmostEqual(material["integral"], 5 * material["volume"], 12)

    def test_an_exact_solution_is_met_beside_a_material(self):
        for shape in ("ball(0.47, 0.52, 0.2)", "max(abs(x - 0.5), abs(y - 0.5)) - 0.25"):
            run = self.run_of("Mesh/Cells=4", "Boundary box/Condition=dirichlet",
                              "Boundary box/Value=exact", "Equation/Source=exact",
                              "Equation/Exact solution=x*y", "Equation/Reaction=1",
                              f"Material m/Level set={shape}", "Material m/Diffusivity=0",
                              "Material m/Exact solution=2 + x^2")
            self.assertLess(max(run["errors"].values()), 1e-9)
            self.assertLess(run["balance"], 1e-9)

    def test_a_flow_passes_it_by_and_entries_without_effect_are_named(self):
        column = ("Mesh/Cells=8, 1", "Flow/Model=stokes", "Boundary box/Flow condition=slip",
                  "Boundary left/Flow velocity=1; 0", "Boundary right/Flow condition=pressure",
                  "Boundary left/Condition=dirichlet", "Boundary left/Value=1",
                  "Species a/Source=b - 2*a", "Species b/Source=2*a - b", "Species b/Diffusivity=0")
        run = self.run_of(*column, "Boundary left/Species b/Value=7")
        self.assert_uniform(run, "b", 2)
        self.assertIn("the flow does not carry it", "".join(run["warnings"]))
        self.assertIn("condition on 'left' has no effect", "".join(run["warnings"]))
        self.assertEqual(self.run_of(*column, "Species b/Velocity=0; 0")["warnings"], [])

    def test_what_cannot_work_is_refused(self):
        for sets, cause in [
            (["Equation/Velocity=1; 0"], "Species b/Diffusivity is 0, which stands for"),
            (["Species b/Source=a"], "a steady run has no equation for it"),
            (["Point source p/Position=0.1, 0.1", "Point source p/Strength=1"], "cannot spread"),
            (["Boundary hole/Level set=-ball(0.47 + t, 0.52, 0.2)", "Time/End time=0.1"],
             "a shape that moves"),
            (["Species b/Diffusivity=x < 0.5"], "make it positive"),
        ]:
            with self.subTest(cause):
                self.assertIn(cause, self.refusal(*VESSEL, *sets, ranks=2))
