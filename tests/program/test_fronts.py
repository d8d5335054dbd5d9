"""Surfaces that move by a law of the solution, or by melting."""

import math
import shutil

import numpy as np
from harness import ROOT, ProgramTest
from scipy import special

STORED = ROOT / "tests" / "data" / "checkpoint_free.prm"
GRAIN = ["Time/End time=0.1", "Time/Step=0.01", "Equation/Initial value=1"]


def frank(dim, cells):
    """The parameters of Frank's disc or sphere from t = 1 on, and its radius over the root of t."""
    if dim == 2:
        size, series = 1.562123928, "0"
        z = "((x^2 + y^2) / (4 * (1 + t)))"
        for k in range(50, 0, -1):
            series = f"{z} * ({(-1)**(k + 1) / (k * math.factorial(k))} + {series})"
        shape, front = f"({series} - {np.euler_gamma} - log({z}))", special.exp1(size**2 / 4)
    else:
        size, s = 2.076033848, "sqrt((x^2 + y^2 + z^2) / (1 + t))"
        shape = f"(exp(-{s}^2 / 4) / {s} - sqrt(pi) * erfc({s} / 2) / 2)"
        front = math.exp(-size**2 / 4) / size - math.sqrt(math.pi) * math.erfc(size / 2) / 2
    melt = f"-0.5 * (1 - {shape} / {front})"
    sets = [f"Dimension={dim}", "Mesh/Upper corner=" + ", ".join([str(2.56 * size)] * dim),
            f"Mesh/Cells={cells}", f"Time/Step={0.4 / cells}", f"Equation/Initial value={melt}",
            f"Material ice/Level set=ball({'0, ' * dim}{size})", "Material ice/Initial value=0",
            "Material ice/Latent heat=1"]
    for side in ("right", "top", "front")[:dim]:
        sets += [f"Boundary {side}/Condition=dirichlet", f"Boundary {side}/Value={melt}"]
    return sets, size


