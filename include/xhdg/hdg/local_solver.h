#pragma once

#include <xhdg/fe/batch.h>
#include <xhdg/hdg/lane_matrices.h>

#include <map>

namespace xhdg::internal
{
  /// The integral of the source, and the sum of its pieces' integrals without their signs.
  struct SourceTotal
  {
    double net   = 0;
    double gross = 0;
  };

  /// The right-hand side of a batch's equations, with a row for each lane.
  struct Load
  {
    Load() = default;

    /// All zero.
    explicit Load(const Batch &batch)
      : cell(batch.lanes(),
             batch.n_u + (batch.cut ? batch.n_q : batch.n_means() * batch.element->n_q()))
    {
    }

    /// The moments against the functions of u. Those of q follow on a cut cell, which alone can
    /// have skins. Where q is eliminated, those of a pressure follow.
    Matrix cell;
    /// What goes straight into the trace equations of a cut cell, or nothing.
    Matrix      traces;
    SourceTotal source;
  };

  /// Ties the mean of the first field on one piece to zero, by a spring, so that a floating part's
  /// matrix is regular.
  struct Pin
  {
    int    lane;
    int    piece;
    double stiffness;
  };

  /// By the batch's number.
  using Pins = std::map<std::size_t, std::vector<Pin>>;

  inline std::vector<Pin>
  pins_in(const Pins &pins, const Batch &batch)
  {
    const auto found = pins.find(batch.number);
    return found == pins.end() ? std::vector<Pin>() : found->second;
  }

  /// With y = (u, q), a batch's cells have the equations A y + B û = load, and add C y + D û to
  /// those of the trace. With a pressure, each piece's mean of it follows the traces in û, and its
  /// equation is the piece's mass balance.
  class LocalSolver
  {
  public:
    virtual ~LocalSolver() = default;

    /// Adds the right-hand side of the trace equations, -C A^-1 load, to a row for each lane.
    virtual void
    condense(const Load &load, Matrix &trace_load) const = 0;

    /// y = A^-1 (load - B û). A kernel may leave q to Equations::complete().
    virtual void
    recover(const Load &load, const Matrix &traces, BatchState &state) const = 0;
  };

  /// What is left of a batch once u and q are eliminated.
  struct Condensation
  {
    std::shared_ptr<const LocalSolver> solver;
    /// D - C A^-1 B
    LaneMatrices matrices;
  };

  /**
   * Takes the mean pressures out of a cell's own unknowns, whose columns are given. Each moves to
   * one of the last columns, which must be empty, and its equation to one of the last rows. What
   * stays in its place sets it equal to the new unknown.
   */
  void
  release_means(Matrix &matrix, const std::vector<int> &means);

  /// Throws RunError.
  [[noreturn]] void
  refuse_singular_cell(const Batch &batch, int lane);
} // namespace xhdg::internal
