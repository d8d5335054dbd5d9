#include "helpers.h"

namespace xhdg::internal::testing
{
  namespace
  {
    /// A round inclusion of diffusivity k in a uniform gradient.
    Sets
    inclusion(const int dim, const double k, const Vec &center, const double radius)
    {
      const std::string r2 = dim == 2 ? "((x-a)^2 + (y-b)^2)" : "((x-a)^2 + (y-b)^2 + (z-c)^2)";
      return {fill("Dimension=@", {double(dim)}),
              fill("Constants=d=@, k=@, a=@, b=@, c=@, R=@",
                   {double(dim), k, center[0], center[1], center[2], radius}),
              "Equation/Exact solution=(x-a) * (1 + (1-k)/(d-1+k) * (R^2/" + r2 + ")^(d/2))",
              "Boundary box/Condition=dirichlet",
              "Boundary box/Value=exact",
              "Material core/Level set=" + r2 + " - R^2",
              "Material core/Diffusivity=k",
              "Material core/Exact solution=(x-a) * d/(d-1+k)"};
    }

    /// Solves with no manufactured jumps, so that the interface law itself is put to the test.
    Answer
    solve_inclusion(const Sets &sets, const int degree, const int cells)
    {
      const Sets all    = sets + Sets{fill("Discretization/Degree=@", {double(degree)}),
                                   fill("Mesh/Cells=@", {double(cells)}),
                                   "Boundary box/Value=" + sets[2].substr(sets[2].find('=') + 1)};
      Answer     answer = solve(all);
      EXPECT_LE(answer.iterations, 40);
      EXPECT_EQ(answer.solver, Method::iterative);
      return answer;
    }

    const Sets hot_and_cold = {"Boundary left/Condition=dirichlet", "Boundary left/Value=1",
                               "Boundary right/Condition=dirichlet"};

    TEST(Materials, AnInclusionKeepsTheOrderAtAnyContrast)
    {
      for (const double k : {1e-6, 0.1, 10., 1e6})
        {
          const Sets disc = inclusion(2, k, {0.51, 0.48, 0}, 0.3);
          // On finer meshes, p = 4 meets the round-off of 1e-17 times the contrast.
          for (int p = 1; p <= 4; ++p)
            EXPECT_GT(std::log2(solve_inclusion(disc, p, 16).error.u /
                                solve_inclusion(disc, p, 32).error.u),
                      p + 1.7)
              << k;
        }
      for (const auto &[k, p] : {std::pair(1e-6, 1), {1e6, 1}, {1e6, 2}})
        {
          const Sets ball = inclusion(3, k, {0.51, 0.48, 0.5}, 0.35);
          EXPECT_GT(
            std::log2(solve_inclusion(ball, p, 8).error.u / solve_inclusion(ball, p, 16).error.u),
            p + 1.7)
            << k;
        }
    }

    TEST(Materials, ThePositionHardlyMatters)
    {
      Random random(7);
      for (const double k : {1e-6, 1e6})
        {
          std::vector<double> errors(20);
          for (double &error : errors)
            error =
              solve_inclusion(inclusion(2, k, {random(0.4, 0.6), random(0.4, 0.6), 0}, 0.3), 3, 24)
                .error.u;
          EXPECT_LT(*std::max_element(errors.begin(), errors.end()),
                    3 * *std::min_element(errors.begin(), errors.end()));
        }
    }

    TEST(Materials, ConductingArraysOnAnyRanks)
    {
      EXPECT_NEAR(solve_example("fibre_array", {"Constants=f=0.3"}).boundary("right").flux, 1.6520,
                  5e-5);
      EXPECT_NEAR(solve_example("fibre_array", {"Constants=f=0.5"}).boundary("right").flux, 2.4155,
                  5e-5);
    }

    TEST(Materials, LayersInSeriesOnAnyRanks)
    {
      for (const double a : {0.25, 0.25 + 1e-11, 0.25 - 1e-7, 0.3})
        for (const double b : {0.75, 0.31})
          for (const double r : {0., 0.7})
            {
              const Answer answer = solve(
                hot_and_cold + Sets{"Mesh/Cells=8", fill("Material outer/Level set=@ - x", {a}),
                                    "Material outer/Diffusivity=5",
                                    fill("Material outer/Contact resistance=@", {r}),
                                    fill("Material inner/Level set=@ - x", {b}),
                                    "Material inner/Diffusivity=0.1",
                                    fill("Material inner/Contact resistance=@", {2 * r})});
              EXPECT_NEAR(answer.boundary("right").flux,
                          1 / (a + (b - a) / 5 + (1 - b) / 0.1 + 3 * r), 1e-10)
                << a << ' ' << b << ' ' << r;
              EXPECT_NEAR(answer.materials.at(0).volume, b - a, 1e-11);
            }
    }

