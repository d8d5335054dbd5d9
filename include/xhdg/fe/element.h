#pragma once

#include <xhdg/fe/basis.h>

namespace xhdg::internal
{
  /// A whole cell's functions on a tensor grid of Gauss points.
  struct GridTable
  {
    GridTable() = default;

    /// In the cell, or on one of its faces.
    GridTable(const Space &space, int n_points, int face = -1);

    std::array<std::vector<double>, 3> lines;
    /// They sum to 1.
    std::vector<double> weights;
    /// A row for each point.
    Matrix values;
  };

  /// What all cells share: the spaces and the tables of the unit cell.
  class Element
  {
  public:
    Element(const DiscretizationSettings &settings,
            int                           n_fields,
            const Box                    &domain,
            const Vec                    &cell_size,
            bool                          has_flow = false);
    Element(const Element &) = delete;

    Element &
    operator=(const Element &) = delete;

    /// The number of a whole cell's functions for u, for one component of q, and for the trace on a
    /// face.
    int
    n_u() const
    {
      return spaces.whole.size();
    }

    int
    n_q() const
    {
      return spaces.whole.n_flux;
    }

    int
    n_trace() const
    {
      return spaces.face.size();
    }

    const int    dim;
    const int    degree;
    const Scheme scheme;
    const int    n_fields;
    /// Whether the last fields are a velocity. Each piece then has a pressure, in the space of one
    /// component of q.
    const bool has_flow;
    /// The fields before those.
    const int n_scalars;

    const Spaces spaces;

    const Basis whole_basis;
    const Basis whole_star_basis;

    /// p + 1 points a direction, as many as q has functions: its mass matrix is diagonal on them.
    GridTable collocation;
    /// p + 2 points, for coefficients and sources.
    GridTable volume;
    /// p + 3 points, for errors, whose leading term vanishes on p + 2.
    GridTable fine;
    Matrix    fine_star_values;

    /// On each face, with p + 2 points.
    std::vector<GridTable> faces;
    /// The trace functions on the points of any face.
    Matrix trace_values;
    /// For each face, the trace coefficients of P u from those of u.
    std::vector<Matrix> projections;

    /// For each axis, the derivative of u in the space of q.
    std::vector<Matrix> derivatives;
    /// For each axis, grad u + lift(û - u) in that space. The columns are those of u, then of the
    /// traces on the lower and the upper face.
    std::vector<Matrix> lifted_derivatives;

    /// For each axis, u* less its mean, from that component of its gradient in unit coordinates.
    std::vector<Matrix> star_operators;

    /// The Bernstein coefficients of u, between which all its values lie.
    Matrix bernstein;

  private:
    void
    make_lifted_derivatives();

    void
    make_bernstein();

    void
    make_star_operators(const Vec &cell_size);
  };
} // namespace xhdg::internal
