#pragma once

#include <xhdg/base/box.h>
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

    /// `nu` is the mean on the face.
    double
    pointwise(const double c_n, const double nu) const
    {
      return convective(c_n) + (is_classic && !(is_upwind && c_n < 0) ? nu / length : 0);
    }

    /// `h` is the size of the full cell across the face.
    double
    projected(const double nu, const double h) const
    {
      return is_classic ? 0 : 4 * nu / h;
    }

    double
    on_cut_boundary(const double c_n, const double nu, const double h) const
    {
      return convective(c_n) + (is_classic ? nu / length : projected(nu, h));
    }

  private:
    double
    convective(const double c_n) const
    {
      return is_upwind ? std::max(c_n, 0.) : std::abs(c_n);
    }

    bool   is_classic;
    bool   is_upwind;
    double length;
  };
} // namespace xhdg::internal
