#include <xhdg/internal/fe/bases/batch.h>
#include <xhdg/internal/fe/dofs/discretization.h>

namespace xhdg::internal
{
  bool
  Unknown::is_absent_at(const Batch &batch, const int face_piece) const
  {
    return is_absent_at(batch.dof_ranges[batch.piece_of(face_piece)].medium) ||
           (batch.is_on_interface(face_piece) && is_absent_at(batch.outer_medium(face_piece)));
  }

  bool
  Unknown::is_fixed_at(const Batch &batch, const int face_piece, const int boundary) const
  {
    return is_absent_at(batch, face_piece) ||
           (boundary >= 0 && (is_fixed_on[boundary] || (batch.face_of(face_piece) / 2 == axis &&
                                                        is_fixed_across[boundary])));
  }

  SpatialDiscretization::SpatialDiscretization(Layout               layout,
                                               std::vector<Unknown> fields,
                                               const Settings      &settings,
                                               MPI_Comm             comm)
    : Grid(std::move(layout), int(fields.size()), settings, comm)
    , fields(std::move(fields))
    , element(settings.discretization,
              n_fields,
              this->layout.box,
              cell_size(0),
              this->fields.back().axis >= 0)
    , data_rules(this->layout.box, geometry, movers, element, cell_size(0), settings.time.end_time)
  {
    assert(std::all_of(this->fields.begin(), this->fields.end(), [&](const Unknown &field) {
      return int(field.is_fixed_on.size()) == this->layout.n_boundaries;
    }));
    keep_blas_to_one_thread();
  }
} // namespace xhdg::internal
