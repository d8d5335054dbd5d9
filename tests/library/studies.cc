#include <xhdg/internal/results/figures.h>
#include <xhdg/internal/run/outline.h>
#include <xhdg/parameter_file.h>
#include <xhdg/study/design.h>
#include <xhdg/study/effective.h>

#include "helpers.h"

namespace xhdg::internal::testing
{
  namespace
  {
    const std::string wire = XHDG_SOURCE_DIR "/prm/insulated_wire.prm";

    TEST(Studies, AFileGivesItsCasesWithTheOverrides)
    {
      const ParameterFile file(wire, {"Discretization/Degree={1|3}", "Constants/k=0.5"});
      ASSERT_EQ(file.n_cases(), 6);
      const auto [problem, settings] = file.read(5);
      EXPECT_EQ(settings.discretization.degree, 3);
      EXPECT_EQ(problem.figures.at(1).constants.at("k"), 0.5);
      EXPECT_EQ(file.swept_values(5).at(0).second, "ball(0, 0, 15e-3)");
      EXPECT_CONTAINS(refusal([&] { file.read(6); }), "the cases are 0 to 5");
      EXPECT_CONTAINS(refusal([&] { ParameterFile(wire, {"Discretization/Degree=9"}).read(); }),
                      "--set 'Discretization/Degree=9': ");
    }

    TEST(Studies, EveryRankGetsTheRowsOfAllGroupsOnAnyRanks)
    {
      const ParameterFile file(
        wire, {"Constants/k={0.2|-1}", "Output/Probes=1, 1",
               "Output/Figures=rise = boundaries.wire.mean - ambient; far = probes.0"});
      const int                   n_ranks = Communicator(MPI_COMM_WORLD).size();
      Sweep                       sweep(file.n_cases(), MPI_COMM_WORLD, std::min(n_ranks, 2));
      const std::vector<SweepRow> rows = sweep.solve([&](const long k) { return file.read(k); });
      ASSERT_EQ(rows.size(), 6U);
      const std::array<double, 3> radii = {4e-3, 8e-3, 15e-3};
      for (std::size_t k = 0; k < radii.size(); ++k)
        {
          const double rise =
            10 * (std::log(radii[k] / 2e-3) / 0.2 + 1 / (25 * radii[k])) / (2 * pi);
          EXPECT_EQ(rows[k].error, "");
          EXPECT_NEAR(rows[k].columns.at("figures.rise.value"), rise, 2e-6 * rise);
          EXPECT_TRUE(std::isnan(rows[k].columns.at("figures.far.value")));
          EXPECT_CONTAINS(join(rows[k].warnings, " "), "probes.0 has none");
          EXPECT_CONTAINS(rows[3 + k].error, "Diffusivity");
          EXPECT_TRUE(rows[3 + k].columns.empty());
        }
      EXPECT_CONTAINS(refusal([&] { Sweep(1, MPI_COMM_WORLD, n_ranks + 1); }), "needs at least");
    }

    TEST(Studies, LayersHaveTheHarmonicAndTheArithmeticMeanOnAnyRanks)
    {
      Problem problem;
      problem.materials.push_back({"layer", Field::formula("x - 0.3", 2), Equation()});
      problem.materials[0].equation.diffusivity = 4;
      Settings settings;
      settings.mesh.cells = {4, 4, 1};
      EXPECT_CONTAINS(refusal([&] { effective_properties(problem, settings); }),
                      "no effective property");
      settings.effective.diffusivity = true;
      const EffectiveResult result   = effective_properties(problem, settings);
      EXPECT_NEAR(result.diffusivity[0][0], 1 / (0.3 / 4 + 0.7), 1e-10);
      EXPECT_NEAR(result.diffusivity[1][1], 0.3 * 4 + 0.7, 1e-10);

      // A Run that starts again has forgotten the solves before.
      problem.figures = {{"ratio", "effective.diffusivity.1.1 / effective.diffusivity.0.0"}};
      xhdg::Run run(problem, settings);
      for (int pass = 0; pass < 2; ++pass)
        {
          run.start();
          ASSERT_TRUE(run.advance());
          EXPECT_TRUE(std::isnan(run.state().results().figures.at(0).value));
          ASSERT_TRUE(run.advance());
          EXPECT_NEAR(run.state().results().figures.at(0).value, 1.9 * 0.775, 1e-10);
          EXPECT_FALSE(run.advance());
        }
    }

