#include <xhdg/internal/base/containers.h>
#include <xhdg/internal/base/gauss.h>
#include <xhdg/internal/geometry/facets/facet_cuts.h>
#include <xhdg/internal/geometry/facets/surface_components.h>
#include <xhdg/internal/geometry/quadrature/compression.h>

// Implements cut_by_surface_components(). The components of the surface give the pieces. The
// moments of each piece come from its surface by the divergence theorem, and weights for them are
// fitted on points along a grid of lines.

namespace xhdg::internal
{
  namespace
  {
    struct ComponentCutter
    {
      /// This function and the next return false if the cell needs cut_convexly() instead.
      bool
      find_pieces(const Scene &scene)
      {
        const std::array<Scene::IsNegative, 2> looks = {[](const Primitive &) { return true; },
                                                        [](const Primitive &) { return false; }};
        const Sides                            sides =
          sides_between(scene, {scene.region(looks[0]), scene.region(looks[1])}, looks, -1);
        if (sides.media[0] == sides.media[1])
          return false;
        const int inner = sides.inner_side();
        way             = 1 - 2 * inner;
        for (std::size_t component = 0; component < components.size(); ++component)
          {
            const SurfaceComponents::Key within = components.key_within(component);
            std::array<int, 2>           beside{};
            for (const int k : {0, 1})
              {
                const SurfaceComponents::Key key =
                  SurfaceComponents::Key(within).set(component, k == 1);
                if (beside[k] = piece_of(key);
                    beside[k] >= 0 && cell.pieces[beside[k]].medium != sides.media[k])
                  return false;
                if (beside[k] < 0 && sides.media[k] >= 0)
                  {
                    beside[k] = int(keys.size());
                    keys.push_back(key);
                    cell.pieces.push_back({sides.media[k], {}});
                  }
              }
            const ImmersedSurface *const surface = &surface_like(
              cell, {beside[inner], beside[1 - inner], sides.boundary, sides.interface_resistance});
            surfaces.push_back(int(surface - cell.surfaces.data()));
          }
        add_face_pieces(cell, [&](const int medium, const Vec &x) {
          const int piece = piece_at(x);
          return piece >= 0 && cell.pieces[piece].medium == medium ? piece : -1;
        });
        return true;
      }

      bool
      make_rules()
      {
        // The moments of the volume need one degree more on the surface. On a curved surface,
        // compressed() keeps one degree less.
        integrate_surfaces(degree + 1);
        for (int p = 0; p < int(cell.pieces.size()); ++p)
          if (!fill(p))
            return false;
        const auto is_turned = [&](const Splitter &facet) {
          return facet.plane.normal != components.facets[0].plane.normal;
        };
        if (std::any_of(components.facets.begin(), components.facets.end(), is_turned))
          integrate_surfaces(degree - 1);
        for (ImmersedSurface &surface : cell.surfaces)
          // The rule is passed as a copy, which has no spare capacity.
          if ((surface.rule = compressed(surface.rule, degree)).size() == 0)
            return false;
        return true;
      }

      int
      piece_at(const Vec &x) const
      {
        return piece_of(components.key_at(x));
      }

      int
      piece_of(const SurfaceComponents::Key &key) const
      {
        const auto found = std::find(keys.begin(), keys.end(), key);
        return found == keys.end() ? -1 : int(found - keys.begin());
      }

      /// Returns 1 if a facet's normal points out of a piece, -1 if it points into the piece, and
      /// otherwise 0.
      int
      facing(const std::size_t facet, const int piece) const
      {
        const ImmersedSurface &surface = cell.surfaces[surfaces[components.numbers[facet]]];
        return way * (int(surface.piece == piece) - int(surface.other == piece));
      }

      void
      integrate_surfaces(const int exact_degree)
      {
        const TriangleRule &reference = triangle_rule(exact_degree);
        const std::size_t   expected =
          2 * components.facets.size() * reference.weights.size() / cell.surfaces.size();
        for (ImmersedSurface &surface : cell.surfaces)
          {
            surface.rule = {};
            surface.rule.points.reserve(expected);
            surface.rule.weights.reserve(expected);
            surface.rule.normals.reserve(expected);
          }
        for (std::size_t f = 0; f < components.facets.size(); ++f)
          add_triangles(components.facets[f], reference,
                        cell.surfaces[surfaces[components.numbers[f]]].rule);
      }

