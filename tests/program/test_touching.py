"""Walls that touch the faces of the mesh, and meshes that are hard for the iterative solver."""

import math
import sys

import numpy as np
from harness import ROOT, ProgramTest

sys.path.append(str(ROOT / "contrib"))
import verify_touching as shapes  # noqa: E402

EXACT = ("Discretization/Degree=1", "Equation/Exact solution=1 + (x + 2*y - z)/(40*mm)",
         "Equation/Source=exact", "Boundary box/Condition=dirichlet", "Boundary box/Value=exact")
# This part of the plate holds the bend, and 4 mm of each leg.
BEND = ("Mesh/Lower corner=26*mm, 2*mm, 0", "Mesh/Upper corner=40*mm, 22*mm, 8*mm")
BEND_LENGTH = 8 + 6 * math.pi
STOKES = ("Flow/Model=stokes", "Solver/Method=iterative", "Boundary left/Flow condition=pressure",
          "Boundary left/Flow pressure=1", "Boundary right/Flow condition=pressure")


class Touching(ProgramTest):
    def assert_solid(self, run, name, share):
        self.assertAlmostEqual(run["materials"][name]["volume"] / run["volume"], share, delta=1e-10)
        self.assertLess(run["errors"]["u"] / math.sqrt(run["volume"]), 1e-8)

    def test_a_typed_bend_touches_faces_where_it_leaves_the_pipe(self):
        # Faces touch the bend's inner side on the first mesh, and its top on the second.
        for cells in ("4, 10, 3", "4, 6, 4"):
            run = self.run_of(*shapes.plate(self.home, False), *BEND, *EXACT, f"Mesh/Cells={cells}")
            self.assert_solid(run, "metal", 1 - 4 * math.pi * BEND_LENGTH / (14 * 20 * 8))
            self.assertLess(run["quadrature_defect"], 1e-8)

    def test_the_edges_of_a_faceted_bend_lie_on_faces(self):
        # Each of the two legs juts out of the plate by 2 mm, and has 24 sides.
        volume = shapes.volume_of(shapes.channel()) - 4 * 48 * math.sin(math.pi / 12)
        for cells, ranks in (("20, 12, 4", 1), ("18, 11, 4", 2)):
            run = self.run_of(*shapes.plate(self.home, True), *EXACT, f"Mesh/Cells={cells}",
                              ranks=ranks)
            self.assertAlmostEqual(run["materials"]["metal"]["volume"] / run["volume"],
                                   1 - volume / (40 * 24 * 8), delta=1e-8)
            self.assertLess(run["errors"]["u"] / math.sqrt(run["volume"]), 1e-8)

    def test_a_ring_barely_passes_a_face(self):
        for excess in (1e-6, 1e-8):
            r = 1.3 + excess
            run = self.run_of("Dimension=3", "Constants=mm = 1e-3", "Mesh/Cells=2", *EXACT,
                              "Mesh/Upper corner=12*mm, 12*mm, 12*mm",
                              "Material ring/Level set=(sqrt((x - 6.3*mm)^2 + (y - 5.8*mm)^2)"
                              f" - 4*mm)^2 + (z - 4.7*mm)^2 - ({r}*mm)^2")
            self.assert_solid(run, "ring", 8 * math.pi**2 * r**2 / 12**3)

    def test_a_prism_touches_the_middle_of_a_face(self):
        rings = [[(6 + r * c, 6 + r * s, z) for c, s in shapes.circle(48)]
                 for r, z in ((0, 2), (2, 2), (2, 7.4), (2, 11), (0, 11))]
        prism = shapes.rounded(shapes.triangles_of(rings), 7)
        run = self.run_of("Dimension=3", "Constants=mm = 1e-3", "Mesh/Cells=6, 3, 2", *EXACT,
                          "Mesh/Upper corner=12*mm, 12*mm, 12*mm", "Discretization/Degree=2",
                          "Surface s/File=" + self.write("s.stl", shapes.stl_of(prism)),
                          "Surface s/Scale=1e-3", "Material prism/Level set=s")
        self.assert_solid(run, "prism", shapes.volume_of(prism) / 12**3)

    def test_random_solids(self):
        for seed in range(4):
            sets, share = shapes.random_solid(self.home, seed)
            self.assert_solid(self.run_of(*sets), "solid", share)


class Iterations(ProgramTest):
    def assert_iterative(self, flow, most):
        self.assertEqual(flow["solver"], "iterative")
        self.assertLessEqual(flow["iterations"], most)

    def test_touching_costs_no_iterations(self):
        flow = self.run_of(*shapes.plate(self.home, False), *shapes.WATER, *BEND,
                           "Mesh/Cells=7, 10, 4", "Discretization/Degree=1",
                           "Solver/Method=iterative")["flow"]
        self.assert_iterative(flow, 20)
        self.assertAlmostEqual(flow["boundaries"]["outlet"]["flow_rate"] * 60000 / 0.02, 1,
                               delta=1e-6)

    def test_a_sealed_pore_on_a_side_that_slips_changes_nothing(self):
        # There are enough slits for the multigrid to have three levels.
        solid = np.ones((16, 16, 16), np.uint8)
        solid[1:15:2, 1:13, :] = 0
        flows = []
        for label in (1, 0):
            solid[3, 15, 5] = label
            flows.append(self.run_of(
                "Dimension=3", "Image im/File=" + self.write("im.raw", solid.tobytes()),
                "Image im/Size=16, 16, 16", "Mesh/Fit to=im", "Mesh/Cells=16", *STOKES,
                "Boundary wall/Level set=im(0)", "Boundary top/Flow condition=slip",
                "Discretization/Degree=1")["flow"])
        self.assert_iterative(flows[1], flows[0]["iterations"] + 5)
        self.assertAlmostEqual(flows[1]["mean_velocity"][0] / flows[0]["mean_velocity"][0], 1,
                               delta=1e-8)

    def test_long_cells_in_a_square_duct_on_any_ranks(self):
        # The series for the mean velocity in a unit square under a unit gradient of the pressure.
        mean = (1 - 192 / math.pi**5 * sum(math.tanh(k * math.pi / 2) / k**5
                                           for k in range(1, 99, 2))) / 12
        for length, ranks in ((4, 1), (1000, 1), (4, 2)):
            flow = self.run_of("Dimension=3", f"Mesh/Upper corner={length}, 1, 1", *STOKES,
                               "Mesh/Cells=4, 6, 6", ranks=ranks)["flow"]
            self.assert_iterative(flow, 60)
            self.assertAlmostEqual(flow["mean_velocity"][0] * length / mean, 1, delta=1e-3)

    def test_long_cells_with_hanging_faces_in_a_pipe(self):
        flow = self.run_of("Dimension=3", "Mesh/Upper corner=20, 1, 1", "Mesh/Cells=4, 3, 3",
                           "Boundary wall/Level set=(y - 0.5)^2 + (z - 0.5)^2 - 0.2", *STOKES,
                           "Mesh/Refinement region=max(y - 0.3, x - 8)",
                           "Mesh/Region refinements=1")["flow"]
        self.assert_iterative(flow, 60)
        # Poiseuille's flow rate is pi R^4 / (8 L).
        self.assertAlmostEqual(flow["boundaries"]["right"]["flow_rate"], math.pi * 0.04 / 160,
                               delta=1e-10)
