#include "helpers.h"

namespace xhdg::internal::testing
{
  namespace
  {
    double
    effectivity(const Results &results)
    {
      return results.estimate.value_or(NAN) / results.errors.value_or(Errors()).energy;
    }

    TEST(Adaptivity, HangingFacesReproducePolynomialsOnAnyRanks)
    {
      Random random(8);
      for (int i = 0; i < 18; ++i)
        {
          const int         dim = i < 14 ? 2 : 3;
          const int         p   = 1 + i % (dim == 2 ? 4 : 2);
          const std::string region =
            fill("sin(@*x + @) + sin(@*y + @) + 1",
                 {random(3, 20), random(0, 6), random(3, 20), random(0, 6)}) +
            (dim == 3 ? " + z" : "");
          const std::string hole = fill(dim == 2 ? "-ball(@, @, @)" : "-ball(@, @, 0.4, @)",
                                        {random(0.3, 0.7), random(0.3, 0.7), random(0.2, 0.35)});
          Sets sets =
            manufactured(polynomial(dim, p), i % 5 == 4 ? "-box(0.25, 0.25, 0.625, 0.5)" : hole,
                         conditions[i % 4]) +
            Sets{fill("Dimension=@", {double(dim)}),
                 fill("Discretization/Degree=@", {double(p)}),
                 "Mesh/Cells=4",
                 "Mesh/Refinement region=" + region + " - 0.5",
                 dim == 2 ? "Mesh/Region refinements=3" : "Mesh/Region refinements=1",
                 dim == 2 ? "Equation/Velocity=1; -2" : "Equation/Velocity=1; -2; 1"};
          if (dim == 3)
            sets = sets + Sets{"Boundary cut/Level set=" + hole};
          if (i % 3 == 0)
            sets = sets + Sets{"Material a/Level set=x - 0.6*y - 0.3", "Material a/Diffusivity=4"};
          const Answer answer = solve(sets);
          EXPECT_GT(answer.cells, dim == 2 ? 16 : 64);
          EXPECT_LT(answer.error.u, 1e-10) << i;
          EXPECT_LT(answer.balance, 1e-10) << i;
        }
      const Answer periodic =
        solve(manufactured("y^2", "y - 0.8") +
              Sets{"Mesh/Periodic directions=x", "Mesh/Cells=4", "Mesh/Refinement region=x - 0.1",
                   "Mesh/Region refinements=2", "Equation/Velocity=1; 1"});
      EXPECT_LT(periodic.error.u, 1e-11);
    }

    TEST(Adaptivity, BoundaryRefinementsFollowTheBoundary)
    {
      const auto cells = [](const std::string &level_set) {
        return solve(
          {"Mesh/Cells=4", "Mesh/Boundary refinements=2", "Boundary cut/Level set=" + level_set});
      };
      EXPECT_EQ(cells("x - 0.6").cut_cells, 16);
      // On a mesh line: one column of each of the three sizes, and the finest twice.
      EXPECT_EQ(cells("x - 0.5").cells, 4 + 8 + 2 * 16);
    }

    TEST(Adaptivity, TheLShapeConvergesAtTheBestRate)
    {
      for (const int p : {2, 3})
        {
          const std::vector<Results> cycles =
            solve_example("l_shape", {fill("Discretization/Degree=@", {double(p)})}, History::yes)
              .history;
          const Results &early = cycles.at(6);
          const double   rate =
            std::log(early.errors.value_or(Errors()).q /
                     cycles.back().errors.value_or(Errors()).q) /
            std::log(double(cycles.back().trace_unknowns) / double(early.trace_unknowns));
          EXPECT_GT(rate, p / 2.);
          for (const Results &results : cycles)
            EXPECT_LT(std::abs(std::log(effectivity(results))), std::log(5))
              << p << ' ' << results.cycles;
        }
    }

    TEST(Adaptivity, TheEstimateIsNearTheErrorOfSmoothSolutions)
    {
      for (int p = 1; p <= 6; ++p)
        for (const std::string nu : {"1", "1e-2", "100"})
          for (const Results &results :
               solve_example("circle_diffusive",
                             {fill("Discretization/Degree=@", {double(p)}), "Mesh/Cells=8",
                              "Adaptivity/Cycles=1", "Equation/Diffusivity=" + nu},
                             History::yes)
                 .history)
            EXPECT_LT(std::abs(std::log(effectivity(results))), std::log(5))
              << p << ' ' << nu << ' ' << effectivity(results);
    }

    TEST(Adaptivity, ALayerTakesATenthOfTheUnknowns)
    {
      const Sets   layer = manufactured("exp(-ball(0.5, 0.5, 0.25)/1e-3)", "-ball(0.5, 0.5, 0.25)");
      const Answer uniform = solve(layer + Sets{"Mesh/Cells=256"});
      const Answer adapted =
        solve(layer + Sets{"Adaptivity/Cycles=30",
                           fill("Adaptivity/Max unknowns=@",
                                {std::floor(double(uniform.trace_unknowns) / 10)})});
      EXPECT_LT(adapted.error.u, uniform.error.u);
      EXPECT_LT(adapted.error.q, uniform.error.q);
    }

    TEST(Adaptivity, StopsAtItsLimitsOnAnyRanks)
    {
      const Answer limited = solve_example(
        "l_shape", {"Adaptivity/Cycles=50", "Adaptivity/Max unknowns=3000"}, History::yes);
      for (const Results &results : limited.history)
        EXPECT_LE(results.trace_unknowns, 3000);
      EXPECT_GT(limited.trace_unknowns, 2000);
      const Answer accurate = solve_example(
        "l_shape", {"Adaptivity/Cycles=50", "Adaptivity/Tolerance=1e-2"}, History::yes);
      EXPECT_LE(accurate.estimate, 1e-2);
      EXPECT_GT(accurate.history.at(accurate.history.size() - 2).estimate, 1e-2);
      EXPECT_CONTAINS(refusal([] { solve_example("l_shape", {"Adaptivity/Max unknowns=10"}); }),
                      "Max unknowns");
    }
  } // namespace
} // namespace xhdg::internal::testing
