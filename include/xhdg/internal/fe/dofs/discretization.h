#pragma once

// The description of the fields, the part of a discretization that does not depend on the mesh, and
// the statistics of a run.

#include <xhdg/internal/fe/data/data_rules.h>
#include <xhdg/internal/mesh/grid.h>
#include <xhdg/results/seconds.h>

namespace xhdg::internal
{
  class Batch;
  struct CutStore;

  /// One field: a scalar, or a component of a vector. A field has a value u and a flux q on each
  /// piece of a cell, and a trace on each piece of a face.
  struct Unknown
  {
    std::string name;
    /// For each boundary, whether its condition gives the trace on the faces that lie on it.
    std::vector<bool> is_fixed_on;

    /// For a component of a constrained vector, its axis; see Element::has_multiplier.
    int axis = -1;
    /// For a component of a vector, whether each boundary gives the trace on the faces that are
    /// normal to the component's axis. An empty list means that none does.
    std::vector<bool> is_fixed_across = {};
    /// For each medium, whether the field is zero in the medium and on its surface. An empty list
    /// means that the field is present everywhere.
    std::vector<bool> is_absent_in = {};

    /// For each medium, the gradient by which the field rises from period to period. An empty list
    /// stands for zeros.
    std::vector<Vec> mean_gradients = {};

    bool
    is_absent_at(const int medium) const
    {
      return !is_absent_in.empty() && is_absent_in[medium];
    }

    bool
    is_absent_at(const Batch &batch, int face_piece) const;

    /// Whether the trace on a face piece is given, and so is no unknown. The boundary is -1 if the
    /// face piece lies on none.
    bool
    is_fixed_at(const Batch &batch, int face_piece, int boundary) const;
  };

  /// What the solvers have done so far.
  struct SolverRecord
  {
    /// The method that gave the last answer.
    Method method = Method::iterative;
    /// The most iterations that one linear solve, and one nonlinear solve, has taken.
    int iterations           = 0;
    int nonlinear_iterations = 0;
    /// How often a matrix has been built.
    long assemblies = 0;
    /// The scheme of a run in time, "Runge-Kutta" or "backward differences"; otherwise empty.
    std::string time_scheme = {};
    /// The lowest order of the steps so far, apart from those that start a multistep scheme.
    int time_order = 0;
  };

  /// What ends a solve that RunStatistics::is_interrupted has given up. All ranks throw it alike.
  struct Interruption : std::exception
  {
  };

  /// The statistics of a run, and its channels to the user. Nothing that is computed depends on
  /// them.
  struct RunStatistics
  {
    Seconds      seconds;
    SolverRecord solver;
    /// The record of a system that the summary counts apart from the others.
    SolverRecord separate_solver;
    /// Whether the user is told of parts whose level nothing fixes.
    bool tells_of_free_levels = true;
    /// Tells the user something. It is called on all ranks.
    std::function<void(const std::string &)> note = [](const std::string &) {};
    /// Tells the user what a rank is doing; see Run::on_progress().
    std::function<void(const std::string &, bool)> progress = [](const std::string &, bool) {};
    /// Unless it is null, this is asked before each linear solve whether to give up. It is
    /// collective.
    std::function<bool()> is_interrupted = nullptr;
  };

  /// The part of a discretization that stays the same when the mesh changes.
  struct SpatialDiscretization : Grid
  {
    /// Throws InputError, the same on all ranks.
    SpatialDiscretization(Layout               layout,
                          std::vector<Unknown> fields,
                          const Settings      &settings,
                          MPI_Comm             comm);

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
    /// Whether the equations take rules on cut pieces that have been compressed to the degree of a
    /// product of two basis functions. That pays if they are evaluated many times.
    bool takes_short_rules = false;

    /// An optional cache of cut cells. Cells that it knows are not cut again.
    CutStore *cut_store = nullptr;

    /// Shares the statistics of another discretization from now on.
    void
    report_to(const SpatialDiscretization &other)
    {
      run_statistics = other.run_statistics;
    }

    Seconds &
    seconds() const
    {
      return run_statistics->seconds;
    }

    SolverRecord &
    solver() const
    {
      return is_counted_apart ? run_statistics->separate_solver : run_statistics->solver;
    }

    void
    note(const std::string &text) const
    {
      run_statistics->note(text);
    }

    /// Tells of a task that is under way, such as an assembly. It is not collective.
    void
    report_task(const std::string &text) const
    {
      run_statistics->progress(text, false);
    }

    /// Tells of a nonlinear step that has been made.
    void
    report_step(const std::string &text) const
    {
      run_statistics->progress(text, true);
    }

    std::shared_ptr<RunStatistics> run_statistics = std::make_shared<RunStatistics>();

    /// Whether the solves go into RunStatistics::separate_solver.
    bool is_counted_apart = false;
  };
} // namespace xhdg::internal
