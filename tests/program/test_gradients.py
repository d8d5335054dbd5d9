"""Gradients of figures, against closed forms and against differences of the program's own runs."""

import math

import numpy as np
from harness import ProgramTest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

PIPES = ["Constants=e = 1", "Mesh/Lower corner=-3.1, -3.2", "Mesh/Upper corner=3.15, 3.1",
         "Boundary outer/Level set=ball(0, 0, 3)", "Boundary outer/Condition=dirichlet",
         "Boundary inner/Level set=-ball(e, 0, 1)", "Boundary inner/Condition=dirichlet",
         "Boundary inner/Value=1", "Discretization/Degree=4",
         "Output/Figures=flux = boundaries.outer.flux", "Design/Variables=e"]


class GradientTest(ProgramTest):
    def compare(self, constants, sets, tolerance, ranks=1, by_adjoints=True, step=1e-3):
        """Errors count relative to a figure's greatest change for a relative one of a constant."""
        listed = "Constants=" + ", ".join(f"{name} = {value}" for name, value in constants.items())
        run = self.run_of(listed, *sets, "Design/Variables=" + "; ".join(constants), ranks=ranks)
        self.assertEqual("takes differences" not in " ".join(run["warnings"]), by_adjoints,
                         run["warnings"])
        expected = {}
        for name, value in constants.items():
            self.run_of(listed, *sets,
                        f"Constants/{name}={{{value * (1 - step)}|{value * (1 + step)}}}")
            low, high = (own["figures"] for own in self.runs())
            expected[name] = {f: (high[f]["value"] - low[f]["value"]) / (2 * step) for f in low}
        for figure, found in run["figures"].items():
            size = max(abs(own[figure]) for own in expected.values())
            for name, value in constants.items():
                with self.subTest(figure=figure, constant=name):
                    self.assertAlmostEqual(value * found["gradient"][name] / size,
                                           expected[name][figure] / size, delta=tolerance)


