// The vertices of a lattice that lie near a front, and the extension of values from the front to
// them.
#pragma once

#include <xhdg/internal/base/communicator.h>
#include <xhdg/internal/geometry/motion/spline_lattice.h>

namespace xhdg::internal
{
  /// For each vertex within a few cells of a surface, the nearest point of that surface.
  class NarrowBand
  {
  public:
    /// Takes the zero set of a spline.
    NarrowBand(const SplineLattice &lattice, const SplineLattice::Spline &level_set);

    /// Takes some points for the surface. `signs` has the sign of the distance at each vertex.
    NarrowBand(const SplineLattice         &lattice,
               const std::vector<Vec>      &points,
               const SplineLattice::Spline &signs);

    struct Member
    {
      std::size_t number;
      Vec         nearest;
    };

    const SplineLattice &lattice;
    std::vector<Member>  members;
    /// The signed distance of every vertex. Outside the band it is the band's half width.
    SplineLattice::Spline distances;
  };

  /**
   * Fits a spline to values at weighted points of a surface, such that it changes little along the
   * normals. A vertex takes the mean of the values round its nearest point, with the B-splines as
   * weights. That alone has order 2, and is repeated on what it has missed, which gains two orders
   * each time. Wrinkles of two or three cells are not followed, and so cannot grow.
   */
  class SurfaceFit
  {
  public:
    /// Each rank has its share of the points. All members are collective.
    SurfaceFit(const SplineLattice &lattice,
               const Communicator  &comm,
               std::vector<Vec>     points,
               std::vector<double>  weights);

    /// Changes a spline in a band, so that it has these values at the points.
    void
    correct(const NarrowBand          &band,
            const std::vector<double> &values,
            SplineLattice::Spline     &spline) const;

    /// Returns the greatest of the local means of some values, in which a sliver counts for little.
    double
    greatest_mean(const std::vector<double> &values) const;

  private:
    /// Returns for each B-spline the weighted sum of its products with some values.
    SplineLattice::Spline
    moments_of(const std::vector<double> &values) const;

    const SplineLattice      &lattice;
    const Communicator       &comm;
    const std::vector<Vec>    points;
    const std::vector<double> weights;
    /// The moments of the value 1.
    const SplineLattice::Spline masses;
  };

  /// Returns points at which a level set changes its sign, a few for each cell of a lattice. Throws
  /// InputError.
  std::vector<Vec>
  crossings_of(const SplineLattice &lattice, const FieldData &level_set, const std::string &name);
} // namespace xhdg::internal
