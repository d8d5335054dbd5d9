#include <xhdg/expression/analysis.h>
#include <xhdg/physics/general/sites.h>
#include <xhdg/physics/mixture/integrals.h>

namespace xhdg::internal
{
  std::vector<IntegralResult>
  integrate(const std::vector<Integral> &integrals,
            const Expression            &weight,
            const Context               &context,
            const Solution              &solution)
  {
    if (integrals.empty())
      return {};
    std::vector<Coefficient> integrands;
    integrands.reserve(integrals.size());
    Law law;
    for (const Integral &integral : integrals)
      {
        Coefficient &integrand =
          integrands.emplace_back(integral.integrand.data(), "Output/Integrals: " + integral.name);
        integrand.set_time(solution.time);
        const Expression formula =
          integrand.has_unknowns() ?
            with_unknowns(integrand.data().expression,
                          [&](const int variable) {
                            return law.of(Quantity::value, variable - first_species);
                          }) :
            law.of(integrand);
        law.require(formula, integrand);
        law.report(weight * formula);
      }
    law.compile();

    std::vector<double> sums(integrals.size());
    cell_loop(
      context.comm, solution.skeleton->batches,
      [&](const Batch &batch, Scratch & /*scratch*/) {
        const BatchVector   y = coefficients_of(batch, solution.states[batch.number]);
        std::vector<double> own(integrals.size());
        for_each_volume_site(batch, all_lanes, batch.element->fine,
                             [&](Site &site, const Place & /*place*/) {
                               const Law::Values values = law.evaluate(site, y, {solution.time});
                               for (std::size_t i = 0; i < own.size(); ++i)
                                 for (int lane = 0; lane < site.lanes; ++lane)
                                   own[i] += site.integral(values[i], lane);
                             });
        return own;
      },
      [&](const Batch & /*batch*/, const std::vector<double> &own) {
        std::transform(sums.begin(), sums.end(), own.begin(), sums.begin(), std::plus<>());
      });
    context.comm.sum(sums);

    std::vector<IntegralResult> results(sums.size());
    for (std::size_t i = 0; i < sums.size(); ++i)
      results[i] = {integrals[i].name, sums[i]};
    return results;
  }
} // namespace xhdg::internal
