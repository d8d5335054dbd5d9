#include <xhdg/internal/fe/bases/batch.h>

#include <algorithm>
#include <atomic>

namespace xhdg::internal
{
  namespace
  {
    /// Returns whether there is one.
    bool
    add_basis(const Space &space, const CutCell &cell, const int p, std::vector<Basis> &bases)
    {
      const Piece         &piece = cell.pieces[p];
      std::optional<Basis> basis =
        piece.rule.size() > 0 ?
          Basis(space, cell.box, piece.rule) :
          Basis::from_moment_rule(space, cell.box,
                                  {cell.moment_rule(p, piece.centroid), piece.centroid, true});
      if (basis)
        bases.push_back(std::move(*basis));
      return basis.has_value();
    }
  } // namespace

  std::optional<CutElement>
  CutElement::of(const Element &element, CutCell cell, const FaceElements &faces)
  {
    static std::atomic<long> n_made = 0;
    CutElement               result{std::move(cell), {}, {}, {}, {}, ++n_made};
    for (int p = 0; p < int(result.cell.pieces.size()); ++p)
      {
        if (result.cell.pieces[p].is_whole)
          result.bases.push_back(element.whole_basis);
        else if (!add_basis(element.spaces.cut, result.cell, p, result.bases))
          return {};
        // The enriched scheme's space for u on a cut cell is that of u* too.
        if (element.scheme == Scheme::classic &&
            !add_basis(element.spaces.cut_star, result.cell, p, result.star_bases))
          return {};
      }
    for (const CellFacePiece &face_piece : result.cell.face_pieces)
      result.trace_bases.push_back(&faces[face_piece.face]->bases[face_piece.index]);
    return result;
  }

  Batch::Batch(const Element &element, const int medium, const Vec &size)
    : element(&element)
    , size(size)
  {
    add_dof_range(
      {medium, Box{{}, size}.measure(), &element.whole_basis, &element.whole_star_basis});
  }

  Batch::Batch(const Element                    &element,
               std::shared_ptr<const CutElement> cell,
               const int                         cell_number)
    : element(&element)
    , size(cell->cell.box.sizes())
    , corners{cell->cell.box.lower}
    , cells{cell_number}
    , cut(std::move(cell))
  {
    for (std::size_t p = 0; p < cut->bases.size(); ++p)
      {
        const Piece       &piece = cut->cell.pieces[p];
        const Basis *const star  = &(cut->star_bases.empty() ? cut->bases : cut->star_bases)[p];
        add_dof_range({piece.medium, piece.volume, &cut->bases[p],
                       piece.is_whole ? &element.whole_star_basis : star});
      }
  }

  Batch::Batch(const Element &element, const Batch &other)
    : element(&element)
    , geometry(other.geometry)
    , number(other.number)
    , size(other.size)
    , corners(other.corners)
    , cells(other.cells)
    , cut(other.cut)
    , lowered(other.lowered)
  {
    assert(element.degree <= other.element->degree);
    const bool is_lower = element.degree < other.element->degree;
    const auto bases    = is_lower && cut ? std::make_shared<std::deque<Basis>>() : nullptr;
    for (int face_piece = 0; bases && face_piece < n_face_pieces(); ++face_piece)
      bases->emplace_back(element.spaces.face, other.trace_basis(face_piece));
    for (DoFRange dofs : other.dof_ranges)
      {
        if (is_lower && is_whole(n_pieces()))
          std::tie(dofs.basis, dofs.star_basis) =
            std::pair(&element.whole_basis, &element.whole_star_basis);
        else if (is_lower)
          {
            const bool has_one_basis = dofs.star_basis == dofs.basis;
            dofs.basis               = &bases->emplace_back(element.spaces.cut, *dofs.basis);
            dofs.star_basis          = has_one_basis ?
                                         dofs.basis :
                                         &bases->emplace_back(element.spaces.cut_star, *dofs.star_basis);
          }
        add_dof_range(dofs);
      }
    if (bases)
      lowered = bases;
  }

  void
  Batch::add_dof_range(DoFRange dofs)
  {
    dofs.u    = n_u;
    dofs.q    = n_q;
    dofs.star = n_star;
    assert(dofs.volume > 0);
    n_u             = dofs.u_of(element->n_fields);
    dofs.multiplier = dofs.q_of(element->n_fields, 0);
    n_q             = dofs.multiplier + (element->has_multiplier ? dofs.basis->n_flux() : 0);
    n_star          = dofs.star_of(element->n_fields);
    dof_ranges.push_back(dofs);
  }

  Rule
  Batch::rule(const int piece) const
  {
    assert(piece >= 0 && piece < n_pieces());
    return cut ? cut->cell.volume_rule(piece) : sectors(0)[0].rule(box(0), 0, element->degree + 2);
  }

