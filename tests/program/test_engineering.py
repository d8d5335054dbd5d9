"""Units, substances, ports, several fluids, porous zones and laws in the flow's variables."""

import cmath
import math
import shutil

from harness import ROOT, ProgramTest, example

# A pipe of radius 1 along y, and a slit of half-width 1 along x, each periodic.
PIPE = ("Coordinates=axisymmetric", "Flow/Model=stokes", "Mesh/Periodic directions=y",
        "Mesh/Cells=8, 1", "Discretization/Degree=3")
SLIT = ("Flow/Model=stokes", "Mesh/Periodic directions=x", "Mesh/Lower corner=0, -1",
        "Mesh/Cells=1, 16", "Discretization/Degree=3")
CHANNEL = ("Flow/Model=stokes", "Mesh/Upper corner=2, 1", "Mesh/Cells=4, 2",
           "Boundary right/Flow condition=pressure")
COOLED = ("Flow/Model=navier-stokes", "Mesh/Upper corner=0.04, 0.004", "Mesh/Cells=16, 3",
          "Equation/Substance=water", "Equation/Initial value=300", "Boundary left/Value=300",
          "Boundary left/Inflow rate=2e-5", "Boundary left/Condition=inflow",
          "Boundary right/Flow resistance=1e5", "Material m/Level set=y - 0.0011",
          "Material m/Substance=copper", "Material m/Supply=100")
CARREAU = "0.00345 + (0.056 - 0.00345) * (1 + (3.313 * flow.shear_rate)^2)^((0.3568 - 1) / 2)"
WINDKESSEL = ROOT / "tests" / "data" / "checkpoint_windkessel.prm"


def figure(run, name):
    return run["figures"][name]["value"]


class EngineeringTest(ProgramTest):
    def assert_near(self, value, expected, share=1e-3):
        self.assertLessEqual(abs(value - expected), share * abs(expected), (value, expected))


class Statement(EngineeringTest):
    def test_units_give_si_values(self):
        cases = {"4 [mm]": 4e-3, "0.1 [L/min]": 1e-4 / 60, "2 [W/(m*K)]": 2, "20 [degC]": 293.15,
                 "-5 [degC]": 268.15, "3 [cm^2] / 2 [ms]": 0.15, "1.5 [bar]": 1.5e5}
        text = "; ".join(f"f{k} = {formula}" for k, formula in enumerate(cases))
        run = self.run_of("Mesh/Cells=2", "Boundary box/Condition=dirichlet",
                          "Output/Figures=" + text)
        for k, expected in enumerate(cases.values()):
            self.assert_near(figure(run, f"f{k}"), expected, 1e-14)

    def test_bad_input_is_refused_by_name(self):
        fluid = ("Material oil/Level set=y - 0.5", "Material oil/Kind=fluid")
        for sets, words in [(("Equation/Source=1 [Lpm]",), "did you mean"),
                            (("Equation/Substance=watr",), "water"),
                            (("Equation/Substance=steel", "Flow/Model=stokes"), "is a solid"),
                            (("Equation/Source=flow.speed",), "Flow/Model"),
                            (("Equation/Conductivity=2", "Equation/Diffusivity=1"), "another name"),
                            ((*CHANNEL, *fluid), "oil"),
                            ((*CHANNEL, "Material bed/Level set=x - 1", "Material bed/Kind=porous"),
                             "Permeability"),
                            ((*CHANNEL, "Boundary rod/Level set=-ball(1, 0.5, 0.2)",
                              "Boundary rod/Inflow rate=1"), "flat")]:
            with self.subTest(sets):
                self.assertIn(words, self.refusal(*sets))

    def test_a_stated_value_wins_over_the_substance_and_the_copy_of_the_file_agrees(self):
        sets = (*CHANNEL, "Equation/Substance=water", "Boundary left/Inflow rate=1e-6",
                "Boundary left/Condition=inflow")
        for extra, viscosity in (((), 1.0016e-3), (("Flow/Viscosity=1",), 1)):
            run = self.run_of(*sets, *extra)
            self.assert_near(run["flow"]["boundaries"]["left"]["mean_pressure"], 24e-6 * viscosity)
            shutil.copy(self.out / "parameters.prm", self.home / "copy.prm")
            self.solve("copy.prm")
            self.assertEqual(self.runs()[0]["flow"], run["flow"])

    def test_a_sweep_shows_what_varies(self):
        screen = self.solve("/dev/null", "Mesh/Cells=2", "Boundary left/Condition=dirichlet",
                            "Constants=k = {1|2}, q = 3", "Equation/Diffusivity=k",
                            "Equation/Source=q", "Output/Fields=false").stdout
        self.assertRegex(screen, r"case +k +unknowns +iterations +integral\n")


