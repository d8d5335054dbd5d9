#pragma once

#include <xhdg/files/stack.h>
#include <xhdg/geometry/body.h>

#include <atomic>
#include <functional>
#include <map>
#include <mutex>

namespace xhdg::internal
{
  using Index = std::array<long, 3>;

  /// Some voxels, from the first to the last in each direction.
  struct IndexBox
  {
    long
    count() const
    {
      return (last[0] - first[0] + 1) * (last[1] - first[1] + 1) * (last[2] - first[2] + 1);
    }

    /// Visits them with x running fastest, until a visit returns true. Returns whether one has.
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

    /// The nearest of them.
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

  /// Slices that are made when they are first asked for. Thread-safe.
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

  /// Voxels in space. It keeps the range of values in each brick of them, and those slices that
  /// have been asked for. Thread-safe.
  class Image
  {
  public:
    /// More distinct values than this are not counted, and are kept in single precision.
    static constexpr std::size_t max_levels = 256;
    static constexpr long        brick      = 16;

    /// Goes through all slices once.
    Image(const ImageFile &file, int dim);

    double
    value(const Index &i) const;

    /// A slice that is not kept. Throws InputError if the file has changed.
    std::vector<double>
    read(long slice) const;

    /// Bounds of the values of some of its voxels. They are exact for a few.
    Interval
    range_on(const IndexBox &voxels) const;

    /// The voxels that a box meets by more than a margin, in voxels. They may lie outside the
    /// image.
    IndexBox
    voxels_in(const Box &box, double margin = 0) const;

    /// A plane between voxels, before the one with this number.
    double
    coordinate(const int axis, const double number) const
    {
      return origin[axis] + number * voxel_size[axis];
    }

    /// The longest side of a voxel.
    double
    grain() const
    {
      return *std::max_element(voxel_size.begin(), voxel_size.begin() + dim);
    }

    const int dim;
    const Vec origin;
    Vec       voxel_size{};
    /// That of `voxel_size`, if it is the size that the file states.
    std::string unit;
    IndexBox    all{};
    /// How many voxels have each value. Empty if there are too many values.
    std::map<double, long> counts;
    std::uint64_t          hash = 0;
    /// See Source::notes.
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
    std::vector<double>          levels;
    std::vector<Interval>        bricks;
    LazySlices<Slice>            slices;
  };

  /// Which values belong to a body: those in one of some closed ranges.
  struct Selection
  {
    bool
    holds(const double value) const
    {
      return std::any_of(ranges.begin(), ranges.end(), [&](const Interval &range) {
        return value >= range.lower && value <= range.upper;
      });
    }

    /// As Body::sign_on(), for values within bounds.
    int
    sign_on(const Interval &values) const;

    std::vector<Interval> ranges;
  };

  /// The voxels that have one of these values. There are none outside the image, but beyond the box
  /// they go on as they are at its sides.
  std::shared_ptr<const Body>
  voxel_body(std::shared_ptr<const Image> image, Selection selection, const Box &box);

  /// The same with a surface of small triangles that has no steps. Each connected surface encloses
  /// the volume of its voxels, and each voxel's centre stays on its side.
  std::shared_ptr<const Body>
  smooth_body(std::shared_ptr<const Image> image,
              Selection                    selection,
              const Surroundings          &surroundings);

  /// A side of the box that is within this share of a voxel of the plane between two is on it.
  constexpr double voxel_tolerance = 1e-6;
} // namespace xhdg::internal
