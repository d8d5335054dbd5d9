#include <xhdg/base/stopwatch.h>
#include <xhdg/physics/general/sites.h>
#include <xhdg/physics/transport/estimator.h>

#include <numeric>

namespace xhdg::internal
{
  // The members of GeneralTransport that estimate the error, as physics/transport/estimator.cc
  // does.

  namespace
  {

    /// The indicators, the estimate and the resolution of each field, in solutions that hold
    /// nothing else.
    std::vector<Solution>
    estimates_of(const GeneralTransport &physics, const Solution &solution)
    {
      const Context  &context = physics.context;
      const Stopwatch watch(context.seconds().recovery);
      // The components of a velocity count as one.
      const int  n_estimates = context.element.n_scalars + (context.element.has_flow ? 1 : 0);
      const int  n_rows      = n_estimates * EstimateTerm::count;
      const auto squares_of  = [&](const Batch &batch, Scratch  &/*scratch*/) {
        const BatchVector y = coefficients_of(physics, batch, solution, true);
        Matrix            squares(n_rows, batch.lanes());
        for_each_site(
           physics, Purpose::estimate, batch, all_lanes, [&](Site &site, const Place &place) {
            const Law::Values values =
              physics.book(Purpose::estimate, place).evaluate(site, y, physics.moment());
            for (int i = 0; i < n_rows; ++i)
              for (int lane = 0; lane < site.lanes; ++lane)
                squares(i, lane) += site.integral(values[i], lane);
          });
        return squares;
      };

      std::vector<Solution>               fields(n_estimates);
      std::vector<double>                 totals(n_rows);
      std::vector<std::pair<double, Vec>> worst(n_estimates, {-1, {}});
      cell_loop(context.comm, solution.skeleton->batches, squares_of,
                [&](const Batch &batch, const Matrix &squares) {
                  for (int field = 0; field < n_estimates; ++field)
                    {
                      std::vector<double> &indicators = fields[field].indicators.emplace_back();
                      for (int lane = 0; lane < batch.lanes(); ++lane)
                        {
                          const double *const own = &squares(field * EstimateTerm::count, lane);
                          indicators.push_back(own[EstimateTerm::diffusive] +
                                               own[EstimateTerm::convective]);
                          worst[field] = std::max(
                            worst[field], {own[EstimateTerm::diffusive], batch.box(lane).center()});
                          for (int k = 0; k < EstimateTerm::count; ++k)
                            totals[field * EstimateTerm::count + k] += own[k];
                        }
                    }
                });
      context.comm.sum(totals);

      for (int field = 0; field < n_estimates; ++field)
        {
          const double *const own  = &totals[field * EstimateTerm::count];
          fields[field].resolution = resolution_of(
            context,
            {own[EstimateTerm::diffusive], own[EstimateTerm::energy], own[EstimateTerm::size]},
            worst[field]);
          fields[field].estimate =
            std::sqrt(own[EstimateTerm::diffusive] + own[EstimateTerm::convective]);
        }
      return fields;
    }

    void
    estimate_into(const GeneralTransport &physics, const Solution &solution, Solution &target)
    {
      const std::vector<Solution>   fields = estimates_of(physics, solution);
      std::vector<const Solution *> parts(fields.size());
      std::iota(parts.begin(), parts.end(), fields.data());
      combine_estimates(parts, target);
    }
  } // namespace

  Resolution
  GeneralTransport::resolution_of_field(const Solution &solution, const int field) const
  {
    return context.element.n_scalars == 0 ?
             resolution(solution) :
             estimates_of(*this, solution)[field].resolution.value_or(Resolution());
  }

  void
  GeneralTransport::estimate_error(Solution &solution) const
  {
    estimate_into(*this, solution, solution);
  }

  Resolution
  GeneralTransport::resolution(const Solution &solution) const
  {
    if (!solution.resolution)
      {
        Solution target;
        target.skeleton = solution.skeleton;
        estimate_into(*this, solution, target);
        solution.resolution = target.resolution;
      }
    return solution.resolution.value_or(Resolution());
  }
} // namespace xhdg::internal
