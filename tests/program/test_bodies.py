"""Rigid bodies that the flow moves."""

import math

import numpy as np
from harness import ProgramTest

CREEPING = ["Flow/Model=stokes", "Flow/Density=1e-7", "Boundary body/Motion=free",
            "Boundary body/Density=1e-7", "Time/End time=0.01", "Time/Step=0.01",
            "Discretization/Degree=3", "Mesh/Boundary refinements=1"]
CHANNEL = [*CREEPING, "Mesh/Lower corner=-4, -1", "Mesh/Upper corner=4, 1", "Mesh/Cells=28, 7",
           "Boundary body/Level set=-ball(0, 0, 0.2)"]
TANK = ["Flow/Model=navier-stokes", "Flow/Viscosity=0.05", "Flow/Gravity=0; -1", "Mesh/Cells=12",
        "Solver/Nonlinear tolerance=1e-6"]


def free(kind, name, shape, density):
    sign = "-" if kind == "Boundary" else ""
    return [f"{kind} {name}/{entry}" for entry in
            (f"Level set={sign}({shape})", "Motion=free", f"Density={density}")]


class BodyTest(ProgramTest):
    def course(self, name):
        return np.array([float(row[name]) for row in self.table("history.csv")])


class Bodies(BodyTest):
    def test_a_cylinder_in_shear_and_in_poiseuilles_flow(self):
        body = self.run_of(*CHANNEL, "Boundary box/Flow velocity=y; 0")["bodies"]["body"]
        self.assertAlmostEqual(body["angular_velocity"], -0.4887171, delta=2e-5)
        body = self.run_of(*CHANNEL, "Boundary box/Flow velocity=1 - y^2; 0", ranks=2)["bodies"]
        self.assertAlmostEqual(body["body"]["velocity"][0], 0.9803226, delta=2e-5)

    def test_a_sphere_in_a_tube(self):
        run = self.run_of(*CREEPING, "Coordinates=axisymmetric", "Mesh/Lower corner=0, -4",
                          "Mesh/Upper corner=1, 4", "Mesh/Cells=5, 36", "Flow/Gravity=0; -1e7",
                          "Boundary body/Level set=-ball(0, 0, 0.5)", "Boundary body/Density=3e-7",
                          "Output/Figures=speed = -bodies.body.velocity.y")
        weight = 2 * 4 * math.pi / 3 * 0.5**3
        drag = run["figures"]["speed"]["value"] * 3 * math.pi * 5.947374
        self.assertAlmostEqual(drag / weight, 1, delta=1e-4)

    def test_a_body_of_no_density_has_its_added_mass(self):
        # In a circle of twice the radius, the added mass is 5/3 of the displaced one.
        for density in (0, 0.01, 10):
            run = self.run_of(*free("Boundary", "rod", "ball(0.5, 0.5, 0.2)", density), *TANK,
                              "Boundary tank/Level set=ball(0.5, 0.5, 0.4)", "Flow/Viscosity=1e-6",
                              "Boundary tank/Flow condition=slip", "Discretization/Degree=3",
                              "Boundary rod/Flow condition=slip", "Time/End time=0.05",
                              "Time/Step=0.0125", "Boundary rod/Held=x, rotation")
            self.assertAlmostEqual(run["bodies"]["rod"]["velocity"][1] / 0.05,
                                   (1 - density) / (density + 5 / 3), delta=2e-3)
            self.assertEqual(run["steps"], 4)

    def test_a_light_body_rises_at_the_step_of_a_heavy_one(self):
        for density, start in ((0.01, 0.35), (2, 0.65)):
            run = self.run_of(*free("Boundary", "rod", f"ball(0.5, {start}, 0.15)", density), *TANK,
                              "Time/End time=1", "Time/Step=0.05")
            speeds = self.course("bodies.rod.velocity.y") * math.copysign(1, 1 - density)
            self.assertEqual(run["steps"], 20)
            self.assertGreater(speeds[-1], 0.03)
            self.assertGreater(np.diff(speeds).min(), -2e-3 * speeds[-1])

    def test_a_spring_and_a_motor(self):
        run = self.run_of(*free("Boundary", "rod", "box(0.4, 0.43, 0.6, 0.57)", 1e6), *TANK,
                          "Flow/Gravity=", "Time/End time=2", "Time/Step=0.05", "Mesh/Cells=8",
                          "Boundary rod/Body force=28000 * (0.53 - body.x); 0",
                          "Boundary rod/Body torque=28000 * 0.0596 / 12 * 0.1")["bodies"]["rod"]
        self.assertAlmostEqual(run["position"][0], 0.53 - 0.03 * math.cos(2), delta=2e-5)
        self.assertAlmostEqual(run["angular_velocity"], 0.2, delta=1e-4)

    def test_bodies_come_to_rest_on_the_floor_and_on_each_other(self):
        run = self.run_of(*free("Boundary", "low", "box(0.3, 0.1, 0.7, 0.23)", 30), *TANK,
                          *free("Material", "high", "ball(0.5, 0.55, 0.15)", 30), "Mesh/Cells=10",
                          "Discretization/Degree=1", "Time/End time=3", "Time/Step=0.1",
                          "Material high/Held=x")
        floor = self.course("bodies.low.position.y") - 0.065
        between = self.course("bodies.high.position.y") - 0.15 - (floor + 0.13)
        for gaps in (floor, between):
            self.assertGreater(gaps.min(), 0.01)
            self.assertLess(gaps[-1], 0.025)
        self.assertAlmostEqual(run["bodies"]["high"]["velocity"][1], 0, 3)

    def test_a_material_carries_its_heat_across_a_periodic_side(self):
        run = self.run_of(*free("Material", "bead", "ball(0.8, 0.5, 0.15)", 1), "Mesh/Cells=10",
                          "Flow/Model=navier-stokes", "Mesh/Periodic directions=x",
                          "Boundary box/Flow velocity=1; 0", "Flow/Initial velocity=1; 0",
                          "Flow/Viscosity=10",
                          "Equation/Diffusivity=1e-3", "Material bead/Capacity=5",
                          "Material bead/Initial value=1", "Material bead/Contact resistance=1e9",
                          "Time/End time=0.5", "Solver/Nonlinear tolerance=1e-6")
        self.assertAlmostEqual(run["bodies"]["bead"]["position"][0], 1.3, delta=0.01)
        self.assertAlmostEqual(run["materials"]["bead"]["volume"], math.pi * 0.15**2, 9)
        self.assertAlmostEqual(run["materials"]["bead"]["mean"], 1, 3)

    def test_a_surface_has_its_mass_and_inertia_in_3d(self):
        self.write("brick.obj", "".join(f"v {i & 1} {i >> 1 & 1} {i >> 2}\n" for i in range(8))
                   + "f 1 3 4 2\nf 5 6 8 7\nf 1 2 6 5\nf 3 7 8 4\nf 1 5 7 3\nf 2 4 8 6\n")
        body = self.run_of("Dimension=3", "Surface brick/File=brick.obj", "Mesh/Cells=4",
                           "Surface brick/Scale=0.5, 0.4, 0.3", "Flow/Model=stokes",
                           "Surface brick/Translation=0.27, 0.3, 0.33", "Discretization/Degree=1",
                           *free("Boundary", "block", "brick", "1e9 / 0.06"), "Time/End time=0.1",
                           "Time/Step=0.1", "Boundary block/Body force=1e8; 0; 0", "Time/Order=1",
                           "Boundary block/Body torque=0; 1e6; 1e6")["bodies"]["block"]
        np.testing.assert_allclose(body["velocity"], [0.01, 0, 0], atol=1e-7)
        np.testing.assert_allclose(body["angular_velocity"], [0, 12e-4 / 0.34, 12e-4 / 0.41],
                                   atol=1e-6)

    def test_refusals(self):
        for words, *sets in (("needs a Density", "Boundary body/Density="),
                             ("zero or positive", "Boundary body/Density=-1"),
                             ("no flow is computed", "Flow/Model=none"),
                             ("run is steady", "Time/End time=0"),
                             ("'Motion = free'", "Boundary body/Motion=given"),
                             ("has no volume", "Boundary body/Level set=-ball(0, 9, 0.2)"),
                             ("body.y and body.z alone", "Boundary body/Body force=front.flux; 0"),
                             ("Flow/Steady", "Flow/Steady=true")):
            with self.subTest(words):
                self.assertIn(words, self.refusal(*CHANNEL, *sets))
        self.assertIn("Flow/Force", self.refusal("Flow/Model=stokes", "Flow/Gravity=0; -1"))
