"""The engineering references that take long."""

import math

from harness import example
from test_engineering import EngineeringTest


class Long(EngineeringTest):
    def test_the_cold_plate_and_its_peak(self):
        peaks = []
        for cells in ("24, 18, 6", "50, 30, 10"):
            self.solve(example("cold_plate"), "Mesh/Cells=" + cells, "Output/Fields=false",
                       "Solver/Tolerance=1e-6", "Solver/Nonlinear tolerance=1e-4", ranks=2)
            run = self.runs()[0]
            peaks.append(run["materials"]["plate"]["max"])
        self.assert_near(peaks[0], peaks[1], 0.01)
        self.assert_near(run["flow"]["boundaries"]["inlet"]["mean_pressure"], 4.731)
        self.assert_near(run["boundaries"]["chip"]["mean"], 14.074)

    def test_power_laws_converge_in_3d(self):
        for n in (0.3, 2):
            with self.subTest(n):
                flow = self.run_of(
                    "Dimension=3", "Flow/Model=stokes", "Mesh/Lower corner=0, -1.1, -1.1",
                    "Mesh/Upper corner=2, 1.1, 1.1", "Mesh/Cells=4, 7, 7",
                    "Boundary wall/Level set=y^2 + z^2 - 1", "Boundary left/Inflow rate=1",
                    "Boundary right/Flow condition=pressure",
                    f"Flow/Viscosity=flow.shear_rate^({n} - 1)")["flow"]
                self.assertLessEqual(flow["nonlinear_iterations"], 25)
                self.assert_near(flow["boundaries"]["right"]["flow_rate"], 1, 1e-8)

    def test_the_nusselt_number_of_a_square_duct(self):
        run = self.run_of(
            "Dimension=3", "Mesh/Upper corner=30, 1, 1", "Mesh/Cells=15, 4, 4",
            "Discretization/Degree=3", "Flow/Model=stokes", "Equation/Diffusivity=1e-9; 0.01; 0.01",
            "Boundary left/Inflow rate=1", "Boundary left/Condition=inflow",
            "Boundary left/Value=1", "Boundary right/Flow condition=pressure",
            "Boundary right/Condition=diffusive flux", "Boundary box/Condition=dirichlet",
            "Boundary band/Part of=top", "Boundary band/Where=abs(x - 21) - 1",
            "Boundary band/Condition=dirichlet",
            "Output/Integrals=carried = if(abs(x - 21) < 1, flow.x * u, 0)")
        self.assert_near(run["boundaries"]["band"]["flux"] / (0.01 * run["integrals"]["carried"]),
                         2.977523)

    def test_the_nozzle_of_the_fda(self):
        slope = math.tan(math.radians(10))
        flow = self.run_of(
            "Coordinates=axisymmetric", "Mesh/Lower corner=0, -0.09",
            "Mesh/Upper corner=0.006, 0.15", "Mesh/Cells=12, 120", "Flow/Model=navier-stokes",
            "Flow/Density=1056", "Flow/Viscosity=0.0035", "Boundary bottom/Inflow rate=5.20624e-6",
            f"Boundary wall/Level set=min(x - 0.002, x - 0.002 + {slope} * (y + 0.04), -y)",
            "Boundary top/Flow condition=pressure", "Output/Probes=0, 0; 0, 0.032; 0, 0.08")["flow"]
        for probe, speed in zip(flow["probes"], (0.749, 0.666, 0.505)):
            self.assert_near(probe["velocity"][1], speed, 0.01)
