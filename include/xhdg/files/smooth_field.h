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

  /// The step from one voxel's centre to the next along an axis.
  struct VoxelStep
  {
    std::array<long, 2> ends;
    /// The share of it that is in the box.
    double weight;
  };

  /// Values at the centres of some voxels, with x running fastest. The field that they stand for is
  /// linear on the tetrahedra of the cubes between the centres.
  struct VoxelValues
  {
    Index              size{};
    std::vector<float> values;
    /// Whether each voxel is one of the body's.
    std::vector<char> is_inside;
    /// Whether the values of each slice are final.
    std::vector<bool> is_fixed;
    /// The cubes are the products of one step along each axis.
    std::array<std::vector<VoxelStep>, 3> steps;
  };

  /// Makes the values negative in the body's voxels and positive in the others. It also adds a
  /// constant to those round each connected surface, so that this encloses the volume of its
  /// voxels.
  void
  restore_volumes(VoxelValues &field);

  /**
   * A blurred image of some voxels, which is negative at their centres, and positive at the
   * others'. It is linear on the tetrahedra between the centres, and negative on as much volume as
   * the voxels have. Thread-safe.
   *
   * It is made in slabs of slices, each when it is first needed. Neighbouring slabs share a slice,
   * whose values the slab with the even number sets.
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
    const IndexBox used;

  private:
    /// The number among the used voxels that stands for this one.
    long
    fold(int axis, long number) const;

    long
    length(const int axis) const
    {
      return used.last[axis] - used.first[axis] + 1;
    }

    /// An even number, unless it is 1.
    long
    count_slabs() const;

    /// The first slice of a slab, which is the last of the one before.
    long
    start_of(long slab) const;

    /// The steps between the used voxels from `first` to `last`, counted from `first`. The sides of
    /// the box add half a step each.
    std::vector<VoxelStep>
    steps_along(int axis, long first, long last) const;

    /// Whether each voxel of a used slice belongs to the body.
    std::vector<char>
    selected(long slice) const;

    /// A slice's -1/2 inside and 1/2 outside, blurred along x and y.
    std::vector<float>
    blurred_within(const std::vector<char> &is_inside) const;

    /// The slices from `first` to `last`, blurred along all axes.
    VoxelValues
    blurred(long first, long last) const;

    /// The final values of a slab's slices.
    const std::vector<float> &
    slab(long number) const;

    const std::array<bool, 3> repeats;
    const long                n_slabs;
    /// The even slabs and the odd ones. Making an odd one asks for its neighbours.
    std::array<LazySlices<std::vector<float>>, 2> slabs;
  };
} // namespace xhdg::internal
