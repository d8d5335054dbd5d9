import shutil
import sys

from harness import ROOT, ProgramTest, example

DATA = ROOT / "tests" / "data"
RUN = DATA / "checkpoint_flow.prm"
COARSE = ("Discretization/Degree=1", "Mesh/Boundary refinements=0")


class Flow(ProgramTest):
    def pictures(self):
        self.execute([sys.executable, str(ROOT / "contrib" / "plot"), "out"])
        return {path.stem for path in self.out.glob("*.png") if path.stat().st_size > 5000}

    def assert_like_whole(self):
        run, whole = self.runs()[0], self.runs("whole")[0]
        self.assertGreater(whole["flow"]["max_speed"], 0.01)
        self.assertAlmostEqual(run["probes"][0], whole["probes"][0], delta=1e-8)
        self.assertAlmostEqual(run["flow"]["boundaries"]["rod"]["force"][1],
                               whole["flow"]["boundaries"]["rod"]["force"][1], delta=1e-8)

    def test_the_files_of_a_run_in_time(self):
        self.solve(RUN, ranks=2)
        flow = self.runs()[0]["flow"]
        self.assertEqual(flow["probes"][1], {"velocity": [0, 0], "pressure": None})
        self.assertIsInstance(flow["boundaries"]["rod"]["torque"], float)
        for name in ("history.csv", "summary.csv"):
            self.assertEqual(float(self.table(name)[-1]["flow.boundaries.rod.force.y"]),
                             flow["boundaries"]["rod"]["force"][1])
        self.assertAlmostEqual(float(self.table("lines.csv")[-121]["velocity.y"]),
                               flow["probes"][0]["velocity"][1], delta=1e-12)
        self.assertEqual(self.pictures(), {"field", "history", "lines"})

    def test_the_files_of_a_flow_of_its_own_degree(self):
        wall = "Boundary wall/Level set=x - 0.75"
        self.solve(RUN, wall, "Flow/Degree=1", "Discretization/Degree=3", "Output/Directory=mixed",
                   "Output/Integrals=both = T * dye on wall", ranks=2)
        self.solve(RUN, wall, "Flow/Degree=2", "Discretization/Degree=2", "Output/Directory=alike",
                   "Output/Integrals=both = T * dye on wall")
        mixed, alike = (self.runs(name)[0]["integrals"]["both"] for name in ("mixed", "alike"))
        self.assertAlmostEqual(mixed / alike, 1, delta=0.05)
        self.assertTrue((self.out.parent / "mixed" / "boundary.pvd").exists())

    def test_a_checkpoint_resumes_on_other_ranks(self):
        steady = ("Flow/Force=y; 0", "Flow/Steady=true")
        for sets in ((), steady, ("Flow/Degree=1",)):
            self.solve(RUN, *sets, "Time/End time=0.4", "Output/Directory=whole")
            self.solve(RUN, *sets, ranks=3)
            self.solve(RUN, *sets, "Time/End time=0.4", "--resume", ranks=2)
            self.assert_like_whole()

    def test_the_stored_checkpoint_still_opens(self):
        self.solve(RUN, "Time/End time=0.4", "Output/Directory=whole")
        self.out.mkdir()
        shutil.copy(DATA / "checkpoint-3-flow.xhdg", self.out / "checkpoint.xhdg")
        self.assertIn("at t = 0.2", self.solve(RUN, "Time/End time=0.4", "--resume").stdout)
        self.assert_like_whole()

    def test_a_sweep_of_a_flow_alone_and_its_parameters(self):
        done = self.solve(example("sphere_array"), "Mesh/Cells=3", *COARSE)
        self.assertIn("sphere.force.x", done.stdout)
        self.assertEqual(self.pictures(), {"field", "sweep"})
        run = self.runs()[1]
        self.assertIsNone(run["integral"])
        self.assertAlmostEqual(run["flow"]["boundaries"]["sphere"]["force"][0], 0.784, delta=1e-8)
        self.assertEqual(len(run["flow"]["boundaries"]["sphere"]["torque"]), 3)
        self.solve(self.out / run["folder"] / "parameters.prm", "Output/Directory=again")
        self.assertEqual(self.runs("again")[0]["flow"], run["flow"])

    def test_validation_finds_an_inflow_with_no_way_out(self):
        self.solve(example("heat_sink_flow"), *COARSE, "--validate")
        done = self.solve(example("heat_sink_flow"), *COARSE, "--validate",
                          "Boundary right/Flow condition=slip", ranks=2, status=2)
        self.assertIn("Boundary left lets in", done.stderr)

    def test_a_flow_that_is_not_found_leaves_its_last_iterate(self):
        done = self.solve(example("heat_sink_flow"), *COARSE, "Solver/Max nonlinear iterations=2",
                          status=1)
        self.assertIn("no steady flow was found", done.stderr)
        self.assertTrue((self.out / "solution.pvd").exists())