      void
      add_triangles(const Splitter &facet, const TriangleRule &reference, Rule &rule) const
      {
        const Polygon &p = facet.polygon;
        for (std::size_t i = 2; i < p.size() && facet.plane.normal != Vec{}; ++i)
          {
            const Vec    first  = p[i - 1] - p[0];
            const Vec    second = p[i] - p[0];
            const double scale =
              norm(cross(stretched(first, frame.sizes), stretched(second, frame.sizes)));
            for (std::size_t k = 0; k < reference.weights.size() && scale > 0; ++k)
              {
                rule.points.push_back(p[0] + reference.points[k][0] * first +
                                      reference.points[k][1] * second);
                rule.weights.push_back(scale * reference.weights[k]);
              }
          }
        rule.normals.resize(rule.size(), way * frame.physical_normal(facet.plane));
      }

      /// Casts a grid of lines along an axis, and returns Gauss points on their segments within a
      /// piece.
      Rule
      rays(const int piece, const int axis, const int n_lines, const int n_points) const
      {
        const Box reach = box_round(
          Polygon(cell.pieces[piece].landmarks.begin(), cell.pieces[piece].landmarks.end()));
        const std::array<int, 2> across = {(axis + 1) % 3, (axis + 2) % 3};
        const LineRule          &grid   = gauss(n_lines);
        const auto               foot   = [&](const int i, const int j) {
          Vec x{};
          x[across[0]] = reach.lower[across[0]] + grid.points[i] * reach.size(across[0]);
          x[across[1]] = reach.lower[across[1]] + grid.points[j] * reach.size(across[1]);
          return x;
        };
        const auto lines_within = [&](const Box &box, const int k) {
          const auto at = [&](const Vec &x) {
            return int(
              std::lower_bound(grid.points.begin(), grid.points.end(),
                               (x[across[k]] - reach.lower[across[k]]) / reach.size(across[k])) -
              grid.points.begin());
          };
          return std::pair(at(box.lower), at(box.upper));
        };
        // For each line, the heights at which it meets the surface, and whether it leaves the piece
        // there.
        std::vector<std::vector<std::pair<double, bool>>> hits(n_lines * n_lines);
        for (std::size_t f = 0; f < components.facets.size(); ++f)
          {
            const Splitter &facet = components.facets[f];
            const Box       box   = box_round(facet.polygon);
            for (auto [i, i_end] = lines_within(box, 0); i < i_end && facing(f, piece) != 0; ++i)
              for (auto [j, j_end] = lines_within(box, 1); j < j_end; ++j)
                if (const std::optional<double> height =
                      crossing(facet, foot(i, j), face_normal(2 * axis + 1)))
                  hits[i * n_lines + j].emplace_back(
                    *height, facing(f, piece) * facet.plane.normal[axis] > 0);
          }

        Rule         rule;
        const double scale = cell.box.measure() * reach.size(across[0]) * reach.size(across[1]);
        for (int line = 0; line < n_lines * n_lines; ++line)
          {
            Vec x = foot(line / n_lines, line % n_lines);
            std::sort(hits[line].begin(), hits[line].end());
            bool is_inside =
              hits[line].empty() ? is_on_face_piece(piece, 2 * axis, x) : hits[line][0].second;
            hits[line].emplace_back(1, true);
            double from = 0;
            for (const auto &[height, exits] : hits[line])
              {
                for (int k = 0; k < n_points && is_inside && height > from; ++k)
                  {
                    x[axis] = from + gauss(n_points).points[k] * (height - from);
                    rule.points.push_back(x);
                    rule.weights.push_back(scale * grid.weights[line / n_lines] *
                                           grid.weights[line % n_lines] *
                                           gauss(n_points).weights[k] * (height - from));
                  }
                from      = height;
                is_inside = !exits;
              }
          }
        return rule;
      }