class Fronts(ProgramTest):
    def test_stefans_front_has_order_3(self):
        errors = []
        for cells in (8, 16, 32):
            run = self.run_of(
                "Constants=L = 0.6200626333", "Mesh/Upper corner=1, 0.1", f"Mesh/Cells={cells}, 1",
                "Equation/Initial value=1 - erf(x / sqrt(0.4)) / erf(L)", "Time/End time=0.3",
                "Material ice/Level set=L * sqrt(0.4) - x", "Material ice/Initial value=0",
                "Material ice/Latent heat=1", "Boundary left/Condition=dirichlet",
                "Boundary left/Value=1", f"Time/Step={0.02 / cells}",
                "Output/Figures=miss = (1 - 10 * materials.ice.volume) / (L * sqrt(1.6)) - 1")
            errors.append(abs(run["figures"]["miss"]["value"]))
        self.assertLess(errors[2], errors[0] / 4**3)

    def test_two_phases(self):
        run = self.run_of(
            "Constants=L = 0.4698509997, t0 = 0.1", "Mesh/Upper corner=4, 0.1", "Mesh/Cells=32, 1",
            "Equation/Initial value=274.15 - erf(x / sqrt(4 * t0)) / erf(L)", "Time/End time=0.2",
            "Material ice/Level set=2 * L * sqrt(t0) - x", "Material ice/Melting point=273.15",
            "Material ice/Initial value=272.65 + 0.5 * erfc(x / sqrt(4 * t0)) / erfc(L)",
            "Material ice/Latent heat=1", "Boundary left/Condition=dirichlet",
            "Boundary left/Value=274.15", ranks=2)
        self.assertAlmostEqual(4 - 10 * run["materials"]["ice"]["volume"],
                               2 * 0.4698509997 * math.sqrt(0.3), delta=1e-5)

    def test_franks_disc_doubles(self):
        sets, size = frank(2, 8)
        run = self.run_of(*sets, "Time/End time=3", "Discretization/Degree=3")
        self.assertAlmostEqual(math.sqrt(run["materials"]["ice"]["volume"] / math.pi) / size, 1,
                               delta=1e-5)

    def test_ice_in_water_keeps_its_energy(self):
        ice, water, latent = 917 * 2100, 998 * 4182, 3.06e8
        self.run_of("Mesh/Upper corner=0.02, 0.02", "Equation/Substance=water",
                    "Equation/Initial value=20 [degC]", "Material ice/Melting point=0 [degC]",
                    "Material ice/Level set=((x - 0.0095) / 7)^2 + ((y - 0.01) / 5)^2 - 1e-6",
                    "Material ice/Conductivity=2.2", "Material ice/Density=917",
                    "Material ice/Specific heat=2100", "Material ice/Initial value=-5 [degC]",
                    f"Material ice/Latent heat={latent}", "Time/End time=100",
                    "Equation/Specific heat=4182", "Equation/Density=998")
        run, first = self.runs()[0], math.pi * 35e-6
        solid = run["materials"]["ice"]
        energy = (ice * (solid["integral"] - 273.15 * solid["volume"]) - latent * solid["volume"]
                  + water * (run["integral"] - solid["integral"]
                             - 273.15 * (4e-4 - solid["volume"])))
        before = 20 * water * (4e-4 - first) - (5 * ice + latent) * first
        miss = (energy - before) / (latent * first)
        self.assertLess(solid["volume"], 0.7 * first)
        self.assertLess(abs(miss), 1e-6)

    def test_discs_merge_and_meet_the_sides(self):
        run = self.run_of(*GRAIN, "Mesh/Cells=32", "Material pair/Front speed=u", "Material pair/"
                          "Level set=min(ball(0.3, 0.2, 0.15), ball(0.7, 0.2, 0.15))", ranks=2)
        # Each disc loses two caps, to the other and to the side.
        cap = 0.25**2 * math.acos(0.8) - 0.2 * 0.15
        self.assertAlmostEqual(run["materials"]["pair"]["volume"], 2 * (math.pi / 16 - 2 * cap),
                               delta=2e-3)

    def test_a_shape_splits_and_vanishes(self):
        self.run_of(*GRAIN, "Time/End time=0.25", "Mesh/Cells=24", "Boundary grain/Front speed=1",
                    "Boundary grain/Level set=-min(ball(0.33, 0.5, 0.2), ball(0.67, 0.5, 0.2))")
        rows = {round(float(row["time"]), 9): 1 - float(row["volume"])
                for row in self.table("history.csv")}
        self.assertAlmostEqual(rows[0.14] / (2 * math.pi * 0.06**2), 1, delta=0.15)
        self.assertAlmostEqual(rows[0.25], 0, 12)

    def test_curvature_shrinks_an_ellipse_and_a_sphere(self):
        sets = ["Material drop/Front speed=-front.curvature", "Time/End time=0.01"]
        run = self.run_of(*sets, "Discretization/Degree=1", "Material drop/Level set="
                          "((x - 0.5) / 0.35)^2 + ((y - 0.5) / 0.25)^2 - 1")
        self.assertAlmostEqual(run["materials"]["drop"]["volume"], math.pi * (0.0875 - 0.02), 3)
        run = self.run_of(*sets, "Coordinates=axisymmetric", "Discretization/Degree=3",
                          "Material drop/Level set=ball(0, 0.5, 0.35)")
        self.assertAlmostEqual(run["materials"]["drop"]["volume"],
                               4 * math.pi / 3 * (0.35**2 - 0.04)**1.5, 4)

    def test_a_disc_at_its_own_melting_point_stays(self):
        run = self.run_of("Material ice/Level set=ball(0.5, 0.5, 0.25)", "Time/End time=0.02",
                          "Material ice/Latent heat=1", "Equation/Initial value=-0.04",
                          "Material ice/Melting point=-0.01 * front.curvature",
                          "Discretization/Degree=3")
        self.assertAlmostEqual(run["materials"]["ice"]["volume"], math.pi / 16, 5)
        self.assertAlmostEqual(run["max"], -0.04, 3)

    def test_a_scan_grows_across_periodic_sides(self):
        self.write("stripe.raw", bytes([0, 0, 1, 0] * 4))
        run = self.run_of(*GRAIN, "Image scan/File=stripe.raw", "Image scan/Size=4, 4",
                          "Image scan/Voxel size=0.25", "Mesh/Periodic directions=x, y",
                          "Material crust/Level set=scan(1)", "Material crust/Front speed=3 * u",
                          "Mesh/Cells=40, 4")
        self.assertAlmostEqual(run["materials"]["crust"]["volume"], 0.85, delta=2e-3)

    def test_a_mesh_that_adapts(self):
        sets, size = frank(2, 4)
        run = self.run_of(*sets, "Time/End time=1", "Mesh/Boundary refinements=1",
                          "Adaptivity/Every=5", ranks=2)
        self.assertAlmostEqual(run["materials"]["ice"]["volume"] / (math.pi * size**2 / 2), 1, 3)

    def test_a_resumed_run_equals_an_unbroken_one(self):
        self.solve(STORED, "Time/End time=0.2")
        whole = self.runs()[0]
        for is_stored in (False, True):
            shutil.rmtree(self.out)
            self.solve(STORED)
            if is_stored:
                shutil.copy(STORED.with_name("checkpoint-5-free.xhdg"),
                            self.out / "checkpoint.xhdg")
            self.solve(STORED, "Time/End time=0.2", "--resume", ranks=2)
            run = self.runs()[0]
            self.assertEqual(run["steps"], whole["steps"])
            np.testing.assert_allclose(*(
                [own["materials"]["ice"]["volume"], own["integral"],
                 *own["bodies"]["bead"]["position"], own["bodies"]["bead"]["angular_velocity"]]
                for own in (run, whole)), rtol=1e-3 if is_stored else 1e-7)

    def test_a_solid_that_a_wall_heats_has_a_warning(self):
        run = self.run_of("Material ice/Level set=x - 0.6", "Material ice/Latent heat=100",
                          "Boundary left/Condition=dirichlet", "Boundary left/Value=1",
                          "Mesh/Cells=8, 1", "Time/End time=0.1")
        self.assertIn("above its Melting point", " ".join(run["warnings"]))

    def test_refusals(self):
        ice = ["Material ice/Level set=x - 0.5", "Time/End time=1"]
        for words, *sets in (
                ("run is steady", "Material ice/Latent heat=1", "Time/End time=0"),
                ("only one of", "Material ice/Latent heat=1", "Material ice/Front speed=1"),
                ("must be positive", "Material ice/Latent heat=0"),
                ("set a Latent heat", "Material ice/Melting point=1"),
                ("remove 't'", "Material ice/Front speed=1", "Material ice/Level set=x - t"),
                ("cannot arise", "Material ice/Front speed=1", "Material ice/Level set=x + 1"),
                ("has no Level set", "Boundary left/Front speed=1"),
                ("only in a Front speed", "Equation/Source=front.flux"),
                ("none is computed", "Material ice/Front speed=flow.speed"),
                ("not a number", "Material ice/Front speed=sqrt(u - 1)")):
            with self.subTest(words):
                self.assertIn(words, self.refusal(*ice, *sets))
