"""Inputs at the limits of size."""

from harness import ProgramTest, command


class Limits(ProgramTest):
    def test_a_mesh_beyond_the_limits_of_the_process_is_refused_before_it_is_built(self):
        region = ("Mesh/Cells=4", "Mesh/Refinement region=x - 0.5", "Mesh/Region refinements=9")
        for limit in ("--as", "--data"):
            # Half of 2048^2 cells have 6 unknowns each, and so have all of 1024^2.
            for sets, unknowns in ((region, "1.26e"), (("Mesh/Cells=1024",), "6.29e")):
                with self.subTest(limit=limit, sets=sets):
                    words = command("/dev/null", *sets)
                    message = self.execute(["prlimit", f"{limit}={2 << 30}", *words], 2).stderr
                    self.assertIn(f"about {unknowns}", message)
                    self.assertRegex(message, "allows 2 GiB|but there are")

    def test_a_deep_region_that_is_small_or_dry_is_not_refused(self):
        deep = ("Mesh/Cells=4", "Mesh/Region refinements=14")
        self.assertGreater(self.run_of(*deep, "Mesh/Refinement region=ball(0.3, 0.3, 1e-5)")
                           ["cells"], 3 * 14)
        self.assertEqual(self.run_of(*deep, "Mesh/Refinement region=x - 0.2",
                                     "Boundary wall/Level set=0.5 - x")["cells"], 8)

    def test_a_large_coarse_mesh_is_told_of_with_the_counts_to_use(self):
        message = self.refusal("Dimension=3", "Mesh/Cells=256, 256, 171",
                               "Boundary wall/Level set=ball(0.5, 0.5, 0.5, 0.01)")
        self.assertIn("such as '256, 256, 168'", message)
        run = self.run_of("Mesh/Cells=320, 315", "Boundary wall/Level set=ball(0.5, 0.5, 0.01)",
                          ranks=2)
        self.assertIn("such as '320, 316'", "".join(run["warnings"]))

    def test_fit_to_chooses_counts_whose_coarse_mesh_fits(self):
        scan = self.write("scan.raw", bytes(3 * 3 * 2))
        run = self.run_of("Dimension=3", f"Image scan/File={scan}", "Image scan/Size=3, 3, 2",
                          "Mesh/Fit to=scan", "Mesh/Cells=256", "Discretization/Degree=1",
                          "Boundary wall/Level set=ball(1.5, 1.5, 1, 0.01)")
        self.assertAlmostEqual(run["cell_size"]**2, (2 * (3 / 256)**2 + (2 / 168)**2) / 3, 12)

    def test_jumps_that_would_crowd_the_cells_cut_none_and_say_so(self):
        patches = ("Boundary box/Condition=dirichlet", "Equation/Source=1", "Mesh/Cells=4")
        words = command("/dev/null", *patches,
                        "Equation/Diffusivity=2 + sin(floor(100*x) + 1.7*floor(100*y))")
        self.execute(["prlimit", f"--data={1 << 30}", *words])
        self.assertEqual(self.runs()[0]["cut_cells"], 0)
        self.assertIn("Diffusivity has too many jumps", "".join(self.runs()[0]["warnings"]))
        run = self.run_of(*patches, "Equation/Diffusivity=2 + sin(floor(5*x) + 1.7*floor(5*y))")
        self.assertEqual(run["cut_cells"], 16)