      bool
      is_on_face_piece(const int piece, const int face, const Vec &x) const
      {
        std::array<int, 2> counts{};
        for (const CellFacePiece &face_piece : cell.face_pieces)
          if (face_piece.piece == piece && face_piece.face == face)
            ++counts[face_piece.shape.is_whole ? 1 : 0];
        return counts[1] > 0 || (counts[0] > 0 && piece_at(x) == piece);
      }

      /// Finds a piece's landmarks, and returns the axis along which most of its surface faces.
      int
      survey(const int piece)
      {
        std::vector<Vec> &corners = cell.pieces[piece].landmarks;
        Vec               areas{};
        for (std::size_t f = 0; f < components.facets.size(); ++f)
          if (const Polygon &polygon = components.facets[f].polygon; facing(f, piece) != 0)
            {
              corners.insert(corners.end(), polygon.begin(), polygon.end());
              const Vec area = vector_area(polygon);
              areas += Vec{std::abs(area[0]), std::abs(area[1]), std::abs(area[2])};
            }
        for (int vertex = 0; vertex < 8; ++vertex)
          if (const Vec x = {double(vertex & 1), double(vertex >> 1 & 1), double(vertex >> 2)};
              piece_at(x) == piece)
            corners.push_back(x);
        sort_unique(corners);
        return longest_axis(areas);
      }

      bool
      fill(const int p)
      {
        const int axis = survey(p);
        for (const int attempt : {0, 1, 2})
          {
            Rule candidates =
              rays(p, axis, std::min((degree + 3) * (2 + attempt) / 2, max_gauss_points),
                   degree / 2 + 1 + attempt);
            if (candidates.size() == 0)
              continue;
            const MomentSpace space(candidates, degree);
            if (space.dim < 3 || candidates.size() < 2 * space.size())
              continue;
            Matrix moments(1, space.size());
            for (const ImmersedSurface &surface : cell.surfaces)
              if (surface.piece == p || surface.other == p)
                space.add_enclosed(surface.rule, surface.piece == p ? 1 : -1, cell.box, moments);
            for (const CellFacePiece &face_piece : cell.face_pieces)
              if (face_piece.piece == p)
                space.add_enclosed(
                  {face_piece.cell_points(), face_piece.shape.rule.weights,
                   std::vector<Vec>(face_piece.shape.rule.size(), face_normal(face_piece.face))},
                  1, cell.box, moments);
            if (std::optional<Rule> rule = fitted(std::move(candidates), space, moments))
              {
                Piece &piece      = cell.pieces[p];
                piece.rule        = compressed(std::move(*rule), degree);
                piece.inner_point = heaviest_point(piece.rule);
                measure_by_rule(piece);
                return true;
              }
          }
        return false;
      }

      CutCell                 &cell;
      const SurfaceComponents &components;
      const FacetFrame        &frame;
      int                      degree;

      /// The key of each piece.
      std::vector<SurfaceComponents::Key> keys = {};

      /// The immersed surface of each component.
      std::vector<int> surfaces = {};

      /// This is 1 if the normals of the immersed surfaces are those of the facets, and otherwise
      /// -1.
      int way = 1;
    };
  } // namespace

  std::optional<CutCell>
  cut_by_surface_components(CutCell           cell,
                            const Scene      &scene,
                            const FacetFrame &frame,
                            const int         degree)
  {
    const std::vector<const Primitive *> primitives = scene.all_primitives();
    if (primitives.size() != 1 || frame.dim != 3)
      return {};
    const std::optional<SurfaceComponents> components =
      SurfaceComponents::of(*primitives[0], frame);
    if (!components)
      return {};
    ComponentCutter cutter{cell, *components, frame, degree};
    if (!cutter.find_pieces(scene) || !cutter.make_rules())
      return {};
    make_output_mesh(cell, frame, components->facets,
                     [&](const Vec &x) { return cutter.piece_at(x); });
    return cell;
  }
} // namespace xhdg::internal
