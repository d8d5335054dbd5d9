#pragma once

#include <xhdg/internal/geometry/shapes/body.h>
#include <xhdg/internal/input/images/stack.h>

#include <atomic>
#include <map>
#include <mutex>

// Images, such as CT scans, as voxels in space, and the bodies that some of their voxels form.

namespace xhdg::internal
{
  using Index = std::array<long, 3>;

  /// A box of voxels, from `first` to `last` inclusive in each direction.
  struct IndexBox
  {
    long
    count() const
    {
      return (last[0] - first[0] + 1) * (last[1] - first[1] + 1) * (last[2] - first[2] + 1);
    }

    /// Visits the voxels with x running fastest. Stops as soon as a visit returns true, and returns
    /// whether one did.
    template <typename Visit>
    bool
    any(const Visit &visit) const
    {
      for (Index i = first; i[2] <= last[2]; ++i[2])
        for (i[1] = first[1]; i[1] <= last[1]; ++i[1])
          for (i[0] = first[0]; i[0] <= last[0]; ++i[0])
            if (visit(i))
              return true;
      return false;
    }

    /// Returns the voxel of the box that is nearest to i.
    Index
    clamped(Index i) const
    {
      for (int d = 0; d < 3; ++d)
        i[d] = std::clamp(i[d], first[d], last[d]);
      return i;
    }

    Index first;
    Index last;
  };

  /// A cache of slices, each of which is made when it is first asked for. Several threads may use
  /// it at once.
  template <typename Slice>
  class LazySlices
  {
  public:
    explicit LazySlices(const long count)
      : slices(count)
      , are_made(count)
    {
    }

    template <typename Make>
    const Slice &
    at(const long number, const Make &make) const
    {
      if (!are_made[number].load(std::memory_order_acquire))
        {
          const std::lock_guard<std::mutex> lock(mutex);
          if (!are_made[number])
            slices[number] = make();
          are_made[number] = true;
        }
      return slices[number];
    }

  private:
    mutable std::vector<Slice>             slices;
    mutable std::vector<std::atomic<bool>> are_made;
    mutable std::mutex                     mutex;
  };

  /// An image placed in space. It keeps the range of the values in each brick of 16^3 voxels, but
  /// loads a slice only when it is asked for, so a rank holds only the slices that it needs.
  /// Several threads may use it at once.
  class Image
  {
  public:
    /// If an image has more distinct grey values than this, they are not counted, and are stored in
    /// single precision.
    static constexpr std::size_t max_grey_values = 256;
    static constexpr long        brick           = 16;

    /// Reads all slices once, to find the ranges and the counts.
    Image(const ImageFile &file, int dim);

    double
    value(const Index &i) const;

    /// Reads a slice without keeping it. Throws InputError if the file has changed.
    std::vector<double>
    read(long slice) const;

    /// Returns bounds of the values of some voxels. They are exact if the voxels are few.
    Interval
    range_on(const IndexBox &voxels) const;

    /// Returns the voxels that a box overlaps by more than a margin, which is given in voxels. They
    /// may lie outside the image.
    IndexBox
    voxels_in(const Box &box, double margin = 0) const;

    /// Returns the coordinate of the plane at which the voxel with this number begins.
    double
    coordinate(const int axis, const double number) const
    {
      return origin[axis] + number * voxel_size[axis];
    }

    /// Returns the longest side of a voxel.
    double
    grain() const
    {
      return *std::max_element(voxel_size.begin(), voxel_size.begin() + dim);
    }

    const int dim;
    const Vec origin;
    Vec       voxel_size{};
    /// The unit of `voxel_size`, if that is the size which the file states.
    std::string unit;
    IndexBox    all{};
    /// How many voxels have each value. Empty if there are too many values.
    std::map<double, long> counts;
    std::uint64_t          hash = 0;
    /// Sentences for the user; see LoadedFile::notes.
    std::vector<std::string> notes;

  private:
    struct Slice
    {
      std::vector<std::uint8_t> numbers;
      std::vector<float>        values;
    };

    std::size_t
    brick_number(const Index &i) const
    {
      return i[0] + (all.last[0] / brick + 1) * (i[1] + (all.last[1] / brick + 1) * i[2]);
    }

    const std::string            path;
    const std::unique_ptr<Stack> stack;
    mutable std::mutex           mutex;
    std::vector<std::uint64_t>   slice_hashes;
    std::vector<double>          grey_values;
    std::vector<Interval>        bricks;
    LazySlices<Slice>            slices;
  };

  /// The grey values that belong to a body: those in any of some closed ranges.
  struct Selection
  {
    bool
    holds(const double value) const
    {
      return std::any_of(ranges.begin(), ranges.end(), [&](const Interval &range) {
        return value >= range.lower && value <= range.upper;
      });
    }

    /// Returns -1 if all values within the bounds are selected, 1 if none is, and otherwise 0.
    int
    sign_on(const Interval &values) const;

    std::vector<Interval> ranges;
  };

  /// Returns the union of the selected voxels. There are no voxels outside the image, but beyond
  /// the box the body continues as it is at the sides of the box.
  std::shared_ptr<const Body>
  voxel_body(std::shared_ptr<const Image> image, Selection selection, const Box &box);

  /// Returns the selected voxels with a smoothed surface of small triangles; see SmoothField. Each
  /// connected surface encloses the volume of its voxels, and each voxel's centre stays on its
  /// side.
  std::shared_ptr<const Body>
  smooth_body(std::shared_ptr<const Image> image,
              Selection                    selection,
              const Surroundings          &surroundings);

  /// A side of the box counts as lying on a plane between voxels if it is within this fraction of a
  /// voxel.
  constexpr double voxel_tolerance = 1e-6;
} // namespace xhdg::internal