  bool
  Batch::has_moving_surface() const
  {
    return std::any_of(surfaces().begin(), surfaces().end(),
                       [&](const ImmersedSurface &surface) { return moves(surface); });
  }

  Points
  Batch::points_on(const ImmersedSurface &surface, const Rule &rule) const
  {
    Points points(element->dim, box(0), rule.points, rule.normals);
    if (const std::optional<CellWalls> &walls = cut->walls; walls && moves(surface))
      points.wall_velocities = walls->velocities(&surface - surfaces().data(), points);
    return points;
  }

  std::vector<Sector>
  Batch::face_piece_sectors(const int face_piece) const
  {
    return cut ? cut->cell.face_pieces[face_piece].shape.sectors :
                 std::vector{Sector::of(Box::unit(element->dim).flattened(face_piece / 2, 0))};
  }

  std::vector<double>
  Batch::widths_along(const Points &points) const
  {
    const Vec inverse     = {1 / size[0], 1 / size[1], size[2] > 0 ? 1 / size[2] : 0};
    const auto &[x, y, z] = points.normals;
    // The penalty of a wall with no slip is high as it is, and a higher one would lock the flow.
    const double        grain = cut && !element->has_multiplier ? cut->cell.grain : HUGE_VAL;
    std::vector<double> widths(x.size());
    for (std::size_t i = 0; i < widths.size(); ++i)
      widths[i] =
        std::min(1 / norm({x[i] * inverse[0], y[i] * inverse[1], z[i] * inverse[2]}), grain);
    return widths;
  }

  Box
  Batch::bounding_box() const
  {
    Box all = box(0);
    for (int lane = 1; lane < lanes(); ++lane)
      all = all.joined(box(lane));
    return all;
  }

  void
  Batch::grid_points(const GridTable &table, Points &points, const int face) const
  {
    points.dim   = element->dim;
    points.lanes = lanes();
    for (int d = 0; d < 3; ++d)
      {
        points.shape[d] = int(table.lines[d].size());
        points.coordinates[d].resize(table.lines[d].size() * lanes());
        auto x = points.coordinates[d].begin();
        for (const double unit : table.lines[d])
          for (const Vec &corner : corners)
            *x++ = corner[d] + unit * size[d];
        points.normals[d].assign(face < 0 ? 0 : lanes(), face < 0 ? 0 : face_normal(face)[d]);
      }
  }

  FacePieceRule::FacePieceRule(const Batch &batch, const int lane, const int face_piece)
  {
    assert(face_piece >= 0 && face_piece < batch.n_face_pieces());
    const Element &element = *batch.element;
    const int      face    = batch.face_of(face_piece);
    if (batch.cut)
      {
        rule.points  = batch.cut->cell.face_pieces[face_piece].cell_points();
        rule.weights = batch.cut->cell.face_pieces[face_piece].shape.rule.weights;
        trace_values = batch.trace_basis(face_piece)
                         .values(batch.cut->cell.face_pieces[face_piece].shape.rule.points);
      }
    else
      {
        const GridTable &table = element.faces[face];
        for (const double z : table.lines[2])
          for (const double y : table.lines[1])
            for (const double x : table.lines[0])
              rule.points.push_back({x, y, z});
        for (const double weight : table.weights)
          rule.weights.push_back(weight * batch.dof_ranges[0].volume / batch.size[face / 2]);
        trace_values = element.trace_values;
      }
    rule.normals.assign(rule.size(), face_normal(face));
    points = Points(element.dim, batch.box(lane), rule.points, rule.normals);
  }

  FacePieceRule::FacePieceRule(const Batch &batch,
                               const int    lane,
                               const int    face_piece,
                               const Rule  &on_face)
    : rule(on_face)
  {
    const int face = batch.face_of(face_piece);
    trace_values   = (batch.cut ? batch.trace_basis(face_piece) :
                                  Basis(batch.element->spaces.face, batch.box(lane).face(face)))
                     .values(on_face.points);
    for (Vec &x : rule.points)
      x[face / 2] = face % 2;
    points = Points(batch.element->dim, batch.box(lane), rule.points, rule.normals);
  }

  Matrix
  FacePieceRule::project(const std::vector<double> &values) const
  {
    assert(int(values.size()) == rule.size());
    Matrix       weighted(rule.size(), 1);
    const double measure = rule.measure();
    for (int i = 0; i < rule.size(); ++i)
      weighted(i, 0) = values[i] * rule.weights[i] / measure;
    return product(trace_values.t(), weighted);
  }
} // namespace xhdg::internal
