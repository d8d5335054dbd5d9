#pragma once

#include <xhdg/internal/base/box.h>
#include <xhdg/internal/expression/expression.h>
#include <xhdg/internal/expression/interval.h>
#include <xhdg/internal/expression/lookup.h>

#include <vector>

// The fast evaluation of formulas: at single points, on tensor grids in many cells at once, and on
// boxes by interval arithmetic.

namespace xhdg::internal
{
  /**
   * Points at which to evaluate: `lanes` tensor grids of one shape, such as the Gauss points of a
   * batch of cells. Scattered points are grids of one point each.
   *
   * Values on the points are stored lane by lane for the first grid point, then for the second, and
   * so on with x running fastest: as a column-major matrix with a row for each lane.
   */
  struct Points
  {
    int                dim   = 2;
    int                lanes = 0;
    std::array<int, 3> shape{1, 1, 1};

    /// Entry i * lanes + lane of coordinates[d] is coordinate d of the lane's i-th grid line.
    std::array<std::vector<double>, 3> coordinates;

    /// The outward normal in each lane; empty away from boundaries.
    std::array<std::vector<double>, 3> normals;
    /// The velocity of the surface in each lane; empty if the surface is at rest.
    std::vector<Vec> wall_velocities;
    /// Further variables, each with a value for every point; see first_input.
    std::vector<std::vector<double>> inputs;

    Points() = default;

    /// Creates scattered points from their unit coordinates in a box.
    Points(int                     dim,
           const Box              &box,
           const std::vector<Vec> &unit_points,
           const std::vector<Vec> &unit_normals = {});

    /// Replaces the content by scattered points without normals, and reuses the memory.
    void
    assign(int new_dim, const Box &box, const Vec *unit_points, int count);

    int
    size() const
    {
      return lanes * shape[0] * shape[1] * shape[2];
    }

    /// Returns the normal speed of the surface in each lane, or an empty vector if it is at rest.
    std::vector<double>
    wall_speeds() const;

    /// Returns the point to which the value with this index belongs.
    Vec
    operator[](int index) const;
  };

  /// Describes a region of integration for Program::roughness(). The region is the smooth image of
  /// the parameter box [-1, 1]^3. One description may cover many such regions.
  struct Neighborhood
  {
    /// The range of each variable on the region.
    std::array<Interval, n_variables> ranges{};
    /// For each parameter and variable, bounds of the linear and of the quadratic Taylor
    /// coefficient.
    std::array<std::array<std::array<double, 2>, n_variables>, 3> terms{};
  };

  /// The range of a formula on a region, and the error that a Gauss rule may make on its mean.
  struct Roughness
  {
    Interval range;
    /// For each parameter, an upper estimate of the quadrature error. It may be infinite.
    Vec errors{};
  };

  /// Several expressions, compiled to one list of instructions in which common subexpressions occur
  /// only once.
  class Program
  {
  public:
    explicit Program(const std::vector<Expression> &outputs = {});

    /// Evaluates the outputs at one point, at time zero.
    void
    evaluate(const Vec &x, double *results) const;

    /// Computes bounds of the outputs on a box and a span of time. They hold for any normal.
    void
    evaluate(const Box &box, Interval *results, const Interval &time = {}) const;

    /// Estimates the error of a Gauss rule with `n_points` points in each direction on the mean of
    /// the first output; roughness.cc gives the formula. `jumps_are_cut` promises that no jump or
    /// kink in x, y and z passes through the region.
    Roughness
    roughness(const Neighborhood &region, int n_points, bool jumps_are_cut) const;

    /// Evaluates the outputs at many points. A subexpression that depends on one coordinate alone
    /// is computed only once for each grid line.
    void
    evaluate(const Points &points, double time, double *const *results) const;

    /// The next three functions do what evaluate() does, for a program that has a single output.
    double
    value_at(const Vec &x) const
    {
      double value = 0;
      evaluate(x, &value);
      return value;
    }

    Interval
    bounds_on(const Box &box, const Interval &time = {}) const
    {
      Interval bounds;
      evaluate(box, &bounds, time);
      return bounds;
    }

    std::vector<double>
    values_at(const Points &points, double time) const;

  private:
    struct Instruction
    {
      /// Returns the result of an operation that has arguments, given the results of the earlier
      /// instructions. A Number is a double or an Interval.
      template <typename Number>
      [[gnu::always_inline]] Number
      result(const Number *const r) const
      {
        return lookup ? looked_up(*lookup, r[arguments[0]], r[arguments[1]], r[arguments[2]]) :
                        apply(op, r[arguments[0]], r[arguments[1]], r[arguments[2]]);
      }

      Op op;
      /// The axes along which the value varies on a grid, one bit each.
      unsigned axes;
      /// Whether the value differs between lanes.
      bool                          varies;
      std::array<int, 3>            arguments;
      double                        number;
      bool                          uses_normal;
      std::shared_ptr<const Lookup> lookup;
    };

    class GridEvaluator;

    std::vector<Instruction> code;
    std::vector<int>         outputs;
  };
} // namespace xhdg::internal
