#pragma once

#include <xhdg/fe/data_rules.h>
#include <xhdg/mesh/grid.h>
#include <xhdg/results/seconds.h>

namespace xhdg::internal
{
  struct CutStore;

  /// A scalar unknown. On each piece it has a value u and a flux q, and on each piece of a face a
  /// trace.
  struct Unknown
  {
    std::string name;
    /// For each boundary, whether its condition gives the trace on the faces that lie on it.
    std::vector<bool> is_fixed_on;
  };

  /// What the solvers have done so far.
  struct SolverRecord
  {
    /// The method that gave the last answer.
    Method method = Method::iterative;
    /// The most that one solve took.
    int iterations           = 0;
    int nonlinear_iterations = 0;
    /// How often a matrix has been built.
    long assemblies = 0;
  };

  /// What has happened. Nothing that is computed depends on it.
  struct Journal
  {
    Seconds      seconds;
    SolverRecord solver;
    /// Tells the user something. It is called on all ranks.
    std::function<void(const std::string &)> note = [](const std::string &) {};
  };

  /// All of a discretisation that stays the same when the mesh changes.
  struct Context : Grid
  {
    /// Throws InputError, the same on all ranks.
    Context(Layout layout, std::vector<Unknown> fields, const Settings &settings, MPI_Comm comm);

    bool
    is_steady() const
    {
      return settings.time.end_time == 0;
    }

    const std::vector<Unknown> fields;
    const Element              element;
    const DataRules            data_rules;

    /// A physics that integrates nothing but polynomials over pieces may do without their rules.
    bool needs_volume_rules = true;

    /// If there is one, cells that it knows are not cut again.
    CutStore *cut_store = nullptr;

    /// Writes in another's journal from now on.
    void
    report_to(const Context &other)
    {
      journal = other.journal;
    }

    Seconds &
    seconds() const
    {
      return journal->seconds;
    }

    SolverRecord &
    solver() const
    {
      return journal->solver;
    }

    void
    note(const std::string &text) const
    {
      journal->note(text);
    }

    std::shared_ptr<Journal> journal = std::make_shared<Journal>();
  };
} // namespace xhdg::internal
