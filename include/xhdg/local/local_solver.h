#pragma once

#include <xhdg/local/batch.h>
#include <xhdg/local/closure.h>
#include <xhdg/local/data_rules.h>
#include <xhdg/local/lane_matrices.h>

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
    /// The moments against the functions of u; on a cut cell those of q follow.
    Matrix cell;
    /// What goes straight into the trace equations. Empty unless an interface lies on a face.
    Matrix      traces;
    SourceTotal source = {};
  };

  /// Ties the mean of u on one piece to zero, by a spring, so that a floating part's matrix is
  /// regular.
  struct Pin
  {
    int    lane;
    int    piece;
    double stiffness;
  };

  /**
   * The equations of a batch's cells, for all w, v and m:
   *
   *     (q / nu, w) + (grad u, w) + <û - u, w.n>                    = 0
   *     ((s + shift capacity) u, v) - (c u + q, grad v) + <F, v>    = (f, v)
   *     -<F, m>                                                     (summed over the cells at a
   * face) = 0
   *
   * In blocks, with y = (u, q): A y + B û = load, and C y + D û in the trace equations.
   */
  class LocalSolver
  {
  public:
    virtual ~LocalSolver() = default;

    /// Adds the right-hand side of the trace equations, -C A^-1 load, to a row for each lane.
    virtual void
    condense(const Load &load, Matrix &trace_load) const = 0;

    /// u = A^-1 (load - B û). A cut cell gets its q as well.
    virtual void
    recover(const Load &load, const Matrix &traces, BatchState &state) const = 0;
  };

  struct Condensation
  {
    std::shared_ptr<const LocalSolver> solver;
    /// D - C A^-1 B
    LaneMatrices matrices;
  };

  /// With uniform coefficients and no pin, the result serves every batch of that size and medium.
  Condensation
  condense_whole_cells(const Model            &model,
                       const Batch            &batch,
                       double                  shift,
                       const std::vector<Pin> &pins);

  Condensation
  condense_cut_cell(const Model            &model,
                    const DataRules        &rules,
                    const Batch            &batch,
                    double                  shift,
                    const std::vector<Pin> &pins);

  /// Sets q on whole cells, from u and the traces.
  void
  recover_whole_flux(
    const Model &model, const Batch &batch, const Matrix &u, const Matrix &traces, Matrix &q);

  Load
  zero_load(const Batch &batch);

  /// The load of the source, and on a cut cell of the boundary values and the jumps, less the
  /// levels.
  Load
  data_load(const Model &model, const DataRules &rules, const Batch &batch, const Levels &levels);

  /// Adds what the closures of a cut cell's skins and ports have beside the unknowns.
  void
  add_closure_load(const Model     &model,
                   const DataRules &rules,
                   const Batch     &batch,
                   WithData         with_data,
                   const Levels    &levels,
                   Load            &load);

  /// Moves what reaction, storage and convection make of the levels to the right-hand side.
  /// Diffusion makes nothing of them.
  void
  add_level_load(const Model            &model,
                 const Batch            &batch,
                 const Levels           &levels,
                 double                  shift,
                 const std::vector<Pin> &pins,
                 Load                   &load);

  /// Throws RunError.
  [[noreturn]] void
  refuse_singular_cell(const Batch &batch, int lane);
} // namespace xhdg::internal
