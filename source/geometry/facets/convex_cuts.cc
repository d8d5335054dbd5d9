#include <xhdg/internal/base/containers.h>
#include <xhdg/internal/base/disjoint_sets.h>
#include <xhdg/internal/geometry/facets/facet_cuts.h>
#include <xhdg/internal/geometry/implicit/connection.h>
#include <xhdg/internal/geometry/quadrature/compression.h>

#include <cassert>
#include <map>

// Cuts cells and faces that only flat primitives pass through. Each convex cell of a binary space
// partition is labelled by testing one point. Connected cells of one medium form a piece, and the
// portals between different media form the immersed surfaces.

namespace xhdg::internal
{
  namespace
  {
    /// These are multiples of the tolerance. A narrower portal connects nothing, and a piece with
    /// less surface is degenerate and is dropped.
    constexpr double least_opening      = 0.01;
    constexpr double degenerate_surface = 100;
    /// A surface may be off by the tolerance, which opens a gap where it should touch another
    /// surface or a face. A portal that crosses this gap at a small angle is wider still. So a
    /// portal up to this many tolerances wide is treated as a Neck.
    constexpr double widest_neck = 100;

    /// Returns the volume of a convex cell and the area of its surface.
    std::pair<double, double>
    measures_of(const ConvexCells::Cell &cell)
    {
      double volume  = 0;
      double surface = 0;
      for (const Splitter &side : cell)
        {
          const double area = norm(vector_area(side.polygon));
          surface += area;
          volume -= area * side.plane.at(cell[0].polygon[0]) / 3;
        }
      return {volume, surface};
    }

    /// Convex cells, each labelled with its region and its connected component.
    class LabelledCells : public ConvexCells
    {
    public:
      LabelledCells(const Scene          &scene,
                    const FacetFrame     &frame,
                    const int             side,
                    std::vector<Splitter> splitters)
        : ConvexCells(frame.unit,
                      std::move(splitters),
                      frame.axis < 0 ? std::vector<Plane>() :
                                       std::vector{Plane::across(frame.axis, 0)},
                      frame.tolerance,
                      frame.dim)
        , parts(cells.size())
        , scene(scene)
        , frame(frame)
        , side(side)
        , cutting(scene.primitives())
      {
        for (int c = 0; c < int(cells.size()); ++c)
          {
            places.push_back(frame.physical(inner_point(c)));
            regions.push_back(scene.region(
              [&](const Primitive &primitive) { return primitive.value(places[c]) < 0; }));
          }
        std::vector<Neck> necks;
        // The two halves of a slab belong to different cells of the mesh.
        for (const Node &node : nodes)
          for_each_portal(node, [&](const Polygon &polygon, const Plane &plane,
                                    const std::array<int, 2> &beside) {
            const bool is_alike = regions[beside[0]].medium == regions[beside[1]].medium;
            if (frame.axis >= 0 ? &node == nodes.data() : !is_alike)
              surface_portals.push_back({{polygon, plane}, beside});
            else if (is_alike && regions[beside[0]].is_wet() &&
                     parts.find(beside[0]) != parts.find(beside[1]))
              {
                if (const double opening = width(polygon); opening > widest_neck * frame.tolerance)
                  parts.unite(beside[0], beside[1]);
                else if (opening > least_opening * frame.tolerance)
                  necks.push_back({opening, beside});
              }
          });
        std::vector<bool> is_thick(cells.size());
        for (std::size_t c = 0; c < cells.size() && !necks.empty(); ++c)
          {
            const auto [volume, surface] = measures_of(cells[c]);
            is_thick[c]                  = volume > widest_neck * frame.tolerance * surface;
          }
        join_at_necks(std::move(necks), std::move(is_thick), parts);
      }

      /// A portal between two media, or one that lies on the face which is being cut.
      struct SurfacePortal // NOLINT(bugprone-exception-escape): moving a Polygon does not throw
      {
        Splitter           shape;
        std::array<int, 2> cells;
      };

      Sides
      sides_of(const SurfacePortal &portal) const
      {
        const auto look = [&](const int way) -> Scene::IsNegative {
          return [&, way](const Primitive &primitive) {
            if (!primitive.body || std::count(cutting.begin(), cutting.end(), &primitive) > 0)
              return primitive.value(places[portal.cells[way]]) < 0;
            return frame.is_beside(primitive, middle(portal.shape.polygon), portal.shape.plane);
          };
        };
        return sides_between(scene, {regions[portal.cells[0]], regions[portal.cells[1]]},
                             {look(0), look(1)}, side);
      }

