#pragma once

// The discrete solution on one mesh, with what the solvers record about it.

#include <xhdg/internal/fe/dofs/dof_handler.h>
#include <xhdg/internal/geometry/motion/trajectory.h>
#include <xhdg/internal/hdg/local_solver.h>

#include <map>

namespace xhdg::internal
{

  /// How well a mesh resolves a solution.
  struct Resolution
  {
    /// The estimated error of q in the energy norm, relative to q.
    double value = 0;
    /// The center of the cell that adds most to that error.
    Vec worst_place{};
    /// The square of that norm of q.
    double energy = 0;
  };

  /// The integral of a source, and the sum of its pieces' integrals without their signs.
  struct SourceTotal
  {
    double net   = 0;
    double gross = 0;
  };

  /// Lists of numbers that belong to no cell, by name.
  using NamedStates = std::map<std::string, std::vector<double>>;

  /// The discrete solution at one time.
  struct Solution
  {
    Solution() = default;

    /// Makes a solution with zero traces, and no u yet.
    explicit Solution(std::shared_ptr<const CutDoFHandler> on)
      : dof_handler(std::move(on))
      , states(dof_handler->batches.size())
      , traces(dof_handler->size())
    {
    }

    std::shared_ptr<const CutDoFHandler> dof_handler;
    std::vector<BatchState>              states;
    std::vector<double>                  traces;
    /// The values of the GlobalUnknowns, which all ranks have. An empty list stands for zeros.
    std::vector<double> globals;
    /// The course up to now of each shape that the solution moves. It is empty at the start.
    std::vector<Trajectory> shapes;

    /// For each field, this rank's share of the sources that are no part of the forms; or empty.
    std::vector<SourceTotal> sources;

    /// Whether a steady solution has a connected component in which nothing fixed its level.
    bool has_null_space = false;

    double time  = 0;
    long   steps = 0;
    /// The time derivative of the conserved variable, once a step has been made; see
    /// Solver::content().
    CellField rate;
    /// The mass coefficient of the equations that gave the rate.
    double shift = 0;

    /// Each batch's squared error indicators, if they have been estimated.
    std::vector<std::vector<double>> indicators;
    std::optional<double>            estimate;
    int                              cycle = 0;
    /// The resolution is kept once it has been estimated.
    mutable std::optional<Resolution> resolution;

    /// Why the steps that led here were too long, if they were.
    std::string step_warning;

    /// What a test of a steady solution's stability has to tell the user, if anything.
    std::string stability_warning;

    /// Whether the run has gone on from a state that other parameters led to.
    bool has_other_history = false;

    /// If blocks of fields are solved one after another, these are their solutions. The present
    /// object then has u and its rate alone.
    std::vector<Solution> equation_blocks;
  };
} // namespace xhdg::internal