class Heat(EngineeringTest):
    def test_watts_on_a_face_and_in_a_part_leave_with_the_fluid(self):
        for ranks in (1, 2):
            run = self.run_of(
                "Flow/Model=navier-stokes", "Mesh/Upper corner=40 [mm], 3 [mm]", "Mesh/Cells=20, 4",
                "Equation/Substance=water", "Equation/Specific heat=4000 + 10 * (u - 300)",
                "Equation/Density=1000", "Material chip/Level set=y - 1 [mm]",
                "Material chip/Substance=copper", "Material chip/Supply=100",
                "Material chip/Surface source=1000", "Boundary bottom/Condition=supply",
                "Boundary bottom/Value=65", "Boundary left/Inflow rate=5e-6",
                "Boundary left/Condition=inflow", "Boundary left/Value=300",
                "Boundary right/Flow condition=pressure", ranks=ranks)
            sides = run["boundaries"]
            self.assert_near(sides["left"]["flux"] + sides["right"]["flux"], 205, 1e-8)
            # 205 W raise 5 g/s by 10.12 K, where 4000 T + 5 T^2 = 41000.
            self.assert_near(sides["right"]["bulk"] - 300, 10.1219, 1e-3)
            self.assertIsNone(sides["top"]["bulk"])

    def test_a_viscosity_that_depends_on_the_temperature_of_an_inflow(self):
        for law in ("1", "flow.shear_rate^-0.3"):
            run = self.run_of(*COOLED, f"Flow/Viscosity=1e-3 * exp((300 - u) / 50) * {law}",
                              "Equation/Conductivity=0.6 * sqrt(u / 300)",
                              "Equation/Initial value=0")
            self.assert_near(run["boundaries"]["right"]["bulk"] - 300, 100 / (998.2 * 4184 * 2e-5))

    def test_an_outlet_with_adaptive_steps_and_cells(self):
        run = self.run_of(*COOLED, "Boundary left/Inflow rate=2e-5 * t", "Time/End time=1",
                          "Time/Step=0.25", "Time/Tolerance=1e-2", "Adaptivity/Every=2",
                          "Adaptivity/Max unknowns=3000")
        self.assert_near(run["flow"]["boundaries"]["right"]["mean_pressure"], 2)

    def test_a_surface_radiates(self):
        run = self.run_of("Mesh/Cells=4", "Equation/Diffusivity=1e-9", "Equation/Initial value=300",
                          "Material hot/Level set=x - 0.4", "Material hot/Diffusivity=10",
                          "Material hot/Supply=500", "Boundary right/Condition=dirichlet",
                          "Boundary right/Value=300",
                          "Material hot/Surface source=-5.67e-8 * (u^4 - 300^4)")
        hot, surface = run["materials"]["hot"], (300**4 + 500 / 5.67e-8) ** 0.25
        self.assert_near(hot["min"], surface, 1e-7)
        self.assert_near(hot["max"], surface + 10, 1e-7)
        self.assertAlmostEqual(hot["max_at"][0], 0, 3)

    def test_the_exchanger_keeps_its_heat(self):
        self.solve(example("exchanger"), "Mesh/Cells=3, 5, 5", "Output/Fields=false", ranks=2)
        run = self.runs()[0]
        self.assertGreater(figure(run, "duty"), 3)
        self.assert_near(figure(run, "gain"), figure(run, "duty"), 1e-8)

    def test_the_peak_of_a_fin_is_no_wiggle_of_the_air(self):
        for cells in ("90, 4", "180, 8"):
            run = self.run_of(
                "Mesh/Lower corner=-0.01, 0", "Mesh/Upper corner=0.08, 0.002",
                "Mesh/Cells=" + cells,
                "Flow/Model=navier-stokes", "Flow/Density=1.16", "Flow/Viscosity=1.85e-5",
                "Equation/Conductivity=0.0263", "Equation/Specific heat=1007",
                "Material fin/Level set=box(0, -1, 0.05, 0.0005)", "Material fin/Conductivity=200",
                "Material fin/Supply=160", "Boundary box/Flow condition=slip",
                "Boundary left/Flow condition=pressure", "Boundary left/Flow pressure=5",
                "Boundary left/Condition=dirichlet", "Boundary left/Value=20",
                "Boundary right/Flow condition=pressure")
            self.assertAlmostEqual(run["materials"]["fin"]["max"], 116.4, delta=0.2)

    def test_viscous_heating_of_couette_flow(self):
        run = self.run_of(*SLIT, "Boundary top/Flow velocity=4; 0",
                          "Equation/Source=flow.shear_rate^2", "Boundary top/Condition=dirichlet",
                          "Boundary bottom/Condition=dirichlet",
                          "Output/Integrals=carried = flow.x * u")
        self.assert_near(run["max"], 2, 1e-6)
        self.assert_near(run["integrals"]["carried"], 16 / 3, 1e-8)
        self.assert_near(run["flow"]["boundaries"]["top"]["mean_shear"], 2, 1e-8)

    def test_the_nusselt_number_of_a_round_duct(self):
        run = self.run_of(
            "Coordinates=axisymmetric", "Mesh/Upper corner=0.5, 30", "Mesh/Cells=4, 30",
            "Discretization/Degree=3", "Flow/Model=stokes", "Equation/Diffusivity=0.01",
            "Boundary bottom/Inflow rate=pi / 4", "Boundary bottom/Condition=inflow",
            "Boundary bottom/Value=1", "Boundary top/Flow condition=pressure",
            "Boundary right/Condition=dirichlet", "Boundary band/Part of=right",
            "Boundary band/Where=abs(y - 21) - 1", "Boundary band/Condition=dirichlet",
            "Output/Integrals=carried = if(abs(y - 21) < 1, flow.y * u, 0)")
        bulk = run["integrals"]["carried"] / (math.pi / 2)
        self.assert_near(run["boundaries"]["band"]["flux"] / (2 * math.pi * 0.01 * bulk), 3.657241)
        self.assert_near(2 * run["flow"]["boundaries"]["bottom"]["mean_pressure"] / 30, 64)


