#pragma once

#include <xhdg/files/image.h>

namespace xhdg::internal
{
  /// The six tetrahedra of a cube, each as a path of corners. Bit d of a corner is its place along
  /// axis d.
  constexpr std::array<std::array<unsigned, 4>, 6> kuhn_tetrahedra = {
    {{0, 1, 3, 7}, {0, 1, 5, 7}, {0, 2, 3, 7}, {0, 2, 6, 7}, {0, 4, 5, 7}, {0, 4, 6, 7}}};

  inline Index
  corner_of(const Index &cube, const unsigned corner)
  {
    return {cube[0] + long(corner & 1U), cube[1] + long(corner >> 1U & 1U),
            cube[2] + long(corner >> 2U)};
  }

  /**
   * A blurred image of some voxels, which is negative at their centres, and positive at the
   * others'. It is linear on the tetrahedra between the centres, and negative on as much volume as
   * the voxels have. Thread-safe.
   */
  class SmoothField
  {
  public:
    SmoothField(std::shared_ptr<const Image> source,
                Selection                    selection,
                const Surroundings          &surroundings);

    double
    at(const Index &voxel) const;

    const std::shared_ptr<const Image> image;
    const Selection                    selection;
    /// The voxels in the box. Beyond them the field is mirrored, or repeats.
    IndexBox used;

  private:
    struct Slice
    {
      std::vector<float> blurred;
      std::vector<bool>  is_inside;
    };

    /// The number among the used voxels that stands for this one.
    long
    fold(int axis, long number) const;

    long
    length(const int axis) const
    {
      return used.last[axis] - used.first[axis] + 1;
    }

    /// One that is blurred within itself alone.
    const Slice &
    plain_slice(long number) const;

    Slice
    slice(long number) const;

    static double
    value(const Slice &slice, std::size_t place, double shift);

    /// The volume with this shift, less that of the voxels, as a share of all.
    double
    excess(double trial_shift) const;

    std::array<bool, 3> repeats{};
    double              shift = 0;
    /// The plain slices that were last needed.
    mutable std::map<long, Slice> window;
    LazySlices<Slice>             slices;
  };
} // namespace xhdg::internal
