from xml.etree import ElementTree

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

from harness import ProgramTest, example


class FieldFiles(ProgramTest):
    def read(self, series):
        """The last state's points, point data and cell sizes, by VTK's own reader."""
        name = ElementTree.parse(self.out / f"{series}.pvd").findall(".//DataSet")[-1].get("file")
        reader = vtkXMLGenericDataObjectReader()
        reader.SetFileName(str(self.out / name))
        reader.Update()
        sizes = vtkCellSizeFilter()
        sizes.SetInputData(reader.GetOutput())
        sizes.Update()
        grid = sizes.GetOutput()
        data = grid.GetPointData()
        fields = {data.GetArrayName(i): vtk_to_numpy(data.GetArray(i))
                  for i in range(data.GetNumberOfArrays())}
        measure = sum(vtk_to_numpy(grid.GetCellData().GetArray(kind)).sum()
                      for kind in ("Length", "Area", "Volume"))
        return vtk_to_numpy(grid.GetPoints().GetData()), fields, measure

    def check_ball(self, dim, ranks, tolerance):
        self.solve(example("ball" if dim == 3 else "circle_diffusive"), "Mesh/Cells=8",
                   "Discretization/Degree=2", "Equation/Exact solution=x*y", ranks=ranks)
        run = self.runs()[0]
        points, fields, measure = self.read("solution")
        self.assertAlmostEqual(measure, run["volume"], delta=tolerance)
        self.assertGreater(np.linalg.norm(points[:, :dim] - 0.5, axis=1).min(), 0.21 - 1e-6)
        self.assertTrue(points.min() >= 0 and points.max() <= 1)
        for name in ("u", "u_star"):
            np.testing.assert_allclose(fields[name], points[:, 0] * points[:, 1], atol=1e-6)
        np.testing.assert_allclose(fields["q"][:, 0], -points[:, 1], atol=1e-6)

        points, fields, measure = self.read("boundary")
        self.assertAlmostEqual(measure, list(run["boundaries"].values())[-1]["area"],
                               delta=10 * tolerance)
        x, y = points[:, 0], points[:, 1]
        normal = (0.5 - points[:, :dim]) / 0.21
        flux = x * y * normal.sum(axis=1) - y * normal[:, 0] - x * normal[:, 1]
        np.testing.assert_allclose(fields["normal_flux"], flux, atol=1e-5)
        self.assertEqual(set(fields["boundary"]), {2 * dim})

    def test_a_disc(self):
        self.check_ball(2, 1, 2e-4)

    def test_a_ball_on_three_ranks(self):
        self.check_ball(3, 3, 1e-3)

    def test_materials_and_a_wall_on_mesh_faces(self):
        self.solve(example("fibre_array"), "Constants=f=0.3", "Boundary wall/Level set=x - 0.875",
                   "Boundary wall/Condition=dirichlet", "Material fibre/Contact resistance=1")
        points, fields, measure = self.read("solution")
        self.assertAlmostEqual(measure, 0.875, 5)
        radii = np.linalg.norm(points[:, :2] - 0.5, axis=1) / np.sqrt(0.3 / np.pi)
        self.assertLess(radii[fields["material"] == 1].max(), 1 + 1e-5)
        self.assertGreater(radii[fields["material"] == 0].min(), 1 - 1e-5)
        self.assertAlmostEqual(self.read("boundary")[2], 1, 5)

    def test_a_disc_in_map_coordinates(self):
        for ranks in (1, 2):
            self.solve("/dev/null", "Mesh/Lower corner=500000, 5400000", "Mesh/Cells=4",
                       "Mesh/Upper corner=500010, 5400010", "Boundary b/Condition=dirichlet",
                       "Boundary b/Level set=ball(500005, 5400005, 4)",
                       "Boundary b/Value=y - 5400000", ranks=ranks)
            points, fields, _ = self.read("solution")
            np.testing.assert_allclose(fields["u"], points[:, 1] - 5400000, atol=2e-6)
            rim = self.read("boundary")[0] - (500005, 5400005, 0)
            np.testing.assert_allclose(np.linalg.norm(rim, axis=1), 4, atol=2e-6)

    def test_many_ranks_write_few_files(self):
        self.solve(example("pipe_in_duct"), "Discretization/Degree=1", "Mesh/Cells=128",
                   ranks=18)
        self.assertEqual(len(list(self.out.glob("solution-*.vtu"))), 9)
        self.assertAlmostEqual(self.read("solution")[2], self.runs()[0]["volume"], 4)
        self.assertLess(self.runs()[0]["load_imbalance"], 1.2)
