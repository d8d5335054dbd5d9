import os
import socket
from pathlib import Path

from harness import ProgramTest, example

CIRCLE = example("circle_diffusive")
SWEEP = ("Mesh/Cells={4|8}", "Discretization/Degree={1|2}")


class Sweeps(ProgramTest):
    def errors(self):
        return [round(run["errors"]["u"], 11) for run in self.runs()]

    def test_groups_and_job_arrays_give_the_plain_summary(self):
        self.assertRegex(self.solve(CIRCLE, *SWEEP).stdout, r"6\.77e-05 +3\.91")
        plain = self.errors()
        self.assertEqual(len(self.solve(CIRCLE, *SWEEP, "--list").stdout.splitlines()), 4)

        self.out.rename(self.home / "plain")
        self.solve(CIRCLE, *SWEEP, "--groups", "2", ranks=3)
        self.assertEqual(self.errors(), plain)
        self.assertEqual([run["ranks"] for run in self.runs()], [2, 1, 2, 1])

        self.out.rename(self.home / "groups")
        jobs = [self.start(CIRCLE, *SWEEP, "--case", str(k)) for k in range(4)]
        self.assertEqual([job.wait() for job in jobs], [0] * 4)
        self.assertEqual(self.errors(), plain)
        self.assertEqual(len(self.table("summary.csv")), 4)

    def test_a_lone_job_keeps_out_of_the_folder_that_open_mpi_shares(self):
        # Another job may remove that folder at any time. Here a file stands in its place.
        host = socket.gethostname().split(".")[0]
        blocker = Path(self.environment["TMPDIR"], f"ompi.{host}.{os.geteuid()}")
        blocker.touch()
        self.solve(CIRCLE, *SWEEP, "--case", "0")
        self.assertEqual(len(self.runs()), 1)

    def test_a_failed_case_stops_no_other_and_is_rerun_when_mended(self):
        fixed = ("Mesh/Cells=4", "Discretization/Degree=1")
        self.solve(CIRCLE, *fixed, "Equation/Diffusivity={-1|1|2}", ranks=2, status=1)
        self.assertEqual([run["status"] for run in self.runs()], ["failed", "ok", "ok"])
        self.assertIn("make it positive", self.runs()[0]["message"])
        screen = self.solve(CIRCLE, *fixed, "Equation/Diffusivity={3|1|4}", "--resume").stdout
        self.assertEqual(screen.count("finished already"), 1)
        self.assertEqual([(run["status"], run["ranks"]) for run in self.runs()],
                         [("ok", 1), ("ok", 2), ("ok", 1)])

    def peak_megabytes(self, *arguments):
        job = self.start(CIRCLE, "Discretization/Degree=2", "Output/Fields=false", *arguments)
        _, status, usage = os.wait4(job.pid, 0)
        self.assertEqual(status, 0)
        return usage.ru_maxrss / 1024

    def test_memory_grows_neither_with_cases_nor_with_steps(self):
        def cases(count):
            return self.peak_megabytes("Mesh/Cells={" + "|".join(["40"] * count) + "}")

        def steps(count):
            return self.peak_megabytes("Mesh/Cells=16", "Time/Order=1", "Solver/Method=iterative",
                                       "Equation/Reaction=t", "Time/Step=0.01",
                                       f"Time/End time={count / 100}")

        self.assertLess(cases(40), cases(4) + 6)
        self.assertLess(steps(300), steps(20) + 6)