      /// Returns the immersed surface that a portal is part of, and the sign that turns its normal
      /// into that surface's. `pieces` holds the piece of each convex cell.
      std::pair<ImmersedSurface, double>
      immersed_surface_of(const SurfacePortal &portal, const std::vector<int> &pieces) const
      {
        const Sides     sides = sides_of(portal);
        const int       inner = sides.inner_side();
        ImmersedSurface key{pieces[portal.cells[inner]], pieces[portal.cells[1 - inner]],
                            sides.boundary, sides.interface_resistance};
        if ((key.other < 0 && key.boundary < 0) || !(norm(vector_area(portal.shape.polygon)) > 0))
          key.piece = -1;
        return {key, inner == 0 ? 1 : -1};
      }

      /// Adds the sectors of all pieces and immersed surfaces.
      void
      trace(CutCell &cell, const std::vector<int> &pieces) const
      {
        for (std::size_t c = 0; c < cells.size(); ++c)
          if (pieces[c] >= 0)
            frame.add_sectors(cells[c], cell.pieces[pieces[c]].sectors);
        for (const SurfacePortal &portal : surface_portals)
          if (const auto [key, way] = immersed_surface_of(portal, pieces); key.piece >= 0)
            frame.add_sectors(portal.shape.polygon, way * frame.physical_normal(portal.shape.plane),
                              surface_like(cell, key).sectors);
        for (ImmersedSurface &surface : cell.surfaces)
          surface.signs.assign(surface.sectors.size(), 1);
      }

      std::vector<Region>        regions;
      DisjointSets               parts;
      std::vector<SurfacePortal> surface_portals;

    private:
      const Scene                   &scene;
      const FacetFrame              &frame;
      int                            side;
      std::vector<const Primitive *> cutting;
      std::vector<Vec>               places;
    };

    /// Adds a piece for each connected component in the domain that is not degenerate. Returns the
    /// piece of each convex cell, or -1.
    std::vector<int>
    number_pieces(LabelledCells &convex, const double tolerance, CutCell &cell)
    {
      const int           n = int(convex.cells.size());
      std::vector<double> surfaces(n);
      std::vector<double> volumes(n);
      for (int c = 0; c < n; ++c)
        {
          const auto [volume, surface] = measures_of(convex.cells[c]);
          volumes[convex.parts.find(c)] += volume;
          surfaces[convex.parts.find(c)] += surface;
        }
      std::vector<int> pieces(n, -1);
      for (int c = 0; c < n; ++c)
        if (convex.parts.find(c) != c)
          pieces[c] = pieces[convex.parts.find(c)];
        else if (convex.regions[c].is_wet() && surfaces[c] > degenerate_surface * tolerance &&
                 volumes[c] > least_opening * tolerance * surfaces[c])
          {
            pieces[c] = int(cell.pieces.size());
            cell.pieces.push_back({convex.regions[c].medium, {}});
          }
      return pieces;
    }

    void
    add_landmarks(const LabelledCells    &convex,
                  const std::vector<int> &pieces,
                  const int               dim,
                  CutCell                &cell)
    {
      for (std::size_t c = 0; c < pieces.size(); ++c)
        if (pieces[c] >= 0 &&
            (cell.has_output_mesh || cell.pieces[pieces[c]].sectors.size() > few_sectors))
          for (const Splitter &side : convex.cells[c])
            for (const Vec &x : side.polygon)
              if (dim == 3 || x[2] == 0)
                cell.pieces[pieces[c]].landmarks.push_back(x);
      for (Piece &piece : cell.pieces)
        sort_unique(piece.landmarks);
    }

    /// Frees the spare memory of a piece or a surface. A scanned image has millions of them.
    template <typename Part>
    void
    shrink_to_fit(Part &part)
    {
      part.sectors.shrink_to_fit();
      part.rule.points.shrink_to_fit();
      part.rule.weights.shrink_to_fit();
      part.rule.normals.shrink_to_fit();
    }

    void
    clear_sectors(CutCell &cell)
    {
      for (Piece &piece : cell.pieces)
        piece.sectors = std::vector<Sector>();
      for (ImmersedSurface &surface : cell.surfaces)
        surface.sectors = std::vector<Sector>();
    }
  } // namespace

  bool
  has_body(const std::vector<const Primitive *> &primitives)
  {
    return std::any_of(primitives.begin(), primitives.end(),
                       [](const Primitive *const primitive) { return primitive->body != nullptr; });
  }

  bool
  is_all_flat(const std::vector<const Primitive *> &primitives)
  {
    return std::all_of(primitives.begin(), primitives.end(), [](const Primitive *const primitive) {
      return primitive->body || primitive->is_plane();
    });
  }

