#include <xhdg/internal/expression/operation.h>
#include <xhdg/internal/physics/coupling/coupled_system.h>
#include <xhdg/internal/solvers/time/time_stepper.h>

#include "helpers.h"

#include <numeric>

namespace xhdg::internal::testing
{
  namespace
  {
    /// Its circle leaves a cell a wet fraction of 1e-16.
    const std::string grazing_circle = "-ball(0.5, 0.5, (sqrt(5) - 1e-8)/8)";

    Sets
    stepping(const int order, const double step, const double end)
    {
      return {fill("Time/Order=@", {double(order)}), fill("Time/Step=@", {step}),
              fill("Time/End time=@", {end})};
    }

    /// The conditions up to order 3, and the three of order 4 that involve b c^3, b c A c and b A A
    /// c.
    void
    expect_order(const Tableau &scheme, const std::vector<double> &weights, const int order)
    {
      const auto times_a = [&](const std::vector<double> &v) {
        std::vector<double> result;
        result.reserve(scheme.rows.size());
        for (const std::vector<double> &row : scheme.rows)
          result.push_back(std::inner_product(row.begin(), row.end(), v.begin(), 0.));
        return result;
      };
      const auto times = [](std::vector<double> a, const std::vector<double> &b) {
        std::transform(a.begin(), a.end(), b.begin(), a.begin(), std::multiplies<>());
        return a;
      };
      const std::vector<double>                                       one(weights.size(), 1.);
      const std::vector<double>                                       c     = times_a(one);
      const std::vector<std::tuple<int, std::vector<double>, double>> trees = {
        {1, one, 1},
        {2, c, 2},
        {3, times(c, c), 3},
        {3, times_a(c), 6},
        {4, times(c, times(c, c)), 4},
        {4, times(c, times_a(c)), 8},
        {4, times_a(times(c, c)), 12},
        {4, times_a(times_a(c)), 24}};
      for (const auto &[size, tree, density] : trees)
        EXPECT_TRUE(size > order ||
                    std::abs(std::inner_product(weights.begin(), weights.end(), tree.begin(), 0.) -
                             1 / density) < 1e-13)
          << order << ' ' << density;
    }

    TEST(Time, TableausMeetTheirOrderConditions)
    {
      for (int order = 1; order <= 4; ++order)
        for (const bool has_derivative : {false, true})
          {
            const Tableau scheme = tableau(order, has_derivative);
            expect_order(scheme, scheme.rows.back(), order);
            expect_order(scheme, scheme.embedded, order - 1);
            EXPECT_EQ(scheme.diagonal(), tableau(order, true).diagonal());
          }
    }

    TEST(Time, OrdersWithSteadyBoundaryData)
    {
      for (const std::string scheme : {"enriched", "classic"})
        for (int order = 1; order <= 4; ++order)
          {
            const Sets decay =
              manufactured("exp(-t) * sin(pi*x/0.9) * sin(pi*y)", "x - 0.9") +
              Sets{"Equation/Diffusivity=1/(pi^2*(1 + 1/0.81))", "Equation/Source=0",
                   "Discretization/Degree=6", "Mesh/Cells=8", "Discretization/Scheme=" + scheme};
            EXPECT_NEAR(std::log2(solve(decay + stepping(order, 0.2, 2)).error.u /
                                  solve(decay + stepping(order, 0.1, 2)).error.u),
                        order, 0.2)
              << scheme;
          }
    }

