// Cuts cells and faces that only voxels pass through. The planes of the voxels split a cell into a
// lattice of boxes. Connected boxes of one medium form a piece, and neighbours with one label are
// joined into larger boxes, on which Gauss rules are exact.

#include <xhdg/internal/base/containers.h>
#include <xhdg/internal/base/disjoint_sets.h>
#include <xhdg/internal/geometry/facets/facet_cuts.h>

#include <algorithm>
#include <map>

namespace xhdg::internal
{
  namespace
  {
    /// With more boxes than this, a space partition is the quicker way.
    constexpr int most_lattice_boxes = 2000;
    /// A thinner box than so many tolerances may be degenerate, which cut_convexly() deals with.
    constexpr double thinnest_lattice_box = 1000;

    /// The boxes between the planes of the voxels, in the coordinates of a FacetFrame.
    class VoxelLattice
    {
    public:
      using Index = std::array<int, 3>;

      /// Returns nothing if the scene is not of voxels alone.
      static std::optional<VoxelLattice>
      of(const Scene &scene, const FacetFrame &frame, const int side)
      {
        VoxelLattice lattice(scene, side);
        if (frame.dim != 3 || !scene.patch_primitives(side).empty() || !lattice.find_planes(frame))
          return {};
        lattice.label(frame);
        return lattice;
      }

      int
      size() const
      {
        return counts[0] * counts[1] * counts[2];
      }

      int
      number(const Index &i) const
      {
        return i[0] + counts[0] * (i[1] + counts[1] * i[2]);
      }

      /// The difference between the numbers of two neighbours along an axis.
      int
      stride(const int axis) const
      {
        return axis == 0 ? 1 : counts[axis - 1] * stride(axis - 1);
      }

      int
      position(const int box, const int axis) const
      {
        return box / stride(axis) % counts[axis];
      }

      /// Returns the number of the box that holds a point.
      int
      box_at(const Vec &x) const
      {
        Index i{};
        for (int d = 0; d < 3; ++d)
          i[d] = int(std::upper_bound(planes[d].begin() + 1, planes[d].end() - 1, x[d]) -
                     planes[d].begin()) -
                 1;
        return number(i);
      }

      /// Returns what lies on the two sides of the face between two boxes.
      Sides
      sides_of(const int below, const int above) const
      {
        const auto look = [&](const int box) -> Scene::IsNegative {
          return
            [this, box](const Primitive &primitive) { return primitive.value(places[box]) < 0; };
        };
        return sides_between(*scene, {regions[below], regions[above]}, {look(below), look(above)},
                             side);
      }

      /// Covers the boxes whose label is not negative with few larger ones, each of one label, and
      /// calls `visit(label, box)` for those. They do not grow along `flat_axis`.
      template <typename Visit>
      void
      join(std::vector<int> labels, const int flat_axis, const Visit &visit) const
      {
        const auto all_of = [&](const Index &first, const Index &end, const auto &test) {
          for (int k = first[2]; k < end[2]; ++k)
            for (int j = first[1]; j < end[1]; ++j)
              for (int i = first[0]; i < end[0]; ++i)
                if (!test(labels[number({i, j, k})]))
                  return false;
          return true;
        };
        for (int box = 0; box < size(); ++box)
          if (const int label = labels[box]; label >= 0)
            {
              const Index first = {position(box, 0), position(box, 1), position(box, 2)};
              Index       end   = {first[0] + 1, first[1] + 1, first[2] + 1};
              Box         joined;
              for (int d = 0; d < 3; ++d)
                {
                  for (; d != flat_axis && end[d] < counts[d]; ++end[d])
                    {
                      Index from = first;
                      Index to   = end;
                      from[d]    = to[d]++;
                      if (!all_of(from, to, [&](const int other) { return other == label; }))
                        break;
                    }
                  joined.lower[d] = planes[d][first[d]];
                  joined.upper[d] = planes[d][end[d]];
                }
              all_of(first, end, [](int &covered) { return (covered = -1) < 0; });
              visit(label, joined);
            }
      }

      std::array<std::vector<double>, 3> planes;
      Index                              counts{};
      std::vector<Region>                regions;
      /// For each box, the first box of its connected component.
      std::vector<int> components;

    private:
      VoxelLattice(const Scene &scene, const int side)
        : scene(&scene)
        , side(side)
      {
      }

      bool
      find_planes(const FacetFrame &frame)
      {
        std::array<std::vector<double>, 3> physical;
        for (const Primitive *const primitive : scene->primitives())
          if (!primitive->body ||
              !primitive->body->lattice_in(
                {frame.physical(frame.unit.lower), frame.physical(frame.unit.upper)}, physical))
            return false;
        double n_boxes = 1;
        for (int d = 0; d < 3; ++d)
          {
            std::vector<double> &own = planes[d] = {frame.unit.lower[d], frame.unit.upper[d]};
            if (d == frame.axis)
              own.insert(own.begin() + 1, 0.);
            for (const double coordinate : physical[d])
              {
                const double x    = (coordinate - frame.frame.lower[d]) / frame.sizes[d];
                const auto   next = std::upper_bound(own.begin() + 1, own.end() - 1, x);
                const double gap  = std::min(*next - x, x - next[-1]);
                if (gap > thinnest_lattice_box * frame.tolerance)
                  own.insert(next, x);
                else if (gap > frame.tolerance)
                  return false;
              }
            n_boxes *= counts[d] = int(own.size()) - 1;
          }
        return n_boxes <= most_lattice_boxes;
      }

