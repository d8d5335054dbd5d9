import math
import shutil
import sys

from harness import ROOT, ProgramTest
from makers import binary_stl, cube
from PIL import Image
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

DROPS = ROOT / "tests" / "data" / "checkpoint_motion.prm"
FLOW = ("Flow/Model=navier-stokes", "Flow/Viscosity=0.1", "Mesh/Cells=5", "Time/Step=0.02",
        "Boundary disc/Level set=-ball(0.4 + t, 0.5, 0.2)", "Equation/Initial value=x",
        "Equation/Diffusivity=0.1", "Boundary disc/Condition=neumann", "Time/Checkpoint every=9")


class Motion(ProgramTest):
    def assert_goes_on(self, file, sets, half, end, ranks):
        shutil.rmtree(self.out, ignore_errors=True)
        self.solve(file, *sets, f"Time/End time={half}", ranks=ranks[0])
        done = self.solve(file, *sets, f"Time/End time={end}", "--resume", ranks=ranks[1])
        self.assertIn("Going on", done.stdout)
        self.solve(file, *sets, f"Time/End time={end}", "Output/Directory=whole")
        rows, expected = self.table("history.csv"), self.table("history.csv", "whole")
        self.assertEqual(len(rows), len(expected))
        for key in rows[-1].keys() - {"flow.iterations", "flow.nonlinear_iterations"}:
            self.assertAlmostEqual(float(rows[-1][key] or 0), float(expected[-1][key] or 0),
                                   delta=1e-8, msg=key)
        self.assertAlmostEqual(self.runs()[0]["integral"], self.runs("whole")[0]["integral"], 9)
        self.assertEqual(self.runs()[0]["cells"], self.runs("whole")[0]["cells"])

    def test_a_run_goes_on_with_other_ranks(self):
        self.assert_goes_on(DROPS, (), 0.1, 0.2, (2, 3))
        self.assert_goes_on(DROPS, ("Boundary drops/Level set=ball(0.5, 0.5, 0.3)",), 0.06, 0.2,
                            (3, 1))
        self.assert_goes_on("/dev/null", FLOW, 0.1, 0.14, (1, 2))

    def test_format_version_4_still_opens(self):
        self.out.mkdir()
        shutil.copy(DROPS.with_name("checkpoint-4.xhdg"), self.out / "checkpoint.xhdg")
        self.assertIn("at t = 0.1", self.solve(DROPS, "Time/End time=0.2", "--resume").stdout)
        self.solve(DROPS, "Time/End time=0.2", "Output/Directory=whole")
        resumed, whole = self.runs()[0], self.runs("whole")[0]
        self.assertAlmostEqual(resumed["integral"], whole["integral"], 10)
        self.assertAlmostEqual(resumed["probes"][0], whole["probes"][0], 8)

    def test_a_run_goes_on_with_its_mesh_once_that_no_longer_adapts(self):
        sets = ("Equation/Exact solution=1 + x - 2*y + t", "Equation/Source=exact",
                "Equation/Initial value=exact", "Boundary drops/Value=exact",
                "Boundary drops/Level set=ball(0.3 + t, 0.5, 0.25)")
        self.solve(DROPS, *sets)
        self.solve(DROPS, *sets, "Adaptivity/Every=0", "Mesh/Boundary refinements=0",
                   "Time/End time=0.4", "--resume")
        self.assertLess(self.runs()[0]["errors"]["u"], 1e-5)

    def test_a_checkpoint_of_another_motion_is_refused(self):
        self.solve(DROPS)
        done = self.solve(DROPS, "Boundary drops/Level set=ball(0.4 + t, 0.5, 0.3)",
                          "Time/End time=0.2", "--resume", status=2)
        self.assertIn("another geometry", done.stderr)

    def test_fields_show_the_moving_domain_and_make_an_animation(self):
        self.solve(DROPS, "Time/End time=0.2")
        for number, time in ((0, 0), (4, 0.2)):
            reader = vtkXMLUnstructuredGridReader()
            reader.SetFileName(str(sorted(self.out.glob("solution*.vtu"))[number]))
            reader.Update()
            self.assertAlmostEqual(reader.GetOutput().GetBounds()[0], 0.23 - time / 2, delta=0.002)
        self.execute([sys.executable, str(ROOT / "contrib" / "plot"), "out"])
        with Image.open(self.out / "animation.gif") as animation:
            self.assertEqual(animation.n_frames, 5)

    def test_a_sweep_shares_no_cells_that_move(self):
        sets = ("Boundary hole/Level set=-ball(0.3 + t, 0.5, 0.2)", "Equation/Initial value=x",
                "Mesh/Cells=6", "Time/End time=0.1", "Time/Step=0.025")
        self.run_of(*sets, "Equation/Diffusivity={1|2}")
        self.assertEqual(self.runs()[1]["max"], self.run_of(*sets, "Equation/Diffusivity=2")["max"])

    def test_a_surface_turns_and_travels(self):
        self.write("bar.stl", binary_stl(cube((-0.25, -0.125, -0.125), (0.25, 0.125, 0.125))))
        sets = ("Dimension=3", "Mesh/Cells=4", "Discretization/Degree=1", "Time/End time=0.2",
                "Time/Step=0.05", f"Surface bar/File={self.home / 'bar.stl'}",
                "Surface bar/Rotation=0, 20, 90*t", "Surface bar/Translation=0.4 + t, 0.5, 0.5",
                "Boundary bar/Condition=neumann", "Equation/Initial value=1")
        # What moves with it stays constant.
        inside = self.run_of(*sets, "Boundary bar/Level set=bar", "Output/Integrals=x = x; y = y*x",
                             "Equation/Velocity=1 - pi/2*(y - 0.5); pi/2*(x - 0.4 - t); 0", ranks=2)
        self.assertAlmostEqual(inside["volume"], 1 / 32, 11)
        self.assertAlmostEqual(inside["integrals"]["x"], 0.6 / 32, 11)
        self.assertLess(inside["max"] - inside["min"], 1e-9)
        # The product of inertia tells the angle.
        tilt, turn = math.radians(20), math.radians(18)
        excess = (0.25 - 0.0625) / 12 * math.cos(tilt) ** 2
        self.assertAlmostEqual(32 * inside["integrals"]["y"] - 0.3,
                               excess * math.sin(turn) * math.cos(turn), 10)

        around = self.run_of(*sets, "Boundary bar/Level set=-bar", "Mesh/Periodic directions=x",
                             "Surface bar/Translation=0.7 + t, 0.5, 0.5")
        self.assertAlmostEqual(around["integral"], 31 / 32, 10)
        self.assertAlmostEqual(around["volume"], 31 / 32, 10)
        self.assertIn("the time t alone", self.refusal(*sets, "Surface bar/Rotation=0, 0, x"))
