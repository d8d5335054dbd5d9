#include <xhdg/base/stopwatch.h>
#include <xhdg/fe/point_values.h>
#include <xhdg/fe/sampler.h>
#include <xhdg/physics/transport/closure.h>
#include <xhdg/physics/transport/estimator.h>
#include <xhdg/physics/transport/volume_terms.h>

#include <numeric>

// eta^2 = |q + nu grad u|^2 / nu over the cell, plus (nu / h + |c.n| / 2) (u - û)^2 over its
// surface. The first two parts bound the error of q. The last is the dissipation of the convective
// flux, and keeps the estimate alive at any Péclet number.#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// Where u varies by less than this share of its size, q is taken for round-off.
    constexpr double least_variation = 1e-7;

    /// What a batch adds to the squared norms.
    struct Squares
    {
      /// The parts of eta^2, for each lane.
      std::vector<double> diffusive;
      std::vector<double> convective;
      /// |q|^2 / nu and u^2
      double energy   = 0;
      double size     = 0;
      double least_nu = HUGE_VAL;
    };

    double
    sum_of_squares(const ConstView &coefficients)
    {
      const double *const first = coefficients.data;
      return std::inner_product(
        first, first + std::ptrdiff_t(coefficients.rows) * coefficients.columns, first, 0.);
    }

    /// With a uniform nu the integrals are sums, since the bases are orthonormal.
    void
    add_uniform_volume_term(const Model               &model,
                            const Batch               &batch,
                            const BatchState          &state,
                            const std::vector<Matrix> &derivatives,
                            Squares                   &squares)
    {
      auto derivative = derivatives.begin();
      for (const Batch::Slot &slot : batch.slots)
        for (int d = 0; d < model.dim; ++d, ++derivative)
          {
            const double    nu = model.media[slot.medium].diffusivity.uniform_value();
            const ConstView q =
              state.q.column_range(slot.q + d * slot.basis->n_flux(), slot.basis->n_flux());
            for (int j = 0; j < q.columns; ++j)
              for (int lane = 0; lane < q.rows; ++lane)
                squares.diffusive[lane] +=
                  slot.volume * nu *
                  std::pow(q(lane, j) / nu + (*derivative)(lane, j) / batch.size[d], 2);
            squares.energy += slot.volume * sum_of_squares(q) / nu;
            squares.least_nu = std::min(squares.least_nu, nu);
          }
    }

    void
    add_volume_term(const Model      &model,
                    const Batch      &batch,
                    const BatchState &state,
                    Squares          &squares,
                    Scratch          &scratch)
    {
      Matrix             &nu       = scratch.values[0];
      Matrix             &q        = scratch.values[1];
      Matrix             &gradient = scratch.values[2];
      std::vector<Matrix> derivatives;
      for (const Batch::Slot &slot : batch.slots)
        for (int d = 0; d < model.dim; ++d)
          derivatives.push_back(
            slot.basis->derivative(state.u.column_range(slot.u, slot.basis->size()), d));
      if (std::all_of(batch.slots.begin(), batch.slots.end(), [&](const Batch::Slot &slot) {
            return model.media[slot.medium].diffusivity.is_uniform();
          }))
        return add_uniform_volume_term(model, batch, state, derivatives, squares);

      std::array<double, Batch::max_lanes> energies{};
      for (Sampler at(batch, scratch); at.next();)
        {
          at.evaluate(model.media[at.slot().medium].diffusivity, nu);
          squares.least_nu =
            std::min(squares.least_nu, *std::min_element(nu.values().begin(), nu.values().end()));
          for (int d = 0; d < model.dim; ++d)
            {
              at.evaluate(at.q(state.q, d), q);
              at.evaluate(derivatives[at.piece() * model.dim + d], gradient);
              for (std::size_t i = 0; i < q.values().size(); ++i)
                {
                  const double k = nu.values()[i];
                  gradient.values()[i] =
                    std::pow(q.values()[i] + k * gradient.values()[i] / batch.size[d], 2) / k;
                  q.values()[i] *= q.values()[i] / k;
                }
              at.add_integrals(gradient, squares.diffusive.data());
              at.add_integrals(q, energies.data());
            }
        }
      squares.energy += std::accumulate(energies.begin(), energies.end(), 0.);
    }

    /// On one part of a cut cell's surface.
    void
    add_jump_term(const Medium        &medium,
                  const Batch         &batch,
                  const Rule          &rule,
                  const SurfaceValues &values,
                  Squares             &squares)
    {
      const Points              points(batch.element->dim, batch.box(0), rule.points, rule.normals);
      const std::vector<double> nu         = medium.diffusivity(points);
      const std::vector<double> c_n        = medium.normal_velocity(points);
      const std::vector<double> widths     = batch.widths_along(points);
      double                    diffusive  = 0;
      double                    convective = 0;
      for (std::size_t i = 0; i < nu.size(); ++i)
        {
          const double square = rule.weights[i] * std::pow(values.u[i] - values.trace[i], 2);
          diffusive += square * nu[i] / widths[i];
          convective += square * std::abs(c_n[i]) / 2;
        }
      squares.diffusive[0] += diffusive;
      squares.convective[0] += convective;
    }

    /// The same on the faces of whole cells, for all lanes at once.
    void
    add_whole_jump_terms(const Medium &medium,
                         const Batch  &batch,
                         const Matrix &u,
                         const Matrix &traces,
                         Squares      &squares,
                         Scratch      &scratch)
    {
      const Element       &element = *batch.element;
      const int            m       = element.n_trace();
      Points              &points  = scratch.points;
      std::vector<double> &nu      = scratch.values[0].values();
      std::vector<double> &c_n     = scratch.values[1].values();
      Matrix              &jump    = scratch.values[2];
      for (int f = 0; f < batch.n_ports(); ++f)
        {
          const GridTable &face = element.faces[f];
          const double     h    = batch.size[f / 2];
          batch.grid_points(face, points, f);
          medium.diffusivity.evaluate(points, nu);
          medium.velocity[f / 2].evaluate(points, c_n);
          multiply(jump, u, face.values.t());
          add_product(jump, traces.column_range(f * m, m), element.trace_values.t(), -1);
          std::size_t k = 0;
          for (const double weight : face.weights)
            for (int lane = 0; lane < batch.lanes(); ++lane, ++k)
              {
                const double square =
                  weight * batch.slots[0].volume / h * std::pow(jump.values()[k], 2);
                squares.diffusive[lane] += square * nu[k] / h;
                squares.convective[lane] += square * std::abs(c_n[k]) / 2;
              }
        }
    }

    void
    add_cut_jump_terms(const Model      &model,
                       const Batch      &batch,
                       const BatchState &state,
                       const Matrix     &traces,
                       Squares          &squares)
    {
      const auto medium = [&](const int piece) -> const Medium & {
        return model.media[batch.slots[piece].medium];
      };
      for (int port = 0; port < batch.n_ports(); ++port)
        {
          const PortRule rule(batch, 0, port);
          const int      piece = batch.piece_of(port);
          const int      m     = batch.element->n_trace();
          // Away from interfaces, ũ is the trace and needs no flux.
          add_jump_term(
            medium(piece), batch, rule.rule,
            batch.is_on_interface(port) || deviation_of(state) != nullptr ?
              port_values(model, batch, state, traces, 0, port, rule) :
              SurfaceValues{
                PointValues(batch, state.u, {}, 0, piece, rule.rule.points).u,
                std::move(
                  product(rule.trace_values, traces.column_range(port * m, m).t()).values()),
                {}},
            squares);
        }
      for (const Skin &skin : batch.skins())
        {
          int piece = skin.piece;
          for (const SurfaceValues &side : skin_values(model, batch, state, skin, skin.rule))
            add_jump_term(medium(std::exchange(piece, skin.other)), batch, skin.rule, side,
                          squares);
        }
    }

    Squares
    squares_of(const Model &model, const Solution &solution, const Batch &batch, Scratch &scratch)
    {
      const BatchState &state = solution.states[batch.number];
      Squares squares{std::vector<double>(batch.lanes()), std::vector<double>(batch.lanes())};
      for (const Batch::Slot &slot : batch.slots)
        squares.size +=
          slot.volume * sum_of_squares(state.u.column_range(slot.u, slot.basis->size()));
      add_volume_term(model, batch, state, squares, scratch);

      Matrix &traces = scratch.traces;
      solution.skeleton->gather(batch.number, solution.traces, traces);
      if (batch.cut)
        add_cut_jump_terms(model, batch, state, traces, squares);
      else
        add_whole_jump_terms(model.media[batch.slots[0].medium], batch, state.u, traces, squares,
                             scratch);
      return squares;
    }

    /// Goes through all batches, and hands each one's squares out on the way.
    Resolution
    estimate(const Transport                            &transport,
             const Solution                             &solution,
             const std::function<void(const Squares &)> &take)
    {
      const Communicator &comm  = transport.context.comm;
      double              error = 0;
      double              worst = -1;
      Vec                 place{};
      Squares             all;
      cell_loop(
        comm, solution.skeleton->batches,
        [&](const Batch &batch, Scratch &scratch) {
          return squares_of(transport.model, solution, batch, scratch);
        },
        [&](const Batch &batch, const Squares &squares) {
          const auto largest = std::max_element(squares.diffusive.begin(), squares.diffusive.end());
          if (*largest > worst)
            {
              worst = *largest;
              place = batch.box(int(largest - squares.diffusive.begin())).center();
            }
          error = std::accumulate(squares.diffusive.begin(), squares.diffusive.end(), error);
          all.energy += squares.energy;
          all.size += squares.size;
          all.least_nu = std::min(all.least_nu, squares.least_nu);
          take(squares);
        });

      return resolution_of(
        transport.context,
        {comm.sum(error), comm.sum(all.energy), comm.min(all.least_nu) * comm.sum(all.size)},
        {worst, place});
    }
  } // namespace

  Resolution
  resolution_of(const Context                &context,
                const ResolutionTerms        &terms,
                const std::pair<double, Vec> &worst)
  {
    const Communicator &comm   = context.comm;
    const double        energy = std::max(
             terms.energy, terms.size * std::pow(least_variation / norm(context.layout.box.sizes()), 2));
    const bool has_worst = comm.rank() == comm.rank_of_max(worst.first);
    Vec        place     = worst.second;
    for (double &coordinate : place)
      coordinate = comm.sum(has_worst ? coordinate : 0);
    return {std::isnormal(energy) ? std::sqrt(terms.error / energy) : 0, place, energy};
  }

  void
  estimate_error(const Transport &transport, Solution &solution)
  {
    const Stopwatch watch(transport.context.seconds().recovery);
    solution.indicators.clear();
    double sum          = 0;
    solution.resolution = estimate(transport, solution, [&](const Squares &squares) {
      std::vector<double> &both = solution.indicators.emplace_back(squares.diffusive);
      std::transform(both.begin(), both.end(), squares.convective.begin(), both.begin(),
                     std::plus<>());
      sum = std::accumulate(both.begin(), both.end(), sum);
    });
    solution.estimate   = std::sqrt(transport.context.comm.sum(sum));
  }

  Resolution
  estimate_resolution(const Transport &transport, const Solution &solution)
  {
    const Stopwatch watch(transport.context.seconds().recovery);
    if (!solution.resolution)
      solution.resolution = estimate(transport, solution, [](const Squares &) {});
    return *solution.resolution;
  }
} // namespace xhdg::internal
