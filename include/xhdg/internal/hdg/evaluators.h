// The loops over the quadrature points of a batch.

#pragma once

#include <xhdg/internal/hdg/equations.h>

namespace xhdg::internal
{
  Place
  place_of(const Batch &batch, const ImmersedSurface &surface);

  /// Returns the place of the boundary condition on a face piece.
  Place
  place_of(const Batch &batch, const BoundaryFacePiece &face_piece);

  /// Returns the face pieces of a batch that lie on boundaries.
  std::vector<BoundaryFacePiece>
  boundary_face_pieces_of(const CutDoFHandler &dof_handler, const Batch &batch);

  /**
   * Visits the evaluators of a batch, each with the form of its place. An evaluator is made only if
   * the form needs it, and is modal if the form allows that. Set the public members first:
   *
   *     Evaluators evaluators(equations, equations.residual, batch);
   *     evaluators.is_reduced = true;
   *     evaluators.of_cell([&](Evaluator &evaluator, const CompiledForm &form) { ... });
   */
  class Evaluators
  {
  public:
    using Visitor = std::function<void(Evaluator &, const CompiledForm &)>;

    Evaluators(const Equations &equations, const FormCache &form, const Batch &batch)
      : equations(equations)
      , form(form)
      , batch(batch)
    {
    }

    /// Visits the pieces. Each may take several evaluators.
    void
    volumes(const Visitor &visit) const;

    /// Visits the collocation points of a whole batch.
    void
    collocation(const Visitor &visit) const;

    /// Visits the face pieces, and the immersed surfaces.
    void
    face_pieces(const Visitor &visit) const;
    void
    surfaces(const Visitor &visit) const;

    /// Visits the boundary condition on one face piece.
    void
    condition(const BoundaryFacePiece &face_piece, const Visitor &visit) const;

    /// Visits all that the cell's own equations have: the volumes, the face pieces, the immersed
    /// surfaces, and if q is eliminated the collocation points.
    void
    of_cell(const Visitor &visit) const;

    /// The one lane that is visited, or all of them.
    static constexpr int all_lanes = -1;
    int                  lane      = all_lanes;

    /// See Place::is_reduced.
    bool is_reduced = false;

    /// Whether whole cells take Element::fine and cut cells their full rules, as errors need.
    bool is_fine = false;

    /// Whether a form may take a modal evaluator.
    bool allows_modes = true;

    /// Whether a boundary condition that fixes all traces takes the rule of its cell's equations,
    /// and not one that follows its data.
    bool measures_fluxes = false;

    /// Returns whether a place needs an evaluator. By default that holds unless its form is empty.
    std::function<bool(const Place &, const CompiledForm &)> is_needed =
      [](const Place & /*place*/, const CompiledForm &form) { return !form.is_empty(); };

    /// The choice of `is_needed` for a Jacobian.
    static bool
    has_derivatives(const Place & /*place*/, const CompiledForm &form)
    {
      return form.has_derivatives();
    }

  private:
    /// Visits the evaluator that `make` returns, if the form of the place needs it.
    template <typename Make>
    void
    at(Place place, const Visitor &visit, const Make &make) const;

    const Equations &equations;
    const FormCache &form;
    const Batch     &batch;
  };

  /// Returns the L2 projection that a weak form in the volume defines: its moments over each
  /// piece's volume.
  BatchVector
  projection(const Equations   &equations,
             const FormCache   &form,
             const Batch       &batch,
             const BatchVector &y,
             bool               is_collocated = false);

  /// Returns the reports of a form at one point within a piece.
  Reports
  reports_within(
    const Equations &equations, const FormCache &form, const BatchVector &y, int lane, int piece);
} // namespace xhdg::internal
