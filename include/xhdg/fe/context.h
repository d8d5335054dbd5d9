#pragma once

#include <xhdg/fe/data_rules.h>
#include <xhdg/mesh/grid.h>
#include <xhdg/results/seconds.h>

namespace xhdg::internal
{
  class Batch;
  struct CutStore;

  /// A scalar unknown. On each piece it has a value u and a flux q, and on each piece of a face a
  /// trace.
  struct Unknown
  {
    std::string name;
    /// For each boundary, whether its condition gives the trace on the faces that lie on it.
    std::vector<bool> is_fixed_on;

    /// For a component of a velocity, its axis. These are the last fields, and bring a pressure.
    int axis = -1;
    /// Empty, or for each boundary, whether it gives the trace on the faces across that axis.
    std::vector<bool> is_fixed_across = {};
    /// Empty, or for each medium, whether the field is zero in it and on its surface.
    std::vector<bool> is_absent_in = {};

    /// Empty, or for each medium, the gradient by which it rises from period to period.
    std::vector<Vec> mean_gradients = {};

    bool
    is_absent_at(const Batch &batch, int port) const;

    /// Whether the trace on a port is no unknown. The boundary is -1 if there is none.
    bool
    is_fixed_at(const Batch &batch, int port, int boundary) const;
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
    /// Of a flow that is solved apart from the species.
    SolverRecord flow_solver;
    /// Whether the user is told of parts whose level nothing fixes.
    bool tells_of_free_levels = true;
    /// Tells the user something. It is called on all ranks.
    std::function<void(const std::string &)> note = [](const std::string &) {};
    /// Tells the user what a rank is doing; see Run::on_progress().
    std::function<void(const std::string &, bool)> progress = [](const std::string &, bool) {};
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
      return is_flow_apart ? journal->flow_solver : journal->solver;
    }

    void
    note(const std::string &text) const
    {
      journal->note(text);
    }

    /// Tells of a task that is under way, such as an assembly. It is not collective.
    void
    report_task(const std::string &text) const
    {
      journal->progress(text, false);
    }

    /// Tells of a nonlinear step that has been made.
    void
    report_step(const std::string &text) const
    {
      journal->progress(text, true);
    }

    std::shared_ptr<Journal> journal       = std::make_shared<Journal>();
    bool                     is_flow_apart = false;
  };
} // namespace xhdg::internal
