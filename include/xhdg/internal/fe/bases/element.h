#pragma once

// The counterpart of deal.II's FiniteElement: the polynomial spaces of the scheme, and their tables
// on the unit cell.

#include <xhdg/internal/fe/bases/basis.h>

namespace xhdg::internal
{
  /// A whole cell's functions on a tensor grid of Gauss points.
  struct GridTable
  {
    GridTable() = default;

    /// Tabulates a space in the cell, or on one of its faces, with `n_points` in each direction.
    GridTable(const Space &space, int n_points, int face = -1);

    std::array<std::vector<double>, 3> lines;
    /// The quadrature weights, which sum to 1.
    std::vector<double> weights;
    /// The values of the functions, with a row for each point.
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
            bool                          has_multiplier = false);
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
    /// Whether the last `dim` fields are a vector with a constraint, such as being free of
    /// divergence. Each piece then has a Lagrange multiplier, in the space of one component of q.
    /// It has no trace, and its mean on each piece is a global unknown beside the traces.
    const bool has_multiplier;
    /// The fields before those.
    const int n_scalars;

    const Spaces spaces;

    const Basis whole_basis;
    const Basis whole_star_basis;
    /// The basis of the trace on a whole face. Its frame is that of a face across the last axis.
    const Basis face_basis;

    /// The grid with p + 1 points in each direction. A component of q has as many functions, and
    /// its mass matrix is diagonal on these points.
    GridTable collocation;
    /// The grid with p + 2 points, for coefficients and sources.
    GridTable volume;
    /// The grid with p + 3 points, for errors, whose leading term vanishes on p + 2 points.
    GridTable fine;
    Matrix    fine_star_values;

    /// The grid on each face, with p + 2 points.
    std::vector<GridTable> faces;
    /// The trace functions on the points of any face.
    Matrix trace_values;
    /// For each face, the matrix of the L2 projection P from the space of u to the space of the
    /// trace.
    std::vector<Matrix> projections;

    /// For each axis, the derivative of u in the space of q.
    std::vector<Matrix> derivatives;
    /**
     * For each axis, the component of the lifted gradient g in the space of q:
     *
     *     (g, w) = (grad u, w) + <û - u, w.n>   for all w.
     *
     * The columns are those of u, and then those of the traces on the lower and the upper face.
     */
    std::vector<Matrix> lifted_derivatives;

    /// For each axis, the share in u* less its mean of that component of a gradient g in unit
    /// coordinates. The postprocessed solution u* solves (grad u*, grad v) = (g, grad v) for all v.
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
