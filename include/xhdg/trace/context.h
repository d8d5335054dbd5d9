#pragma once

#include <xhdg/base/communicator.h>
#include <xhdg/geometry/geometry.h>
#include <xhdg/local/data_rules.h>
#include <xhdg/local/element.h>

namespace xhdg::internal
{
  /// Where the wall time went.
  struct Seconds
  {
    double geometry = 0;
    double assembly = 0;
    double solve    = 0;
    double recovery = 0;
    double output   = 0;
  };

  /// What the linear solver has done so far.
  struct SolverRecord
  {
    /// The method that gave the last answer.
    Method method = Method::iterative;
    /// The most that one solve took.
    int iterations = 0;
  };

  /// All that stays the same when the mesh changes.
  struct Context
  {
    /// Throws InputError, the same on all ranks.
    Context(const Problem &problem, const Settings &settings, MPI_Comm comm);

    bool
    is_steady() const
    {
      return settings.time.end_time == 0;
    }

    /// The size of a cell that has been refined so often.
    Vec
    cell_size(int level) const;

    const Communicator comm;
    Model              model;
    const Settings     settings;
    const Geometry     geometry;
    const Element      element;
    const DataRules    data_rules;

    Seconds      seconds;
    SolverRecord solver;
    /// Tells the user something. It is called on all ranks.
    std::function<void(const std::string &)> note = [](const std::string &) {};
  };
} // namespace xhdg::internal
