#pragma once

#include <xhdg/physics/transport/levels.h>
#include <xhdg/physics/transport/model.h>

// The laws on the surface of a piece. Each side of a surface has the numerical flux
//
//     F = s + (c.n - tau) ũ,    s = q.n + tau u,
//
// and a boundary condition or an interface law gives its ũ, point by point, from the s of both
// sides.
namespace xhdg::internal
{
  inline bool
  is_zero(const std::vector<double> &values)
  {
    return std::all_of(values.begin(), values.end(), [](const double v) { return v == 0; });
  }

  /// One side of a surface, at its points.
  struct Closure
  {
    /// On a wall that moves, it is less `sweep`.
    std::vector<double> c_n;
    std::vector<double> tau;

    /// ũ = own s + other s' + data, where s' belongs to the other side, or is û on a face.
    std::vector<double> own;
    std::vector<double> other;
    std::vector<double> data;

    /// The share of its own s that F passes on: 1 + (c.n - tau) own, in a form in which nothing
    /// cancels.
    std::vector<double> passed;

    /// On a face: tau includes this much that acts on P u and not on u.
    double projected_tau = 0;
    /// On a face: what the two sides' fluxes sum to, if this side accounts for it.
    std::vector<double> flux_jump;
    /// The level that u, s and ũ are counted from. F is then less c.n times that.
    double level = 0;
    /// See Medium::sweep() and Stabilization::hold(). They are empty at rest.
    std::vector<double> sweep = {};
    std::vector<double> hold  = {};
  };

  enum class WithData
  {
    no,
    yes
  };

  /// The closure of the skin's piece, and of the other one if it is an interface. The points are
  /// the skin's, or others on it.
  std::vector<Closure>
  skin_closures(const Model  &model,
                const Batch  &batch,
                const Skin   &skin,
                const Rule   &rule,
                WithData      with_data,
                const Levels &levels = {});

  /**
   * On most ports ũ is the trace. Where an interface lies on the face, the trace is the upper
   * side's, and the lower side's closure holds the interface law.
   */
  Closure
  port_closure(const Model    &model,
               const Batch    &batch,
               int             port,
               const PortRule &rule,
               WithData        with_data,
               const Levels   &levels = {});

  /// A condition's datum for the deviation of u from a level.
  std::vector<double>
  deviation_datum(const BoundaryCondition &condition,
                  const Medium            &medium,
                  const Points            &points,
                  WithData                 with_data,
                  double                   level);

  /// u, ũ and the outward flux F at the points of a surface.
  struct SurfaceValues
  {
    std::vector<double> u;
    std::vector<double> trace;
    std::vector<double> flux;
  };

  /// For each side of the skin.
  std::vector<SurfaceValues>
  skin_values(const Model      &model,
              const Batch      &batch,
              const BatchState &state,
              const Skin       &skin,
              const Rule       &rule);

  /// `traces` are the coefficients of the batch's ports.
  SurfaceValues
  port_values(const Model      &model,
              const Batch      &batch,
              const BatchState &state,
              const Matrix     &traces,
              int               lane,
              int               port,
              const PortRule   &rule);
} // namespace xhdg::internal
