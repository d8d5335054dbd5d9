#include <xhdg/physics/flow/flow_laws.h>
#include <xhdg/physics/flow/flow_scales.h>
#include <xhdg/physics/flow/wetted_surfaces.h>
#include <xhdg/physics/general/sites.h>

namespace xhdg::internal
{
  namespace
  {
    /// A force f drives a laminar flow through a duct at the mean speed f D^2 / (32 viscosity).
    constexpr double poiseuille_number = 32;
  } // namespace

  FlowScales::FlowScales(const Incompressible &flow,
                         const Solution       &solution,
                         const double          viscosity)
    : density(flow.fluid->density)
    , viscosity(viscosity)
  {
    // The last of the sums is the area of the wetted surfaces.
    std::vector<double> sums(FlowScaleTerm::count + 1);
    cell_loop(
      flow.context.comm, solution.skeleton->batches,
      [&](const Batch &batch, Scratch & /*scratch*/) {
        return piece_integrals(flow, Purpose::flow_scales, batch,
                               coefficients_of(batch, solution.states[batch.number]),
                               batch.element->volume);
      },
      [&](const Batch & /*batch*/, const Matrix &integrals) {
        for (int j = 0; j < integrals.columns(); ++j)
          for (int i = 0; i < integrals.rows(); ++i)
            sums[i] += std::isfinite(integrals(i, j)) ? integrals(i, j) : 0;
      });
    for_each_wetted_surface(flow, *solution.skeleton, [&](const WettedSurface &surface) {
      sums.back() += surface.rule.measure();
    });
    flow.context.comm.sum(sums);

    volume          = sums[FlowScaleTerm::volume];
    diameter        = std::min(4 * volume / sums.back(), flow.laws->length);
    const auto mean = [&](const int term) { return sums[term] / volume; };
    const Vec  force{mean(FlowScaleTerm::force), mean(FlowScaleTerm::force + 1),
                    mean(FlowScaleTerm::force + 2)};
    speed         = std::sqrt(mean(FlowScaleTerm::speed));
    shear         = std::sqrt(mean(FlowScaleTerm::shear));
    buoyancy      = std::sqrt(std::max(mean(FlowScaleTerm::force_square) - dot(force, force), 0.));
    gross_force   = std::sqrt(mean(FlowScaleTerm::gross_force));
    top_heaviness = std::sqrt(mean(FlowScaleTerm::top_heaviness));
  }

  double
  FlowScales::reynolds_number() const
  {
    return density * speed * diameter / viscosity;
  }

  double
  FlowScales::viscous_rate() const
  {
    return viscosity / (density * diameter * diameter);
  }

  double
  FlowScales::buoyant_rate() const
  {
    // The weights of two species may cancel, and yet overturn the fluid as they diffuse.
    const double force =
      buoyancy > 1e-3 * top_heaviness * diameter ? buoyancy : top_heaviness * diameter;
    return std::min(std::sqrt(force / (density * diameter)),
                    force * diameter / (poiseuille_number * viscosity));
  }
} // namespace xhdg::internal