    TEST(Studies, AFigureHasItsDerivativeThroughEarlierFigures)
    {
      Problem problem;
      problem.figures = {{"rise", "max - ambient", {{"ambient", 1}}}, {"cost", "rise^2 * volume"}};
      const FigureFormulas                figures(problem, outline_of(problem, {}));
      const std::map<std::string, double> values = {{"max", 4}, {"volume", 5}};
      std::map<std::string, double>       derivatives;
      for (std::size_t i = 0; i < figures.column_names.size(); ++i)
        if (const std::string &name = figures.column_names[i]; figures.uses(name))
          derivatives[name] = figures.value_of(
            figures.formulas[1].expression.derivative(first_input + int(i)), values);
      EXPECT_EQ(derivatives, (std::map<std::string, double>{{"max", 30}, {"volume", 9}}));
    }

    /// A disc that is held at zero, with a uniform source. Its figure is `pi (r^4 - r^2) / 8`.
    SweepCase
    disc_design(const std::vector<double> &radius)
    {
      SweepCase input;
      input.problem.lower_corner    = {-1.1, -1.2, 0};
      input.problem.upper_corner    = {1.3, 1.25, 0};
      input.problem.equation.source = 1;
      Boundary &rim                 = input.problem.boundaries.emplace_back();
      rim.name                      = "rim";
      rim.level_set                 = Field::formula("ball(0, 0, r)", 2, {{"r", radius[0]}});
      rim.condition                 = Condition::dirichlet;
      input.problem.figures         = {{"gain", "integral - pi * r^2 / 8", {{"r", radius[0]}}}};
      input.settings.mesh.cells     = {6, 6, 1};
      return input;
    }

    TEST(Studies, AProgramGetsBarsGradientsAndTheBestDesignOnAnyRanks)
    {
      SweepCase input                   = disc_design({0.5});
      input.settings.accuracy.tolerance = 1e-4;
      xhdg::Run run(input.problem, input.settings);
      for (run.start(); run.advance();)
        continue;
      EXPECT_EQ(differentiate(run, disc_design, {{"r", 0.5}}), 0);
      const FigureResult gain = run.state().results().figures.at(0);
      EXPECT_EQ(gain.is_met, true);
      EXPECT_NEAR(gain.value, -3 * pi / 128, gain.error.value_or(0));
      EXPECT_NEAR(gain.gradient.at(0).second, -pi / 16, 1e-4);

      const DesignResult best = optimize(disc_design, {{{"r", 0.5, 0.2, 1}}, "gain"});
      EXPECT_TRUE(best.converged);
      EXPECT_NEAR(best.values.at(0), std::sqrt(0.5), 1e-3);
    }

    TEST(Studies, AProgramStartsAFrontAgainOnAnyRanks)
    {
      SweepCase input = disc_design({0.8});

      input.problem.boundaries[0].front_speed = 0.5;
      input.settings.time.end_time            = 0.2;
      input.settings.time.step                = 0.05;
      input.settings.mesh.cells               = {10, 10, 1};
      xhdg::Run run(input.problem, input.settings);
      for (int start = 0; start < 2; ++start)
        {
          for (run.start(); run.advance();)
            continue;
          EXPECT_NEAR(run.state().results().volume, 0.81 * pi, 1e-4);
        }
    }

    TEST(Studies, AnIntegralMayEndInTheNameOfWhereItIsTaken)
    {
      const std::vector<Integral> integrals =
        make_case("",
                  {"Constants=on = 2, carbon = 3", "Output/Integrals=a = on * u * on + carbon; b = "
                                                   "u * on ON chip on board; c = (nx)on left"})
          .problem.integrals;
      EXPECT_EQ(integrals.at(0).on, "");
      EXPECT_EQ(integrals.at(1).on, "chip on board");
      EXPECT_EQ(integrals.at(2).on, "left");
      EXPECT_CONTAINS(refusal([] { make_case("", {"Output/Integrals=a = u on"}); }),
                      "a name is missing");
      EXPECT_CONTAINS(refusal([] { make_case("", {"Output/Integrals=a = nx"}); }), "the normal");
    }
  } // namespace
} // namespace xhdg::internal::testing
