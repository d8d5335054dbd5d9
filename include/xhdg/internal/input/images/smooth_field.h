#pragma once

#include <xhdg/internal/input/images/image.h>

// Turns the staircase of an image's voxels into a smooth surface. The labels are blurred, and the
// zero set of the result is moved until it encloses the volume of the voxels.

namespace xhdg::internal
{
  /// Kuhn's division of a cube into six tetrahedra, each given as a path of corners. Bit d of a
  /// corner's number is its position along axis d.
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
    /// The fraction of the step that lies in the box.
    double weight;
  };

  /// Values at the centres of some voxels, with x running fastest. The field that they stand for is
  /// linear on the tetrahedra of the cubes between the centres.
  struct VoxelValues
  {
    /// Returns the number of voxels in a slice.
    long
    area() const
    {
      return size[0] * size[1];
    }

    Index              size{};
    std::vector<float> values;
    /// Whether each voxel belongs to the body.
    std::vector<char> is_inside;
    /// Whether the values of each slice are final.
    std::vector<bool> is_fixed;
    /// The cubes are the products of one step along each axis.
    std::array<std::vector<VoxelStep>, 3> steps;
  };

  /// Makes the values negative in the body's voxels and positive in the others. Then adds a
  /// constant to the values round each connected surface, chosen so that the surface encloses the
  /// volume of its voxels.
  void
  restore_volumes(VoxelValues &field);

  /**
   * The blurred indicator function of the selected voxels. It is negative at their centres and
   * positive at all others, and linear on the tetrahedra between the centres. Several threads may
   * use it at once.
   *
   * The filter is 2 G - G * G for a Gaussian G. Its second moment is zero, so it does not shrink
   * curved surfaces. restore_volumes() then corrects the remaining error of the volume.
   *
   * The field is computed in slabs of slices, each when it is first needed. Neighbouring slabs
   * share a slice, whose values are set by the slab with the even number.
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
    /// The voxels in the box. Beyond them the field is mirrored, or repeats in a periodic
    /// direction.
    const IndexBox used;

  private:
    /// Maps the number of any voxel to that of a used one, by mirroring or repeating.
    long
    fold(int axis, long number) const;

    long
    length(const int axis) const
    {
      return used.last[axis] - used.first[axis] + 1;
    }

    /// Returns the number of slabs, which is 1 or even.
    long
    count_slabs() const;

    /// Returns the first slice of a slab, which is also the last slice of the slab before.
    long
    start_of(long slab) const;

    /// Returns the steps between the used voxels from `first` to `last`, counted from `first`. Each
    /// side of the box adds half a step.
    std::vector<VoxelStep>
    steps_along(int axis, long first, long last) const;

    /// Returns whether each voxel of a used slice belongs to the body.
    std::vector<char>
    selected(long slice) const;

    /// Blurs along x and y the slice that is -1/2 inside the body and 1/2 outside.
    std::vector<float>
    blurred_within(const std::vector<char> &is_inside) const;

    /// Returns the slices from `first` to `last`, blurred along all axes.
    VoxelValues
    blurred(long first, long last) const;

    /// Returns the final values of a slab's slices.
    const std::vector<float> &
    slab(long number) const;

    const std::array<bool, 3> repeats;
    const long                n_slabs;
    /// The even slabs and the odd slabs. Computing an odd slab needs its two neighbours.
    std::array<LazySlices<std::vector<float>>, 2> slabs;
  };
} // namespace xhdg::internal
