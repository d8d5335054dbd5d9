import json
import os
import shlex
import subprocess
import time

from harness import MPIRUN, ROOT, ProgramTest, command, example

RUN = ROOT / "tests" / "data" / "checkpoint.prm"
DUCT = example("pipe_in_duct")
SMALL = ("Mesh/Cells=8", "Discretization/Degree=2")
FAILING_DISK = os.environ.get("XHDG_FAILING_DISK", str(ROOT / "build/tests/libfailing_disk.so"))


def errors(done):
    return [line for line in done.stderr.splitlines() if "xhdg_cd: error" in line]


class Cluster(ProgramTest):
    def test_a_rank_that_runs_out_of_memory_ends_the_job(self):
        words = shlex.join(command(DUCT, "Mesh/Cells=500", "Output/Fields=false"))
        for limit in (1250000, 1350000):
            script = f'[ "$OMPI_COMM_WORLD_RANK" = 1 ] && ulimit -v {limit}; exec {words}'
            done = self.execute([MPIRUN, "-np", "2", "sh", "-c", script], status=1)
            self.assertEqual(len(errors(done)), 1, done.stderr)
            self.assertIn("memory", errors(done)[0])

    def test_a_failed_write_spares_the_good_checkpoint(self):
        self.solve(RUN)
        good = (self.out / "checkpoint.xhdg").read_bytes()
        for call in ("fsync", "close"):
            self.environment |= {"LD_PRELOAD": FAILING_DISK, "XHDG_FAIL": call,
                                 "XHDG_FAIL_ON": "checkpoint.xhdg.part"}
            done = self.solve(RUN, "Time/End time=1", "--resume", ranks=2, status=1)
            self.assertEqual(len(errors(done)), 1, done.stderr)
            self.assertIn("quota", errors(done)[0])
            self.assertEqual((self.out / "checkpoint.xhdg").read_bytes(), good)
            self.assertEqual(list(self.out.glob(".*.part-*")), [])

    def test_tasks_that_mpi_has_not_joined_are_refused(self):
        self.environment["SLURM_STEP_NUM_TASKS"] = "4"
        self.assertIn("--mpi=pmix", self.solve(DUCT, *SMALL, status=2).stderr)
        self.assertFalse(self.out.exists())
        self.solve(DUCT, *SMALL, ranks=2)

    def test_a_second_run_keeps_out_of_a_busy_directory(self):
        job = self.start(RUN, "Time/End time=1e5")
        while job.poll() is None and not (self.out / "history.csv").exists():
            time.sleep(0.01)
        self.assertIn("another run is writing", self.solve(RUN, status=1).stderr)
        job.terminate()
        self.assertEqual(job.wait(), 0)
        steps = [int(row["step"]) for row in self.table("history.csv")]
        self.assertEqual(steps, list(range(1, len(steps) + 1)))

    def test_more_threads_than_cores_get_a_warning(self):
        self.assertEqual(self.solve(DUCT, *SMALL).stderr, "")
        core = str(min(os.sched_getaffinity(0)))
        words = command(DUCT, *SMALL, "--threads", "4")
        self.assertIn("only 1 core", self.execute(["taskset", "-c", core, *words]).stderr)
        self.environment["SLURM_CPUS_PER_TASK"] = "1"
        self.assertIn("only 1 core", self.solve(DUCT, *SMALL, "--threads", "2").stderr)

    def test_what_a_killed_run_left_is_removed(self):
        self.out.mkdir()
        for name in (".checkpoint.xhdg.part-4711", ".notes.part-one"):
            (self.out / name).write_text("x")
        self.solve(RUN)
        self.assertEqual([path.name for path in self.out.glob(".*part*")], [".notes.part-one"])

    def test_the_jobs_of_an_array_all_reach_the_summary(self):
        sweep = (DUCT, "Mesh/Cells={3|4|5|6|7|8}", "Discretization/Degree=1")
        jobs = [self.start(*sweep, "--case", str(case)) for case in range(6)]
        self.assertEqual([job.wait() for job in jobs], [0] * 6)
        self.assertEqual([run["case"] for run in self.runs()], list(range(6)))

    def test_rel_with_deb_info_is_optimised(self):
        subprocess.run(["cmake", "-S", ROOT, "-B", self.home / "b",
                        "-DCMAKE_BUILD_TYPE=RelWithDebInfo"], check=True, capture_output=True)
        commands = json.loads((self.home / "b" / "compile_commands.json").read_text())
        flags = commands[0]["command"].split()
        self.assertLessEqual({"-O3", "-g"}, set(flags))
        self.assertNotIn("-DDEBUG", flags)
