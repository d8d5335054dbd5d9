#include <xhdg/algebra/direct_solver.h>
#include <xhdg/algebra/epetra_view.h>
#include <xhdg/base/error.h>

#include <Amesos.h>
#include <Epetra_CrsMatrix.h>
#include <Epetra_LinearProblem.h>
#include <Epetra_Vector.h>
#include <Teuchos_ParameterList.hpp>

namespace xhdg::internal
{
  struct DirectSolver::Factors
  {
    explicit Factors(const BlockMatrix &blocks)
      : view(blocks)
      , solution(view.matrix().RowMap())
      , rhs(view.matrix().RowMap())
      , problem(&view.matrix(), &solution, &rhs)
    {
    }

    EpetraView                         view;
    Epetra_Vector                      solution;
    Epetra_Vector                      rhs;
    Epetra_LinearProblem               problem;
    std::unique_ptr<Amesos_BaseSolver> solver;
  };

  std::string
  DirectSolver::name()
  {
    return Amesos().Query("Amesos_Mumps") ? "MUMPS" : "KLU";
  }

  DirectSolver::DirectSolver(const BlockMatrix &matrix)
    : factors(std::make_unique<Factors>(matrix))
  {
    const Communicator &comm = matrix.communicator();
    // MUMPS guesses how much room pivoting will take, in percent, and fails if the guess was short.
    for (const int spare_room : {30, 200, 1000})
      {
        factors->solver.reset(
          Amesos().Create(name() == "MUMPS" ? "Amesos_Mumps" : "Amesos_Klu", factors->problem));
        Teuchos::ParameterList options;
        options.set("MaxProcs", -3);
        options.sublist("mumps").set("ICNTL(14)", spare_room);
        factors->solver->SetParameters(options);
        if (!comm.any(factors->solver->SymbolicFactorization() != 0) &&
            !comm.any(factors->solver->NumericFactorization() != 0))
          return;
      }
    throw RunError(name() + " could not factorise the trace system: it is singular or does not fit "
                            "the memory; check the boundary conditions, or use fewer cells");
  }

  DirectSolver::~DirectSolver() = default;

  void
  DirectSolver::solve(double *x) const
  {
    std::copy_n(x, factors->rhs.MyLength(), factors->rhs.Values());
    factors->solver->Solve();
    std::copy_n(factors->solution.Values(), factors->rhs.MyLength(), x);
  }
} // namespace xhdg::internal
