#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/physics/flow/wetted_surfaces.h>

namespace xhdg::internal
{
  void
  for_each_wetted_surface(const Incompressible                             &flow,
                          const CutDoFHandler                              &dof_handler,
                          const std::function<void(const WettedSurface &)> &visit)
  {
    const Layout &layout = flow.discretization.layout;
    const auto    is_wet = [&](const Batch &batch, const int piece) {
      return !flow.fluid->is_solid(batch.dof_ranges[piece].medium);
    };
    // An interface is the surface of the later material.
    const auto number_of = [&](const int medium, const int other) {
      return layout.n_boundaries + std::max(layout.material_of[medium], layout.material_of[other]) -
             1;
    };

    const auto visit_surface = [&](const Batch &batch, const ImmersedSurface &surface) {
      const bool is_first_wet = is_wet(batch, surface.piece);
      if (is_first_wet == (surface.other >= 0 && is_wet(batch, surface.other)))
        return;
      const Rule rule = flow.surface_rule(batch, surface);
      visit({surface.other < 0 ? surface.boundary :
                                 number_of(batch.dof_ranges[surface.piece].medium,
                                           batch.dof_ranges[surface.other].medium),
             batch, 0, is_first_wet ? surface.piece : surface.other, rule, place_of(batch, surface),
             [&] { return Evaluator(batch, surface, rule); },
             [&] {
               return std::pair(batch.box(0), batch.has_output_mesh() ?
                                                batch.geometry->with_true_sectors(batch.cut->cell)
                                                  .surfaces[&surface - batch.surfaces().data()]
                                                  .sectors :
                                                surface.sectors);
             }});
    };
    const auto visit_face_piece = [&](const Batch &batch, const BoundaryFacePiece &face_piece,
                                      const FacePieceRule &rule, const Place &place) {
      visit({face_piece.boundary, batch, face_piece.lane, batch.piece_of(face_piece.face_piece),
             rule.rule, place,
             [&] { return Evaluator(batch, face_piece.lane, face_piece.face_piece, rule); },
             [&] {
               return std::pair(
                 batch.box(face_piece.lane).face(batch.face_of(face_piece.face_piece)),
                 batch.face_piece_sectors(face_piece.face_piece));
             }});
    };

    flow.discretization.comm.together([&] {
      auto next = dof_handler.boundary_face_pieces.begin();
      for (const Batch &batch : dof_handler.batches)
        {
          for (const ImmersedSurface &surface : batch.surfaces())
            visit_surface(batch, surface);
          for (int face_piece = 0; face_piece < batch.n_face_pieces() && batch.cut; ++face_piece)
            if (batch.is_on_interface(face_piece) && is_wet(batch, batch.piece_of(face_piece)) &&
                flow.fluid->is_solid(batch.outer_medium(face_piece)))
              visit_face_piece(batch,
                               {int(batch.number), 0, face_piece,
                                number_of(batch.dof_ranges[batch.piece_of(face_piece)].medium,
                                          batch.outer_medium(face_piece))},
                               FacePieceRule(batch, 0, face_piece),
                               {Place::face_piece,
                                batch.dof_ranges[batch.piece_of(face_piece)].medium,
                                batch.face_of(face_piece)});
          for (; next != dof_handler.boundary_face_pieces.end() && next->batch == int(batch.number);
               ++next)
            if (is_wet(batch, batch.piece_of(next->face_piece)))
              visit_face_piece(batch, *next, flow.face_piece_rule(batch, *next),
                               place_of(batch, *next));
        }
    });
  }
} // namespace xhdg::internal
