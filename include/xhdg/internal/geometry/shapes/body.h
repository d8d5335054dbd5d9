#pragma once

#include <xhdg/internal/expression/lookup.h>
#include <xhdg/internal/geometry/shapes/polygon.h>

#include <memory>
#include <vector>

// Shapes that are given by flat facets and not by a formula, such as a triangulated surface or the
// voxels of an image.

namespace xhdg::internal
{
  /// A flat part of a body's surface. In 2D it is a rectangle that reaches from z = 0 to 1.
  struct Facet // NOLINT(bugprone-exception-escape): moving a Polygon does not throw
  {
    /// The corners run anticlockwise as seen from outside.
    Polygon corners;
    /// For a triangle of a closed mesh, these are the numbers of its vertices and of the connected
    /// surface that it belongs to.
    std::array<long, 3> vertices = {-1, -1, -1};
    int                 shell    = 0;
  };

  /// A set of points whose surface consists of facets, such as a polyhedron or a set of voxels.
  /// Several threads may query it at once.
  class Body
  {
  public:
    virtual ~Body() = default;

    virtual bool
    contains(const Vec &x) const = 0;

    /// Returns -1 if the box is certainly inside, 1 if it is certainly outside, and otherwise 0.
    virtual int
    sign_on(const Box &box) const = 0;

    /// Appends the facets that meet the box, and perhaps others.
    virtual void
    facets_near(const Box &box, std::vector<Facet> &facets) const = 0;

    /// If all facets lie on a lattice along the axes, as those of voxels do, this appends for each
    /// axis the coordinates of the lattice's planes within a box. Otherwise it returns false.
    virtual bool
    lattice_in(const Box & /*box*/, std::array<std::vector<double>, 3> & /*planes*/) const
    {
      return false;
    }

    /// Returns the length scale on which the surface is rough, such as the size of a voxel. It is
    /// infinite for a smooth surface.
    double
    grain() const
    {
      return roughness;
    }

    /// Whether the body has next to no volume, so that it can only mark a patch of a boundary.
    bool is_thin = false;

  protected:
    /// The value of grain().
    double roughness = HUGE_VAL;
  };

  /// The box in which shapes are used, with its periodic directions.
  struct Surroundings
  {
    Box                 box;
    std::array<bool, 3> periodic{};
  };

  /// A function given by data whose sublevel sets are bodies, such as the signed distance from a
  /// surface.
  class BodyLookup : public Lookup
  {
  public:
    using Lookup::Lookup;

    /// Returns the set in which the value is below the threshold, or also equal to it if `or_equal`
    /// is set. Returns null if that set is not a Body.
    virtual std::shared_ptr<const Body>
    below(double threshold, bool or_equal, const Surroundings &surroundings) const = 0;
  };

  /// The rigid map x -> R x + shift, where the orthogonal matrix R has these rows.
  struct Placing
  {
    std::array<Vec, 3> rows{Vec{1, 0, 0}, Vec{0, 1, 0}, Vec{0, 0, 1}};
    Vec                shift{};
  };

  /// Returns the set of points that the Placing maps into a body. Beyond a periodic side, the
  /// result repeats what lies inside the opposite side.
  std::shared_ptr<const Body>
  placed(std::shared_ptr<const Body> body,
         const Placing              &placing,
         const Surroundings         &surroundings);
} // namespace xhdg::internal
