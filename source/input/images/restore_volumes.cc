#include <xhdg/internal/base/disjoint_sets.h>
#include <xhdg/internal/input/images/smooth_field.h>

#include <algorithm>
#include <functional>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// The field's magnitude is at least this at each voxel's centre. Far from the surface it is
    /// 1/2.
    constexpr double least_value = 0.01;
    /// A surface may miss its volume by this share of the cubes that it passes.
    constexpr double volume_tolerance = 1e-9;
    /// A shift of this size moves the surface as far as it can go.
    constexpr double greatest_shift = 1;

    /// Returns the fraction of a tetrahedron on which a linear function is negative. No value at a
    /// corner may be zero.
    double
    negative_share(const std::array<double, 4> &corners)
    {
      // The negative values go to the front.
      std::array<double, 4> f{};
      int                   n_negative = 0;
      int                   back       = 3;
      for (const double value : corners)
        f[value < 0 ? n_negative++ : back--] = value;
      const auto [a, b, c, d] = f;
      if (n_negative == 1)
        return a * a * a / ((a - b) * (a - c) * (a - d));
      if (n_negative == 3)
        return 1 - d * d * d / ((d - a) * (d - b) * (d - c));
      if (n_negative == 2)
        return (a * a * b * b - a * b * (a + b) * (c + d) + (a * a + a * b + b * b) * c * d) /
               ((c - a) * (d - a) * (c - b) * (d - b));
      return n_negative == 0 ? 0 : 1;
    }

    /// A cube that the surface passes.
    struct MixedCube
    {
      /// The number of its step along each axis.
      std::array<int, 3> steps;
      /// The least number of a voxel round its connected surface.
      int surface;
    };

    /// The cubes of one connected surface.
    struct ClosedSurface
    {
      long
      size() const
      {
        return last - first;
      }

      const MixedCube *first;
      const MixedCube *last;
    };

    std::array<long, 8>
    corners_of(const VoxelValues &field, const MixedCube &cube)
    {
      std::array<long, 8> voxels{};
      for (unsigned c = 0; c < 8; ++c)
        voxels[c] = field.steps[0][cube.steps[0]].ends[c % 2] +
                    field.steps[1][cube.steps[1]].ends[c / 2 % 2] * field.size[0] +
                    field.steps[2][cube.steps[2]].ends[c / 4] * field.area();
      return voxels;
    }

    /// The cubes with corners inside and outside, one connected surface after another.
    std::vector<MixedCube>
    mixed_cubes(const VoxelValues &field)
    {
      std::vector<MixedCube> cubes;
      DisjointSets           sets(field.values.size());
      // For each place along x, how many of the four rows of a line of cubes are inside.
      std::vector<int> counts(field.size[0]);
      for (int k = 0; k < int(field.steps[2].size()); ++k)
        for (int j = 0; j < int(field.steps[1].size()); ++j)
          {
            std::fill(counts.begin(), counts.end(), 0);
            for (const long slice : field.steps[2][k].ends)
              for (const long row : field.steps[1][j].ends)
                std::transform(counts.begin(), counts.end(),
                               &field.is_inside[slice * field.area() + row * field.size[0]],
                               counts.begin(), std::plus<>());
            for (int i = 0; i < int(field.steps[0].size()); ++i)
              if (const auto [left, right] = field.steps[0][i].ends;
                  (counts[left] + counts[right]) % 8 != 0)
                {
                  const std::array<long, 8> voxels =
                    corners_of(field, cubes.emplace_back(MixedCube{{i, j, k}, 0}));
                  for (const long voxel : voxels)
                    sets.unite(int(voxels[0]), int(voxel));
                }
          }
      for (MixedCube &cube : cubes)
        cube.surface = sets.find(int(corners_of(field, cube)[0]));
      std::stable_sort(cubes.begin(), cubes.end(), [](const MixedCube &a, const MixedCube &b) {
        return a.surface < b.surface;
      });
      return cubes;
    }

    double
    shifted_value(const VoxelValues &field, const long voxel, const double shift)
    {
      const double shifted = field.values[voxel] + shift;
      return field.is_inside[voxel] != 0 ? std::min(shifted, -least_value) :
                                           std::max(shifted, least_value);
    }

    /// Returns the volume within a surface after this shift, less the volume of its voxels. The
    /// unit is one voxel.
    double
    excess(const VoxelValues &field, const ClosedSurface &surface, const double shift)
    {
      double sum = 0;
      for (const MixedCube *cube = surface.first; cube != surface.last; ++cube)
        {
          const VoxelStep            &rise   = field.steps[2][cube->steps[2]];
          const std::array<double, 2> shifts = {field.is_fixed[rise.ends[0]] ? 0 : shift,
                                                field.is_fixed[rise.ends[1]] ? 0 : shift};
          const std::array<long, 8> voxels = corners_of(field, *cube);
          std::array<double, 8>     f{};
          int                       n_inside = 0;
          for (unsigned c = 0; c < 8; ++c)
            {
              f[c] = shifted_value(field, voxels[c], shifts[c / 4]);
              n_inside += field.is_inside[voxels[c]];
            }
          double share = 0;
          for (const std::array<unsigned, 4> &path : kuhn_tetrahedra)
            share += negative_share({f[path[0]], f[path[1]], f[path[2]], f[path[3]]});
          sum += field.steps[0][cube->steps[0]].weight * field.steps[1][cube->steps[1]].weight *
                 rise.weight * (share / 6 - n_inside / 8.);
        }
      return sum;
    }

    /// Returns the shift at which a surface's excess cancels another excess, and the remainder of
    /// their sum. The excess falls as the shift grows. The method is the secant method, with
    /// bisection where that fails.
    std::array<double, 2>
    shift_for(const VoxelValues &field, const ClosedSurface &surface, const double other)
    {
      Interval bracket = {-greatest_shift, greatest_shift};
      double   shift   = 0;
      double   miss    = other + excess(field, surface, 0);
      double   next    = std::copysign(least_value, miss);
      for (int step = 0; step < 50 && std::abs(miss) > volume_tolerance * double(surface.size());
           ++step)
        {
          (miss > 0 ? bracket.lower : bracket.upper) = shift;
          if (!(next > bracket.lower && next < bracket.upper))
            next = (bracket.lower + bracket.upper) / 2;
          const double last_shift = std::exchange(shift, next);
          const double last_miss  = std::exchange(miss, other + excess(field, surface, shift));
          if (miss != last_miss)
            next = shift - miss * (shift - last_shift) / (miss - last_miss);
        }
      return {shift, miss};
    }
  } // namespace

  void
  restore_volumes(VoxelValues &field)
  {
    const std::vector<MixedCube> cubes = mixed_cubes(field);
    std::vector<ClosedSurface>   surfaces;
    for (std::size_t c = 0; c < cubes.size(); ++c)
      {
        if (c == 0 || cubes[c].surface != cubes[c - 1].surface)
          surfaces.push_back({cubes.data() + c, cubes.data() + c});
        ++surfaces.back().last;
      }
    // Fixed slices may keep a small surface from reaching its volume. The largest surface makes
    // up for that.
    std::stable_sort(
      surfaces.begin(), surfaces.end(),
      [](const ClosedSurface &a, const ClosedSurface &b) { return a.size() < b.size(); });
    std::vector<bool> is_done(field.values.size());
    double            carried = 0;
    for (const ClosedSurface &surface : surfaces)
      {
        const auto [shift, miss] =
          shift_for(field, surface, &surface == &surfaces.back() ? carried : 0);
        carried += miss;
        for (const MixedCube *cube = surface.first; cube != surface.last; ++cube)
          for (const long voxel : corners_of(field, *cube))
            if (!is_done[voxel])
              {
                field.values[voxel] = float(
                  shifted_value(field, voxel, field.is_fixed[voxel / field.area()] ? 0 : shift));
                is_done[voxel] = true;
              }
      }
    for (std::size_t voxel = 0; voxel < is_done.size(); ++voxel)
      field.values[voxel] = float(shifted_value(field, long(voxel), 0));
  }
} // namespace xhdg::internal
