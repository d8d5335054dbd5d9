#pragma once

#include <xhdg/base/dense.h>
#include <xhdg/base/pack.h>
#include <xhdg/geometry/sector.h>

#include <optional>

namespace xhdg::internal
{
  // Short rules with the moments of long ones. Points are chosen first, and their weights are then
  // changed as little as will do.

  /// The Legendre products up to a total degree, on the least box along the principal axes of some
  /// points.
  class MomentSpace
  {
  public:
    MomentSpace(const Rule &rule, int degree);

    int
    size() const
    {
      return int(degrees.size());
    }

    MomentSpace
    up_to(int lower_degree) const;

    /// From -1 to 1 along each axis in which the points are spread.
    Vec
    coordinates(const Vec &x) const
    {
      const Vec offset = difference(x, center);
      return {dot(axes[0], offset), dot(axes[1], offset), dot(axes[2], offset)};
    }

    /// The same along one axis, for several points at once.
    Pack
    coordinate(const int k, const std::array<Pack, 3> &x) const
    {
      return axes[k][0] * (x[0] - center[0]) + axes[k][1] * (x[1] - center[1]) +
             axes[k][2] * (x[2] - center[2]);
    }

    /// A row for each point.
    void
    values(const std::vector<Vec> &points, Matrix &table) const;

    /// The sums over the points, with a row for each column of weights.
    Matrix
    moments(const std::vector<Vec> &points, const Matrix &weights) const;

    /// Adds the integrals over what a surface encloses, by the divergence theorem. The surface's
    /// rule has outward normals if `sign` is 1, and is exact for one degree more.
    void
    add_enclosed(const Rule &surface, double sign, const Box &cell, Matrix &sums) const;

    /// The number of those axes.
    int dim = 0;

  private:
    template <int n_weights>
    void
    add_moments(const std::vector<Vec> &points,
                const Matrix           &weights,
                bool                    is_integrated,
                Matrix                 &sums) const;

    int                             degree;
    std::vector<std::array<int, 3>> degrees;
    Vec                             center{};
    std::array<Vec, 3>              axes{};
  };

  /// The candidates, with positive weights that have these moments. Nothing if they are too few for
  /// that.
  std::optional<Rule>
  fitted(Rule candidates, const MomentSpace &space, const Matrix &moments);

  /// Numbers the normals, so that those of one number differ by about 25 degrees at most.
  std::vector<int>
  directions_of(const std::vector<Vec> &normals);

  /**
   * A rule on some of the same points, whose length depends on the degree alone. It has the same
   * integrals of the polynomials of that total degree, and of those times the normal. Where normals
   * differ a little, they are changed by a part of their difference, and the degree is one less.
   */
  Rule
  compressed(Rule rule, int degree);
} // namespace xhdg::internal
