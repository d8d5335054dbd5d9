#include <xhdg/internal/io/stored_piece.h>

namespace xhdg::internal
{
  namespace
  {
    /// Two pieces are the same if their shares of the cell, and their first moments, agree to this.
    constexpr double same_shape = 1e-8;

    /// Returns a StoredPiece with the shape of a piece, and no coefficients.
    StoredPiece
    outline(const Layout &layout, const Batch &batch, const int piece)
    {
      const Batch::DoFRange &dofs = batch.dof_ranges[piece];
      StoredPiece            result;
      result.material = layout.material_of[dofs.medium];
      result.is_whole = batch.is_whole(piece);
      result.fraction = result.is_whole ? 1 : dofs.volume / batch.box(0).measure();
      result.centroid =
        result.is_whole ? Box::unit(layout.dim).center() : batch.cut->cell.pieces[piece].centroid;
      result.frame = dofs.basis->frame();
      return result;
    }

    bool
    have_same_materials(const std::vector<StoredPiece> &a, const std::vector<StoredPiece> &b)
    {
      std::map<long, std::array<double, 4>> moments;
      for (const auto &[pieces, sign] : {std::pair(&a, 1), std::pair(&b, -1)})
        for (const StoredPiece &piece : *pieces)
          for (int d = 0; d < 4; ++d)
            moments[piece.material][d] += sign * piece.fraction * (d < 3 ? piece.centroid[d] : 1);
      return std::all_of(moments.begin(), moments.end(), [](const auto &entry) {
        return std::all_of(entry.second.begin(), entry.second.end(),
                           [](const double miss) { return std::abs(miss) < same_shape; });
      });
    }

    /// Returns the piece that most likely holds a point. That is the one whose frame the point is
    /// least outside of, and among those the nearest.
    const StoredPiece *
    holder(const std::vector<const StoredPiece *> &pieces, const Vec &x)
    {
      const auto remoteness = [&](const StoredPiece *const piece) {
        double outside = 0;
        for (const Vec &axis : piece->frame.axes)
          outside = std::max(outside, std::abs(dot(axis, x - piece->frame.origin) - 0.5) - 0.55);
        return std::pair(outside, norm(x - piece->centroid));
      };
      return *std::min_element(pieces.begin(), pieces.end(), [&](const auto a, const auto b) {
        return remoteness(a) < remoteness(b);
      });
    }

    /// Returns the coefficients of the functions on a piece, by L2 projection from stored pieces.
    Matrix
    projected(const std::vector<const StoredPiece *> &sources,
              const Box                              &within,
              const Batch                            &batch,
              const int                               piece)
    {
      const Element &element = *batch.element;
      const Rule     rule    = batch.cut ? batch.rule(piece) :
                                           batch.sectors(0)[0].rule(batch.box(0), 0, element.degree + 3);
      Matrix         values(rule.size(), sources[0]->coefficients.columns());
      Matrix         table;
      for (int i = 0; i < rule.size(); ++i)
        {
          const Vec          x      = within.at(rule.points[i]);
          const StoredPiece &source = *holder(sources, x);
          legendre_values(source.is_whole ? element.spaces.whole : element.spaces.cut, source.frame,
                          &x, 1, table);
          add_product(values.block(i, 0, 1, values.columns()), table, source.coefficients);
        }

      return batch.dof_ranges[piece].basis->project(rule, values);
    }
  } // namespace

  void
  write_piece(BinaryWriter                      &out,
              const Layout                      &layout,
              const Batch                       &batch,
              const std::vector<const Matrix *> &functions,
              const int                          lane,
              const int                          piece)
  {
    const Batch::DoFRange &dofs = batch.dof_ranges[piece];
    const StoredPiece      own  = outline(layout, batch, piece);
    out.integer(own.material);
    out.integer(own.is_whole ? 1 : 0);
    if (!own.is_whole)
      {
        out.real(own.fraction);
        for (const Vec &vector : {own.centroid, own.frame.origin, own.frame.axes[0],
                                  own.frame.axes[1], own.frame.axes[2]})
          for (const double component : vector)
            out.real(component);
      }
    Matrix legendre;
    for (const Matrix *const all : functions)
      for (int field = 0; field < batch.element->n_fields; ++field)
        {
          dofs.basis->to_legendre(all->block(lane, dofs.u_of(field), 1, dofs.basis->size()),
                                  legendre);
          for (const double coefficient : legendre.values())
            out.real(coefficient);
        }
  }

