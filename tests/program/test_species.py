import re
import shutil
import sys

from harness import ROOT, ProgramTest, example

RUN = ROOT / "tests" / "data" / "checkpoint_species.prm"
NAMES = ["T", "dye", "fuel"]


class Species(ProgramTest):
    def assert_like_whole(self, places=8):
        for name in NAMES:
            self.assertAlmostEqual(*[self.runs(folder)[0]["species"][name]["integral"]
                                     for folder in ("out", "whole")], places)

    def test_every_file_carries_their_names(self):
        self.solve(RUN, ranks=2)
        run = self.runs()[0]
        self.assertEqual(list(run["species"]), NAMES)
        self.assertEqual(run["probes"], run["species"]["T"]["probes"])
        self.assertGreater(run["species"]["fuel"]["boundaries"]["hole"]["flux"], 0.1)
        self.assertAlmostEqual(run["species"]["dye"]["boundaries"]["hole"]["flux"], 0, 12)
        self.assertEqual(len(run["mean_flux"]), 2)
        last = self.table("history.csv")[-1]
        self.assertEqual(float(last["species.fuel.integral"]), run["species"]["fuel"]["integral"])
        self.assertEqual(float(last["integrals.rate"]), run["integrals"]["rate"])
        self.assertEqual(list(self.table("lines.csv")[0])[-3:], NAMES)
        for stem, arrays in (("solution-0001", {"fuel", "dye_q", "T_star"}),
                             ("boundary-0001", {"dye", "fuel_normal_flux"})):
            text = next(self.out.glob(f"{stem}*.vtu")).read_text()
            self.assertLess(arrays, set(re.findall(r'Name="(\w+)"', text)))
        self.execute([sys.executable, str(ROOT / "contrib" / "plot"), "out"])
        self.assertEqual({path.stem for path in self.out.glob("*.png")},
                         {"field", "history", "lines"})

    def test_the_written_parameters_repeat_the_run(self):
        self.solve(RUN, "Output/Directory=whole")
        self.solve(self.home / "whole" / "parameters.prm")
        self.assert_like_whole(13)

    def test_a_sweep_reaches_a_nested_entry(self):
        self.solve(RUN, "Boundary hole/Species fuel/Coefficient={0|1}", "Output/Fields=false")
        closed, leaking = (run["species"]["fuel"]["boundaries"]["hole"] for run in self.runs())
        self.assertLess(abs(closed["flux"]), 1e-12)
        self.assertGreater(leaking["flux"], 0.1)

    def test_a_checkpoint_goes_on_with_other_ranks(self):
        for extra in ((), ("Time/Tolerance=1e-4", "Output/Interval=0.2"), ("Equation/Bounds=0,",)):
            self.solve(RUN, *extra, "Time/End time=0.4", "Output/Directory=whole")
            self.solve(RUN, *extra)
            self.solve(RUN, *extra, "Time/End time=0.4", "--resume", ranks=3)
            self.assert_like_whole()
            self.assertEqual(self.runs()[0]["steps"], self.runs("whole")[0]["steps"])

    def test_format_3_still_opens_and_knows_its_species(self):
        self.solve(RUN, "Time/End time=0.4", "Output/Directory=whole")
        self.out.mkdir()
        shutil.copy(RUN.with_name("checkpoint-3.xhdg"), self.out / "checkpoint.xhdg")
        other = self.home / "other.prm"
        other.write_text(RUN.read_text().replace("dye", "ink"))
        done = self.solve(other, "Time/End time=0.4", "--resume", status=2)
        self.assertIn("other species", done.stderr)
        self.assertIn("at t = 0.2", self.solve(RUN, "Time/End time=0.4", "--resume").stdout)
        self.assert_like_whole()

    def test_a_steady_failure_leaves_its_last_iterate(self):
        done = self.solve(example("radiating_fin"), "Solver/Max nonlinear iterations=2", ranks=2,
                          status=1)
        self.assertIn("residuals", done.stderr)
        self.assertEqual(self.runs()[0]["status"], "failed")
        self.assertTrue((self.out / "solution.pvd").exists())

    def test_a_failure_in_time_leaves_its_last_step(self):
        # From u = 1, du/dt = u^2 blows up at t = 1.
        runaway = ("/dev/null", "Mesh/Cells=2", "Equation/Source=u^2", "Equation/Initial value=1",
                   "Time/End time=2", "Time/Step=0.1")
        done = self.solve(*runaway, status=1)
        self.assertIn("The state at t = 0.9 has been written", done.stderr)
        self.assertIn('timestep="0.9"', (self.out / "solution.pvd").read_text())
        self.solve(*runaway, "Time/End time=0.9", "--resume")
        self.solve(*runaway, "Time/End time=0.9", "Output/Directory=whole")
        self.assertAlmostEqual(self.runs()[0]["max"], self.runs("whole")[0]["max"], 8)
