import shutil
import signal
import time

from harness import ROOT, ProgramTest

RUN = ROOT / "tests" / "data" / "checkpoint.prm"
LONG = ("Time/End time=2", "Time/Checkpoint every=7")


class Checkpoints(ProgramTest):
    def wait_for_rows(self, job, count, folder="."):
        history = self.out / folder / "history.csv"
        while job.poll() is None:
            if history.exists() and history.read_text().count("\n") > count:
                return
            time.sleep(0.002)

    def assert_like_unbroken(self, *arguments):
        if not (self.home / "whole").exists():
            self.solve(RUN, *arguments, "Output/Directory=whole")
        for name in ("history.csv", "lines.csv"):
            rows, expected = self.table(name), self.table(name, "whole")
            self.assertEqual(len(rows), len(expected))
            for row, other in zip(rows, expected):
                for key in row:
                    self.assertAlmostEqual(float(row[key] or 0), float(other[key] or 0), 8, key)
        for name in ("solution.pvd", "boundary.pvd"):
            self.assertEqual(*[(self.home / folder / name).read_text().replace("pvtu", "vtu")
                               for folder in ("out", "whole")])
        self.assertAlmostEqual(self.runs()[0]["max"], self.runs("whole")[0]["max"], 9)

    def test_a_killed_run_goes_on_with_other_ranks(self):
        for extra in ((), ("Time/Tolerance=1e-5",)):
            for rows in (3, 16, 31):
                job = self.start(RUN, *LONG, *extra, "--resume")
                self.wait_for_rows(job, rows)
                job.kill()
                job.wait()
            self.solve(RUN, *LONG, *extra, "--resume", ranks=3)
            self.assert_like_unbroken(*LONG, *extra)
            shutil.rmtree(self.out)
            shutil.rmtree(self.home / "whole")

    def test_a_signal_writes_a_checkpoint_and_stops(self):
        for number in (signal.SIGTERM, signal.SIGUSR1):
            job = self.start(RUN, "Time/End time=1e5", "Time/Checkpoint every=0")
            self.wait_for_rows(job, 3)
            job.send_signal(number)
            self.assertEqual(job.wait(), 0)
            stopped = self.runs()[0]
            self.assertEqual(stopped["status"], "stopped")
            done = self.solve(RUN, f"Time/End time={stopped['time'] + 0.1}", "--resume")
            self.assertIn("Going on from the checkpoint", done.stdout)
            self.assertEqual(self.runs()[0]["steps"], stopped["steps"] + 5)
            shutil.rmtree(self.out)

    def test_a_signal_ends_a_sweep_and_says_what_is_left(self):
        job = self.start(RUN, "Time/End time={1e5|0.1|0.2}")
        self.wait_for_rows(job, 3, "case-0000")
        job.terminate()
        self.assertEqual(job.wait(), 0)
        self.assertEqual([run["status"] for run in self.runs()], ["stopped"])
        self.assertIn("2 of the cases not begun", (self.out / "log.txt").read_text())

    def test_a_run_killed_after_its_last_checkpoint_gets_its_summary(self):
        self.solve(RUN)
        (self.out / ".record").unlink()
        (self.out / "summary.json").unlink()
        self.solve(RUN, "--resume", ranks=2)
        self.assert_like_unbroken()

    def test_a_smooth_image_of_an_earlier_release_opens(self):
        for ranks in (1, 2):
            self.out.mkdir()
            shutil.copy(RUN.with_name("checkpoint-4-smooth.xhdg"), self.out / "checkpoint.xhdg")
            self.solve(RUN.with_name("checkpoint_smooth.prm"), "Time/End time=1.5", "--resume",
                       ranks=ranks)
            run = self.runs()[0]
            self.assertEqual(run["steps"], 3)
            self.assertIn("projected onto the present cells", " ".join(run["warnings"]))
            # The norm of u is about 80, and pieces that have grown much start as constants.
            self.assertLess(run["errors"]["u"], 0.04)
            shutil.rmtree(self.out)

    def test_every_format_version_still_opens(self):
        self.solve(RUN, "Time/End time=0.4", "Output/Directory=whole")
        for name in ("checkpoint-1.xhdg", "checkpoint-2.xhdg"):
            shutil.rmtree(self.out, ignore_errors=True)
            self.out.mkdir()
            shutil.copy(RUN.with_name(name), self.out / "checkpoint.xhdg")
            self.assertIn("at t = 0.2", self.solve(RUN, "Time/End time=0.4", "--resume").stdout)
            self.assertAlmostEqual(self.runs()[0]["integral"], self.runs("whole")[0]["integral"],
                                   10)

    def test_one_of_many_parts_goes_on_with_other_ranks(self):
        large = ("Mesh/Cells=96", "Discretization/Degree=1", "Mesh/Boundary refinements=1",
                 "Output/Fields=false")
        for end, ranks in ((0.04, 1), (0.08, 4), (0.12, 3)):
            self.solve(RUN, *large, f"Time/End time={end}", "--resume", ranks=ranks)
        self.solve(RUN, *large, "Time/End time=0.12", "Output/Directory=whole")
        for key in ("integral", "max", "steps"):
            self.assertAlmostEqual(self.runs()[0][key], self.runs("whole")[0][key], 9)

    def test_one_in_which_a_jump_cut_no_cells_still_opens(self):
        jump = ("Equation/Diffusivity=if(y < 0.13, 0.11, 0.1)", "Mesh/Boundary refinements=1",
                "Discretization/Degree=1")
        self.out.mkdir()
        shutil.copy(RUN.with_name("checkpoint-1-jump.xhdg"), self.out / "checkpoint.xhdg")
        done = self.solve(RUN, *jump, "Time/End time=0.2000001", "--resume", ranks=2)
        self.assertIn("at t = 0.2.", done.stdout.replace("\n", "."))
        self.assertNotIn("parameters differ", done.stdout)
        # What the release printed when it wrote the file.
        self.assertAlmostEqual(self.runs()[0]["integral"], 0.2600229818, 6)
        self.assertAlmostEqual(self.runs()[0]["probes"][0], 0.561475, 3)

    def test_a_run_goes_on_from_a_switch(self):
        switched = ("Boundary left/Value=t > 0.2", "Equation/Capacity=1 + (x < 0.27)")
        self.solve(RUN, *switched)
        self.solve(RUN, *switched, "Time/End time=0.4", "--resume", ranks=2)
        self.assert_like_unbroken(*switched, "Time/End time=0.4")

    def test_a_wrong_checkpoint_is_refused_and_left(self):
        self.solve(RUN)
        checkpoint = self.out / "checkpoint.xhdg"
        whole = checkpoint.read_bytes()
        for content, argument, cause in [
            (whole, "Mesh/Cells=6", "another mesh"),
            (whole, "Discretization/Degree=1", "another degree"),
            (whole, "Constants=R=0.21001", "another geometry"),
            (whole[:-100], "Mesh/Cells=5", "truncated"),
            (whole[:900] + b"?" + whole[901:], "Mesh/Cells=5", "damaged"),
            (whole[:60] + b"?" + whole[61:], "Mesh/Cells=5", "damaged"),
            (whole + b"?", "Mesh/Cells=5", "damaged"),
            (whole[:16] + b"\77" + whole[17:], "Mesh/Cells=5", "format version 63"),
        ]:
            checkpoint.write_bytes(content)
            before = self.snapshot()
            done = self.solve(RUN, "Time/End time=1", argument, "--resume", ranks=2, status=2)
            self.assertIn("'out/checkpoint.xhdg'", done.stderr)
            self.assertIn(cause, done.stderr)
            self.assertEqual(self.snapshot(), before)