class Gradients(GradientTest):
    def test_eccentric_pipes(self):
        for ranks in (1, 2):
            flux = self.run_of(*PIPES, ranks=ranks)["figures"]["flux"]
            self.assertAlmostEqual(flux["value"], 6.5285026, delta=1e-6)
            self.assertAlmostEqual(flux["gradient"]["e"], 2.0224185, delta=1e-5)

    def test_the_sensitivity_of_a_wall(self):
        self.solve("/dev/null", *PIPES, "Constants/e=0")
        reader = vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(next(self.out.rglob("boundary*.vtu"))))
        reader.Update()
        grid = reader.GetOutput()
        radii = np.linalg.norm(vtk_to_numpy(grid.GetPoints().GetData()), axis=1)
        # A thicker layer passes less, by the square of the flux at the wall.
        np.testing.assert_allclose(vtk_to_numpy(grid.GetPointData().GetArray("flux_sensitivity")),
                                   -1 / (radii * math.log(3))**2, rtol=2e-3)

    def test_each_kind_of_constant_in_transport(self):
        self.compare(
            dict(k=2, c=3, s=5, f=40, g=310, h=4, q=7, r=0.17, p=0.33, m=6, w=0.16, R=0.02),
            ["Equation/Diffusivity=k * (1 + (u - 300) / 50)", "Equation/Velocity=c; 0",
             "Equation/Source=f * x - s * (u - 300)", "Boundary left/Condition=dirichlet",
             "Boundary left/Value=g", "Boundary top/Value=-q", "Discretization/Degree=4",
             "Boundary hole/Level set=-ball(p, 0.3, r)", "Boundary hole/Condition=robin",
             "Boundary hole/Coefficient=h", "Boundary hole/Value=300", "Output/Probes=0.3, 0.8",
             "Material pin/Level set=ball(0.7, 0.68, w)", "Material pin/Diffusivity=m",
             "Material pin/Contact resistance=R", "Output/Integrals=heat = m * (u - 300)^2",
             "Output/Figures=a = boundaries.hole.flux; b = probes.0; d = integrals.heat / k;"
             "e = materials.pin.mean; i = boundaries.hole.mean; j = boundaries.left.flux"], 2e-4)

    def test_species_that_react(self):
        self.compare(
            dict(k=9, d=2, r=0.4),
            ["Species A/Source=-k * A * B", "Species B/Source=-2 * k * A * B",
             "Species B/Diffusivity=d", "Boundary rim/Level set=ball(0.5, 0.48, r)",
             "Boundary rim/Condition=dirichlet", "Boundary rim/Value=1", "Discretization/Degree=3",
             "Output/Integrals=rate = k * A * B",
             "Output/Figures=rate = integrals.rate; least = species.B.min"], 2e-4)

    def test_a_flow_that_carries_heat(self):
        self.compare(
            dict(mu=0.05, v=1, r=0.15, p=0.45, k=0.05),
            ["Mesh/Upper corner=2, 1", "Mesh/Cells=16, 8", "Discretization/Degree=4",
             "Flow/Model=navier-stokes", "Flow/Viscosity=mu", "Equation/Diffusivity=k",
             "Boundary left/Flow velocity=4 * v * y * (1 - y); 0", "Boundary rod/Value=-1",
             "Boundary right/Flow condition=pressure", "Boundary rod/Level set=-ball(0.7, p, r)",
             "Boundary left/Condition=dirichlet",
             "Output/Figures=drag = flow.boundaries.rod.force.x; heat = boundaries.rod.mean;"
             "drop = flow.boundaries.left.mean_pressure; wall = flow.boundaries.top.force.x;"
             "turn = flow.boundaries.rod.torque; bulk = boundaries.right.bulk; along = mean_flux.0;"
             "shear = flow.boundaries.bottom.mean_shear; p1 = flow.probes.0.pressure;"
             "v1 = flow.probes.0.velocity.y", "Output/Probes=1.3, 0.3"], 1e-3, ranks=2)

    def test_buoyancy(self):
        self.compare(
            dict(Ra=5000, r=0.2, p=0.42),
            ["Mesh/Cells=10", "Discretization/Degree=4", "Flow/Model=navier-stokes",
             "Flow/Force=0; Ra * u", "Boundary box/Condition=dirichlet",
             "Boundary pipe/Level set=-ball(0.5, p, r)", "Boundary pipe/Condition=dirichlet",
             "Boundary pipe/Value=1", "Output/Figures=loss = boundaries.pipe.flux"], 2e-4)

    def test_a_ball_in_3d(self):
        run = self.run_of("Dimension=3", "Constants=r = 0.4, k = 3", "Design/Variables=r; k",
                          "Boundary skin/Level set=ball(0.5, 0.48, 0.53, r)", "Mesh/Cells=4",
                          "Boundary skin/Condition=dirichlet", "Equation/Source=1",
                          "Equation/Diffusivity=k", "Output/Figures=heat = integral")
        exact = 4 * math.pi * 0.4**5 / (45 * 3)
        gradient = run["figures"]["heat"]["gradient"]
        self.assertAlmostEqual(gradient["r"] / (5 * exact / 0.4), 1, delta=1e-6)
        self.assertAlmostEqual(gradient["k"] / (-exact / 3), 1, delta=1e-6)

    def test_a_run_in_time(self):
        run = self.run_of("Constants=k = 0.3", "Equation/Reaction=k", "Equation/Initial value=1",
                          "Mesh/Cells=2", "Time/End time=2", "Output/Figures=rest = integral",
                          "Design/Variables=k")
        self.assertAlmostEqual(run["figures"]["rest"]["gradient"]["k"], -2 * math.exp(-0.6), 6)

    def test_the_placing_of_a_surface(self):
        self.write("cube.obj", "".join(f"v {i & 1} {i >> 1 & 1} {i >> 2}\n" for i in range(8))
                   + "f 1 3 4 2\nf 5 6 8 7\nf 1 2 6 5\nf 3 7 8 4\nf 1 5 7 3\nf 2 4 8 6\n")
        run = self.run_of("Dimension=3", "Constants=gap = 0.43", "Surface block/File=cube.obj",
                          "Surface block/Scale=2", "Surface block/Translation=gap, -0.5, -0.5",
                          "Boundary block/Level set=-block", "Boundary block/Condition=dirichlet",
                          "Boundary left/Condition=dirichlet", "Boundary left/Value=1",
                          "Mesh/Cells=6", "Discretization/Degree=1", "Design/Variables=gap",
                          "Output/Figures=flux = boundaries.block.flux")
        self.assertAlmostEqual(run["figures"]["flux"]["gradient"]["gap"] * 0.43**2, -1, delta=1e-3)

    def test_a_count_has_no_derivative(self):
        message = self.refusal(*PIPES, "Constants=e = 1, n = 8", "Mesh/Cells=n",
                               "Design/Variables=n", ranks=2)
        self.assertIn("'n' has no derivative", message)
        self.assertIn("did you mean 'e'", self.refusal(*PIPES, "Design/Variables=ee"))
