// The velocity profile of a developed laminar flow through a flat cross-section of any shape.

#pragma once

#include <xhdg/internal/base/box.h>
#include <xhdg/internal/base/communicator.h>

#include <functional>
#include <vector>

namespace xhdg::internal
{
  /**
   * The solution of -div(W grad w) = W on a cross-section, with w = 0 on its rim, and no flux where
   * the rim slips. W is 1, or in axisymmetry the radius. In 2D the cross-section is one or more
   * segments.
   *
   * The section is known only by the outlines of its pieces, which need not fit each other exactly.
   * So the problem is solved on a lattice, by differences that reach to the rim along each line (G.
   * H. Shortley and R. Weller, J. Appl. Phys. 9, 1938). They are exact for a parabola, and
   * otherwise of second order.
   */
  class DevelopedProfile
  {
  public:
    struct Section
    {
      int dim;
      Vec normal;
      /// This rank's polygons, or in 2D its segments.
      std::vector<std::vector<Vec>> outlines;
      /// Whether the fluid slips at a point of the rim, given a step that leads across it.
      std::function<bool(const Vec &, const Vec &)> slips;
      std::function<double(const Vec &)>            weight;
    };

    /// Collective.
    DevelopedProfile(const Communicator &comm, const Section &section);

    /// Returns w at a point of the plane, up to a factor, from a quadratic that is fitted to the
    /// nearby values.
    double
    operator()(const Vec &x) const;

  private:
    /// A point of the lattice. Its four arms lead down and up the first axis, and then the second.
    struct Node
    {
      bool is_inside = false;
      /// How far each arm reaches, in spacings. One that is shorter than 1 ends on the rim.
      std::array<double, 4> arms{1, 1, 1, 1};
      std::array<bool, 4>   slips{};
      double                value = 0;
    };

    /// Returns the coordinates of a point in spacings, in which the nodes lie at whole numbers.
    std::array<double, 2>
    coordinates(const Vec &x) const;

    Vec
    point_at(const std::array<double, 2> &place) const;

    void
    make_frame(const Communicator &comm, const Section &section);

    /// Returns, for each line of the lattice along an axis, the stretches that lie in the section.
    std::vector<std::vector<std::array<double, 2>>>
    stretches_along(int axis, const Communicator &comm, const Section &section) const;

    void
    find_arms(const Communicator &comm, const Section &section);

    void
    solve(const Section &section);

    /// The place of the first node, and the steps to its neighbours.
    Vec                origin{};
    std::array<Vec, 2> steps{};
    std::array<int, 2> counts{1, 1};
    std::vector<Node>  nodes;
  };
} // namespace xhdg::internal
