#pragma once

#include <xhdg/expression/lookup.h>
#include <xhdg/geometry/polygon.h>

#include <memory>
#include <vector>

namespace xhdg::internal
{
  /// A flat part of a body's surface. In 2D it is a rectangle that reaches from z = 0 to 1.
  struct Facet // NOLINT(bugprone-exception-escape): moving a Polygon does not throw
  {
    /// Anticlockwise as seen from outside.
    Polygon corners;
    /// If it is a triangle of a closed mesh: the numbers of its vertices, and of its connected
    /// surface.
    std::array<long, 3> vertices = {-1, -1, -1};
    int                 shell    = 0;
  };

  /// A set of points with a surface of facets, such as a polyhedron or some voxels. Thread-safe.
  class Body
  {
  public:
    virtual ~Body() = default;

    virtual bool
    contains(const Vec &x) const = 0;

    /// -1 if the box is surely inside, 1 if surely outside, and otherwise 0.
    virtual int
    sign_on(const Box &box) const = 0;

    /// Appends the facets that meet the box, and perhaps others.
    virtual void
    facets_near(const Box &box, std::vector<Facet> &facets) const = 0;

    /// The length beyond which its surface is rough, as that of voxels is.
    virtual double
    grain() const
    {
      return HUGE_VAL;
    }

    /// Whether it has no volume, and is good for a patch alone.
    virtual bool
    is_thin() const
    {
      return false;
    }
  };

  /// The box in which shapes are used.
  struct Surroundings
  {
    Box                 box;
    std::array<bool, 3> periodic{};
  };

  /// Data of which some level sets are bodies.
  class BodyLookup : public Lookup
  {
  public:
    using Lookup::Lookup;

    /// Where the value is below a level, or else equal to it if so asked. Null if that is no Body.
    virtual std::shared_ptr<const Body>
    below(double level, bool or_equal, const Surroundings &surroundings) const = 0;

    bool
    makes_shapes() const override
    {
      return true;
    }
  };

  /// The map from x to `rows x + shift`, which keeps lengths.
  struct Placing
  {
    std::array<Vec, 3> rows{Vec{1, 0, 0}, Vec{0, 1, 0}, Vec{0, 0, 1}};
    Vec                shift{};
  };

  /// The points that a Placing takes into a body. Beyond a periodic side it is what it is within
  /// the opposite one.
  std::shared_ptr<const Body>
  placed(std::shared_ptr<const Body> body,
         const Placing              &placing,
         const Surroundings         &surroundings);
} // namespace xhdg::internal