  void
  make_exact_rules(CutCell &cell, const FacetFrame &frame, const int degree)
  {
    for (Piece &piece : cell.pieces)
      {
        piece.rule = piece.is_whole ? piece.sectors[0].rule(cell.box, 0, cell.goal.degree + 1) :
                                      compressed(frame.exact_rule(piece.sectors, degree), degree);
        piece.inner_point = heaviest_point(piece.rule);
        measure_by_rule(piece);
        shrink_to_fit(piece);
      }
    for (ImmersedSurface &surface : cell.surfaces)
      {
        surface.rule = compressed(frame.exact_rule(surface.sectors, degree), degree);
        shrink_to_fit(surface);
      }
    erase_where(cell.surfaces,
                [](const ImmersedSurface &surface) { return surface.rule.size() == 0; });
  }

  void
  make_exact_rules(CutFace &face, const bool is_full, const FacetFrame &frame, const int degree)
  {
    if (is_full && face.pieces.size() == 1)
      face.pieces[0] = {face.pieces[0].sides,
                        {Sector::of(Box{{}, frame.frame.unit_coordinates(frame.frame.upper)})},
                        {},
                        true};
    for (FacePiece &piece : face.pieces)
      {
        piece.rule = compressed(frame.exact_rule(piece.sectors, degree), degree);
        shrink_to_fit(piece);
      }
    const auto is_degenerate = [&](const FacePiece &piece) {
      return !(piece.rule.measure() > least_opening * frame.tolerance * frame.frame.measure());
    };
    erase_where(face.pieces, is_degenerate);
  }

  CutCell
  cut_convexly(CutCell cell, const Scene &scene, const FacetFrame &frame, const int degree)
  {
    assert(cell.pieces.empty() && frame.axis < 0);
    const std::vector<Splitter> splitters = frame.splitters(scene.all_primitives());
    LabelledCells               convex(scene, frame, -1, splitters);
    const std::vector<int>      pieces = number_pieces(convex, frame.tolerance, cell);
    if (cell.pieces.size() == 1 && convex.surface_portals.empty())
      cell.pieces[0] = {cell.pieces[0].medium, {Sector::of(Box::unit(frame.dim))}, true};
    else
      convex.trace(cell, pieces);

    make_exact_rules(cell, frame, degree);
    long n_subcells = 0;
    for (const Piece &piece : cell.pieces)
      n_subcells += std::count_if(piece.sectors.begin(), piece.sectors.end(),
                                  [](const Sector &sector) { return sector.subcell; });
    add_face_pieces(cell, [&](const int medium, const Vec &x) {
      const int c = convex.cell_at(x);
      return convex.regions[c].medium == medium ? pieces[c] : -1;
    });

    cell.has_output_mesh = n_subcells > most_subcells;
    add_landmarks(convex, pieces, frame.dim, cell);
    if (cell.has_output_mesh)
      {
        clear_sectors(cell);
        make_output_mesh(cell, frame, splitters,
                         [&](const Vec &x) { return pieces[convex.cell_at(x)]; });
      }
    return cell;
  }

  CutCell
  retraced(CutCell cell, const Scene &scene, const FacetFrame &frame)
  {
    LabelledCells    convex(scene, frame, -1, frame.splitters(scene.all_primitives()));
    std::vector<int> pieces(convex.cells.size(), -1);
    for (int p = 0; p < int(cell.pieces.size()); ++p)
      pieces[convex.parts.find(convex.cell_at(cell.pieces[p].inner_point))] = p;
    for (int c = 0; c < int(pieces.size()); ++c)
      pieces[c] = pieces[convex.parts.find(c)];
    clear_sectors(cell);
    convex.trace(cell, pieces);
    cell.has_output_mesh = false;
    return cell;
  }

  CutFace
  cut_face_convexly(const Scene &scene, const FacetFrame &frame, const int side, const int degree)
  {
    assert(frame.axis >= 0);
    LabelledCells convex(scene, frame, side, frame.splitters(scene.all_primitives(side)));
    CutFace       face{frame.frame, {}};
    // A piece of the face borders on one part of each half of the slab, and so on one piece of each
    // cell.
    std::map<std::tuple<int, int, int, double>, std::size_t> numbers;
    bool                                                     is_full = true;
    for (const LabelledCells::SurfacePortal &portal : convex.surface_portals)
      {
        const Sides sides = convex.sides_of(portal);
        is_full           = is_full && !sides.is_dry();
        if (sides.is_dry())
          continue;
        const auto part = [&](const int way) {
          return sides.media[way] < 0 ? -1 : convex.parts.find(portal.cells[way]);
        };
        const auto [number, is_new] = numbers.try_emplace(
          {part(0), part(1), sides.boundary, sides.interface_resistance}, face.pieces.size());
        if (is_new)
          face.pieces.push_back({sides, {}, {}});
        frame.add_sectors(portal.shape.polygon, {}, face.pieces[number->second].sectors);
      }
    make_exact_rules(face, is_full, frame, degree);
    return face;
  }
} // namespace xhdg::internal
