"""Optimisation and fitting."""

import math
import shutil
import signal
import sys
import time

from harness import ROOT, ProgramTest, example

STORED = ROOT / "tests" / "data" / "design.prm"
SLEEVE = ["Constants=r = 2e-3, k = 0.2, h = 25, power = 10, ambient = 293.15, R = 4e-3",
          "Boundary outer skin/Level set=ball(0, 0, R)", "Mesh/Cells=16", "Discretization/Degree=4",
          "Design/Minimize=rise", "Output/Fields=false"]


class Design(ProgramTest):
    def best(self, name):
        design = self.runs()[0]["design"]
        self.assertIs(design["converged"], True)
        return design["variables"][name]["value"]

    def test_the_disc_is_the_stiffest_ellipse(self):
        for ranks in (1, 2):
            self.solve(STORED, ranks=ranks)
            self.assertAlmostEqual(self.best("a"), 1, delta=1e-3)
            self.assertAlmostEqual(self.runs()[0]["figures"]["torque"]["value"], math.pi / 8, 5)
            self.assertEqual(len(self.table("design.csv")), self.runs()[0]["design"]["trials"])
            self.execute([sys.executable, str(ROOT / "contrib" / "plot"), "out"])
            self.assertEqual({path.stem for path in self.out.glob("*.png")},
                             {"field", "design", "shapes"})

    def test_the_critical_radius_of_insulation(self):
        self.solve(example("insulated_wire"), *SLEEVE, "Design/Variables=R from 3 [mm] to 15 [mm]")
        self.assertAlmostEqual(self.best("R"), 0.2 / 25, delta=1e-5)

    def test_a_bound_and_a_constraint_that_hold_it_back(self):
        self.solve(example("insulated_wire"), *SLEEVE, "Design/Variables=R from 3e-3 to 6e-3")
        self.assertAlmostEqual(self.best("R"), 6e-3, delta=1e-9)
        self.solve(example("insulated_wire"), *SLEEVE, "Design/Variables=R",
                   "Design/Constraints=2.5 * r >= radius")
        self.assertAlmostEqual(self.best("R"), 5e-3, delta=1e-7)

    def test_the_best_design_gets_its_bars(self):
        self.solve(STORED, "Accuracy/Tolerance=1e-4", "Output/Fields=false")
        torque = self.runs()[0]["figures"]["torque"]
        self.assertTrue(torque["met"])
        self.assertAlmostEqual(torque["value"], math.pi / 8, delta=1e-4)

    def test_a_trial_that_fails_shortens_the_step(self):
        self.run_of("Constants=s = 0.1", "Boundary rim/Level set=(x - 0.5)^2 + (y - 0.5)^2 - s",
                    "Boundary rim/Condition=dirichlet", "Design/Variables=s from -2 to 0.2",
                    "Output/Figures=miss = (volume - 0.03)^2", "Design/Minimize=miss")
        self.assertAlmostEqual(self.best("s"), 0.03 / math.pi, delta=1e-4)
        self.assertIn("empty", " ".join(row["failure"] for row in self.table("design.csv")))

    def test_a_search_goes_on_after_a_signal(self):
        slow = ["Mesh/Cells=64", "Output/Fields=false"]
        job = self.start(STORED, *slow)
        while not (self.out / "design.csv").exists():
            self.assertIsNone(job.poll())
            time.sleep(0.005)
        job.send_signal(signal.SIGTERM)
        self.assertEqual(job.wait(), 0)
        self.assertEqual(self.runs()[0]["status"], "stopped")
        self.assertIn("Going on after", self.solve(STORED, *slow, "--resume").stdout)
        self.solve(STORED, *slow, "Output/Directory=whole")
        for resumed, whole in zip(self.table("design.csv"), self.table("design.csv", "whole"),
                                  strict=True):
            self.assertAlmostEqual(float(resumed["variables.a"]), float(whole["variables.a"]), 6)

    def test_the_stored_trials_open(self):
        self.out.mkdir()
        shutil.copy(ROOT / "tests" / "data" / "trials-1.cbor", self.out / ".trials")
        self.assertIn("Going on after the 3 trials", self.solve(STORED, "--resume").stdout)
        self.assertAlmostEqual(self.best("a"), 1, delta=1e-3)

    def test_a_fit_to_a_cooling_curve(self):
        self.solve(example("cooling_curve"), "Output/Fields=false")
        run = self.runs()[0]
        self.assertEqual(run["warnings"], [])
        for name, true in (("k", 1.4), ("h", 85)):
            error = run["design"]["variables"][name]["error"]
            self.assertLess(abs(self.best(name) - true), 3 * error)
            self.assertLess(error, 0.01 * true)

    def test_constants_that_the_data_cannot_tell_apart(self):
        self.write("log.csv", "t,u\n1,0.61\n2,0.36\n3,0.23\n4,0.13\n")
        run = self.run_of("Constants=a = 1, b = 2", "Equation/Reaction=a * b", "Mesh/Cells=1",
                          "Equation/Initial value=1", "Time/End time=4", "Data noted/File=log.csv",
                          "Design/Variables=a; b", "Design/Fit=integral to noted")
        a, b = run["design"]["variables"].values()
        self.assertAlmostEqual(a["value"] * b["value"], 0.5, delta=0.01)
        self.assertEqual((a["error"], b["error"]), (None, None))
        self.assertTrue(run["warnings"])

    def test_refusals(self):
        for words, *sets in (("did you mean 'torque'", "Design/Maximize=torqe"),
                             ("remove the others", "Design/Minimize=torque"),
                             ("outside its bounds", "Design/Variables=a from 2 to 3"),
                             ("not one relation", "Design/Constraints=area"),
                             ("is no table", "Design/Maximize=", "Design/Fit=max to none")):
            self.assertIn(words, self.solve(STORED, *sets, status=2).stderr)
