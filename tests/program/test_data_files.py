import math

import vtk
from harness import ProgramTest
from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy

SMALL = ("Mesh/Cells=2", "Discretization/Degree=1", "Equation/Reaction=1")
TABLE = "time,load\n0,1.5\n0.25,-1000.5\n1,2.5\n"
# The integral of that table from 0 to 1.
LOAD = -499.125


class Tables(ProgramTest):
    def test_all_spellings_give_one_table(self):
        texts = [TABLE, TABLE.replace(",", ";").replace(".", ","), TABLE.replace(",", "\t"),
                 TABLE.replace(",", "   "), "\ufeff" + TABLE.replace("\n", "\r\n"),
                 TABLE.encode("utf-16"), TABLE[10:], TABLE.replace("\n", ",\n\n,,\n"),
                 '"time","load"\n"0","1,5"\n"0,25","-1.000,5"\n"1","2,5"',
                 "Test 12, of May;\n\n;\ntime;load\n(s);(W)\n1;2,5\n0,25;\u22121 000,5\n0;1,5E+00",
                 "sep=;\n# note\n;time;load\n0;0;1.5\n1;0.25;-1000.5\n2;1;2.5\n"]
        names = "|".join(self.write(f"{i}.csv", text) for i, text in enumerate(texts))
        self.run_of(*SMALL, "Data f/File={%s}" % names, "Equation/Source=f(x)")
        self.assertEqual(len(self.runs()), len(texts))
        for run in self.runs():
            self.assertAlmostEqual(run["integral"], LOAD, delta=1e-9)

    def test_what_is_ambiguous_or_missing(self):
        cases = {"t,f\n0,5,1,5\n1,5,2,5": "a comma may be a decimal mark",
                 "t\tf\n0\t1,500\n1\t2,250": "'2,250' is ambiguous",
                 "t;f\n0;1,5\n1;2.5": "use one of them",
                 "t,f\n0,1\n1,\n2,3": "in line 3, the number in 'f' is missing",
                 "t,f\n0,1\n1,n/a": "'n/a' is no number",
                 "t,f\n0,x\n1,2\n2,3": "in line 2",
                 "0,\n1,2\n2,3": "a number is missing",
                 "t,a,b\n0,1,2": "set Array",
                 "0,1\n1,2\n1,3\n1,4": "several values for 1",
                 "hello": "no row with two numbers"}
        for text, cause in cases.items():
            self.assertIn(cause, self.refusal("Data f/File=" + self.write("f.csv", text)))

    def test_kinks_and_jumps_end_steps(self):
        name = self.write("f.csv", "Power (W),n,t\n0,0,0\n2,0,0.13\n2,0,0.41\n-1,0,0.41\n0,0,0.7")
        run = self.run_of(*SMALL[:2], f"Data f/File={name}", "Data f/Array=t -> power",
                          "Time/End time=1", "Equation/Source=f(t)", "Time/Tolerance=1e-3",
                          "Time/Step=0.5")
        self.assertAlmostEqual(run["integral"], 0.13 + 0.56 - 0.145, delta=1e-11)
        self.assertLessEqual({0.13, 0.41, 0.7},
                             {float(r["time"]) for r in self.table("history.csv")})
        self.assertIn("rows from 0 to 0.7, but its argument goes from 0 to 1", run["warnings"][0])

    def test_a_material_law_and_a_shape(self):
        name = self.write("k.csv", "0,1\n0.5,3\n1,2")
        sets = (f"Data k/File={name}", "Equation/Diffusivity=k(u)", "Mesh/Cells=32, 1",
                "Boundary left/Condition=dirichlet", "Boundary right/Condition=dirichlet")
        run = self.run_of(*sets, "Boundary left/Value=1")
        self.assertAlmostEqual(run["boundaries"]["right"]["flux"], 2.25, delta=1e-4)
        self.assertEqual(run["warnings"], [])
        self.assertIn("outside the data",
                      self.run_of(*sets, "Boundary left/Value=2")["warnings"][0])
        run = self.run_of(*SMALL, sets[0], "Mesh/Cells=3", "Boundary b/Level set=4*y - k(x)")
        self.assertAlmostEqual(run["volume"], 2.25 / 4, delta=1e-12)


