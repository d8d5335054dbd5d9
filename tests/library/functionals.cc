// Integrals of a solution, their derivatives, and the transposed system that takes them.

#include <xhdg/internal/hdg/duality.h>
#include <xhdg/internal/hdg/functionals.h>
#include <xhdg/internal/hdg/postprocess.h>
#include <xhdg/internal/physics/coupling/integrals.h>
#include <xhdg/internal/solvers/solver.h>
#include <xhdg/internal/solvers/system.h>

#include "helpers.h"

#include <numeric>

namespace xhdg::internal::testing
{
  namespace
  {
    const Sets wall = across + Sets{"Mesh/Cells=5",
                                    "Material brick/Level set=0.37 - x",
                                    "Material brick/Diffusivity=3",
                                    "Boundary roof/Level set=y - 0.9",
                                    "Boundary skylight/Part of=roof",
                                    "Boundary skylight/Where=x - 0.2"};

    TEST(Functionals, AnIntegralMayBeOnABoundaryAPatchOrAMaterialOnAnyRanks)
    {
      // The flux is 1 / 0.58, so u falls from 1 to 0.21 / 0.58 in the first layer.
      const Answer answer =
        solve(wall + Sets{"Output/Integrals=a = u on Brick; b = u * nx on left; c = x * ny on "
                          "skylight; d = u^2 on roof; e = 1 on box"});
      const double              middle = 0.21 / 0.58;
      const double              start  = 1 - 0.2 / 0.58;
      const std::vector<double> right  = {
         0.9 * 0.63 * middle / 2, -0.9, 0.02,
         (0.17 * (start * start + start * middle + middle * middle) + 0.63 * middle * middle) / 3,
         2.8};
      for (std::size_t i = 0; i < right.size(); ++i)
        EXPECT_NEAR(answer.integrals.at(i).value, right[i], 1e-10) << answer.integrals[i].name;
    }

    TEST(Functionals, OnABoundaryItMayHoldSpeciesThatAreSolvedApartOnAnyRanks)
    {
      // Both are linear in x, and have the values 1 / 2 and 2 / 3 on the cooled wall.
      const Answer answer =
        solve({"Species A/Diffusivity=0.5", "Species B/Diffusivity=1", "Mesh/Cells=3",
               "Boundary left/Condition=dirichlet", "Boundary left/Value=1",
               "Boundary wall/Level set=x - 0.5", "Boundary wall/Condition=robin",
               "Output/Integrals=p = A * B on wall; q = A * B"});
      EXPECT_NEAR(answer.integrals.at(0).value, 1. / 3, 1e-11);
      EXPECT_NEAR(answer.integrals.at(1).value, 0.5 - 5. / 24 + 1. / 36, 1e-11);
    }

    TEST(Functionals, AWrongPlaceIsRefusedByName)
    {
      EXPECT_CONTAINS(refusal(wall + Sets{"Output/Integrals=a = u on rof"}), "did you mean 'roof'");
      EXPECT_CONTAINS(refusal(wall + Sets{"Output/Integrals=a = nx on brick"}), "uses the normal");
      EXPECT_CONTAINS(
        refusal(wall + Sets{"Material roof/Level set=x - 0.1", "Output/Integrals=a = u on roof"}),
        "both a boundary and a material");
    }

