import itertools
import math

import numpy as np
import vtk
from harness import ProgramTest
from makers import sphere, tetrahedron_vtu, text_stl, vtu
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

    def loads(self, texts, array):
        """The value of each table at 1, with its warnings."""
        names = "|".join(self.write(f"{i}.txt", text) for i, text in enumerate(texts))
        self.run_of(*SMALL, "Data f/File={%s}" % names, f"Data f/Array={array}",
                    "Output/Integrals=f=f(1)")
        return [(round(run["integrals"]["f"], 9), " ".join(run["warnings"])) for run in self.runs()]

    def test_headings_as_programs_write_them(self):
        rows = "0 10 300\n1 20.5 350\n2 30 400\n"
        named = "".join(f'"{i}" {row}\n' for i, row in enumerate(rows.splitlines(), 1))
        texts = {"numpy": "# time load temp\n" + rows,
                 "numpy with commas above": "# time,load,temp\n" + rows,
                 "numpy with commas below": "# time load temp\n" + rows.replace(" ", ","),
                 "units": "time [s] load [kN / m] temp (K)\n" + rows,
                 "wide gaps": "time   load   wall temp\n" + rows,
                 "R": '"time" "load" "temp"\n' + named,
                 "R with tabs": ('"time" "load" "temp"\n' + named).replace(" ", "\t"),
                 "R with commas": ('"time" "load" "temp"\n' + named).replace(" ", ","),
                 "Fluent": '"r-file"\n"time" "load etc.."\n("time" "load" "flow time")\n' + rows,
                 "Fluent's plot": '(title "a")\n(labels "time" "load")\n\n((xy/key/label "b")\n'
                                  "0\t10\n1\t20.5\n)\n",
                 "COMSOL": "% Date:   Jan 5 2024, 10:15\n% Nodes:   3\n% Description:  A graph\n"
                           "% time      load (N)      T (K) @ t=0\n" + rows,
                 "OpenFOAM": "# Faces : 12\n# Time\tload\tU\n0\t10\t(1 2 3)\n1\t20.5\t(1 2 3)\n",
                 "decimal commas": "time load\n0,0 10,5\n1,0 20,5\n2,5 300,5\n",
                 "decimal commas and bars": "time|load\n0,0|10,5\n1,0|20,5\n"}
        self.assertEqual(dict(zip(texts, self.loads(texts.values(), "time -> load"))),
                         dict.fromkeys(texts, (20.5, "")))

    def test_each_guess_has_a_note(self):
        cases = {"scan,time,load\n0,0,10\n1,0.5,20\n": "Array = scan -> load",
                 "stamp,a,load\n2024-01-01 00:00:00,0,10\n2024-01-01 00:00:05,1,20\n": "Dates",
                 "time load\n1 0 10\n2 1 20\n": "one heading fewer",
                 "time load in newtons\n0 10\n1 20\n": "taken for that of column 2"}
        for words, (value, warnings) in zip(cases.values(), self.loads(cases, "load")):
            self.assertEqual(value, 20)
            self.assertIn(words, warnings)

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

    def linear_field(self, name, *sets):
        """The warnings of a run in which the field must be x + 2y + 3z."""
        run = self.run_of("Dimension=3", *SMALL, f"Data f/File={name}", *sets,
                          "Output/Integrals=e=(f - x - 2*y - 3*z)^2")
        self.assertLess(run["integrals"]["e"], 1e-20, name)
        return run["warnings"]

    def image(self, n_points, **arrays):
        """A grid on the unit cube. An array of another length than its points is on its cells."""
        grid = vtk.vtkImageData()
        grid.SetDimensions([n_points] * 3)
        grid.SetSpacing([1 / (n_points - 1)] * 3)
        for name, values in arrays.items():
            array = numpy_to_vtk(values.ravel(), deep=True)
            array.SetName(name)
            on_points = values.size == n_points ** 3
            (grid.GetPointData() if on_points else grid.GetCellData()).AddArray(array)
        return grid

    def test_a_turned_image(self):
        k, j, i = np.indices((3, 3, 3)) / 2
        grid = self.image(3, f=1 - j + 2 * i + 3 * k)
        grid.SetOrigin(1, 0, 0)
        grid.SetDirectionMatrix(0, -1, 0, 1, 0, 0, 0, 0, 1)
        self.assertEqual(self.linear_field(self.save(vtk.vtkXMLImageDataWriter(), "a.vti", grid)),
                         [])

    def test_legacy_files_of_each_version(self):
        k, j, i = np.indices((3, 3, 3)) / 2
        tetrahedra = vtk.vtkDataSetTriangleFilter()
        tetrahedra.SetInputData(self.image(3, f=i + 2 * j + 3 * k, cells=np.ones(8)))
        tetrahedra.Update()
        for version, file_type in itertools.product((42, 51), (vtk.VTK_ASCII, vtk.VTK_BINARY)):
            writer = vtk.vtkUnstructuredGridWriter()
            writer.SetFileVersion(version)
            writer.SetFileType(file_type)
            self.linear_field(self.save(writer, "a.vtk", tetrahedra.GetOutput()), "Data f/Array=f")

    def test_a_byte_on_each_cell(self):
        writer = vtk.vtkXMLImageDataWriter()
        writer.SetCompressorTypeToNone()
        writer.EncodeAppendedDataOff()
        name = self.save(writer, "a.vti", self.image(31, f=np.full((30, 30, 30), 3, np.uint8)))
        run = self.run_of("Dimension=3", *SMALL, f"Data f/File={name}", "Equation/Source=f")
        self.assertAlmostEqual(run["integral"], 3, delta=1e-12)

    def test_points_with_no_value_are_left_out(self):
        is_valid = np.indices((5, 5, 5))[2] < 4
        cases = [({"f": 300. * is_valid, "vtkValidPointMask": is_valid.astype(np.int8)}, "outside"),
                 ({"f": 300. * is_valid, "vtkGhostType": 2 * (~is_valid).astype(np.uint8)},
                  "outside"),
                 ({"f": np.where(is_valid, 300, np.nan)}, "NaN or infinite in 25")]
        for arrays, words in cases:
            name = self.save(vtk.vtkXMLImageDataWriter(), "a.vti", self.image(5, **arrays))
            run = self.run_of("Dimension=3", *SMALL, f"Data f/File={name}", "Equation/Source=f")
            self.assertAlmostEqual(run["integral"], 300, delta=1e-9)
            self.assertIn(words, run["warnings"][0])

    def test_a_slice_in_single_precision(self):
        points = np.array([(0, 0, 1e-8), (3, 0, -2e-8), (0, 3, 0)])
        name = self.write("a.vtu", vtu(points, points[:, 0], 5))
        run = self.run_of(*SMALL, f"Data f/File={name}", "Output/Integrals=f=f")
        self.assertAlmostEqual(run["integrals"]["f"], 0.5, delta=1e-12)
        self.assertEqual(run["warnings"], [])
        tilted = self.write("a.vtu", vtu(points * (1, 1, 1e4), points[:, 0], 5))
        self.assertIn("not flat", self.refusal(f"Data f/File={tilted}"))

    def test_polyhedra_and_blocks(self):
        self.write("b/inside.vtu", tetrahedron_vtu(faces=True))
        self.write("b/wall.vtu", vtu(np.eye(3), [7, 7, 7], 5))
        self.write("a.vtm", '<VTKFile><vtkMultiBlockDataSet><Block><DataSet file="b/wall.vtu"/>'
                            '</Block><DataSet file="b/inside.vtu"/></vtkMultiBlockDataSet>'
                            "</VTKFile>")
        self.assertEqual(self.linear_field("a.vtm"), [])
        self.write("b/inside.vtu", vtu(np.eye(4)[:, :3], [1] * 4, 42))
        self.assertIn("its part 'b/inside.vtu'", self.refusal("Dimension=3", "Data f/File=a.vtm"))
        if vtk.vtkVersion.GetVTKMajorVersion() == 9 and vtk.vtkVersion.GetVTKMinorVersion() < 4:
            self.write("c.vtu", vtu(np.eye(4)[:, :3], [1] * 4, 42, face_connectivity=[0]))
            self.assertIn("Tetrahedralize", self.refusal("Dimension=3", "Data f/File=c.vtu"))

    def test_cells_with_collapsed_edges_have_no_gaps(self):
        ball = sphere(2) + np.random.RandomState(3).uniform(-1e-5, 1e-5, sphere(2).shape)
        self.solve("/dev/null", "Dimension=3", "Mesh/Cells=4", "Boundary b/Level set=s",
                   "Surface s/File=" + self.write("s.stl", text_stl(a=ball)),
                   "Boundary b/Condition=dirichlet", "Boundary b/Value=x + 2*y + 3*z",
                   "Output/Directory=first")
        run = self.run_of("Dimension=3", *SMALL, "Data f/File=first/solution-0000.vtu",
                          "Data f/Array=u", "Boundary b/Level set=ball(0.5, 0.5, 0.5, 0.32)",
                          "Mesh/Cells=6", "Output/Integrals=e=(f - x - 2*y - 3*z)^2")
        self.assertLess(run["integrals"]["e"], 1e-14)
        self.assertEqual(run["warnings"], [])

    def test_a_changed_piece_is_noticed(self):
        self.write("a.pvtu", '<VTKFile><PUnstructuredGrid><Piece Source="b.vtu"/>'
                             "</PUnstructuredGrid></VTKFile>")
        for value in (1, 5):
            self.write("b.vtu", vtu([(0, 0, 0), (3, 0, 0), (0, 3, 0)], [value] * 3, 5))
            run = self.run_of(*SMALL, "Mesh/Cells={1|2}", "Data f/File=a.pvtu", "Equation/Source=f",
                              "--resume")
            self.assertAlmostEqual(run["integral"], value, delta=1e-12)

    def test_refusals(self):
        xml, legacy = ((self.home / name).read_bytes() for name in self.files()[2:])
        old = "# vtk DataFile Version 3.0\na\nASCII\nDATASET UNSTRUCTURED_GRID\n"
        cases = [("e.vtu", xml[:-200], "cut short"),
                 ("e.vtu", xml.replace(b'Points="60"', b'Points="6000000000"'),
                  "claims 6000000000"),
                 ("e.vtu", xml.replace(b'Points="60"', b'Points="600"'), "damaged"),
                 ("e.vtk", legacy[:len(legacy) // 2], "cut short"),
                 ("e.vtk", legacy.replace(b"POINTS 60", b"POINTS 600000000"), "claims"),
                 ("e.vtk", old + "CELLS 1 5\n4 0 1", "list of cells ends too soon"),
                 ("e.vtk", old + "CELLS 1 5\n9 0 1 2 3\n", "stated length"),
                 ("e.vtk", legacy[:legacy.index(b"CELL_TYPES") - 40], "ends too soon"),
                 ("e.vtu", tetrahedron_vtu(faces=True).replace(">4 3 0", ">9 3 0"), "add up"),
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