    TEST(Time, AnyCoefficientMayDependOnTimeOnAnyRanks)
    {
      const Sets base =
        manufactured("(1 + x*y) * sin(3*t) + x^2", "-ball(0.5, 0.5, 0.21)") + Sets{"Mesh/Cells=6"};
      const Sets coefficients = {"Equation/Diffusivity=1 + t",    "Equation/Velocity=cos(t); 1",
                                 "Equation/Capacity=2 + x*t",     "Equation/Reaction=t",
                                 "Boundary left/Condition=robin", "Boundary left/Coefficient=1 + t",
                                 "Boundary left/Value=exact"};
      for (const Sets &problem : {base, base + coefficients})
        {
          const Answer fine = solve(problem + stepping(4, 0.025, 1));
          EXPECT_GT(std::log2(solve(problem + stepping(4, 0.05, 1)).error.u / fine.error.u), 3);
          EXPECT_LT(fine.balance, 1e-9);
        }
    }

    TEST(Time, ThePulseKeepsItsHeight)
    {
      EXPECT_NEAR(solve_example("pulse", {"Mesh/Cells=48"}).max, 1. / 6, 1e-6);
    }

    TEST(Paper, BackwardEulerGivesThePulsesHeights)
    {
      struct Row
      {
        std::string scheme;
        double      radius;
        std::string flux;
        /// At t = 0.1, 1 and 1.25, as in docs/verification.md.
        std::array<double, 3> heights;
      };
      for (const Row &row : {Row{"classic", 0.5, "centered", {0.6648, 0.1783, 0.1606}},
                             Row{"classic", 0.41, "upwind", {0.6655, 0.1995, 0.1581}},
                             Row{"enriched", 0.5, "upwind", {0.6660, 0.1783, 0.1606}},
                             Row{"enriched", 0.41, "centered", {0.6659, 0.1995, 0.1581}}})
        {
          const Answer answer =
            solve_example("pulse",
                          {"Discretization/Degree=2", "Mesh/Cells=32", "Time/Order=1",
                           "Discretization/Scheme=" + row.scheme, "Discretization/Flux=" + row.flux,
                           fill("Constants=nu=0.01, R=@", {row.radius})},
                          History::yes);
          const std::array<int, 3> steps = {10, 100, 125};
          for (int i = 0; i < 3; ++i)
            EXPECT_NEAR(answer.history.at(steps[i] - 1).max, row.heights[i], 1e-4)
              << row.scheme << row.radius;
          // The paper prints 0.1606 and 0.1608.
          EXPECT_NEAR(answer.max, 0.1607, row.radius == 0.5 ? 2e-4 : 3e-3);
        }
    }

    TEST(Time, ABallCoolsAsTheSeriesSays)
    {
      EXPECT_NEAR(
        solve_example("cooling_ball", {"Mesh/Cells=5", "Time/Step=0.05"}).probes[0].value_or(NAN),
        0.370777, 2e-4);
    }

    const Sets closed_disc = {"Boundary wall/Level set=ball(0.5, 0.5, 0.45)",
                              "Equation/Initial value=exp(-100*((x-.7)^2 + (y-.5)^2))",
                              "Equation/Velocity=0.5 - y; x - 0.5"};

    TEST(Time, AClosedDomainKeepsItsMass)
    {
      for (const auto &[step, method] :
           {std::pair(0.01, "direct"), {0.01, "iterative"}, {1e6, "auto"}})
        {
          const Answer answer =
            solve(closed_disc + stepping(step > 1 ? 4 : 2, step, (step > 1 ? 20 : 1000) * step) +
                    Sets{"Mesh/Cells=8", "Equation/Diffusivity=0.01",
                         std::string("Solver/Method=") + method},
                  History::yes);
          const double mass =
            solve(closed_disc + stepping(1, 1e-9, 1e-9) + Sets{"Mesh/Cells=8"}).integral;
          for (const Results &results : answer.history)
            {
              ASSERT_NEAR(results.integral / mass, 1, 1e-10) << step << method << results.steps;
              ASSERT_LT(results.balance, 1e-9) << step << method << results.steps;
            }
        }
    }