class Fields(ProgramTest):
    def save(self, writer, name, data):
        writer.SetFileName(str(self.home / name))
        writer.SetInputData(data)
        writer.Write()
        return name

    def files(self):
        grid = vtk.vtkImageData()
        grid.SetDimensions(4, 5, 3)
        grid.SetSpacing(1 / 3, 1 / 4, 1 / 2)
        tetrahedra = vtk.vtkDataSetTriangleFilter()
        tetrahedra.SetInputData(grid)
        tetrahedra.Update()
        x, y, z = vtk_to_numpy(tetrahedra.GetOutput().GetPoints().GetData()).astype(float).T
        wind = numpy_to_vtk([*zip(1 + y, z, 0 * x)], deep=True)
        wind.SetName("wind")
        grid.GetPointData().AddArray(wind)
        number = numpy_to_vtk([float(i) for i in range(24)], deep=True)
        number.SetName("number")
        grid.GetCellData().AddArray(number)
        tetrahedra.Update()
        return [self.save(vtk.vtkXMLImageDataWriter(), "a.vti", grid),
                self.save(vtk.vtkDataSetWriter(), "b.vtk", grid),
                self.save(vtk.vtkXMLUnstructuredGridWriter(), "c.vtu", tetrahedra.GetOutput()),
                self.save(vtk.vtkDataSetWriter(), "d.vtk", tetrahedra.GetOutput())]

    def test_a_velocity_carries_a_dye(self):
        files = "{{%s}}" % "|".join(self.files())
        self.run_of("Dimension=3", *SMALL, f"Data v/File={files}", "Data v/Array=wind",
                    f"Data n/File={files}", "Data n/Array=number", "Mesh/Cells=3, 4, 2",
                    "Equation/Velocity=2*v", "Equation/Exact solution=x + y",
                    "Output/Integrals=n=n",
                    "Equation/Source=x + y + 2*(1 + y + z)", "Boundary box/Condition=dirichlet",
                    "Boundary box/Value=exact", ranks=2)
        for run in self.runs():
            self.assertLess(run["errors"]["u"], 1e-7)
            self.assertAlmostEqual(run["integrals"]["n"], 11.5, delta=1e-9)
            self.assertEqual(run["warnings"], [])

    def test_outside_its_cells(self):
        run = self.run_of("Dimension=3", *SMALL, f"Data v/File={self.files()[2]}",
                          "Data v/Array=wind",
                          "Mesh/Upper corner=1, 2, 1", "Equation/Source=v.x")
        self.assertAlmostEqual(run["integral"], 1.5 + 2, delta=1e-6)
        self.assertIn("Data v is used outside its cells", run["warnings"][0])

    def test_a_field_that_we_wrote_reads_back(self):
        disc = ("Boundary b/Level set=ball(0.5, 0.5, 0.4)", "Boundary b/Condition=dirichlet")
        self.solve("/dev/null", *disc, "Boundary b/Value=1 + x", "Output/Directory=first", ranks=2)
        run = self.run_of(*disc, "Data k/File=first/solution-0000.pvtu", "Data k/Array=u",
                          "Mesh/Cells=11", "Equation/Diffusivity=k", "Boundary b/Value=exact",
                          "Equation/Exact solution=log(1 + x)", "Output/Integrals=k=k")
        self.assertAlmostEqual(run["integrals"]["k"], 1.5 * 0.16 * math.pi, delta=1e-6)
        self.assertLess(run["errors"]["u"], 1e-6)
        self.assertEqual(run["warnings"], [])

    def test_refusals(self):
        xml, legacy = ((self.home / name).read_bytes() for name in self.files()[2:])
        cases = [("e.vtu", xml[:-200], "cut short"),
                 ("e.vtu", xml.replace(b'Points="60"', b'Points="6000000000"'),
                  "claims 6000000000"),
                 ("e.vtu", xml.replace(b'Points="60"', b'Points="600"'), "damaged"),
                 ("e.vtk", legacy[:len(legacy) // 2], "cut short"),
                 ("e.vtk", legacy.replace(b"POINTS 60", b"POINTS 600000000"), "claims"),
                 ("e.vtk", "hello", "no VTK file")]
        for name, content, cause in cases:
            self.assertIn(cause, self.refusal("Dimension=3", "Data v/Array=wind",
                                              "Data v/File=" + self.write(name, content)))
        for wrong, cause in (("Data v/Array=Wind", "one of wind, number"),
                             ("Dimension=2", "Dimension"),
                             ("Equation/Source=v", "'v.x'"),
                             ("Boundary b/Level set=v.x - 1", "no shape")):
            self.assertIn(cause, self.refusal("Dimension=3", "Data v/File=c.vtu",
                                              "Data v/Array=wind", wrong))
