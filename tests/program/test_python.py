"""The Python package of contrib/python."""

import importlib
import math
import os
import re
import sys
from unittest import mock

import numpy as np
from harness import PROGRAM, ROOT, ProgramTest, example
from matplotlib.figure import Figure
from scipy.optimize import minimize

sys.path.insert(0, str(ROOT / "contrib" / "python"))
xhdg = importlib.import_module("xhdg")


class Python(ProgramTest):
    def setUp(self):
        super().setUp()
        self.enterContext(mock.patch.dict(os.environ, self.environment | {"XHDG_CD": PROGRAM}))
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(self.home)

    def test_a_file_with_other_constants(self):
        result = xhdg.run(example("insulated_pipe"), constants={"sag": 0}, ranks=2, threads=1)
        self.assertAlmostEqual(result.figures.loss.value, 17.0668, 3)
        self.assertEqual(result.ranks, 2)
        folder = result.directory
        del result
        self.assertFalse(folder.exists())

    def test_shapes_combine(self):
        case = xhdg.Case(constants={"r": 0.1})
        plate = xhdg.box((0.1, 0.1), (0.9, 0.5)) | xhdg.box((0.1, 0.1), (0.5, 0.9))
        case.boundary["rim"].set(condition="dirichlet", level_set=(
            plate & ~xhdg.box((0.8, 0), (1, 1))) - xhdg.ball((0.3, 0.3), "r"))
        self.assertAlmostEqual(xhdg.run(case).volume, 0.44 - math.pi / 100, 10)

    def test_lists_tables_and_fields(self):
        case = xhdg.Case()
        case.mesh.set(upper_corner=np.array([2., 1.]), cells=(4, 2))
        case.species["A"].set(velocity=(1, 0), source=3)
        case.boundary["left"].species["A"].set(condition="dirichlet", value="3 * t")
        case.time.set(end_time=1, step=0.25)
        case.output.set(probes=[(0.5, 0.5), (1, 0.2)], figures={"a": "probes.0", "b": "2 * a"})
        result = xhdg.run(case)
        np.testing.assert_allclose(result.table()["figures.b.value"], [1.5, 3, 4.5, 6], rtol=1e-3)
        self.assertEqual(list(result.frame()["time"]), [0.25, 0.5, 0.75, 1])
        self.assertEqual(result.fields().GetBounds()[:4], (0, 2, 0, 1))
        picture = Figure().add_subplot().tripcolor(*result.triangles("A"))
        np.testing.assert_allclose(picture.get_array(), 3, rtol=1e-3)

    def test_the_first_axis_of_a_scan_is_x(self):
        case = xhdg.Case()
        case.boundary["solid"].level_set = xhdg.scan(np.indices((6, 4))[1] < 1, voxel_size=1e-6)
        case.effective.set(properties="diffusivity", directions="x")
        self.assertAlmostEqual(xhdg.run(case).effective.diffusivity[0][0], 0.25, 8)
        self.assertRaises(ValueError, xhdg.scan, np.arange(4).reshape(2, 2))

    def test_a_sweep_of_a_case_from_a_file(self):
        case = xhdg.Case(example("insulated_pipe"))
        case.mesh.cells = xhdg.sweep(8, 12)
        result = xhdg.run(case, directory="kept")
        self.assertEqual([own.parameters["Mesh/Cells"] for own in result], ["8", "12"])
        self.assertEqual(len(xhdg.Result("kept").frame("summary")), 2)
        self.assertRaisesRegex(AttributeError, r"result\[0\]", getattr, result, "figures")

    def test_errors_and_warnings(self):
        with self.assertRaisesRegex(AttributeError, "did you mean 'diffusivity'"):
            xhdg.Case().equation.difusivity = 1
        with self.assertRaisesRegex(xhdg.InputError, "Mesh/Cells"):
            xhdg.run(example("insulated_pipe"), sets={"Mesh/Cells": -1}, ranks=2)
        with self.assertRaises(xhdg.RunError):
            xhdg.run(os.devnull, sets={"Equation/Source": "10 * exp(u)", "Mesh/Cells": 4,
                                       "Boundary box/Condition": "dirichlet"})
        with self.assertWarnsRegex(xhdg.RunWarning, "too coarse"):
            xhdg.run(example("insulated_pipe"), sets={"Mesh/Cells": 4})

    def test_text_stays_text(self):
        name, folder = "=hot #1, é \"x\"", self.home / "a {b|c} #d $e"
        case = xhdg.Case()
        case.data["load"].file = self.write("{x|y} #1.csv", "t,u\n0,5\n1,5\n")
        case.boundary[name].set(level_set=xhdg.ball((0.5, 0.5), 0.4), condition="dirichlet",
                                value="load(x)")
        self.assertAlmostEqual(xhdg.run(case, directory=folder).boundaries[name].mean, 5)
        self.assertTrue((folder / "summary.json").exists())
        case.boundary["two\nlines"].value = 1
        self.assertRaisesRegex(xhdg.InputError, "line ends", xhdg.run, case)

    def test_scipy_takes_the_objective(self):
        case = xhdg.Case(constants={"b": 0.5, "a": 0.5})
        case.boundary["box"].set(condition="dirichlet", value="a + b * x")
        case.output.set(integrals={"miss": "(u - 1 - 2 * x)^2"}, figures={"miss": "integrals.miss"})
        found = minimize(xhdg.objective(case, "miss", ["a", "b"]), [0.5, 0.5], jac=True)
        np.testing.assert_allclose(found.x, [1, 2], atol=1e-3)

    def test_the_manual_runs(self):
        os.symlink(ROOT / "prm", "prm")
        np.save("scan.npy", np.indices((8, 8, 8))[1] % 4 // 2)
        names = {}
        for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(),
                               re.DOTALL):
            exec(code, names)
        self.assertAlmostEqual(names["best"].x[0], 0, delta=1e-3)
