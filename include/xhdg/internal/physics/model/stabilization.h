#pragma once

#include <xhdg/internal/base/box.h>
#include <xhdg/internal/expression/expression.h>
#include <xhdg/problem/settings.h>

#include <algorithm>

namespace xhdg::internal
{
  /**
   * The tau of the numerical flux. On a face, F = (c.n) û + q.n + pointwise (u - û) + projected (P
   * u - û), with P the projection on the trace space. On a cut boundary, F = (c.n) ũ + q.n + tau (u
   * - ũ).
   */
  class Stabilization
  {
  public:
    Stabilization(const DiscretizationSettings &settings, const Box &domain)
      : is_classic(settings.scheme == Scheme::classic)
      , is_upwind(settings.flux == Flux::upwind)
      , length(settings.length_scale > 0 ?
                 settings.length_scale :
                 std::max({domain.size(0), domain.size(1), domain.size(2)}))
    {
    }

    Expression
    pointwise(const Expression &c_n, const Expression &nu) const
    {
      if (!is_classic)
        return convective(c_n);
      return convective(c_n) + (is_upwind ? if_less(c_n, 0., 0., nu / length) : nu / length);
    }

    /// `h` is the size of the full cell across the face.
    Expression
    projected(const Expression &nu, const Expression &h) const
    {
      return is_classic ? Expression() : 4 * nu / h;
    }

    Expression
    on_cut_boundary(const Expression &c_n, const Expression &nu, const Expression &h) const
    {
      return convective(c_n) + (is_classic ? nu / length : projected(nu, h));
    }

    /**
     * Where a wall advances into the domain, a step is a steady problem with an inflow that no
     * datum is given for. Unless diffusion holds them, a sliver's polynomials are then all but
     * free. The term <hold (u - expected u), v - mean v> gives them the wall's own past.
     * `wall_flux` is the capacity times the outward speed.
     */
    static Expression
    sliver_penalty(const Expression &wall_flux, const Expression &nu, const Expression &h)
    {
      const Expression excess = -wall_flux - nu / h;
      return if_less(excess, 0, 0, excess);
    }

    /// What stands for c.n where the speed of waves has one value at u and another at the trace.
    Expression
    faster(const Expression &a, const Expression &b) const
    {
      if (a.hash() == b.hash())
        return a;
      return is_upwind && !is_classic ? maximum(a, b) : maximum(absolute(a), absolute(b));
    }

  private:
    Expression
    convective(const Expression &c_n) const
    {
      return is_upwind ? if_less(c_n, 0., 0., c_n) : if_less(c_n, 0., -c_n, c_n);
    }

    bool   is_classic;
    bool   is_upwind;
    double length;
  };
} // namespace xhdg::internal
