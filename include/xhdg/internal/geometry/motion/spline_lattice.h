// The space in which the level set of a front lies.
#pragma once

#include <xhdg/internal/geometry/shapes/primitive.h>

namespace xhdg::internal
{
  /**
   * Tensor products of uniform B-splines of degree 3 or 5, with one centred on each vertex of a
   * lattice of cells. A spline is one polynomial in each cell, so cutting those cells keeps its
   * order. Beyond a side of the box it is mirrored, unless that side is periodic.
   */
  class SplineLattice
  {
  public:
    static constexpr int max_degree = 5;
    using Spline                    = std::vector<double>;
    using Index                     = std::array<int, 3>;

    SplineLattice(const Box                 &box,
                  const std::array<bool, 3> &periodic,
                  const Index               &cells,
                  int                        degree);

    /// Returns the number of coefficients.
    std::size_t
    size() const
    {
      return std::size_t(counts[0]) * counts[1] * counts[2];
    }

    /// Returns the place of a vertex, which may lie beyond the box.
    Vec
    vertex(const Index &index) const;

    Index
    index_of(std::size_t number) const;

    /// Returns the number of the coefficient of a vertex, which may lie beyond the box.
    std::size_t
    number_of(const Index &index) const;

    double
    value(const Spline &spline, const Vec &x) const;

    /// Returns the value and the gradient.
    Sample
    at(const Spline &spline, const Vec &x) const;

    /// Adds a multiple of each B-spline's value at a point to its entry of a list.
    void
    spread(const Vec &x, double factor, Spline &sums) const;

    /// Returns the range of the coefficients that count in a box, which holds the spline's values.
    Interval
    hull(const Spline &spline, const Box &region) const;

    const Box                 box;
    const int                 dim;
    const std::array<bool, 3> periodic;
    const Index               cells;
    const int                 degree;
    /// The size of a cell.
    const Vec spacing;

  private:
    /// The B-splines along one axis that do not vanish at a point.
    struct Line
    {
      int                                     count   = 1;
      std::array<std::size_t, max_degree + 1> offsets = {};
      std::array<double, max_degree + 1>      values  = {1};
      std::array<double, max_degree + 1>      slopes  = {};
    };

    std::array<Line, 3>
    lines_at(const Vec &x) const;

    /// Returns the share of one index in the number of a coefficient.
    std::size_t
    offset_of(int axis, int index) const;

    /// The number of coefficients along each axis.
    Index counts = {1, 1, 1};
  };
} // namespace xhdg::internal
