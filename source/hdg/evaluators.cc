#include <xhdg/internal/hdg/evaluators.h>

namespace xhdg::internal
{
  namespace
  {
    Place
    place_of_face_piece(const Batch &batch, const int face_piece)
    {
      Place place{Place::face_piece, batch.dof_ranges[batch.piece_of(face_piece)].medium,
                  batch.face_of(face_piece)};
      if (batch.is_on_interface(face_piece))
        {
          place.kind  = batch.is_below_interface(face_piece) ? Place::surface : Place::face_piece;
          place.other = batch.outer_medium(face_piece);
          place.interface_resistance =
            batch.cut->cell.face_pieces[face_piece].shape.sides.interface_resistance;
        }
      return place;
    }
  } // namespace

  Place
  place_of(const Batch &batch, const ImmersedSurface &surface)
  {
    return {Place::surface,
            batch.dof_ranges[surface.piece].medium,
            -1,
            surface.boundary,
            surface.other < 0 ? -1 : batch.dof_ranges[surface.other].medium,
            surface.interface_resistance,
            false,
            batch.moves(surface)};
  }

  Place
  place_of(const Batch &batch, const BoundaryFacePiece &face_piece)
  {
    return {Place::boundary_face_piece,
            batch.dof_ranges[batch.piece_of(face_piece.face_piece)].medium,
            batch.face_of(face_piece.face_piece), face_piece.boundary};
  }

  std::vector<BoundaryFacePiece>
  boundary_face_pieces_of(const CutDoFHandler &dof_handler, const Batch &batch)
  {
    const auto [first, last] = std::equal_range(
      dof_handler.boundary_face_pieces.begin(), dof_handler.boundary_face_pieces.end(),
      BoundaryFacePiece{int(batch.number), 0, 0, 0},
      [](const BoundaryFacePiece &a, const BoundaryFacePiece &b) { return a.batch < b.batch; });
    return {first, last};
  }

  template <typename Make>
  void
  Evaluators::at(Place place, const Visitor &visit, const Make &make) const
  {
    place.is_reduced                  = is_reduced;
    const CompiledForm &compiled_form = form(place);
    if (is_needed(place, compiled_form))
      make(compiled_form, [&](Evaluator evaluator) {
        evaluator.place = place;
        visit(evaluator, compiled_form);
      });
  }

  void
  Evaluators::volumes(const Visitor &visit) const
  {
    for (int piece = 0; piece < batch.n_pieces(); ++piece)
      at({Place::volume, batch.dof_ranges[piece].medium}, visit,
         [&](const CompiledForm &form, const auto &take) {
           if (allows_modes && form.is_modal())
             return take(Evaluator::modal(batch, std::max(lane, 0),
                                          lane == all_lanes ? batch.lanes() : 1, piece));
           if (!batch.cut && lane == all_lanes)
             return take(Evaluator(batch, is_fine ? batch.element->fine : batch.element->volume));
           if (!is_fine && !batch.short_rules.empty() && batch.short_rules[piece].size() > 0)
             return take(Evaluator(batch, 0, piece, batch.short_rules[piece]));
           const Rule rule = batch.rule(piece);
           for (int first = 0; first < rule.size(); first += chunk_size)
             take(Evaluator(batch, std::max(lane, 0), piece, rule.part(first, chunk_size)));
         });
  }

  void
  Evaluators::collocation(const Visitor &visit) const
  {
    assert(!batch.cut && lane == all_lanes);
    at({Place::collocation, batch.dof_ranges[0].medium}, visit,
       [&](const CompiledForm &form, const auto &take) {
         take(allows_modes && form.is_modal() ? Evaluator::modal(batch, 0, batch.lanes(), 0) :
                                                Evaluator(batch, batch.element->collocation));
       });
  }

  void
  Evaluators::face_pieces(const Visitor &visit) const
  {
    const int own = std::max(lane, 0);
    for (int face_piece = 0; face_piece < batch.n_face_pieces(); ++face_piece)
      at(place_of_face_piece(batch, face_piece), visit,
         [&](const CompiledForm & /*form*/, const auto &take) {
           take(!batch.cut && lane == all_lanes ?
                  Evaluator(batch, face_piece) :
                  Evaluator(batch, own, face_piece, FacePieceRule(batch, own, face_piece)));
         });
  }

  void
  Evaluators::surfaces(const Visitor &visit) const
  {
    for (const ImmersedSurface &surface : batch.surfaces())
      at(place_of(batch, surface), visit, [&](const CompiledForm & /*form*/, const auto &take) {
        const Rule rule = equations.surface_rule(batch, surface);
        for (int first = 0; first < rule.size(); first += chunk_size)
          take(Evaluator(batch, surface, rule.part(first, chunk_size)));
      });
  }

  void
  Evaluators::condition(const BoundaryFacePiece &face_piece, const Visitor &visit) const
  {
    const std::vector<Unknown> &fields = equations.discretization.fields;
    at(place_of(batch, face_piece), visit, [&](const CompiledForm & /*form*/, const auto &take) {
      const bool is_plain =
        measures_fluxes && std::all_of(fields.begin(), fields.end(), [&](const Unknown &field) {
          return field.is_fixed_at(batch, face_piece.face_piece, face_piece.boundary);
        });
      take(Evaluator(batch, face_piece.lane, face_piece.face_piece,
                     is_plain ? FacePieceRule(batch, face_piece.lane, face_piece.face_piece) :
                                equations.face_piece_rule(batch, face_piece)));
    });
  }

  void
  Evaluators::of_cell(const Visitor &visit) const
  {
    volumes(visit);
    if (is_reduced)
      collocation(visit);
    face_pieces(visit);
    surfaces(visit);
  }

  BatchVector
  projection(const Equations   &equations,
             const FormCache   &form,
             const Batch       &batch,
             const BatchVector &y,
             const bool         is_collocated)
  {
    BatchVector result(batch);
    const auto  project = [&](Evaluator &evaluator, const CompiledForm &compiled_form) {
      for (double &weight : evaluator.weights)
        weight /= batch.dof_ranges[evaluator.piece].volume;
      compiled_form.integrate(evaluator, y, {equations.time}, result);
    };
    if (const Evaluators evaluators(equations, form, batch); is_collocated)
      evaluators.collocation(project);
    else
      evaluators.volumes(project);
    return result;
  }

  Reports
  reports_within(const Equations   &equations,
                 const FormCache   &form,
                 const BatchVector &y,
                 const int          lane,
                 const int          piece)
  {
    const Batch &batch = *y.batch;
    Evaluator    evaluator(batch, lane, piece, Rule{{batch.inner_point(piece)}, {1}, {}});
    return form({Place::volume, batch.dof_ranges[piece].medium})
      .evaluate(evaluator, y, {equations.time});
  }
} // namespace xhdg::internal
