from harness import PROGRAM, ROOT, ProgramTest, example

DUCT = example("pipe_in_duct")
SMALL = ("Mesh/Cells=8", "Discretization/Degree=2")


class CommandLine(ProgramTest):
    def test_bad_input_gets_one_message_and_spares_earlier_results(self):
        self.solve(DUCT, *SMALL)
        before = self.snapshot()
        (self.home / "file").write_text("")
        for file, argument, cause in [
            ("missing.prm", "Mesh/Cells=8", "cannot read 'missing.prm'"),
            (DUCT, "Mesh/Cels=8", "did you mean 'Cells'"),
            (DUCT, "Equation/Source=sin(x", "')' is missing"),
            (DUCT, "Equation/Source=sqrt(1.9 - x - y)", "NaN"),
            (DUCT, "Equation/Diffusivity={0|-1}*0", "make it positive"),
            (DUCT, "Boundary pipe/Level set=1", "domain is empty"),
            (DUCT, "Output/Directory=file/out", "cannot write to the directory"),
            (DUCT, "Discretization/Degree=7", "at most 6"),
            (DUCT, "--resum", "did you mean --resume"),
        ]:
            with self.subTest(cause):
                done = self.solve(file, *SMALL, argument, ranks=2, status=2)
                messages = [line for line in done.stderr.splitlines() if "error" in line]
                self.assertEqual(len(messages), 1, done.stderr)
                self.assertIn(cause, messages[0])
                self.assertEqual(self.snapshot(), before)

    def test_the_saved_parameters_reproduce_the_run(self):
        name = 'a,"b"<&>\\é'
        done = self.solve(DUCT, *SMALL, f"Boundary {name}/Level set=x - 0.9",
                          "Output/Probes=0.5, 0.5; 0.1, 0.1")
        first = self.runs()[0]
        self.assertEqual((self.out / "log.txt").read_text("utf-8"), done.stdout)
        self.assertAlmostEqual(first["boundaries"][name]["area"], 1)
        self.assertAlmostEqual(float(self.table("summary.csv")[0][f"boundaries.{name}.area"]), 1)
        self.assertIsNone(first["probes"][0])
        self.solve("out/parameters.prm", "Output/Directory=again")
        self.assertEqual(self.runs("again")[0]["probes"], first["probes"])

    def test_the_template_runs(self):
        (self.home / "t.prm").write_text(self.execute([PROGRAM, "--template"]).stdout)
        self.assertIn("1440 trace unknowns", self.solve("t.prm", "--validate").stdout)
        self.assertFalse(self.out.exists())
        self.solve("t.prm")
        self.assertAlmostEqual(self.runs()[0]["max"], 0.0736713, 6)

    def test_a_file_that_sets_nothing_gets_one_warning(self):
        (self.home / "empty.prm").write_text("# set Dimension = 3\n")
        done = self.solve("empty.prm", "--validate", ranks=2)
        self.assertEqual(done.stderr.count("'empty.prm' sets no parameter"), 1)
        self.assertNotIn("sets no parameter", self.solve(DUCT, "--validate").stderr)

    def test_help_version_and_reference(self):
        self.assertIn("--resume", self.execute([PROGRAM, "--help"]).stdout)
        self.assertRegex(self.execute([PROGRAM, "--version"]).stdout, r"^xhdg_cd \d+\.\d+\.\d+")
        self.assertEqual(self.execute([PROGRAM, "--reference"]).stdout,
                         (ROOT / "docs" / "parameters.md").read_text(),
                         "run: build/xhdg_cd --reference > docs/parameters.md")

    def test_the_last_cycle_survives_a_failure_in_the_next(self):
        # Only a refined mesh has a quadrature point where the source is NaN.
        self.solve(example("l_shape"), "Equation/Source=1e-30*sqrt(x^2 + y^2 - 1e-6)", status=2)
        run = self.runs()[0]
        rows = self.table("history.csv")
        self.assertEqual(run["status"], "failed")
        self.assertGreater(len(rows), 1)
        self.assertEqual(run["estimate"], float(rows[-1]["estimate"]))
        self.assertEqual((self.out / "solution.pvd").read_text().count("<DataSet"), len(rows))
