#pragma once

#include <xhdg/internal/geometry/implicit/sector.h>

#include <boost/container/small_vector.hpp>

// Dimension reduction for implicitly defined domains, after Saye (SIAM J. Sci. Comput. 37, 2015,
// A993-A1019).
//
// If every surface is monotone along an axis k, each is the graph of a height function over the
// base of the box. An integral then becomes an iterated one,
//
//     int f dx = int_base sum_i int_{h_i(y)}^{h_(i+1)(y)} f(y, x_k) dx_k dy.
//
// The outer integrand is smooth except where a graph leaves the box or crosses another. Those
// places are the zero sets of functions on the base, so the base is split in the same way, in one
// dimension less. If no axis suits all surfaces, the box is bisected.
namespace xhdg::internal
{
  /// Bounds of the gradients of some surfaces on a box. They decide the height direction, or the
  /// axis along which the box is bisected.
  class Slopes
  {
  public:
    Slopes(const std::vector<SurfacePointer> &surfaces, const Box &box);

    /// Returns the best height direction for the first `count` surfaces, and whether it is good
    /// enough. It is good enough if each surface's least slope in that direction is at least
    /// `slope_ratio` times its greatest.
    std::pair<int, bool>
    common_axis(std::size_t count, double slope_ratio) const;

    /// Returns the direction in which one surface is steepest, and whether that is good enough for
    /// a rule on the surface itself.
    std::pair<int, bool>
    own_axis(std::size_t surface, double slope_ratio) const;

    /// Returns whether the surface's function is constant along the axis.
    bool
    is_parallel(std::size_t surface, int axis) const;

    /// Returns the axis along which a bisection does most to turn the surfaces into graphs.
    int
    split_axis() const;

    /// Returns the least slope along the axis, relative to the greatest slope along any axis.
    double
    steepness(std::size_t surface, int axis) const;

  private:
    /// Returns the least slope along the axis, relative to the greatest slope along the same axis.
    double
    evenness(std::size_t surface, int axis) const;

    const std::vector<SurfacePointer> &surfaces;
    Box                                box;
    /// For each surface and axis, bounds of the derivative times the size of the box.
    boost::container::small_vector<std::array<Interval, 3>, 6> changes;
    boost::container::small_vector<double, 6>                  noises;
  };

  /// Splits boxes into sectors on which no surface changes sign.
  class Reduction
  {
  public:
    explicit Reduction(const double slope_ratio)
      : slope_ratio(slope_ratio)
    {
    }

    /// Splits a box of any dimension along any surfaces.
    std::vector<Sector>
    sectors(const std::vector<SurfacePointer> &surfaces, const Box &box);

    /// Splits a box along surfaces that are each monotone or constant along the axis. `slopes` are
    /// those of the surfaces on the box.
    std::vector<Sector>
    stacked_sectors(const std::vector<SurfacePointer> &surfaces,
                    const Box                         &box,
                    int                                axis,
                    const Slopes                      &slopes);

    /// Returns the sectors of the zero set of `graph`, which must be monotone along the axis. They
    /// end where the other surfaces cross it.
    std::vector<Sector>
    flat_sectors(const SurfacePointer              &graph,
                 const std::vector<SurfacePointer> &others,
                 const Box                         &box,
                 int                                axis);

    /// The number of bisections so far. Beyond a limit, the best direction is used even if it is
    /// not good enough.
    int n_splits = 0;

    /// Whether some line had too many roots to find them all.
    bool met_endless_roots = false;

  private:
    std::vector<Sector>
    intervals(const std::vector<SurfacePointer> &surfaces, const Box &line);

    double slope_ratio;
  };
} // namespace xhdg::internal