    /**
     * The adjoint solution times the derivative of the residual by a constant is the derivative of
     * a figure by it. The constant `c` stands in the cells' equations alone.
     */
    void
    expect_gradient(const Sets                                  &sets,
                    const bool                                   is_of_flow,
                    const Label                                 &label,
                    const std::string                           &on,
                    const std::function<double(const Answer &)> &figure)
    {
      SCOPED_TRACE(join(sets, ", "));
      constexpr double step = 1e-4;
      const auto       with = [&](const double c) {
        return Sets{fill("Constants=c=@", {c}), "Solver/Nonlinear tolerance=1e-12"} + sets;
      };
      const Case          input = make_case("", with(1));
      const CoupledSystem coupled_system(input.problem, input.settings, MPI_COMM_WORLD);
      EquationBlock      &group    = *coupled_system.equation_blocks[0];
      const Solution      solution = solve_steady(
             group, make_dof_handler(group.discretization, *Mesh::create(group.discretization)));

      const UserIntegrals integrals(input.problem.integrals, coupled_system, 0, solution);
      const FormCache    &form = is_of_flow           ? coupled_system.flow->flow_figures :
                                 label.name == "flux" ? group.figures :
                                                        integrals.form;
      const auto is_included   = [&](const Place &place) { return group.domain.covers(on, place); };
      const Solution adjoint   = solve_transposed(
          group, {&solution},
          {functional_derivative(group, form, label, is_included, solution, !is_of_flow)}, {},
          1e-13)[0];

      double gradient = 0;
      for (const double sign : {1., -1.})
        {
          const Case          other = make_case("", with(1 + sign * step));
          const CoupledSystem changed(other.problem, other.settings, MPI_COMM_WORLD);
          gradient += sign *
                      product_of(group, Data(*changed.equation_blocks[0], Linearization{&solution}),
                                 adjoint) /
                      (2 * step);
        }
      const double difference =
        (figure(solve(with(1 + step))) - figure(solve(with(1 - step)))) / (2 * step);
      EXPECT_GT(std::abs(difference), 1e-4);
      EXPECT_NEAR(gradient / difference, 1, 1e-5);
    }

    TEST(Functionals, TheTransposedSystemGivesTheGradientOfAFigureOnAnyRanks)
    {
      const auto first_integral = [](const Answer &answer) { return answer.integrals.at(0).value; };
      const Sets plate          = across + Sets{"Mesh/Cells=5",
                                       "Mesh/Refinement region=x - 0.3",
                                       "Boundary hole/Level set=-ball(0.5, 0.45, 0.17)",
                                       "Boundary hole/Condition=robin",
                                       "Boundary top/Condition=robin",
                                       "Equation/Velocity=4; x"};
      for (const std::string method : {"iterative", "direct"})
        {
          const Sets own = plate + Sets{"Solver/Method=" + method};
          expect_gradient(own + Sets{"Equation/Reaction=3*c", "Output/Integrals=a = u^2"}, false,
                          UserIntegrals::label(0), "", first_integral);
          expect_gradient(own + Sets{"Equation/Diffusivity=1 + u^2", "Equation/Reaction=c",
                                     "Output/Integrals=a = u^3 * (1 + nx) on hole"},
                          false, UserIntegrals::label(0), "hole", first_integral);
          expect_gradient(own + Sets{"Equation/Reaction=3*c"}, false, {"flux"}, "left",
                          [](const Answer &answer) { return answer.boundary("left").flux; });
          expect_gradient({"Solver/Method=" + method, "Mesh/Cells=5", "Flow/Model=navier-stokes",
                           "Flow/Viscosity=0.05", "Flow/Force=c*y; 0",
                           "Boundary left/Flow velocity=y*(1 - y); 0",
                           "Boundary right/Flow condition=pressure",
                           "Boundary hole/Level set=-ball(0.5, 0.45, 0.17)"},
                          true, {"force", 0, 0}, "hole",
                          [](const Answer &answer) { return answer.wall("hole").force[0]; });
        }
      expect_gradient({"Dimension=3", "Mesh/Cells=2", "Species A/Source=-c*A*B",
                       "Species B/Source=A", "Boundary left/Condition=dirichlet",
                       "Boundary left/Value=1", "Boundary hole/Level set=-ball(1, 1, 1, 0.4)",
                       "Output/Integrals=a = B"},
                      false, UserIntegrals::label(0), "", first_integral);
    }
  } // namespace
} // namespace xhdg::internal::testing
