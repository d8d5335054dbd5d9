import sys

from harness import ROOT, ProgramTest, example

COARSE = ("Discretization/Degree=1", "Mesh/Boundary refinements=0")


class Examples(ProgramTest):
    def plot(self, *options):
        self.execute([sys.executable, str(ROOT / "contrib" / "plot"), "out", *options])
        return {path.stem for path in self.out.glob("*.png") if path.stat().st_size > 5000}

    def test_every_example_runs_coarsened_and_is_in_the_gallery(self):
        gallery = (ROOT / "docs" / "gallery.md").read_text()
        for file in sorted((ROOT / "prm").glob("*.prm")):
            with self.subTest(file.name):
                text = file.read_text()
                extra = ["Mesh/Cells=4" if "Dimension = 3" in text else "Mesh/Cells=12"]
                extra += ["Time/End time=0.05"] if "End time" in text else []
                extra += ["Time/Step=0.025"] if "End time" in text and "Flow" in text else []
                extra += ["Adaptivity/Cycles=1"] if "Cycles" in text else []
                extra += ["Accuracy/Tolerance=0"] if "subsection Accuracy" in text else []
                if "subsection Design" in text:
                    extra += ["Design/Max trials=1", "Time/End time=600"][:1 + ("Fit" in text)]
                # Four cells would not show this channel.
                extra += ["Mesh/Cells=12, 9, 3"] if file.stem == "water_block" else []
                # The balance below needs the default tolerances, which some examples loosen.
                if "Nonlinear tolerance" in text:
                    extra += ["Solver/Tolerance=1e-13", "Solver/Nonlinear tolerance=1e-10"]
                self.solve(file, *COARSE, *extra, "Output/Fields=false")
                self.assertLess(max(run["balance"] for run in self.runs()), 1e-9)
                self.assertIn(file.name, gallery)

    def test_hemker(self):
        self.solve(example("hemker"), "Output/Fields=false", "Adaptivity/Max unknowns=250000",
                   "Solver/Method=iterative")
        run, rows = self.runs()[0], self.table("lines.csv")
        inside = [float(row["y"]) for row in rows
                  if row["cycle"] == rows[-1]["cycle"] and 0.1 <= float(row["u"]) <= 0.9]
        self.assertAlmostEqual(max(inside) - min(inside), 0.0723, delta=0.0005)
        self.assertTrue(-0.02 <= run["min"] and run["max"] <= 1.02, (run["min"], run["max"]))
        self.assertLessEqual(run["iterations"], 60)

    def test_plot_of_convergence(self):
        self.solve(example("ball"), "Mesh/Cells={2|4}", "Discretization/Degree={1|2}", ranks=2)
        self.assertEqual(self.plot("--cutaway"), {"field", "cutaway", "convergence"})

    def test_plot_of_a_sweep(self):
        self.solve(example("fibre_array"), *COARSE)
        self.assertEqual(self.plot(), {"field", "sweep"})

    def test_plot_of_effective_properties(self):
        done = self.solve(example("grain_scan"), *COARSE, "Image scan/Surface=voxels",
                          "Mesh/Cells={2|3}", "Effective/Properties=diffusivity")
        self.assertIn("tortuosity x", done.stdout)
        self.assertEqual(self.plot(), {"field", "sweep"})

    def test_plot_of_a_history(self):
        self.solve(ROOT / "tests" / "data" / "checkpoint.prm")
        self.assertEqual(self.plot(), {"field", "history", "lines"})
