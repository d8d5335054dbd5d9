#pragma once

#include <xhdg/internal/hdg/trace_system.h>
#include <xhdg/internal/lac/linear_operator.h>
#include <xhdg/internal/physics/flow/piece_graph.h>

namespace xhdg::internal
{
  /// The global system of a flow: the traces, and then the mean pressures, each in a unit that
  /// makes it a velocity. See MeanCoupling for its blocks.
  class SaddleOperator : public LinearOperator
  {
  public:
    SaddleOperator(const Incompressible &physics,
                   const TraceSystem    &system,
                   const Linearization  &point);

    void
    multiply(const double *x, double *y) const override;

    std::vector<double>
    row_sizes() const override;

    std::unique_ptr<Preconditioner>
    make_preconditioner() const override;

    std::unique_ptr<Preconditioner>
    factorize() const override;

    bool
    is_small() const override;

    /// With convection the residual falls slowly at first, and a restart would lose that ground.
    int
    restart() const override
    {
      return 150;
    }

    /// It does so in the rows of thin pieces.
    bool
    amplifies_round_off() const override
    {
      return true;
    }

    /// A uniform source in each closed part takes up what its flow rates miss.
    void
    make_solvable(std::vector<double> &rhs) const override;

    /// The mean pressures of each closed part get the mean zero.
    void
    conclude(std::vector<double> &x) const override;

    /// y += factor G p, on the owned blocks.
    void
    add_gradient(const std::vector<double> &pressures, double factor, double *y) const;

    /// balances += factor (D traces + C p), from the owned blocks. Null pressures are zero.
    void
    add_divergence(const double *traces,
                   const double *pressures,
                   double        factor,
                   double       *balances) const;

    /// The pressure for each unit of velocity gradient that viscosity, inertia and storage take on
    /// the scale of a piece's cell.
    double
    stiffness(const PieceGraph::Node &node) const;

    const Fluid                 &fluid;
    const SpatialDiscretization &discretization;
    const CutDoFHandler         &dof_handler;
    const TraceMatrix           &matrix;
    const MeanCoupling          &means;
    const double                 shift;
    const bool                   is_transposed;
    const PieceGraph             graph;
    /// The number of owned unknowns of the trace.
    const std::size_t n_traces;
    /// For each mean: its unit, the diagonal of C, and whether nothing acts on it, as in a solid or
    /// in a pore within one cell.
    std::vector<double> units;
    std::vector<double> own_terms;
    std::vector<bool>   is_idle;

    /// Makes the sources on the pieces of each closed part sum to zero, or gives the pressures
    /// there the mean zero.
    void
    remove_levels(double *values, bool are_sources) const;

  private:
    const ConnectedComponents   closed;
    std::vector<double>         balance_sizes;
    mutable std::vector<double> extended;
  };

  /// Block triangular: an approximate Schur complement for the pressure, and then
  /// two_level_preconditioner().
  std::unique_ptr<Preconditioner>
  saddle_preconditioner(const SaddleOperator &system);

  /// The factors of the system in which the fluid yields a little to its mean pressures, which are
  /// then eliminated.
  std::unique_ptr<Preconditioner>
  penalty_factors(const SaddleOperator &system);
} // namespace xhdg::internal
