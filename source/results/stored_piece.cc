#include <xhdg/results/stored_piece.h>

namespace xhdg::internal
{
  namespace
  {
    Vec
    centroid(const Rule &rule)
    {
      Vec sum{};
      for (int i = 0; i < rule.size(); ++i)
        sum = difference(sum, scaled(rule.points[i], -rule.weights[i]));
      return scaled(sum, 1 / rule.measure());
    }

  } // namespace

  void
  write_piece(BinaryWriter     &out,
              const Solution   &solution,
              const std::size_t b,
              const int         lane,
              const int         piece)
  {
    const Batch       &batch = solution.skeleton->batches[b];
    const Batch::Slot &slot  = batch.slots[piece];
    out.integer(slot.medium);
    out.integer(batch.is_whole(piece) ? 1 : 0);
    if (!batch.is_whole(piece))
      {
        const Frame &frame = slot.basis->frame();
        out.real(slot.volume / batch.box(0).measure());
        for (const Vec &vector : {centroid(batch.cut->cell.pieces[piece].rule), frame.origin,
                                  frame.axes[0], frame.axes[1], frame.axes[2]})
          for (const double component : vector)
            out.real(component);
      }
    Matrix legendre;
    for (const Matrix *const field : {&solution.states[b].u, &solution.rate[b]})
      {
        slot.basis->to_legendre(field->block(lane, slot.u, 1, slot.basis->size()), legendre);
        for (const double coefficient : legendre.values())
          out.real(coefficient);
      }
  }

  StoredPiece
  read_piece(BinaryReader &in, const Spaces &spaces)
  {
    StoredPiece piece;
    piece.medium   = in.integer();
    piece.is_whole = in.integer() == 1;
    if (!piece.is_whole)
      {
        piece.fraction = in.real();
        for (Vec *const vector : {&piece.centroid, &piece.frame.origin, piece.frame.axes.data(),
                                  &piece.frame.axes[1], &piece.frame.axes[2]})
          for (double &component : *vector)
            component = in.real();
      }
    piece.coefficients.resize((piece.is_whole ? spaces.whole : spaces.cut).size(), 2);
    for (double &coefficient : piece.coefficients.values())
      coefficient = in.real();
    return piece;
  }

  bool
  restore_piece(const std::vector<StoredPiece> &stored,
                Solution                       &solution,
                const std::size_t               b,
                const int                       lane,
                const int                       piece)
  {
    const Batch       &batch = solution.skeleton->batches[b];
    const Batch::Slot &slot  = batch.slots[piece];
    const Rule *const  rule = batch.is_whole(piece) ? nullptr : &batch.cut->cell.pieces[piece].rule;
    const auto match = std::find_if(stored.begin(), stored.end(), [&](const StoredPiece &other) {
      return other.medium == slot.medium && other.is_whole == (rule == nullptr) &&
             (other.is_whole ||
              (std::abs(other.fraction - slot.volume / batch.box(0).measure()) < 1e-8 &&
               norm(difference(other.centroid, centroid(*rule))) <
                 std::min(1e-8 / other.fraction, 0.01)));
    });
    if (match == stored.end())
      return false;

    Matrix coefficients = match->coefficients;
    if (rule != nullptr)
      {
        Matrix table;
        legendre_values(slot.basis->space(), match->frame, rule->points.data(), rule->size(),
                        table);
        Matrix values = product(table, match->coefficients);
        scale_rows(values, rule->weights.data());
        coefficients.reinit(slot.basis->size(), 2);
        add_product(coefficients, slot.basis->values(rule->points).t(), values, 1 / slot.volume);
      }
    for (int i = 0; i < coefficients.rows(); ++i)
      {
        solution.states[b].u(lane, slot.u + i) = coefficients(i, 0);
        solution.rate[b](lane, slot.u + i)     = coefficients(i, 1);
      }
    return true;
  }
} // namespace xhdg::internal
