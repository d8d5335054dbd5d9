"""The verifications of free shapes that take minutes."""

import math

import numpy as np
from harness import example
from test_bodies import CREEPING, BodyTest
from test_fronts import frank


class LongFree(BodyTest):
    def franks_errors(self, dim, meshes, end):
        errors = []
        for cells in meshes:
            sets, size = frank(dim, cells)
            run = self.run_of(*sets, f"Time/End time={end}", f"Discretization/Degree={5 - dim}")
            volume = run["materials"]["ice"]["volume"] / (math.pi / (4 if dim == 2 else 6))
            errors.append(abs(volume**(1 / dim) / (size * math.sqrt(1 + end)) - 1))
        print(f"Frank's errors in {dim}D on {meshes} cells:", errors)
        return errors

    def test_franks_disc_has_order_3(self):
        errors = self.franks_errors(2, (6, 12, 16), 3)
        self.assertLess(max(errors[1:]), errors[0] / 2**3)

    def test_franks_sphere_has_order_3(self):
        errors = self.franks_errors(3, (4, 8), 0.5)
        self.assertLess(errors[1], errors[0] / 2**3)

    def test_the_calcite_grain(self):
        self.solve(example("calcite"), "Output/Fields=false")
        areas = np.interp([900, 1800, 2700], self.course("time"), self.course("figures.area.value"))
        errors = areas / [2.28961e-4, 1.54144e-4, 8.9911e-5] - 1
        print("The grain's errors:", errors, "in", self.runs()[0]["seconds"]["total"], "s")
        self.assertLess(abs(errors).max(), 0.005)

    def test_jefferys_period(self):
        self.run_of(*CREEPING, "Mesh/Lower corner=-20, -20", "Mesh/Upper corner=20, 20",
                    "Mesh/Cells=5", "Mesh/Boundary refinements=4", "Discretization/Degree=2",
                    "Boundary body/Level set=1 - (x / 0.5)^2 - y^2", "Time/End time=8.2",
                    "Boundary box/Flow velocity=y; 0", "Time/Step=0.1")
        times = np.append(0, self.course("time"))
        spins = -self.course("bodies.body.angular_velocity")
        spins = np.append(spins[0], spins)
        angles = np.append(0, np.cumsum(np.diff(times) * (spins[1:] + spins[:-1]) / 2))
        error = 2 * np.interp(math.pi, angles, times) / (2 * math.pi * 2.5) - 1
        print("The error of Jeffery's period:", error)
        self.assertLess(abs(error), 0.01)