    TEST(Materials, JumpsFollowFromTheExactSolutionsOnAnyRanks)
    {
      // The interfaces meet each other, the boundary and the box, have corners, and follow mesh
      // faces.
      for (const Sets &variant :
           {Sets{}, Sets{"Time/End time=0.2", "Time/Step=0.1"},
            Sets{"Mesh/Refinement region=x + y - 1"}, Sets{"Discretization/Scheme=classic"}})
        {
          const Answer answer = solve(
            manufactured("x^2 - y + t", "-ball(0.5, 0.5, 0.21)", "robin") + variant +
            Sets{"Mesh/Cells=8", "Equation/Velocity=1; 0.5",
                 "Material a/Level set=box(0.25, -1, 0.75, 0.5)",
                 "Material a/Exact solution=x*y + 2*t", "Material a/Diffusivity=7",
                 "Material a/Capacity=3", "Material a/Contact resistance=0.5",
                 "Material b/Level set=ball(0.8, 0.4, 0.3)", "Material b/Exact solution=y^2 - 1",
                 "Material b/Velocity=0; 0", "Material b/Reaction=2"});
          EXPECT_LT(answer.error.u, 1e-10);
          EXPECT_LT(answer.balance, 1e-10);
        }
      const Answer cube = solve(manufactured("x + y*z", "-ball(0, 0, 0, 0.6)") +
                                Sets{"Dimension=3", "Mesh/Cells=4",
                                     "Material a/Level set=box(0.25, 0.1, -1, 0.7, 0.5, 0.6)",
                                     "Material a/Exact solution=x*y", "Material a/Diffusivity=7"});
      EXPECT_LT(cube.error.u, 1e-10);
    }

    TEST(Materials, AThinWallDoesNotLeakOnAnyRanks)
    {
      for (const std::string wall :
           {"x - 0.55", "x - 0.5", "x - 0.4 - 0.3*y", "x - 0.5 - 0.1*sin(7*y)"})
        for (const std::string &level_set :
             {"0.00625 - abs(" + wall + ")", "0.00625^2 - (" + wall + ")^2"})
          {
            const Answer answer =
              solve(hot_and_cold + Sets{"Mesh/Cells=8", "Boundary wall/Level set=" + level_set});
            EXPECT_LT(std::abs(answer.boundary("right").flux), 1e-10) << level_set;
          }
      EXPECT_LT(
        std::abs(solve(hot_and_cold +
                       Sets{"Dimension=3", "Mesh/Cells=4",
                            "Boundary wall/Level set=0.0125 - abs(x - 0.3 - 0.3*y - 0.1*z)"})
                   .boundary("right")
                   .flux),
        1e-10);
      // A disc that just plugs the channel leaves two wedges in one cell.
      EXPECT_LT(std::abs(solve(hot_and_cold + Sets{"Mesh/Cells=5", "Mesh/Upper corner=2, 1",
                                                   "Boundary plug/Level set=-ball(1, 0.5, 0.5001)"})
                           .boundary("right")
                           .flux),
                1e-10);
    }

    TEST(Materials, APeriodicProblemMayBeShiftedOnAnyRanks)
    {
      const auto shifted = [](const double a, const double b) {
        const std::string disc = "ball(a + rint(x-a), b + rint(y-b), 0.25)";
        return solve({fill("Constants=a=@, b=@", {a, b}), "Mesh/Periodic directions=x, y",
                      "Discretization/Degree=4", "Equation/Velocity=1; 0.5",
                      "Equation/Source=1 + sin(2*pi*(x-a))",
                      "Boundary hole/Level set=-(" + disc + " + 0.1)",
                      "Boundary hole/Condition=dirichlet", "Material coat/Level set=" + disc,
                      "Material coat/Diffusivity=3"})
          .integral;
      };
      const double centered = shifted(0.5, 0.5);
      EXPECT_NEAR(shifted(0, 0), centered, 1e-11);
      EXPECT_NEAR(shifted(0.25, 0.9375), centered, 1e-11);
      EXPECT_NEAR(shifted(0.113, 0.871), centered, 1e-7);
      EXPECT_CONTAINS(
        refusal({"Mesh/Periodic directions=x", "Boundary bite/Level set=-ball(0, 0.5, 0.2)"}),
        "Boundary bite/Level set does not match");
      EXPECT_LT(solve(manufactured("y^2", "y - 0.8") +
                      Sets{"Mesh/Periodic directions=x", "Mesh/Cells=1, 4"})
                  .error.u,
                1e-12);
    }
  } // namespace
} // namespace xhdg::internal::testing
