import io
import math

import numpy as np
from harness import ProgramTest
from makers import ball_voxels, tiff
from PIL import Image

LABELS = np.random.RandomState(2).randint(0, 3, (4, 18, 21))
SHAPE = ("Dimension=3", "Mesh/Fit to=s", "Mesh/Cells=3, 2, 1", "Discretization/Degree=1",
         "Boundary b/Level set=s(1)", "Equation/Reaction=1", "Output/Integrals=m=x + 30*y + 900*z")
EFFECTIVE = ("Mesh/Fit to=s", "Boundary b/Level set=s(0)", "Effective/Properties=diffusivity")


def saved(pages, kind, **options):
    first, *others = (Image.fromarray(page) if isinstance(page, np.ndarray) else page
                      for page in pages)
    stream = io.BytesIO()
    first.save(stream, kind, **options,
               **({"save_all": True, "append_images": others} if others else {}))
    return stream.getvalue()


class Images(ProgramTest):
    def image(self, volume):
        return "Image s/File=" + self.write("s.tif", tiff(np.array(volume, ndmin=3), "<u2"))

    def assert_shape(self, run):
        z, y, x = np.array(np.nonzero(LABELS == 1)) + 0.5
        self.assertAlmostEqual(run["volume"], len(x), delta=1e-8)
        self.assertAlmostEqual(run["integrals"]["m"] / (x + 30 * y + 900 * z).sum(), 1, delta=1e-11)

    def test_all_formats_give_one_body(self):
        ones, grey = LABELS == 1, LABELS.astype(np.uint8)
        files = [tiff(ones, bits=1), tiff(LABELS, bits=4), tiff(LABELS, ">u2", bits=12),
                 tiff(LABELS, ">u2", deflate=True), tiff(2 - LABELS * 1, "<i4"),
                 tiff(LABELS, ">f4"),
                 tiff(LABELS, "<f2"), tiff(LABELS, ">f8", tile=16), tiff(ones, bits=1, tile=16),
                 tiff(LABELS, ">u2", text="ImageJ=1.53\nimages=4\nslices=4\n", pages=1),
                 saved(grey, "TIFF", compression="tiff_lzw"),
                 saved([Image.fromarray(page).convert("RGB") for page in grey], "TIFF")]
        names = [self.write(f"{i}.tif", content) for i, content in enumerate(files)]
        colored = Image.fromarray(grey[3], "P")
        colored.putpalette([255, 0, 0, 0, 255, 0, 0, 0, 255])
        pages = (grey[0], LABELS[1].astype(np.uint16), ones[2], colored)
        for number, page in zip((2, 9, 10, 100), pages):
            self.write(f"slices/z{number}.png", saved([page], "PNG"))
        self.write("slices/._z2.png", "not a picture")
        self.write("slices/notes.txt", "nor this")
        self.run_of(*SHAPE, "Image s/File={%s|slices}" % "|".join(names))
        self.assertEqual(len(self.runs()), 13)
        for run in self.runs():
            self.assert_shape(run)
        raw = self.write("s.raw", (2 * LABELS - 1).astype(">i2").tobytes())
        self.assert_shape(self.run_of(*SHAPE, "Image s/Size=21, 18, 4", f"Image s/File={raw}",
                                      "Image s/Type=big-endian int16", ranks=3))

    def test_stacks_as_tifffile_and_imagej_save_them(self):
        cases = [({"text": '{"shape": [4, 18, 21], "truncated": true}', "pages": 1}, ""),
                 ({"text": '{"shape": [4, 1, 18, 21]}'}, ""),
                 ({"text": '<OME><Pixels SizeC="1" SizeZ="4" SizeT="1"/></OME>'}, ""),
                 ({"claims": {274: [0]}}, ""),
                 ({"text": '{"shape": [9, 18, 21]}'}, "speaks of 9 slices"),
                 ({"text": "ImageJ=1\nimages=4\nchannels=4\nmode=grayscale\n"}, "taken for slices"),
                 ({"text": "ImageJ=1\ncf=0\nc0=-32768.0\nc1=1.0\n"}, "as -32768 + 1 * v")]
        names = [self.write(f"{i}.tif", tiff(LABELS, **case[0])) for i, case in enumerate(cases)]
        self.run_of(*SHAPE, "Image s/File={%s}" % "|".join(names))
        for (_, words), run in zip(cases, self.runs()):
            self.assert_shape(run)
            notes = [text for text in run["warnings"] if text.startswith("Image s")]
            self.assertEqual([words in note for note in notes], [True] if words else [])

    def notes_and_volume(self, name, *sets):
        run = self.run_of(f"Image s/File={name}", "Mesh/Fit to=s", "Mesh/Cells=1", *sets,
                          "Equation/Reaction=1", "Equation/Source=0*s")
        return " ".join(run["warnings"]), run["volume"]

    def test_the_spacing_that_a_file_states(self):
        pages = np.zeros((2, 3, 4), np.uint8)
        ome = '<OME><Pixels PhysicalSizeX="0.5" PhysicalSizeY="0.25" PhysicalSizeZ="3"/></OME>'
        self.write("ome.tif", tiff(pages, text=ome))
        self.write("ij.tif", saved(pages, "TIFF", x_resolution=2, y_resolution=4,
                                   description="ImageJ=1\nunit=um\nspacing=3\n"))
        for name in ("ome.tif", "ij.tif"):
            for size, volume, has_note in (("1", 24, True), ("file", 9, False),
                                           ("2 * file", 72, False), ("file, file, 1", 3, False),
                                           ("500, 250, 3000", 9e9, False), ("0.5", 3, True)):
                notes, own = self.notes_and_volume(name, "Dimension=3",
                                                   f"Image s/Voxel size={size}")
                self.assertAlmostEqual(own / volume, 1, delta=1e-12)
                self.assertEqual("spacing of 0.5 x 0.25 x 3" in notes, has_note, size)
        for dpi, has_note in (((72, 72), False), ((72, 144), True), ((25400, 25400), True)):
            name = self.write("a.png", saved(pages[:1], "PNG", dpi=dpi))
            self.assertEqual("Voxel size = file" in self.notes_and_volume(name)[0], has_note)
        self.assertIn("no spacing along x",
                      self.refusal(self.image(pages[0]), "Image s/Voxel size=file"))
        self.assertIn("a factor", self.refusal(self.image(pages[0]), "Image s/Voxel size=file + 1"))

    def test_a_folder_that_is_no_whole_series(self):
        cases = {"s08 s10 s12": "", "s0 s1 s4 s5": "2 of its slices are missing: 's1.tif' is",
                 "s1 s2 view": "not one numbered series",
                 "z0c0 z0c1 z1c0 z1c1": "not one numbered series"}
        for i, (names, words) in enumerate(cases.items()):
            for name in names.split():
                self.write(f"{i}/{name}.tif", tiff(LABELS[:1]))
            notes = self.notes_and_volume(str(i), "Dimension=3")[0]
            self.assertTrue(words in notes if words else not notes, notes)

    def test_transparency(self):
        pixels = np.zeros((4, 4, 4), np.uint8)
        pixels[:2, :, 3] = 255
        for kind in ("PNG", "TIFF"):
            self.assertIn("transparency alone",
                          self.refusal("Image s/File=" + self.write("a", saved([pixels], kind))))
        pixels[0, 0, :3] = 9
        self.assertIn("transparency is not used",
                      self.notes_and_volume(self.write("a.png", saved([pixels], "PNG")))[0])

    def test_the_staircase_is_exact_under_each_condition(self):
        ones = LABELS[:, :9, :11] > 0
        area = sum(np.diff(ones, axis=axis).sum() * side
                   for axis, side in enumerate((0.1 * 0.2, 0.1 * 0.3, 0.2 * 0.3)))
        self.run_of("Dimension=3", self.image(LABELS[:, :9, :11]),
                    "Image s/Voxel size=0.1, 0.2, 0.3",
                    "Image s/Origin=5, -1, 0", "Mesh/Fit to=s", "Mesh/Cells={{1|3|4|9}}",
                    "Boundary b/Condition={{dirichlet|neumann|diffusive flux|robin}}",
                    "Boundary b/Level set=s(1, 2)", "Boundary b/Value=exact", "Equation/Reaction=1",
                    "Boundary box/Condition=dirichlet", "Boundary box/Value=exact",
                    "Equation/Exact solution=x^2 - y*z", "Equation/Source=exact",
                    "Material m/Level set=s(2)")
        for run in self.runs():
            self.assertAlmostEqual(run["volume"], ones.sum() * 0.006, delta=1e-11)
            self.assertAlmostEqual(run["boundaries"]["b"]["area"], area, delta=1e-10)
            self.assertLess(run["errors"]["u"], 1e-9)

    def test_layers_as_materials_and_as_grey_values(self):
        layers = np.tile([1, 4, 4, 2, 1, 1, 2], (5, 1))
        for sets in (["Equation/Diffusivity=s"],
                     ["Material a/Level set=s(4)", "Material a/Diffusivity=4",
                      "Material b/Level set=abs(s - 2) - 0.5", "Material b/Diffusivity=2"]):
            self.run_of(self.image(layers), "Mesh/Fit to=s", "Mesh/Cells=2", *sets,
                        "Effective/Properties=diffusivity", "Mesh/Periodic directions={none|x, y}")
            for run in self.runs():
                np.testing.assert_allclose(run["effective"]["diffusivity"],
                                           [[7 / 4.5, 0], [0, 15 / 7]], atol=1e-10)

    def test_many_grey_values(self):
        ramp = np.arange(1, 301)[None, :]
        sets = (self.image(ramp), "Mesh/Fit to=s", "Equation/Diffusivity=s",
                "Effective/Directions=x",
                "Effective/Properties=diffusivity")
        run = self.run_of(*sets, "Mesh/Cells=300")
        self.assertAlmostEqual(run["effective"]["diffusivity"][0][0], 300 / (1 / ramp).sum(), 8)
        self.assertIn("passed over", " ".join(self.run_of(*sets, "Mesh/Cells=10")["warnings"]))
        self.run_of(*sets, "Equation/Diffusivity=1",
                    "Material m/Level set={s - 100|if(s <= 100, -1, 1)}")
        self.assertEqual([round(run["materials"]["m"]["volume"], 9) for run in self.runs()],
                         [99, 100])

    def test_closed_pores_and_a_phase_that_does_not_percolate(self):
        solid = np.ones((6, 8, 8), int)
        solid[1:3, 1:4, :] = solid[4, 5, 2:5] = solid[3, 4, 1] = solid[5, 7, 0] = 0
        self.run_of("Dimension=3", self.image(solid), *EFFECTIVE, "Mesh/Cells=2",
                    "Effective/Properties=diffusivity, permeability", "Equation/Diffusivity=3",
                    "Mesh/Periodic directions={none|x, y, z}", "Discretization/Degree=3", ranks=2)
        for run in self.runs():
            effective = run["effective"]
            self.assertAlmostEqual(effective["porosity"], 53 / 384, delta=1e-12)
            np.testing.assert_allclose(effective["diffusivity"], np.diag([3 / 8, 0, 0]), atol=1e-10)
            self.assertAlmostEqual(effective["tortuosity"][0], 53 / 48, delta=1e-9)
            self.assertEqual(effective["tortuosity"][1:], [None, None])
            # A duct of 3 by 2, from its series.
            np.testing.assert_allclose(effective["permeability"], np.diag([1.17457 / 48, 0, 0]),
                                       atol=1e-9, rtol=0.02)

    def test_smooth_spheres(self):
        voxels = ball_voxels(64, 0.3)
        run = self.run_of("Dimension=3", self.image(voxels), *EFFECTIVE, "Image s/Surface=smooth",
                          "Mesh/Cells=8", "Effective/Directions=y", "Mesh/Periodic directions=x, z")
        self.assertAlmostEqual(run["effective"]["porosity"], 1 - voxels.mean(), delta=1e-7)
        self.assertAlmostEqual(run["effective"]["diffusivity"][1][1] / 0.605661, 1, delta=0.001)
        self.assertEqual(run["effective"]["diffusivity"][0][0], None)

    def test_a_smooth_disc_and_its_complement_share_their_surface(self):
        disc = (np.hypot(*(np.indices((40, 40)) - 19.3)) < 13).astype(int)
        run = self.run_of(self.image(disc), *EFFECTIVE[:2], "Image s/Surface=smooth",
                          "Mesh/Cells=6",
                          "Material m/Level set=s(1)", "Equation/Reaction=1")
        self.assertAlmostEqual(run["volume"], 1600 - disc.sum(), delta=1e-4)
        self.assertAlmostEqual(run["boundaries"]["b"]["area"] / (26 * math.pi), 1, delta=0.02)
        self.assertEqual(run["materials"]["m"]["volume"], 0)

    def test_closed_pores_do_not_widen_a_smooth_crack(self):
        solid = np.ones((32, 32), int)
        solid[14:18] = solid[2:9:3, 1::3] = solid[24:26, 3:5] = 0
        run = self.run_of(self.image(solid), *EFFECTIVE, "Image s/Surface=smooth", "Mesh/Cells=8",
                          "Effective/Properties=diffusivity, permeability",
                          "Effective/Directions=x")["effective"]
        self.assertAlmostEqual(run["porosity"], 1 - solid.mean(), delta=1e-8)
        self.assertAlmostEqual(run["diffusivity"][0][0], 4 / 32, delta=1e-8)
        self.assertAlmostEqual(run["permeability"][0][0], 4 ** 3 / 12 / 32, delta=1e-7)

    def test_a_smooth_surface_keeps_its_volume_across_slabs(self):
        # The image has two slabs, which meet in its middle and, if it repeats, at its ends.
        solid = np.zeros((130, 256, 256), np.uint8)
        for z in (-5, 60):
            solid[np.arange(z, z + 12), 100:112, 100:112] = ball_voxels(12, 0.3)
        solid[62:68, 20, 20:44:4] = np.eye(6)
        name = self.write("s.raw", solid.tobytes())
        self.run_of("Dimension=3", f"Image s/File={name}", "Image s/Size=256, 256, 130",
                    "Image s/Surface=smooth", "Mesh/Fit to=s", "Boundary b/Level set=s(1)",
                    "Mesh/Cells=16, 16, 9", "Discretization/Degree=1", "Equation/Reaction=1",
                    "Mesh/Periodic directions={none|z}")
        for run in self.runs():
            self.assertAlmostEqual(run["volume"], solid.sum(), delta=1e-4)

    def test_no_tortuosity_where_a_material_conducts(self):
        self.run_of(self.image([[0] * 4, [1] * 4]), "Mesh/Fit to=s", "Material m/Level set=s(1)",
                    "Material m/Diffusivity={7|1|1e-9}", "Effective/Properties=diffusivity",
                    "Effective/Directions=x")
        first, second, third = (run["effective"]["tortuosity"][0] for run in self.runs())
        self.assertEqual((first, second), (None, None))
        self.assertAlmostEqual(third, 1, delta=1e-8)

    def test_a_round_core_of_a_scan_and_what_lies_beyond_it(self):
        half = np.tile([0, 0, 0, 0, 1, 1, 1, 1], (8, 1))
        run = self.run_of(self.image(half), "Mesh/Lower corner=-1, -1", "Mesh/Upper corner=9, 9",
                          "Mesh/Cells=3", "Boundary b/Level set=max(s(0), ball(4, 4, 3))",
                          "Equation/Reaction=1")
        self.assertAlmostEqual(run["volume"], 4.5 * math.pi, delta=1e-9)
        self.assertIn("reaches beyond Image s", run["warnings"][0])

    def test_refusals(self):
        whole, picture = tiff(LABELS, deflate=True), saved([LABELS[0].astype(np.uint8)], "PNG")
        cases = [("a.tif", whole[:-60], "cut short"),
                 ("a.tif", tiff(LABELS, claims={256: [8000], 257: [8000]}), "cut short"),
                 ("a.tif", tiff(LABELS, claims={256: [1 << 30]}), "limits"),
                 ("a.tif", tiff(LABELS, text="ImageJ=1\nimages=400\n", pages=1), "cut short"),
                 ("a.tif", tiff(LABELS, text="ImageJ=1\nimages=4\nchannels=2\n"), "hyperstack"),
                 ("a.tif", tiff(LABELS, text='{"shape": [2, 2, 18, 21]}'), "hyperstack"),
                 ("a.tif", tiff(LABELS, text='<OME><Pixels SizeC="2" SizeZ="2"/>'), "hyperstack"),
                 ("a.tif", tiff(LABELS, text="ImageJ=1\nchannels=4\nmode=composite"), "hyperstack"),
                 ("a.tif", tiff(LABELS, claims={259: [34712]}), "compression is JPEG 2000"),
                 ("a.tif", tiff(LABELS * np.nan, "<f4"), "no finite number"),
                 ("a.tif", tiff(LABELS * 85), "no voxel of the label 1; it has the labels 0 ("),
                 ("a.png", picture[:-30], "cut short"),
                 ("a.png", saved([Image.new("RGB", (2, 2), "red")], "PNG"), "colour"),
                 ("a.raw", bytes(100), "give its Size")]
        for name, content, cause in cases:
            self.assertIn(cause, self.refusal(*SHAPE, "Image s/File=" + self.write(name, content)))
        self.assertIn("100 bytes",
                      self.refusal(*SHAPE, "Image s/File=a.raw", "Image s/Size=9, 9, 9"))
        for wrong in ("Equation/Source=1", "Time/End time=1", "Boundary b/Condition=dirichlet"):
            self.assertIn("cannot be combined",
                          self.refusal(self.image(LABELS[0]), *EFFECTIVE, wrong))
