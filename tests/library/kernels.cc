// Each fast kernel against the weak form as it is written.

#include <xhdg/algebra/epetra_view.h>
#include <xhdg/fe/sampler.h>
#include <xhdg/physics/transport/transport.h>
#include <xhdg/solvers/system.h>

#include "helpers.h"

#include <AztecOO.h>
#include <Epetra_CrsMatrix.h>
#include <Epetra_Vector.h>

namespace xhdg::internal::testing
{
  namespace
  {
    /// Transport without its kernels: no sum factorisation, and no shared solvers.
    class PlainTransport : public Transport
    {
    public:
      using Transport::Transport;

      Condensation
      condense(const Batch            &batch,
               const double            shift,
               const std::vector<Pin> &pins,
               Scratch & /*scratch*/) const override
      {
        return condense_plainly(*this, batch, shift, pins);
      }

      bool
      is_uniform(int /*medium*/) const override
      {
        return false;
      }

      void
      complete(const Batch & /*batch*/,
               const Matrix & /*traces*/,
               BatchState & /*state*/,
               Scratch & /*scratch*/) const override
      {
      }
    };

    double
    relative_difference(const ConstView &a, const ConstView &b)
    {
      double difference = 0;
      double size       = 0;
      for (int j = 0; j < a.columns; ++j)
        for (int i = 0; i < a.rows; ++i)
          {
            difference = std::max(difference, std::abs(a(i, j) - b(i, j)));
            size       = std::max(size, std::abs(b(i, j)));
          }
      return difference / size;
    }

    /// The kernel takes (q / nu, w) on p + 1 points a direction, which is exact for this nu.
    const std::vector<Sets> coefficient_sets = {{"Equation/Diffusivity=0.3", "Equation/Reaction=2"},
                                                {"Equation/Diffusivity=1 / (2 + x - y)",
                                                 "Equation/Reaction=exp(x*y)",
                                                 "Equation/Capacity=1 + y^2"}};

    void
    for_each_discretization(const std::function<void(const Case &)> &check)
    {
      for (const int dim : {2, 3})
        for (const std::string scheme : {"enriched", "classic"})
          for (const std::string flux : {"upwind", "centered"})
            for (const double degree : {1, dim == 2 ? 4 : 2})
              for (const bool varies : {false, true})
                {
                  const Sets sets = coefficient_sets[varies ? 1 : 0] +
                                    Sets{fill("Dimension=@", {double(dim)}),
                                         "Discretization/Scheme=" + scheme,
                                         "Discretization/Flux=" + flux,
                                         fill("Discretization/Degree=@", {degree}),
                                         dim == 2 ? "Mesh/Cells=3, 2" : "Mesh/Cells=3, 2, 1",
                                         std::string("Equation/Velocity=") +
                                           (varies ? "sin(4*y) - 0.3; x - 0.4" : "2; -1") +
                                           (dim == 2 ? "" : "; 0.5"),
                                         "Equation/Source=1 + x",
                                         "Boundary left/Condition=dirichlet",
                                         "Boundary left/Value=y",
                                         "Time/End time=1"};
                  SCOPED_TRACE(join(sets, ", "));
                  check(make_case("", sets));
                }
    }

    TEST(Kernels, SumFactorisationGivesTheCondensedWeakForm)
    {
      for_each_discretization([](const Case &input) {
        const Transport      fast(input.problem, input.settings, MPI_COMM_SELF);
        const PlainTransport plain(input.problem, input.settings, MPI_COMM_SELF);
        const Batch batch = make_skeleton(fast.context, *Mesh::create(fast.context))->batches.at(0);
        Scratch     scratch;
        for (const std::vector<Pin> &pins : {std::vector<Pin>(), std::vector<Pin>{{5, 0, 7.}}})
          {
            const Condensation ours  = fast.condense(batch, 3, pins, scratch);
            const Condensation right = plain.condense(batch, 3, pins, scratch);
            for (int lane = 0; lane < batch.lanes(); ++lane)
              EXPECT_LT(relative_difference(ours.matrices[lane], right.matrices[lane]), 1e-12);
          }
      });
    }

    TEST(Kernels, SharedSolversAndTheRecoveryOfQGiveThePlainSolution)
    {
      for_each_discretization([](const Case &input) {
        Transport      fast(input.problem, input.settings, MPI_COMM_SELF);
        PlainTransport plain(input.problem, input.settings, MPI_COMM_SELF);
        const auto     solved = [](Physics &physics) {
          return solve_steady(physics,
                                  make_skeleton(physics.context, *Mesh::create(physics.context)))
            .states.at(0);
        };
        const BatchState ours  = solved(fast);
        const BatchState right = solved(plain);
        EXPECT_LT(relative_difference(ours.u, right.u), 1e-11);
        EXPECT_LT(relative_difference(ours.q, right.q), 1e-10);
      });
    }

    TEST(Kernels, TrilinosTakesTheTraceMatrixAndAgreesOnAnyRanks)
    {
      const Case input = make_case("circle_diffusive", {"Mesh/Cells=8", "Discretization/Degree=2"});
      Transport  transport(input.problem, input.settings, MPI_COMM_WORLD);
      const std::unique_ptr<System> system =
        transport.make_system(make_skeleton(transport.context, *Mesh::create(transport.context)));
      system->assemble(0, {}, false);
      const EpetraView view(system->matrix());

      Epetra_Vector wanted(view.matrix().RowMap());
      Epetra_Vector rhs(wanted);
      Epetra_Vector found(wanted);
      Random        random(7 + transport.context.comm.rank());
      std::generate_n(wanted.Values(), wanted.MyLength(), [&] { return random(-1, 1); });
      system->matrix().multiply(wanted.Values(), rhs.Values());

      AztecOO solver(&view.matrix(), &found, &rhs);
      solver.SetAztecOption(AZ_output, AZ_none);
      solver.SetAztecOption(AZ_kspace, 300);
      solver.Iterate(300, 1e-13);
      found.Update(-1, wanted, 1);
      double miss = 1;
      found.NormInf(&miss);
      EXPECT_LT(miss, 1e-8);
    }

    TEST(Kernels, ABlockSizeThatHasNoneIsAnError)
    {
      EXPECT_THROW(with_block_size(8, [](auto /*size*/) {}), RunError);
    }
  } // namespace
} // namespace xhdg::internal::testing
