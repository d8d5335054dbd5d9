#include <xhdg/internal/fe/transfer/source_piece.h>

#include <algorithm>
#include <cstring>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// The most points that an Outline takes from one immersed surface.
    constexpr int points_a_surface = 32;

    /// Puts things into a record, or takes them out in the same order.
    template <bool is_reading, typename Record>
    struct Archive
    {
      template <typename... Items>
      void
      operator()(Items &...items)
      {
        (pass(items), ...);
      }

      template <typename Item>
      void
      pass_plainly(Item *const items, const std::size_t count)
      {
        static_assert(std::is_trivially_copyable_v<Item>);
        const std::size_t bytes = count * sizeof(Item);
        const std::size_t first =
          std::exchange(next, next + (bytes + sizeof(double) - 1) / sizeof(double));
        if (count == 0)
          return;
        if constexpr (is_reading)
          std::memcpy(static_cast<void *>(items), &record[first], bytes);
        else
          {
            record.resize(next);
            std::memcpy(&record[first], items, bytes);
          }
      }

      template <typename Item>
      void
      pass(Item &item)
      {
        pass_plainly(&item, 1);
      }

      template <typename Item>
      void
      pass(std::vector<Item> &items)
      {
        std::size_t size = items.size();
        pass(size);
        items.resize(size);
        pass_plainly(items.data(), size);
      }

      void
      pass(Matrix &matrix)
      {
        std::array<int, 2> shape = {matrix.rows(), matrix.columns()};
        pass(shape);
        matrix.resize(shape[0], shape[1]);
        pass_plainly(matrix.values().data(), matrix.values().size());
      }

      Record     &record;
      std::size_t next = 0;
    };

    template <typename AnyArchive>
    void
    pass(AnyArchive &archive, SourcePiece &source)
    {
      archive(source.box, source.medium, source.inner_point, source.points, source.label,
              source.is_whole, source.volume, source.coefficients, source.blocks);
      if (!source.is_whole)
        archive(source.frame, source.legendre, source.rule.points, source.rule.weights,
                source.moments);
    }

    SourcePiece
    source_of(const SourceData       &data,
              const Batch            &batch,
              const int               lane,
              const int               piece,
              const SourcePiece::With with)
    {
      const Batch::DoFRange &dofs     = batch.dof_ranges[piece];
      const int              n_fields = batch.element->n_fields;
      SourcePiece            source;
      static_cast<Outline &>(source) = {batch, lane, piece};
      source.label                   = data.labels[batch.number][lane + piece];
      source.is_whole                = batch.is_whole(piece);
      source.volume                  = dofs.volume;
      source.coefficients.resize(dofs.basis->size(), int(data.functions.size()) * n_fields);
      for (int j = 0; j < source.coefficients.columns(); ++j)
        for (int i = 0; i < source.coefficients.rows(); ++i)
          source.coefficients(i, j) =
            data.functions[j / n_fields][batch.number](lane, dofs.u_of(j % n_fields) + i);

      for (int face_piece = 0;
           face_piece < batch.n_face_pieces() && with == SourcePiece::With::moments; ++face_piece)
        if (const int block = data.dof_handler.constraint(batch.number, lane, face_piece).block;
            batch.piece_of(face_piece) == piece && !data.dof_handler.is_fixed(block))
          source.blocks.push_back(data.dof_handler.halo().global(block));
      if (source.is_whole)
        return source;

      Matrix rows;
      dofs.basis->to_legendre(Matrix(source.coefficients.t()), rows);
      source.legendre = Matrix(rows.t());
      source.frame    = dofs.basis->frame();
      if (with == SourcePiece::With::rule)
        source.rule = batch.rule(piece);
      else
        source.moments = full_cell_moments(*batch.element, *dofs.basis, batch.rule(piece));
      return source;
    }
  } // namespace

  Outline::Outline(const Batch &batch, const int lane, const int piece)
    : box(batch.box(lane))
    , medium(batch.dof_ranges[piece].medium)
    , inner_point(box.at(batch.inner_point(piece)))
  {
    for (const ImmersedSurface &surface : batch.surfaces())
      {
        if (surface.piece != piece && surface.other != piece)
          continue;
        Rule some;
        for (int i = 0; i < surface.rule.size(); i += 1 + surface.rule.size() / points_a_surface)
          some.append(surface.rule.part(i, 1));
        std::vector<double> speeds = batch.points_on(surface, some).wall_speeds();
        speeds.resize(some.size());
        const double outward = surface.piece == piece ? 1 : -1;
        for (int i = 0; i < some.size(); ++i)
          points.push_back(
            {box.at(some.points[i]), outward * some.normals[i], outward * speeds[i]});
      }
  }

  const Outline::Point *
  Outline::nearest_of(const std::vector<Point> &points, const Vec &x)
  {
    const auto nearest =
      std::min_element(points.begin(), points.end(), [&](const Point &a, const Point &b) {
        return norm(a.place - x) < norm(b.place - x);
      });
    return nearest == points.end() ? nullptr : &*nearest;
  }

  double
  Outline::remoteness(const Vec &x) const
  {
    double distance = 0;
    for (int d = 0; d < 3; ++d)
      distance = std::max({distance, box.lower[d] - x[d], x[d] - box.upper[d]});
    const Point *const nearest = nearest_of(points, x);
    return nearest == nullptr ? distance :
                                std::max(distance, dot(x - nearest->place, nearest->normal));
  }

  Matrix
  SourcePiece::values(const Element &element, const std::vector<Vec> &unit_points) const
  {
    if (is_whole)
      return product(element.whole_basis.values(unit_points), coefficients);
    Matrix table;
    legendre_values(element.spaces.cut, frame, unit_points.data(), int(unit_points.size()), table);
    return product(table, legendre);
  }

  std::vector<double>
  source_record(const SourceData       &data,
                const Batch            &batch,
                const int               lane,
                const SourcePiece::With with)
  {
    std::vector<double>                 record;
    Archive<false, std::vector<double>> archive{record};
    for (int piece = 0; piece < batch.n_pieces(); ++piece)
      {
        SourcePiece source = source_of(data, batch, lane, piece, with);
        pass(archive, source);
      }
    return record;
  }

  std::vector<SourcePiece>
  sources_in(const std::vector<double> &record)
  {
    std::vector<SourcePiece> sources;
    for (Archive<true, const std::vector<double>> archive{record}; archive.next < record.size();)
      pass(archive, sources.emplace_back());
    return sources;
  }

  Matrix
  full_cell_values(const Element &element, const std::vector<Vec> &unit_points)
  {
    return Basis(element.spaces.cut, Box::unit(element.dim)).values(unit_points);
  }

  Matrix
  full_cell_moments(const Element &element, const Basis &basis, const Rule &rule)
  {
    return basis.project(rule, full_cell_values(element, rule.points));
  }
} // namespace xhdg::internal
