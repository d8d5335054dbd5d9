import math
import random

import numpy as np
import vtk
from harness import ROOT, ProgramTest
from makers import binary_stl, cube, ply, refined, sphere, text_stl, volume_and_area

SLEEVE = ROOT / "prm" / "data" / "finned_sleeve.stl"
INSIDE = ("Dimension=3", "Mesh/Cells=3", "Discretization/Degree=1", "Boundary b/Level set=s",
          "Boundary b/Condition=dirichlet")
EXACT = ("Equation/Exact solution=1 + x + 2*y - z", "Equation/Source=exact", "Equation/Reaction=1",
         "Boundary b/Value=exact", "Boundary box/Condition=dirichlet", "Boundary box/Value=exact")
ACROSS = ("Boundary left/Condition=dirichlet", "Boundary left/Value=1",
          "Boundary right/Condition=dirichlet")
CONDITIONS = "dirichlet|neumann|diffusive flux|robin"
BLOCK = cube((0.1, 0.2, 0.3), (0.9, 0.7, 0.8))


class Surfaces(ProgramTest):
    def stl(self, triangles, name="s"):
        return f"Surface {name}/File=" + self.write(f"{name}.stl", text_stl(a=triangles))

    def assert_measures(self, run, volume, area, tolerance=1e-10):
        self.assertAlmostEqual(run["volume"] / volume, 1, delta=tolerance)
        self.assertAlmostEqual(run["boundaries"]["b"]["area"] / area, 1, delta=tolerance)

    def test_a_part_on_random_meshes_and_rotations_under_each_condition(self):
        lines = (line.split() for line in SLEEVE.read_text().splitlines())
        triangles = np.array([words[1:] for words in lines if words[0] == "vertex"], float)
        measures = volume_and_area(triangles.reshape(-1, 3, 3) / 40)
        numbers = random.Random(1)
        turns, cells = ("|".join(", ".join(str(numbers.randint(*limits)) for _ in range(3))
                                 for _ in range(4)) for limits in ((0, 360), (2, 6)))
        self.run_of(*INSIDE, *EXACT, f"Surface s/File={SLEEVE}", "Surface s/Scale=1/40",
                    "Mesh/Fit to=s", "Equation/Velocity=1; -2; 0.5", "Mesh/Cells={{%s}}" % cells,
                    "Surface s/Rotation={{%s}}" % turns, "Boundary b/Condition={{%s}}" % CONDITIONS)
        for run in self.runs():
            self.assert_measures(run, *measures)
            self.assertLess(run["errors"]["u"], 1e-10)

    def test_many_triangles_in_a_cell_keep_polynomials_exact(self):
        ball = sphere(5)
        self.run_of(*INSIDE, *EXACT, self.stl(ball), "Discretization/Degree=2",
                    "Equation/Exact solution=x^3 + x*y*z - y^2", "Mesh/Cells={{1|2|3|4}}",
                    "Boundary b/Condition={{%s}}" % CONDITIONS, "Output/Probes=0.5, 0.5, 0.85",
                    ranks=2)
        for run in self.runs():
            self.assert_measures(run, *volume_and_area(ball))
            self.assertLess(run["errors"]["u"], 1e-10)
            self.assertAlmostEqual(run["probes"][0], 0.0875, delta=1e-9)

    def test_all_formats_give_one_body(self):
        # A prism on an L, whose ends are not convex.
        outline = [(0.5, 0.875), (0.125, 0.875), (0.125, 0.125), (0.875, 0.125), (0.875, 0.5),
                   (0.5, 0.5)]
        vertices = [(x, y, z) for z in (0.25, 0.75) for x, y in outline]
        faces = [[5, 4, 3, 2, 1, 0], [*range(6, 12)]]
        faces += [[i, (i + 1) % 6, (i + 1) % 6 + 6, i + 6] for i in range(6)]
        obj = "mtllib none.mtl\r\n" + "".join(f"v {x} {y} {z} 1 0 0\r\n" for x, y, z in vertices)
        obj += "".join("f \\\r\n" + " ".join(f"{v - 12}//1" for v in f) + " # x\r\n" for f in faces)
        fans = [[f[0], f[i - 1], f[i]] for f in [faces[0], [11, *range(6, 11)], *faces[2:]]
                for i in range(2, len(f))]
        triangles = np.array(vertices)[fans]
        text = text_stl(a=triangles).decode()
        files = {"a.obj": obj, "b.STL": binary_stl(triangles) + b"\n",
                 "c.stl": "\ufeff" + text.upper().replace("\n", "\r\n").replace(".", ","),
                 "d.stl": text.encode("utf-16")}
        files |= {f"{name}.ply": ply(vertices, faces, name)
                  for name in ("ascii", "binary_little_endian", "binary_big_endian")}
        names = "|".join(self.write(*item) for item in files.items())
        self.run_of(*INSIDE, "Surface s/File={%s}" % names)
        self.assertEqual(len(self.runs()), 7)
        for run in self.runs():
            self.assert_measures(run, 27 / 128, 1.5 + 27 / 32)
            self.assertEqual(run["warnings"], [])

    def test_files_as_careless_programs_save_them(self):
        binary = binary_stl(BLOCK)
        vertices = BLOCK.reshape(-1, 3).tolist()
        text = ply(vertices, np.arange(36).reshape(12, 3).tolist(), "ascii")
        files = {"no_count.stl": binary[:80] + bytes(4) + binary[84:],
                 "two_sided.stl": text_stl(a=np.concatenate([BLOCK[:, ::-1], BLOCK])),
                 "nan.ply": text.replace(b"uchar red", b"float nx").replace(b" 7\n", b" nan\n", 2)}
        names = "|".join(self.write(*item) for item in files.items())
        self.run_of(*INSIDE, "Surface s/File={%s}" % names)
        for run in self.runs():
            self.assert_measures(run, 0.2, 2.1, 1e-7)

    def test_an_object_holds_its_groups(self):
        text = ""
        for name, triangles in (("block", BLOCK), ("chip", cube(upper=(0.05, 0.05, 0.05)))):
            text += f"o {name}\n"
            for i, triangle in enumerate(triangles):
                text += "".join(f"v {x} {y} {z}\n" for x, y, z in triangle)
                text += f"g {'paint' if i < 2 else 'steel'}\nf -3 -2 -1\n"
        run = self.run_of(*INSIDE, "Surface s/File=" + self.write("s.obj", text),
                          "Boundary b/Level set=s.block", "Boundary p/Part of=b",
                          "Boundary p/Where=s.paint")
        self.assertAlmostEqual(run["volume"], 0.2, delta=1e-12)
        self.assertAlmostEqual(run["boundaries"]["p"]["area"], 0.25, delta=1e-10)

    def test_a_shell_that_sticks_out_is_no_cavity(self):
        signs = np.array([*np.ndindex(2, 2, 2)]) * 2 - 1
        octahedron = np.array([np.diag(s)[::s.prod()] for s in signs])
        # The bar's corners and the middles of its triangles are all within the U.
        outline = [(0, 0), (9, 0), (9, 4), (5, 4), (5, 1), (4, 1), (4, 4), (0, 4)]
        bar = cube((1, 2, 1), (8, 3, 2))
        vertices = [(x, y, z) for z in (0, 3) for x, y in outline] + bar.reshape(-1, 3).tolist()
        faces = [[*range(7, -1, -1)], [*range(8, 16)], *np.arange(16, 52).reshape(12, 3).tolist()]
        faces += [[i, (i + 1) % 8, (i + 1) % 8 + 8, i + 8] for i in range(8)]
        cases = {"a.stl": (text_stl(a=np.concatenate([cube((-1, -1, -1)), 1.5 * octahedron])), 8.5),
                 "b.stl": (text_stl(a=np.concatenate([cube((-1, -1, -1)), 0.75 * octahedron])),
                           8 - 0.5625),
                 "c.ply": (ply(vertices, faces, "ascii"), 100)}
        for name, (content, volume) in cases.items():
            run = self.run_of(*INSIDE, "Surface s/File=" + self.write(name, content),
                              "Mesh/Fit to=s")
            self.assertAlmostEqual(run["volume"], volume, delta=1e-9, msg=name)

    def test_placing(self):
        run = self.run_of(*INSIDE, self.stl(cube()), "Surface s/Scale=-1, 2, 3", "Mesh/Fit to=s",
                          "Surface s/Rotation=90, 0, 90", "Surface s/Translation=10, 0, 0",
                          "Mesh/Cells=6", "Output/Integrals=x=x; y=y; z=z")
        self.assertEqual(run["cells"], 6 * 2 * 4)
        for name, middle in zip("xyz", (11.5, -0.5, 1)):
            self.assertAlmostEqual(run["integrals"][name], 6 * middle, delta=1e-10)

    def test_what_is_mended(self):
        fine = refined(BLOCK, 3)
        flipped = fine.copy()
        flipped[::3] = flipped[::3, ::-1]
        shaken = fine + np.random.RandomState(1).uniform(-1e-6, 1e-6, fine.shape)
        cases = {"turned": flipped, "inwards": fine[:, ::-1], "welded": shaken,
                 "3 open edges": fine[1:], "twice": np.concatenate([fine, fine[:5]]),
                 "": np.concatenate([BLOCK[2:], refined(BLOCK[:2], 2)])}
        names = [self.write(f"{i}.stl", text_stl(a=t)) for i, t in enumerate(cases.values())]
        self.run_of(*INSIDE, "Surface s/File={%s}" % "|".join(names))
        for word, run in zip(cases, self.runs()):
            self.assert_measures(run, 0.2, 2.1, 1e-5 if word == "welded" else 1e-10)
            self.assertEqual([word in text for text in run["warnings"]], [True] if word else [])

    def test_noise_on_faces_that_lie_on_those_of_cells(self):
        box = refined(cube((0.25, 0.25, 0.25), (0.75, 0.75, 0.75)), 3)
        noise = np.sin(box @ np.array([[91, 53, 17], [37, 79, 43], [61, 29, 97]]))
        names = (self.write(f"{k}.stl", text_stl(a=box + noise / 10 ** k)) for k in range(6, 14))
        self.run_of(*INSIDE, *EXACT, "Mesh/Cells=4", "Surface s/File={%s}" % "|".join(names))
        for k, run in enumerate(self.runs(), 6):
            self.assert_measures(run, 0.125, 1.5, 10 ** (1 - k))
            self.assertLess(run["errors"]["u"], 1e-9)

    def test_shells_within_and_across_each_other(self):
        inner, across = cube((0.3, 0.3, 0.4), (0.5, 0.6, 0.7)), cube((0.4, 0.4, 0.1),
                                                                     (0.5, 0.5, 0.5))
        cases = [(text_stl(a=np.concatenate([BLOCK, inner[:, ::-1]])), 0.182, 2.52),
                 (text_stl(a=np.concatenate([BLOCK, inner])), 0.182, 2.52),
                 (text_stl(a=BLOCK, b=inner), 0.2, 2.1),
                 (text_stl(a=refined(np.concatenate([BLOCK, across]), 3)), 0.202, 2.18),
                 (text_stl(a=BLOCK, b=cube((0.1, 0.7, 0.3), (0.9, 0.9, 0.8))), 0.28, 2.62)]
        names = [self.write(f"{i}.stl", case[0]) for i, case in enumerate(cases)]
        self.run_of(*INSIDE, "Surface s/File={%s}" % "|".join(names))
        for case, run in zip(cases, self.runs()):
            self.assert_measures(run, *case[1:])

    def test_nothing_passes_a_thin_wall_or_a_shared_edge(self):
        wall = cube((0.4, -1, -1), (0.4 + 1e-7, 2, 2))
        pair = np.concatenate([cube((-1, -1, -1), (0.4, 0.6, 2)), cube((0.4, 0.6, -1), (2, 2, 2))])
        for sign, triangles in (("-", wall), ("-", refined(wall, 5)), ("", pair)):
            run = self.run_of(*INSIDE[:3], *ACROSS, self.stl(triangles),
                              "Surface s/Rotation=0, 3, 5",
                              f"Boundary b/Level set={sign}s")
            self.assertGreater(run["boundaries"]["right"]["area"], 0.1)
            self.assertAlmostEqual(run["boundaries"]["right"]["flux"], 0, delta=1e-11)

    def test_with_formulas(self):
        cap = math.pi * 0.1 ** 2 * (3 * 0.15 - 0.1) / 3
        self.run_of(*INSIDE, *EXACT, self.stl(refined(BLOCK)),
                    "Boundary b/Level set={max(s, x - 0.5)|max(s, -ball(0.5, 0.45, 0.85, 0.15))"
                    "|min(s, ball(0.5, 0.45, 0.85, 0.15))}")
        for run, volume in zip(self.runs(), (0.1, 0.2 - cap, 0.2 - cap + 0.0045 * math.pi)):
            self.assertAlmostEqual(run["volume"], volume, delta=1e-10)
            self.assertLess(run["errors"]["u"], 1e-10)
        run = self.run_of(*INSIDE, self.stl(BLOCK), "Boundary spot/Part of=b",
                          "Boundary spot/Where=ball(0.5, 0.45, 0.8, 0.2)",
                          "Mesh/Refinement region=abs(s) - 0.01", "Equation/Source=if(s < 0, 3, 0)")
        self.assertAlmostEqual(run["boundaries"]["spot"]["area"], 0.04 * math.pi, delta=1e-10)
        self.assertAlmostEqual(run["boundaries"]["b"]["flux"], 0.6, delta=1e-9)

    def test_a_curved_formula_across_many_facets(self):
        ball = sphere(3)
        self.run_of(*INSIDE, *EXACT, self.stl(ball), "Boundary b/Condition=robin",
                    "Boundary b/Level set=max(s, {-|}cylinder(0, 0.1, 0, 1, 1, 0.8, 0.2))")
        self.assertAlmostEqual(sum(run["volume"] for run in self.runs()), volume_and_area(ball)[0],
                               10)
        self.assertLess(max(run["errors"]["u"] for run in self.runs()), 1e-9)

    def test_named_solids(self):
        name = self.write("s.stl", text_stl(**{"hot end": BLOCK[:2], "cold": BLOCK[2:4],
                                               "half": BLOCK[4:5], "rest": BLOCK[5:]}))
        patches = [f"Boundary {patch}/{text}" for patch in ("hot_end", "cold", "half")
                   for text in ("Part of=b", f"Where=s.{patch}")]
        self.run_of(*INSIDE[:4], *patches, f"Surface s/File={name}", "Mesh/Cells={3|10}",
                    "Boundary hot_end/Value=-2", "Boundary cold/Condition=dirichlet")
        for run in self.runs():
            self.assertAlmostEqual(run["boundaries"]["hot_end"]["mean"], 1.6, delta=1e-10)
            self.assertAlmostEqual(run["boundaries"]["half"]["area"], 0.2, delta=1e-10)
        self.assertIn("Where of a patch", self.refusal(*INSIDE, f"Surface s/File={name}",
                                                       "Boundary b/Level set=s.cold"))

    def test_materials_that_touch_on_any_ranks_and_adapted(self):
        name = self.write("s.stl", text_stl(a=cube((-1, -1, -1), (0.3, 2, 2)),
                                            b=refined(cube((0.3, -1, -1), (0.6, 2, 2)), 4)))
        run = self.run_of(*INSIDE[:3], *ACROSS, f"Surface s/File={name}",
                          "Material a/Level set=s.a",
                          "Material b/Level set=s.b", "Material a/Diffusivity=3",
                          "Material b/Diffusivity=0.5", "Material a/Contact resistance=0.9",
                          "Mesh/Refinement region=ball(0.3, 0.2, 0.2, 0.1)", "Adaptivity/Cycles=1",
                          ranks=3)
        self.assertAlmostEqual(run["boundaries"]["right"]["flux"], 0.5, delta=1e-10)

    def test_a_periodic_flow_between_plates(self):
        run = self.run_of(*INSIDE[:4], self.stl(refined(cube((0, 0.15, 0), (1, 0.75, 1)), 4)),
                          "Mesh/Periodic directions=x, z", "Discretization/Degree=2",
                          "Effective/Properties=permeability", "Effective/Directions=x")
        self.assertAlmostEqual(run["effective"]["permeability"][0][0], 0.6 ** 3 / 12, delta=1e-10)

    def test_the_faces_on_the_box_are_its_sides_to_effective_properties(self):
        ducts = np.concatenate([cube((0, 0, 0), (1, 0.3, 1)), cube((0, 0.8, 0), (1, 1, 1))])
        run = self.run_of(*INSIDE[:4], self.stl(ducts), "Mesh/Fit to=s", "Effective/Directions=x",
                          "Effective/Properties=diffusivity, permeability",
                          "Discretization/Degree=2")
        self.assertAlmostEqual(run["effective"]["tortuosity"][0], 1, delta=1e-6)
        self.assertAlmostEqual(run["effective"]["permeability"][0][0], 0.035 / 3, delta=1e-6)
        self.assertEqual(run["warnings"], [])

    def test_a_changed_file_is_noticed(self):
        sets = (*INSIDE, self.stl(BLOCK), "Equation/Source={1|2}", "Time/End time=0.2",
                "Time/Step=0.1", "Time/Checkpoint every=1", "--resume")
        first = self.run_of(*sets)
        self.assertEqual(self.run_of(*sets), first)
        self.stl(BLOCK * 0.9)
        self.assertAlmostEqual(self.run_of(*sets)["volume"], 0.2 * 0.9 ** 3, delta=1e-12)
        single = (*sets, "Equation/Source=1", "Output/Directory=one")
        self.run_of(*single)
        self.assertIn("Going on",
                      self.solve("/dev/null", *single, "Time/End time=0.3", ranks=2).stdout)
        self.stl(BLOCK)
        self.assertIn("another geometry", self.refusal(*single, "Time/End time=0.4"))

    def test_paths_count_from_the_parameter_file(self):
        self.write("a b/{é}.stl", text_stl(a=BLOCK))
        self.write("a b/p.prm", "subsection Surface s\nset File = {é}.stl\nend\n")
        self.solve("a b/p.prm", *INSIDE)
        self.solve(self.out / "parameters.prm", "Output/Directory=again")
        self.assert_measures(self.runs("again")[0], 0.2, 2.1)

    def test_validate(self):
        two = np.concatenate([BLOCK, cube((0, 0, 0), (1, 0.1, 0.1))])
        text = self.solve("/dev/null", *INSIDE, self.stl(two), "--validate").stdout
        for part in ("24 triangles in 2 closed", "no units", "volume 0.21,", "2 connected parts",
                     "4.7619% along x, 0% along y"):
            self.assertIn(part, text)
        reader, sizes = vtk.vtkXMLUnstructuredGridReader(), vtk.vtkCellSizeFilter()
        reader.SetFileName(str(self.out / "surface.vtu"))
        sizes.SetInputConnection(reader.GetOutputPort())
        sizes.ComputeSumOn()
        sizes.Update()
        self.assertAlmostEqual(sizes.GetOutput().GetFieldData().GetArray("Area").GetValue(0), 2.52,
                               5)

    def test_refusals(self):
        binary = binary_stl(BLOCK)
        huge = b"ply\nformat binary_little_endian 1.0\nelement vertex 4000000000\n"
        cases = [("a.stl", text_stl(a=BLOCK[2:]), "4 open edges round 1 hole, at (0.1, "),
                 ("a.stl", binary[:-20], "claims 12 triangles, and has room for 11"),
                 ("a.stl", binary[:80] + b"\xff" * 4 + binary[84:], "claims 4294967295"),
                 ("a.stl", text_stl(a=BLOCK)[:-12], "cut short"),
                 ("a.stl", binary_stl(BLOCK * np.nan), "damaged"),
                 ("a.stl", b"", "empty"),
                 ("a.obj", "v 0 0 0\nf 1 2 3", "in line 2"),
                 ("a.ply", huge + b"property float x\nend_header\n", "no room"),
                 ("a.step", "ISO-10303-21;", ".stl, .obj")]
        for name, content, cause in cases:
            self.assertIn(cause,
                          self.refusal(*INSIDE, "Surface s/File=" + self.write(name, content)))
        self.assertEqual(self.refusal(*INSIDE, "Surface s/File=none.stl", ranks=2).count("No such"),
                         1)
        for wrong, cause in (("Boundary b/Level set=s - 0.1", "min, max"),
                             ("Dimension=2", "in space"),
                             ("Discretization/Scheme=classic", "'enriched'"),
                             ("Mesh/Fit to=t", "did you mean 's'"), ("Constants=s=1", "rename")):
            self.assertIn(cause, self.refusal(*INSIDE, self.stl(BLOCK), wrong))
