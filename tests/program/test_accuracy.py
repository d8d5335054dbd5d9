"""Figures to the accuracy that is asked for, with their error bars."""

import math
import shutil
import signal
import sys
import time

from harness import ROOT, ProgramTest, example

BAR = ["Mesh/Lower corner=-1, -1", "Mesh/Upper corner=1.08, 1.13", "Equation/Source=1",
       "Boundary box/Condition=dirichlet", "Boundary wall/Condition=dirichlet",
       "Boundary wall/Level set=max(min(x, y), x - 1, y - 1)", "Output/Figures=torque = integral"]
TORQUE = 0.2140758036140825
# A round contact on a cube, which takes minutes to know to many digits.
CONTACT = ["Dimension=3", "Boundary front/Condition=dirichlet", "Boundary spot/Part of=back",
           "Boundary spot/Where=x^2 + y^2 - 0.2", "Boundary spot/Condition=dirichlet",
           "Boundary spot/Value=1", "Output/Figures=flux = boundaries.front.flux",
           "Output/Fields=false"]


class Accuracy(ProgramTest):
    def assert_covers(self, figure, exact, tolerance):
        self.assertIs(figure["met"], True)
        self.assertLessEqual(abs(figure["value"] - exact), figure["error"])
        self.assertLessEqual(figure["error"], tolerance * abs(figure["value"]))

    def assert_is_unmet(self, run, name, words):
        self.assertEqual(run["status"], "ok")
        self.assertIs(run["figures"][name]["met"], False)
        self.assertIn(words, " ".join(run["warnings"]))

    def test_a_corner_on_any_ranks(self):
        for ranks in (1, 3):
            run = self.run_of(*BAR, "Accuracy/Tolerance=0.001%", ranks=ranks)
            self.assert_covers(run["figures"]["torque"], TORQUE, 1e-5)
            self.assertEqual(run["warnings"], [])
            self.assertLess(run["trace_unknowns"], 10000)

    def test_the_screen_the_table_and_the_plot(self):
        screen = self.solve("/dev/null", *BAR, "Accuracy/Tolerance=1%").stdout
        self.assertRegex(screen, r"\ntorque = 0\.21\d{1,2} \+- 0\.00\d{1,2}\n")
        rows = self.table("accuracy.csv")
        self.assertEqual(screen.count("Solve "), len(rows))
        self.assertEqual(float(rows[-1]["figures.torque.error"]),
                         self.runs()[0]["figures"]["torque"]["error"])
        self.execute([sys.executable, str(ROOT / "contrib" / "plot"), "out"])
        self.assertEqual({path.stem for path in self.out.glob("*.png")}, {"field", "accuracy"})

    def test_each_case_of_a_sweep_in_kelvin(self):
        self.solve(example("insulated_wire"), "Mesh/Cells=", "Accuracy/Tolerance=1e-4",
                   "Output/Fields=false")
        for run, radius in zip(self.runs(), (4e-3, 8e-3, 15e-3), strict=True):
            exact = 10 / (2 * math.pi) * (math.log(radius / 2e-3) / 0.2 + 1 / (25 * radius))
            self.assert_covers(run["figures"]["rise"], exact, 1e-4)

    def test_a_peak_of_a_nonlinear_law(self):
        run = self.run_of("Boundary rim/Level set=ball(0.52, 0.47, 0.4)", "Accuracy/Tolerance=1e-5",
                          "Boundary rim/Condition=dirichlet", "Output/Figures=peak = max",
                          "Equation/Source=1.5 * exp(u) / 0.16")
        self.assert_covers(run["figures"]["peak"], 2 * math.log(4 / 3), 1e-5)

    def test_a_flow(self):
        self.solve(example("cylinder"), "Mesh/Cells=", "Discretization/Degree=",
                   "Mesh/Boundary refinements=0", "Accuracy/Tolerance=1e-3", "Output/Fields=false",
                   "Output/Figures=drag = 500 * flow.boundaries.rod.force.x", ranks=2)
        self.assert_covers(self.runs()[0]["figures"]["drag"], 5.57953523, 1e-3)

    def test_effective_properties_are_figures(self):
        run = self.run_of("Mesh/Periodic directions=x, y", "Effective/Properties=diffusivity",
                          "Material fibre/Level set=box(0.2, 0.3, 0.7, 0.8)",
                          "Material fibre/Diffusivity=9", "Accuracy/Tolerance=1e-3")
        for name in ("diffusivity_x", "diffusivity_y"):
            self.assert_covers(run["figures"][name], math.sqrt(28 / 12), 1e-3)

    def test_a_run_in_time(self):
        run = self.run_of("Mesh/Upper corner=0.1, 0.02", "Equation/Diffusivity=45",
                          "Equation/Capacity=3.6e6", "Equation/Initial value=293.15",
                          "Boundary left/Value=-3e5", "Time/End time=5", "Accuracy/Tolerance=1e-4",
                          "Output/Figures=rise = boundaries.left.mean - 293.15", ranks=2)
        exact = 6e5 * math.sqrt(5 / (math.pi * 45 * 3.6e6))
        self.assert_covers(run["figures"]["rise"], exact, 1e-4)
        self.assertEqual(len(self.table("history.csv")), run["steps"])

    def test_a_shape_from_a_file(self):
        self.write("voxels.raw", bytes([0, 1, 1, 1]))
        run = self.run_of("Image scan/File=voxels.raw", "Image scan/Size=2, 2", "Mesh/Fit to=scan",
                          "Boundary wall/Level set=scan(1)", "Boundary wall/Condition=dirichlet",
                          "Boundary box/Condition=dirichlet", "Equation/Source=1",
                          "Output/Figures=torque = integral", "Accuracy/Tolerance=1e-4")
        self.assert_covers(run["figures"]["torque"], TORQUE, 1e-4)

    def test_an_infinite_figure_is_named(self):
        run = self.run_of("Boundary box/Condition=dirichlet", "Boundary top/Condition=dirichlet",
                          "Boundary top/Value=1", "Accuracy/Tolerance=1e-3",
                          "Output/Probes=0.5, 0.5",
                          "Output/Figures=flux = boundaries.top.flux; middle = probes.0")
        self.assert_is_unmet(run, "flux", "it is infinite")
        self.assertIsNone(run["figures"]["flux"]["error"])
        self.assert_covers(run["figures"]["middle"], 0.25, 1e-3)

    def test_a_figure_that_is_zero_needs_an_absolute_tolerance(self):
        sets = [*BAR, "Output/Probes=-0.3, 0.6; 0.6, -0.3",
                "Output/Figures=odd = probes.0 - probes.1"]
        self.assert_is_unmet(self.run_of(*sets, "Accuracy/Tolerance=1%"), "odd", "Absolute")
        figure = self.run_of(*sets, "Accuracy/Absolute tolerance=1e-5")["figures"]["odd"]
        self.assertTrue(figure["met"] and abs(figure["value"]) <= figure["error"] <= 1e-5, figure)

    def test_a_limit_leaves_a_bar_and_resume_goes_on(self):
        first = self.run_of(*BAR, "Accuracy/Tolerance=1e-6", "Adaptivity/Max unknowns=1500")
        self.assert_is_unmet(first, "torque", "Max unknowns")
        self.assert_covers(first["figures"]["torque"] | {"met": True}, TORQUE, 1e-2)
        run = self.run_of(*BAR, "Accuracy/Tolerance=1e-6", "--resume", ranks=2)
        self.assert_covers(run["figures"]["torque"], TORQUE, 1e-6)
        self.assertIn("Going on", (self.out / "log.txt").read_text())
        self.assertEqual([int(row["solves"]) for row in self.table("accuracy.csv")],
                         list(range(1, run["accuracy"]["solves"] + 1)))

    def test_the_stored_checkpoint_opens(self):
        self.out.mkdir()
        shutil.copy(ROOT / "tests" / "data" / "accuracy-5.xhdg", self.out / "accuracy.xhdg")
        screen = self.solve(ROOT / "tests" / "data" / "accuracy.prm", "--resume").stdout
        self.assertNotIn("Solve  1:", screen)
        self.assert_covers(self.runs()[0]["figures"]["torque"], TORQUE, 1e-6)

    def test_max_seconds(self):
        run = self.run_of(*CONTACT, "Accuracy/Tolerance=1e-9", "Accuracy/Max seconds=1")
        self.assert_is_unmet(run, "flux", "Max seconds")
        self.assertGreater(run["figures"]["flux"]["value"], 0)

    def test_a_signal_leaves_the_best_value(self):
        job = self.start("/dev/null", *CONTACT, "Accuracy/Tolerance=1e-9")
        while not (self.out / "accuracy.csv").exists() or len(self.table("accuracy.csv")) < 4:
            self.assertIsNone(job.poll())
            time.sleep(0.02)
        job.send_signal(signal.SIGTERM)
        self.assertEqual(job.wait(), 0)
        self.assert_is_unmet(self.runs()[0], "flux", "asked to stop")
        self.assertGreater(self.runs()[0]["figures"]["flux"]["error"], 0)
        self.assertTrue((self.out / "accuracy.xhdg").exists())

    def test_refusals(self):
        self.assertIn("Output/Figures", self.refusal("Accuracy/Tolerance=1%", ranks=2))
        self.assertIn("Accuracy/Tolerance", self.refusal(*BAR, "Accuracy/Tolerance=-1"))
        self.assertIn("1%", self.refusal(*BAR, "Accuracy/Tolerance=1"))
