from harness import PROGRAM, ProgramTest

# The flux through the left side is k * drop.
SLAB = """
set Constants = k = 2, half = max(1, k == 0) / 2, drop = 10 * half
subsection Mesh
  set Cells = 2
end
subsection Equation
  set Diffusivity = k
end
subsection Boundary left
  set Condition = dirichlet
end
subsection Boundary right
  set Condition = dirichlet
  set Value = drop
end
subsection Output
  set Fields = false
end
"""


class Constants(ProgramTest):
    def setUp(self):
        super().setUp()
        self.slab = self.write("slab.prm", SLAB)

    def fluxes(self, folder="out"):
        return [round(run["boundaries"]["left"]["flux"], 9) for run in self.runs(folder)]

    def test_one_constant_changes_with_those_that_are_made_of_it(self):
        done = self.solve(self.slab, "Constants/half=k/4", "constants / K = 3", ranks=2)
        self.assertEqual(self.fluxes(), [3 * 7.5])
        self.assertEqual(done.stderr, "")
        self.solve("out/parameters.prm", "Output/Directory=again")
        self.assertEqual(self.fluxes("again"), [3 * 7.5])

    def test_a_constant_is_swept_under_its_own_name_and_resumed(self):
        self.solve(self.slab, "Constants/k={1|3}", "Constants/drop={1|max(2, 4)}")
        self.assertEqual(self.fluxes(), [1, 4, 3, 12])
        self.assertEqual(self.runs()[1]["parameters"],
                         {"Constants/k": "1", "Constants/drop": "max(2, 4)"})
        done = self.solve(self.slab, "Constants/k={1|5}", "Constants/drop={1|max(2, 4)}",
                          "--resume")
        self.assertEqual(done.stdout.count("finished already"), 2)
        self.assertEqual(self.fluxes(), [1, 4, 5, 20])

    def test_a_constant_is_found_within_a_sweep(self):
        self.solve(self.slab, "Constants=k={1|2}, drop={3|4}", "Constants/k=10")
        self.assertEqual(self.fluxes(), [30, 40])
        self.solve(self.slab, "Constants={k=1, drop=3|drop=4, k=2}", "Constants/k=100")
        self.assertEqual(self.fluxes(), [300, 400])

    def test_bad_changes_are_refused(self):
        for change, cause in [("Constants/dorp=1", "did you mean 'drop'"),
                              ("Constants/k=0,3", "decimals with a point"),
                              ("Constants/k=", "takes one value"),
                              ("Constants/k=kk", "--set 'Constants/k=kk'")]:
            with self.subTest(change):
                self.assertIn(cause, self.solve(self.slab, change, status=2).stderr)
        self.assertIn("define it in Constants", self.refusal("Constants/k=1"))

    def test_replacing_all_constants_names_those_that_are_dropped(self):
        done = self.solve(self.slab, "Constants=k=1, drop=7", ranks=2)
        self.assertEqual(self.fluxes(), [7])
        self.assertEqual(done.stderr.count("drops half;"), 1)
        self.assertEqual(self.solve(self.slab, "Constants=k=1, half=1, drop=7").stderr, "")

    def test_a_run_for_which_nothing_is_set_gets_a_warning(self):
        self.assertIn("sets no parameter",
                      self.execute([PROGRAM, "/dev/null", "--validate"]).stderr)
        self.assertEqual(self.solve("/dev/null", "Mesh/Cells=2", "--validate").stderr, "")
