#pragma once

// The polynomial basis on a piece of a cell or of a face. Each cut piece gets a basis of its own,
// which is orthogonal on that piece.

#include <xhdg/internal/fe/bases/moments.h>
#include <xhdg/internal/fe/bases/space.h>
#include <xhdg/internal/geometry/implicit/sector.h>

namespace xhdg::internal
{

  /// Long rules are worked through in chunks of this many points, whose tables stay in the cache.
  constexpr int chunk_size = 256;

  /// Evaluates the Legendre products of a space in the coordinates of a frame. The table gets a row
  /// for each point.
  void
  legendre_values(
    const Space &space, const Frame &frame, const Vec *points, int n_points, Matrix &table);

  /**
   * Polynomials that are orthogonal on a piece K of a cell or face, with mean square 1:
   *
   *     (phi_i, phi_j)_K = |K| delta_ij,   phi_0 = 1.
   *
   * The mass matrix is then a multiple of the identity, so a barely wet cell is as well conditioned
   * as a whole one.
   *
   * On a piece so thin and curved that a polynomial cannot be told from those before it, that
   * polynomial is left out: it keeps its number, and is zero.
   */
  class Basis
  {
  public:
    /// Makes the basis of a whole cell or face, which spans the same axes as `box`.
    Basis(const Space &space, const Box &box);

    /// Makes the basis of the piece of such a cell or face that the rule integrates.
    Basis(const Space &space, const Box &box, const Rule &rule);

    /// Makes the basis of a subspace on the piece of another basis.
    Basis(const Space &subspace, const Basis &larger);

    /// Makes the basis of a piece from the moments that its surface gives; see
    /// CutCell::moment_rule(). Returns nothing if they do not give the basis accurately.
    static std::optional<Basis>
    from_moment_rule(const Space &space, const Box &box, const Cloud &moment_rule);

    const Space &
    space() const
    {
      return *polynomials;
    }

    int
    size() const
    {
      return polynomials->size();
    }

    int
    n_flux() const
    {
      return polynomials->n_flux;
    }

    const Frame &
    frame() const
    {
      return coordinates;
    }

    bool
    is_left_out(const int i) const
    {
      return !transform.empty() && transform(i, i) == 0;
    }

    /// Evaluates all functions. The table has a row for each point.
    void
    values(const Vec *points, const View &table) const;

    Matrix
    values(const std::vector<Vec> &points) const;

    /// Column j holds the derivative of function j along a unit coordinate, in the first n_flux()
    /// functions.
    Matrix
    derivative(int axis) const;

    /// Returns the derivative of the function in each row of coefficients, in the first n_flux()
    /// functions.
    Matrix
    derivative(const ConstView &coefficients, int axis) const;

    /// Turns each row of coefficients, of all functions or the first few, into those of the
    /// Legendre products.
    void
    to_legendre(const ConstView &coefficients, Matrix &result) const;

    /// Turns each column of coefficients of the Legendre products into coefficients of the basis.
    Matrix
    from_legendre(const Matrix &columns) const;

    /// Adds moments against the basis, given rows of moments against as many Legendre products.
    void
    add_moments(const ConstView &legendre_moments, const View &moments) const;

    /// Returns the L2 projection of each column of values at the points of a rule, as a column of
    /// coefficients.
    Matrix
    project(const Rule &rule, const Matrix &point_values) const;

    /// Sets each row of `to` to the L2 projection of that row of `from`, which has coefficients in
    /// another basis on the same piece. One of the two spaces must hold the other. The rows may
    /// have all functions, or those of the flux alone.
    void
    project(const Basis &source, const ConstView &from, const View &to) const;

  private:
    /// Fits the frame to a piece, and returns whether its moments then give the basis.
    bool
    orthonormalize_by_moments(const Cloud &cloud);

    void
    orthonormalize(const Matrix &r);

    const Space *polynomials;
    Frame        coordinates;
    /// Column j is function j in Legendre products. Upper triangular; empty stands for the
    /// identity.
    Matrix transform;
    /// Column j is Legendre product j in the basis.
    Matrix inverse_transform;
  };
} // namespace xhdg::internal
