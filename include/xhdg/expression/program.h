#pragma once

#include <xhdg/base/box.h>
#include <xhdg/expression/expression.h>
#include <xhdg/expression/interval.h>

#include <vector>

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
    /// The velocity of the surface in each lane; empty where it is at rest.
    std::vector<Vec> wall_velocities;
    /// Further variables, each with a value for every point; see first_input.
    std::vector<std::vector<double>> inputs;

    Points() = default;

    /// Scattered points, given in the unit coordinates of a box.
    Points(int                     dim,
           const Box              &box,
           const std::vector<Vec> &unit_points,
           const std::vector<Vec> &unit_normals = {});

    /// Becomes such points without normals, and keeps its memory.
    void
    assign(int new_dim, const Box &box, const Vec *unit_points, int count);

    int
    per_lane() const
    {
      return shape[0] * shape[1] * shape[2];
    }

    int
    size() const
    {
      return lanes * per_lane();
    }

    /// The speed of the surface along its normal, or nothing if it is at rest.
    std::vector<double>
    wall_speeds() const;

    /// The point to which the value with this index belongs.
    Vec
    operator[](int index) const;
  };

  /// The smooth image of a box of three parameters, each from -1 to 1, or any of many such images.
  struct Neighborhood
  {
    /// The values that each variable takes.
    std::array<Interval, n_variables> ranges{};
    /// For each parameter and variable, the size of the linear and the quadratic term.
    std::array<std::array<std::array<double, 2>, n_variables>, 3> terms{};
  };

  /// How badly a Gauss rule may do on a formula.
  struct Roughness
  {
    Interval range;
    /// An estimate from above of the error, for each parameter. It may be infinite.
    Vec errors{};
  };

  /// Expressions compiled to one list of instructions, in which common parts occur once.
  class Program
  {
  public:
    explicit Program(const std::vector<Expression> &outputs = {});

    /// The outputs at one point, at time zero.
    void
    evaluate(const Vec &x, double *results) const;

    /// Bounds of the outputs on a box and a span of time, for any normal.
    void
    evaluate(const Box &box, Interval *results, const Interval &time = {}) const;

    /**
     * How badly a Gauss rule of so many points a direction may miss the mean of the first output.
     * If `jumps_are_cut`, no jump or kink in x, y and z passes through the region.
     */
    Roughness
    roughness(const Neighborhood &region, int n_points, bool jumps_are_cut) const;

    /// The outputs at many points. A part that depends on x alone is computed once a grid line.
    void
    evaluate(const Points &points, double time, double *const *results) const;

  private:
    struct Instruction
    {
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

    class Compiler;
    class GridEvaluator;

    std::vector<Instruction> code;
    std::vector<int>         outputs;
  };
} // namespace xhdg::internal