      void
      label(const FacetFrame &frame)
      {
        DisjointSets sets(size());
        for (int box = 0; box < size(); ++box)
          {
            Vec middle{};
            for (int d = 0; d < 3; ++d)
              middle[d] = (planes[d][position(box, d)] + planes[d][position(box, d) + 1]) / 2;
            places.push_back(frame.physical(middle));
            regions.push_back(scene->region(
              [&](const Primitive &primitive) { return primitive.value(places.back()) < 0; }));
            // The two halves of a face's slab belong to different cells of the mesh.
            for (int d = 0; d < 3; ++d)
              if (const int i = position(box, d);
                  i > 0 && !(d == frame.axis && planes[d][i] == 0) &&
                  regions[box].medium == regions[box - stride(d)].medium)
                sets.unite(box, box - stride(d));
          }
        for (int box = 0; box < size(); ++box)
          components.push_back(sets.find(box));
      }

      const Scene     *scene;
      int              side;
      std::vector<Vec> places;
    };

    /// Adds the immersed surfaces across one axis, and returns the number of their rectangles.
    /// `pieces` has the piece of each box, or -1.
    long
    add_voxel_surfaces(const VoxelLattice     &lattice,
                       const std::vector<int> &pieces,
                       const int               axis,
                       const FacetFrame       &frame,
                       CutCell                &cell)
    {
      // A box stands for its upper face. The label is twice the surface, plus its inner side.
      std::vector<int> labels(lattice.size(), -1);
      for (int below = 0; below < lattice.size(); ++below)
        if (const int above = below + lattice.stride(axis);
            lattice.position(below, axis) + 1 < lattice.counts[axis] &&
            pieces[below] != pieces[above])
          {
            const Sides                  sides   = lattice.sides_of(below, above);
            const int                    inner   = sides.inner_side();
            const ImmersedSurface *const surface = &surface_like(
              cell, {pieces[inner == 0 ? below : above], pieces[inner == 0 ? above : below],
                     sides.boundary, sides.interface_resistance});
            labels[below] = 2 * int(surface - cell.surfaces.data()) + inner;
          }
      long count = 0;
      lattice.join(std::move(labels), axis, [&](const int label, const Box &box) {
        ImmersedSurface &surface = cell.surfaces[label / 2];
        frame.add_sectors(side_of(box, 2 * axis + 1), face_normal(2 * axis + 1 - label % 2),
                          surface.sectors);
        surface.signs.push_back(1);
        ++count;
      });
      return count;
    }
  } // namespace

  std::optional<CutCell>
  cut_by_voxels(CutCell cell, const Scene &scene, const FacetFrame &frame, const int degree)
  {
    const std::optional<VoxelLattice> lattice = VoxelLattice::of(scene, frame, -1);
    if (!lattice)
      return {};
    std::vector<int> pieces(lattice->size(), -1);
    for (int box = 0; box < lattice->size(); ++box)
      if (lattice->components[box] != box)
        pieces[box] = pieces[lattice->components[box]];
      else if (lattice->regions[box].is_wet())
        {
          pieces[box] = int(cell.pieces.size());
          cell.pieces.push_back({lattice->regions[box].medium, {}});
        }

    long n_rectangles = 0;
    for (int axis = 0; axis < 3; ++axis)
      n_rectangles += add_voxel_surfaces(*lattice, pieces, axis, frame, cell);
    if (n_rectangles > most_subcells)
      return {};
    lattice->join(pieces, -1, [&](const int piece, const Box &box) {
      cell.pieces[piece].sectors.push_back(Sector::of(box));
    });
    for (Piece &piece : cell.pieces)
      {
        piece.is_whole = n_rectangles == 0;
        for (std::size_t s = 0; s < piece.sectors.size() && piece.sectors.size() > few_sectors; ++s)
          for (const Vec &corner : piece.sectors[s].grid(2))
            piece.landmarks.push_back(corner);
        sort_unique(piece.landmarks);
        piece.landmarks.shrink_to_fit();
      }
    make_exact_rules(cell, frame, degree);
    add_face_pieces(cell, [&](const int medium, const Vec &x) {
      const int box = lattice->box_at(x);
      return lattice->regions[box].medium == medium ? pieces[box] : -1;
    });
    return cell;
  }

  std::optional<CutFace>
  cut_face_by_voxels(const Scene &scene, const FacetFrame &frame, const int side, const int degree)
  {
    const std::optional<VoxelLattice> lattice = VoxelLattice::of(scene, frame, side);
    if (!lattice)
      return {};
    CutFace face{frame.frame, {}};
    // A piece of the face borders on one component of each half of the slab.
    std::map<std::tuple<int, int, int, double>, int> numbers;
    std::vector<int>                                 labels(lattice->size(), -1);
    bool                                             is_full = true;
    for (int below = 0; below < lattice->size(); ++below)
      {
        if (lattice->planes[frame.axis][lattice->position(below, frame.axis) + 1] != 0)
          continue;
        const int   above = below + lattice->stride(frame.axis);
        const Sides sides = lattice->sides_of(below, above);
        is_full           = is_full && !sides.is_dry();
        if (sides.is_dry())
          continue;
        const auto [number, is_new] =
          numbers.try_emplace({sides.media[0] < 0 ? -1 : lattice->components[below],
                               sides.media[1] < 0 ? -1 : lattice->components[above], sides.boundary,
                               sides.interface_resistance},
                              int(face.pieces.size()));
        if (is_new)
          face.pieces.push_back({sides, {}, {}});
        labels[below] = number->second;
      }
    lattice->join(std::move(labels), frame.axis, [&](const int piece, const Box &box) {
      face.pieces[piece].sectors.push_back(Sector::of(box.flattened(frame.axis, 0)));
    });
    make_exact_rules(face, is_full, frame, degree);
    return face;
  }
} // namespace xhdg::internal
