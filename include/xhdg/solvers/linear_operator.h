#pragma once

#include <xhdg/algebra/block_matrix.h>
#include <xhdg/solvers/preconditioner.h>

#include <functional>
#include <memory>
#include <vector>

namespace xhdg::internal
{
  /// What a LinearSolver asks of the global system. Vectors hold a rank's own entries, and all is
  /// collective.
  class LinearOperator
  {
  public:
    virtual ~LinearOperator() = default;

    /// y = A x
    virtual void
    multiply(const double *x, double *y) const = 0;

    /// The largest entry of each row.
    virtual std::vector<double>
    row_sizes() const = 0;

    virtual std::unique_ptr<Preconditioner>
    make_preconditioner() const = 0;

    virtual bool
    has_stronger_preconditioner() const
    {
      return false;
    }

    /// One that costs more, for when the first is slow. It may be null.
    virtual std::unique_ptr<Preconditioner>
    make_stronger_preconditioner() const
    {
      return nullptr;
    }

    /// The direct method, as a preconditioner that is nearly exact.
    virtual std::unique_ptr<Preconditioner>
    factorize() const = 0;

    /// Whether the automatic method should begin with that.
    virtual bool
    is_small() const
    {
      return false;
    }

    /// The iterations after which GMRES starts anew.
    virtual int
    restart() const
    {
      return 60;
    }

    /// Whether the preconditioner may raise some rows of a residual so far that GMRES loses half
    /// its digits.
    virtual bool
    amplifies_round_off() const
    {
      return false;
    }

    /// Takes out of a right-hand side what a singular matrix cannot give.
    virtual void
    make_solvable(std::vector<double> & /*rhs*/) const
    {
    }

    /// Turns a solution into the one that is meant, in the user's units.
    virtual void
    conclude(std::vector<double> & /*x*/) const
    {
    }
  };

  using MakePreconditioner = std::function<std::unique_ptr<Preconditioner>()>;

  /// A trace matrix with nothing beside it.
  std::unique_ptr<LinearOperator>
  plain_operator(const BlockMatrix &matrix, MakePreconditioner make_preconditioner);

  /// The largest entry of each row.
  std::vector<double>
  row_sizes_of(const BlockMatrix &matrix);
} // namespace xhdg::internal
