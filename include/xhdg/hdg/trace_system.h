#pragma once

#include <xhdg/hdg/data.h>
#include <xhdg/hdg/mean_coupling.h>
#include <xhdg/hdg/solution.h>
#include <xhdg/hdg/trace_matrix.h>

namespace xhdg::internal
{
  /// The hybridized method on one mesh: from the cells' equations to those of the trace, and back.
  class TraceSystem
  {
  public:
    TraceSystem(const Equations &equations, const Skeleton &skeleton);

    /// Condenses each cell, with the coefficients at the equations' time and `shift` times the
    /// storage term.
    void
    assemble(double shift, const Pins &pins);

    const TraceMatrix &
    matrix() const
    {
      return *trace_matrix;
    }

    const MeanCoupling &
    means() const
    {
      return coupling;
    }

    /// The right-hand side on the owned blocks and then the means, from each batch's load and the
    /// trace vector of Data.
    std::vector<double>
    condense(const std::vector<Load> &loads, const std::vector<double> &boundary_data) const;

    /// Given the owned blocks and the means in the solution's traces, sets the others, and u.
    void
    recover(const std::vector<Load>   &loads,
            const std::vector<double> &boundary_data,
            Solution                  &solution) const;

  private:
    const Equations                                &equations;
    const Context                                  &context;
    const Skeleton                                 &skeleton;
    std::vector<std::shared_ptr<const LocalSolver>> local_solvers;
    std::unique_ptr<TraceMatrix>                    trace_matrix;
    MeanCoupling                                    coupling;
  };

  /// Equations::complete() on all batches.
  void
  complete(const Equations &equations, Solution &solution);
} // namespace xhdg::internal
