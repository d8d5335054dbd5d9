"""No run is mute."""

import time

from harness import ProgramTest, example


class Progress(ProgramTest):
    def test_a_long_solve_writes_its_progress_to_the_log(self):
        # This would take minutes on any machine, and is killed at its first line.
        job = self.start(example("heated_cavity"), "Constants=Ra = 1e8, Pr = 0.71", "Mesh/Cells=24")
        log = self.out / "log.txt"
        while job.poll() is None and not (log.exists() and "changed the flow" in log.read_text()):
            time.sleep(0.1)
        self.assertIsNone(job.poll())
        job.kill()
        self.assertFalse((self.out / "summary.json").exists())

    def test_a_flow_that_is_slow_to_converge_blames_a_coarse_mesh_early(self):
        done = self.solve("/dev/null", "Flow/Model=navier-stokes", "Flow/Viscosity=1e-5",
                          "Boundary top/Flow velocity=1; 0", "Mesh/Cells=6",
                          "Solver/Max nonlinear iterations=8", status=1)
        self.assertIn("the mesh is too coarse", done.stdout)
        self.assertNotIn("singular", done.stderr)