class Fluids(EngineeringTest):
    def test_power_laws_converge_from_rest(self):
        for n in (0.3, 0.5, 1.5, 2):
            with self.subTest(n):
                flow = self.run_of(*PIPE, "Flow/Force=0; 1",
                                   f"Flow/Viscosity=flow.shear_rate^({n} - 1)")["flow"]
                self.assert_near(flow["mean_velocity"][1], n / (3 * n + 1) * 0.5 ** (1 / n))
                self.assertLessEqual(flow["nonlinear_iterations"], 25)

    def test_blood_in_a_pipe(self):
        flow = self.run_of(*PIPE, "Mesh/Upper corner=2 [mm], 1 [mm]", "Flow/Force=0; 1000",
                           "Flow/Viscosity=" + CARREAU)["flow"]
        self.assert_near(flow["mean_velocity"][1] * math.pi * 4e-6, 1.454232e-6)

    def test_brinkman_and_ergun(self):
        bed = ("Material bed/Level set=-1", "Material bed/Kind=porous")
        flow = self.run_of(*SLIT, *bed, "Material bed/Permeability=0.01", "Flow/Force=100; 0")
        self.assert_near(flow["flow"]["mean_velocity"][0], 1 - math.tanh(10) / 10)
        flow = self.run_of(*bed, "Flow/Model=navier-stokes", "Mesh/Periodic directions=x, y",
                           "Mesh/Upper corner=0.1, 0.1", "Mesh/Cells=3", "Flow/Density=1000",
                           "Flow/Viscosity=1e-3", "Flow/Mean velocity=0.01; 0",
                           "Material bed/Permeability=0.4^3 * 1e-6 / (150 * 0.6^2)",
                           "Material bed/Inertial resistance=1.75 * 0.6 / (0.4^3 * 1e-3)")["flow"]
        self.assert_near(flow["driving_force"][0], 10078.125, 1e-8)

    def test_womersley(self):
        period = 2 * math.pi / 25
        self.run_of(*PIPE, "Flow/Force=0; 8 * cos(25 * t)", f"Time/End time={8 * period}",
                    f"Time/Step={period / 40}")
        last = self.table("history.csv")[-40:]
        rate = sum(float(row["flow.mean_velocity.y"]) * cmath.exp(-25j * float(row["time"]))
                   for row in last) / 20
        self.assert_near(rate, cmath.rect(0.2417951, -math.radians(71.35285)))

    def test_the_turbulence_of_a_real_duct_is_named(self):
        sets = ("Flow/Model=navier-stokes", "Equation/Substance=water", "Mesh/Cells=4",
                "Coordinates=axisymmetric", "Mesh/Upper corner=5 [mm], 50 [mm]",
                "Boundary top/Flow condition=pressure")
        for litres, is_turbulent in ((0.5, False), (3, True)):
            run = self.run_of(*sets, f"Boundary bottom/Inflow rate={litres} [L/min]")
            self.assertEqual("turbulent" in " ".join(run["warnings"]), is_turbulent)