    TEST(Time, AnyStepIsStableBesideASliver)
    {
      const Sets   problem = {"Mesh/Cells=8",
                              "Boundary cut/Level set=" + grazing_circle,
                              "Boundary cut/Condition=dirichlet",
                              "Boundary cut/Value=1",
                              "Boundary left/Condition=dirichlet",
                              "Equation/Velocity=1; 0"};
      const Answer steady  = solve(problem);
      EXPECT_LT(steady.smallest_cut_fraction, 2e-16);
      for (int order = 1; order <= 4; ++order)
        for (const double step : {1e-8, 1e-4, 1., 1e6})
          {
            const Answer answer = solve(problem + stepping(order, step, 20 * step));
            EXPECT_LT(answer.integral, steady.integral + 1e-9);
            EXPECT_GT(answer.integral, step >= 1 ? steady.integral - 1e-9 : 0);
            EXPECT_LT(std::max(answer.max, -answer.min), 3) << order << ' ' << step;
            EXPECT_LT(answer.balance, 1e-9) << order << ' ' << step;
          }
    }

    TEST(Time, ANearlyInviscidPulseDoesNotGrow)
    {
      const Answer answer =
        solve(closed_disc + stepping(4, pi / 25, 4 * pi) +
                Sets{"Equation/Diffusivity=1e-8", "Discretization/Degree=3", "Mesh/Cells=24"},
              History::yes);
      for (const Results &results : answer.history)
        EXPECT_LT(results.max, 1.005);
      EXPECT_GT(answer.max, 0.98);
    }

    TEST(Time, TheErrorFollowsTheTolerance)
    {
      const Sets problem =
        manufactured("(1 + x*y) * sin(3*t) * t", "-ball(0.5, 0.5, 0.21)", "neumann") +
        Sets{"Mesh/Cells=3", "Equation/Diffusivity=0.1", "Time/End time=2"};
      for (int order = 1; order <= 4; ++order)
        {
          const auto error = [&](const double tolerance) {
            return solve(problem + Sets{fill("Time/Order=@", {double(order)}),
                                        fill("Time/Tolerance=@", {tolerance})})
              .error.u;
          };
          const double loose = order == 1 ? 1e-2 : 1e-4;
          EXPECT_GT(error(loose), 20 * error(loose / 100)) << order;
        }
    }

    TEST(Time, TheMatrixIsBuiltOnlyWhenItChanges)
    {
      const auto assemblies = [](const Sets &sets) {
        const Case input = make_case(
          "", Sets{"Mesh/Cells=4", "Equation/Source=t", "Boundary left/Value=sin(t)"} + sets);
        const CoupledSystem coupled_system(input.problem, input.settings, MPI_COMM_WORLD);
        EquationBlock      &transport = *coupled_system.equation_blocks[0];
        TimeStepper         stepper(transport, make_dof_handler(transport.discretization,
                                                                *Mesh::create(transport.discretization)));
        while (!stepper.is_finished())
          stepper.step();
        EXPECT_EQ(stepper.solution.time, input.settings.time.end_time);
        return transport.discretization.solver().assemblies;
      };
      EXPECT_EQ(assemblies(stepping(4, 0.01, 0.7)), 1);
      EXPECT_EQ(assemblies(stepping(4, 0.1, 0.75)), 2);
      EXPECT_EQ(assemblies(stepping(1, 0.1, 0.7) + Sets{"Equation/Reaction=t"}), 7);
    }

    TEST(Time, TheUnitOfTimeDoesNotMatter)
    {
      const auto integral = [](const double unit) {
        return solve({fill("Constants=T=@", {unit}), "Mesh/Cells=4", "Equation/Diffusivity=0.1/T",
                      "Equation/Velocity=1/T; 0", "Boundary left/Condition=dirichlet",
                      "Boundary left/Value=sin(t/T)", "Time/End time=T", "Time/Tolerance=1e-4"})
          .integral;
      };
      EXPECT_NEAR(integral(1e-12), integral(1), 1e-10);
      EXPECT_NEAR(integral(1e12), integral(1), 1e-10);
    }
  } // namespace
} // namespace xhdg::internal::testing
