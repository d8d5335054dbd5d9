import os

from harness import MPIRUN, ROOT, ProgramTest, example

STEP = os.environ.get("XHDG_STEP_HDG", str(ROOT / "build" / "tests" / "step-hdg"))


class Step(ProgramTest):
    def test_it_gives_the_errors_of_the_classic_scheme_to_six_digits(self):
        for degree in (1, 2):
            self.solve(example("circle_diffusive"), "Discretization/Scheme=classic",
                       "Discretization/Flux=upwind", f"Discretization/Degree={degree}",
                       "Mesh/Cells={8|16}", "Output/Fields=false")
            expected = [run["errors"][name] for run in self.runs() for name in ("u", "q", "u_star")]
            for ranks in (1, 3):
                done = self.execute([MPIRUN, "-np", str(ranks), STEP, str(degree), "8", "16"])
                found = [float(word) for line in done.stdout.splitlines()[1:]
                         for word in line.split()[1:]]
                self.assertEqual(len(found), 6)
                for ours, theirs in zip(found, expected):
                    self.assertAlmostEqual(ours / theirs, 1, delta=5e-7)