class Ports(EngineeringTest):
    def test_a_square_inlet_has_the_developed_profile(self):
        flow = self.run_of("Dimension=3", "Flow/Model=stokes", "Mesh/Cells=2, 4, 4",
                           "Discretization/Degree=3", "Boundary left/Inflow rate=1",
                           "Boundary right/Flow condition=pressure", ranks=2)["flow"]
        self.assert_near(flow["boundaries"]["left"]["flow_rate"], -1, 1e-9)
        self.assert_near(2 * flow["boundaries"]["left"]["mean_pressure"], 56.908308)

    def test_an_oblique_cap_has_it_too(self):
        along = "(0.8 * x + 0.6 * y)"
        flow = self.run_of(
            "Flow/Model=stokes", "Mesh/Cells=8", "Boundary in/Inflow rate=1",
            "Boundary wall/Level set=abs(0.8 * y - 0.6 * x - 0.1) - 0.1",
            f"Boundary in/Level set=0.4 - {along}", f"Boundary out/Level set={along} - 1",
            "Boundary out/Flow resistance=100")["flow"]["boundaries"]
        self.assert_near(flow["out"]["mean_pressure"], 100)
        self.assert_near(flow["in"]["mean_pressure"], 100 + 12 * 0.6 / 0.2**3)

    def test_a_windkessel_has_its_impedance_and_resumes(self):
        impedance = 1.24705 - 1.55223j
        self.out.mkdir()
        shutil.copy(WINDKESSEL.with_name("checkpoint-5.xhdg"), self.out / "checkpoint.xhdg")
        self.assertIn("at t = 0.5", self.solve(WINDKESSEL, "Time/End time=1", "--resume").stdout)
        resumed = self.runs()[0]["flow"]["boundaries"]["right"]["mean_pressure"]
        for time in (1, 1.25):
            self.solve(WINDKESSEL, f"Time/End time={time}", "Time/Step=0.005")
            pressure = self.runs()[0]["flow"]["boundaries"]["right"]["mean_pressure"]
            self.assert_near(pressure, (impedance * cmath.exp(2j * math.pi * time)).imag
                             - impedance.imag * math.exp(-time))
        self.solve(WINDKESSEL, "Time/End time=1")
        self.assert_near(resumed, self.runs()[0]["flow"]["boundaries"]["right"]["mean_pressure"],
                         1e-8)


class Effective(EngineeringTest):
    def test_each_species_has_its_own(self):
        run = self.run_of("Mesh/Cells=4", "Species A/Diffusivity=2", "Species B/Diffusivity=3",
                          "Boundary wall/Level set=y - 0.6", "Effective/Properties=diffusivity",
                          "Effective/Directions=x")
        for name, expected in (("A", 1.2), ("B", 1.8)):
            self.assert_near(run["species"][name]["effective"]["diffusivity"][0][0], expected, 1e-9)

    def test_a_pipe_in_axisymmetry(self):
        run = self.run_of("Coordinates=axisymmetric", "Mesh/Cells=4",
                          "Boundary wall/Level set=x - 0.6",
                          "Effective/Properties=diffusivity, permeability")["effective"]
        self.assert_near(run["diffusivity"][1][1], 0.36, 1e-8)
        self.assert_near(run["permeability"][1][1], 0.6**4 / 8, 1e-6)