  StoredPiece
  read_piece(BinaryReader &in, const Element &element, const int n_functions)
  {
    const Spaces &spaces = element.spaces;
    StoredPiece   piece;
    piece.material = in.integer();
    piece.is_whole = in.integer() == 1;
    piece.centroid = Box::unit(spaces.whole.dim).center();
    piece.frame    = Basis(spaces.whole, Box::unit(spaces.whole.dim)).frame();
    if (!piece.is_whole)
      {
        piece.fraction = in.real();
        for (Vec *const vector : {&piece.centroid, &piece.frame.origin, piece.frame.axes.data(),
                                  &piece.frame.axes[1], &piece.frame.axes[2]})
          for (double &component : *vector)
            component = in.real();
      }
    piece.coefficients.resize((piece.is_whole ? spaces.whole : spaces.cut).size(),
                              n_functions * element.n_fields);
    for (double &coefficient : piece.coefficients.values())
      coefficient = in.real();
    return piece;
  }

  bool
  restore_cell(const std::vector<StoredPiece> &stored, const Box &within, const TargetCell &target)
  {
    const Batch             &batch = target.batch;
    std::vector<StoredPiece> outlines(batch.dof_ranges.size());
    for (std::size_t piece = 0; piece < outlines.size(); ++piece)
      outlines[piece] = outline(target.layout, batch, int(piece));
    const bool is_same_cell = within.measure() == 1;
    if (is_same_cell && !have_same_materials(stored, outlines))
      return false;

    for (int piece = 0; piece < int(outlines.size()); ++piece)
      {
        const StoredPiece &own = outlines[piece];
        const auto         match =
          std::find_if(stored.begin(), stored.end(), [&](const StoredPiece &other) {
            return is_same_cell && other.material == own.material &&
                   other.is_whole == own.is_whole &&
                   std::abs(other.fraction - own.fraction) < same_shape &&
                   norm(other.centroid - own.centroid) <
                     std::min(same_shape / other.fraction, 0.01);
          });
        std::vector<const StoredPiece *> sources;
        for (const StoredPiece &other : stored)
          if (match == stored.end() ? other.material == own.material : &other == &*match)
            sources.push_back(&other);
        if (sources.empty())
          return false;

        const Matrix coefficients =
          match != stored.end() && match->frame.origin == own.frame.origin &&
              match->frame.axes == own.frame.axes ?
            batch.dof_ranges[piece].basis->from_legendre(match->coefficients) :
            projected(sources, within, batch, piece);
        target.functions.set(batch, target.lane, piece, coefficients);
        target.labels[batch.number][target.lane + piece] = sources[0]->label;
      }
    return true;
  }

  void
  approximate_cell(const std::vector<StoredPiece> &stored,
                   const bool                      is_same_cell,
                   const TargetCell               &target)
  {
    const Batch &batch = target.batch;
    for (int piece = 0; piece < batch.n_pieces(); ++piece)
      {
        const StoredPiece own        = outline(target.layout, batch, piece);
        const auto        remoteness = [&](const StoredPiece &other) {
          return std::pair(other.material != own.material, norm(other.centroid - own.centroid));
        };
        StoredPiece source =
          *std::min_element(stored.begin(), stored.end(), [&](const auto &a, const auto &b) {
            return remoteness(a) < remoteness(b);
          });
        // A polynomial says little far from its piece, so its value at the centroid stands for it.
        if (!is_same_cell || own.fraction > 2 * source.fraction)
          {
            Matrix table;
            legendre_values(source.is_whole ? batch.element->spaces.whole :
                                              batch.element->spaces.cut,
                            source.frame, &source.centroid, 1, table);
            const Matrix values = product(table, source.coefficients);
            source.coefficients.reinit(table.columns(), values.columns());
            add(source.coefficients.block(0, 0, 1, values.columns()), values);
          }
        target.functions.set(batch, target.lane, piece,
                             projected({&source}, Box::unit(target.layout.dim), batch, piece));
        target.labels[batch.number][target.lane + piece] = source.label;
      }
  }
} // namespace xhdg::internal
