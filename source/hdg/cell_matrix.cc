#include <xhdg/internal/hdg/cell_matrix.h>

#include <numeric>

namespace xhdg::internal
{
  CellMatrix::CellMatrix(const Batch &batch, const std::vector<Unknown> &fields, Matrix &memory)
    : matrix(memory)
    , batch(batch)
  {
    const auto append = [&](const int count, const Unknown &field, const int piece) {
      const bool is_absent = field.is_absent_at(batch.dof_ranges[piece].medium);
      for (int i = 0; i < count; ++i)
        {
          places.push_back(is_absent ? -1 : int(coefficients.size()));
          if (!is_absent)
            coefficients.push_back(int(places.size()) - 1);
        }
    };
    for (int piece = 0; piece < batch.n_pieces(); ++piece)
      for (const Unknown &field : fields)
        append(batch.dof_ranges[piece].basis->size(), field, piece);
    // The multiplier is where the last field is.
    for (int piece = 0; piece < batch.n_pieces(); ++piece)
      {
        const int n_flux = batch.dof_ranges[piece].basis->n_flux();
        for (const Unknown &field : fields)
          append(batch.element->dim * n_flux, field, piece);
        append(batch.element->has_multiplier ? n_flux : 0, fields.back(), piece);
      }
    n_own = int(coefficients.size());
    for (int face_piece = 0; face_piece < batch.n_face_pieces(); ++face_piece)
      for (const Unknown &field : fields)
        append(batch.element->n_trace(), field, batch.piece_of(face_piece));
    for (int piece = 0; piece < batch.n_means(); ++piece)
      append(1, fields.back(), piece);
    matrix.reinit(int(coefficients.size()), int(coefficients.size()));
  }

  CellMatrix::Indices
  CellMatrix::range(const int first, const int count) const
  {
    Indices indices(count > 0 && places[first] >= 0 ? count : 0);
    if (!indices.empty())
      std::iota(indices.begin(), indices.end(), places[first]);
    return indices;
  }
} // namespace xhdg::internal
