#pragma once

#include <xhdg/geometry/sector.h>

#include <boost/container/small_vector.hpp>

// Dimension reduction after Saye (SIAM J. Sci. Comput. 37, 2015): where all surfaces are graphs
// over the box's base, split the base at the places where they leave the box or cross, and recurse.
namespace xhdg::internal
{
  /// What is known of the surfaces on a box, from which a direction or a split is chosen.
  class Slopes
  {
  public:
    Slopes(const std::vector<SurfacePointer> &surfaces, const Box &box);

    /// The best height direction for the first `count` surfaces, and whether it is good enough.
    /// `strictness` is the least ratio of a graph's smallest to its largest slope in that
    /// direction.
    std::pair<int, bool>
    common_axis(std::size_t count, double strictness) const;

    /// The direction in which one surface is steepest, and whether it is good enough to integrate
    /// on it.
    std::pair<int, bool>
    own_axis(std::size_t surface, double strictness) const;

    /// Whether the surface does not change along the axis.
    bool
    is_parallel(std::size_t surface, int axis) const;

    /// The axis along which a split does most to make the surfaces graphs.
    int
    split_axis() const;

    /// The least slope along the axis, relative to the largest along any.
    double
    steepness(std::size_t surface, int axis) const;

  private:
    /// The least slope along the axis, relative to the largest along the same.
    double
    evenness(std::size_t surface, int axis) const;

    const std::vector<SurfacePointer> &surfaces;
    Box                                box;
    /// Bounds of each surface's change across the box, by direction.
    boost::container::small_vector<std::array<Interval, 3>, 6> changes;
    boost::container::small_vector<double, 6>                  noises;
  };

  /// Splits boxes into sectors on which no surface changes sign.
  class Reduction
  {
  public:
    explicit Reduction(const double strictness)
      : strictness(strictness)
    {
    }

    /// Any surfaces, on a box of any dimension.
    std::vector<Sector>
    sectors(const std::vector<SurfacePointer> &surfaces, const Box &box);

    /// Surfaces that are monotone along the axis, or parallel to it.
    std::vector<Sector>
    stacked_sectors(const std::vector<SurfacePointer> &surfaces, const Box &box, int axis);

    /// The zero set of `graph`, which is monotone along the axis, split where the others cross it.
    std::vector<Sector>
    flat_sectors(const SurfacePointer              &graph,
                 const std::vector<SurfacePointer> &others,
                 const Box                         &box,
                 int                                axis);

    /// The boxes that have been split. Past a limit, the best direction is used even if it is not
    /// good.
    int n_splits = 0;

    /// Whether a line was met with more roots than could be counted.
    bool met_endless_roots = false;

  private:
    std::vector<Sector>
    intervals(const std::vector<SurfacePointer> &surfaces, const Box &line);

    /// stacked_sectors(), with what is known of the surfaces on the box.
    std::vector<Sector>
    stack(const std::vector<SurfacePointer> &surfaces,
          const Box                         &box,
          int                                axis,
          const Slopes                      &slopes);

    double strictness;
  };
} // namespace xhdg::internal
