#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/physics/transport/boundary_extrema.h>

namespace xhdg::internal
{
  namespace
  {
    /// So many of a rank's cells with the highest samples are searched, each with so many grids of
    /// so many points a direction.
    constexpr std::size_t n_searched_cells = 3;
    constexpr int         n_zooms          = 6;
    constexpr int         zoom_points      = 7;
    /// The grids keep this share of a sector away from its rim, where data may be singular.
    constexpr double rim_margin = 1e-7;
    /// A trace that varies by less than this share of its size is uniform.
    constexpr double uniform_trace = 1e-9;

    /// The highest sample of the trace, or of its negative, on one cell's share of a boundary.
    struct HighSample
    {
      double       value;
      const Batch *batch;
      int          lane;
    };

    class BoundarySearch
    {
    public:
      BoundarySearch(const EquationBlock &equation_block, const Solution &solution, const int field)
        : found(equation_block.domain.n_boundaries)
        , equation_block(equation_block)
        , solution(solution)
        , traces([&equation_block, field](CompiledForm &form, const Place &place) {
          if (place.boundary >= 0)
            form.report({"trace"}, equation_block.transport->traces(form, place)[field]);
        })
        , highest(found.size())
      {
      }

      void
      sample(const Batch &batch)
      {
        std::optional<BatchVector> y;
        const auto visit = [&](Evaluator &evaluator, const CompiledForm & /*form*/) {
          if (!y)
            y.emplace(solved_coefficients(equation_block.discretization, batch, solution));
          const std::vector<double> values = take_in(evaluator, *y);
          const auto [least, most]         = std::minmax_element(values.begin(), values.end());
          for (int k = 0; k < 2 && !values.empty(); ++k)
            {
              std::vector<HighSample> &list = highest[evaluator.place.boundary][k];
              const HighSample         own{k == 0 ? -*least : *most, &batch, evaluator.first_lane};
              list.insert(
                std::find_if(list.begin(), list.end(),
                             [&](const HighSample &other) { return other.value < own.value; }),
                own);
              list.resize(std::min(list.size(), n_searched_cells));
            }
        };
        Evaluators evaluators(equation_block, traces, batch);
        evaluators.measures_fluxes = true;
        evaluators.is_needed       = [](const Place &place, const CompiledForm       &/*form*/) {
          return place.boundary >= 0;
        };
        evaluators.surfaces(visit);
        for (const BoundaryFacePiece &face_piece :
             boundary_face_pieces_of(*solution.dof_handler, batch))
          evaluators.condition(face_piece, visit);
      }

      void
      search(const int boundary)
      {
        if (const Interval range = found[boundary].range;
            range.width() > uniform_trace * range.magnitude())
          for (const int k : {0, 1})
            for (const HighSample &sample : highest[boundary][k])
              if (!sample.batch->has_output_mesh())
                search_cell(*sample.batch, sample.lane, boundary, 2 * k - 1);
      }

      std::vector<Extrema> found;

    private:
      /// Returns the evaluator of some points of a sector.
      using Maker = std::function<Evaluator(Rule)>;

      std::vector<double>
      take_in(Evaluator &evaluator, const BatchVector &y)
      {
        std::vector<double> values =
          traces(evaluator.place).evaluate(evaluator, y, {equation_block.time})[{"trace"}];
        for (std::size_t i = 0; i < values.size(); ++i)
          found[evaluator.place.boundary].include(values[i],
                                                  [&] { return evaluator.points[int(i)]; });
        return values;
      }

      void
      search_cell(const Batch &batch, const int lane, const int boundary, const double sign)
      {
        const BatchVector y = solved_coefficients(equation_block.discretization, batch, solution);
        for (const ImmersedSurface &surface : batch.surfaces())
          for (std::size_t s = 0; s < surface.sectors.size() && surface.boundary == boundary; ++s)
            zoom(surface.sectors[s], place_of(batch, surface), y, sign, [&](Rule rule) {
              for (const Vec &x : rule.points)
                rule.normals.push_back(surface.signs[s] *
                                       surface.sectors[s].normal(x, batch.box(0)));
              return Evaluator(batch, surface, rule);
            });
        for (const BoundaryFacePiece &own : boundary_face_pieces_of(*solution.dof_handler, batch))
          if (own.lane == lane && own.boundary == boundary)
            for (const Sector &sector : batch.face_piece_sectors(own.face_piece))
              zoom(sector, place_of(batch, own), y, sign, [&](const Rule &rule) {
                return Evaluator(batch, lane, own.face_piece,
                                 FacePieceRule(batch, lane, own.face_piece, rule));
              });
      }

      /// Each grid covers the neighbours of the highest point of the last.
      void
      zoom(const Sector      &sector,
           const Place       &place,
           const BatchVector &y,
           const double       sign,
           const Maker       &make)
      {
        const int n_axes = equation_block.domain.dim - 1;
        Vec       middle = {0.5, 0.5, 0.5};
        double    step   = 1. / (zoom_points - 1);
        for (int level = 0; level < n_zooms; ++level, step *= 2. / (zoom_points - 1))
          {
            std::vector<Vec> parameters(n_axes == 1 ? zoom_points : zoom_points * zoom_points,
                                        middle);
            Rule rule;
            for (int i = 0; i < int(parameters.size()); ++i)
              {
                for (int k = 0, rest = i; k < n_axes; ++k, rest /= zoom_points)
                  {
                    double &own = parameters[i][sector.layers[k].axis];
                    own = std::clamp(own + step * (rest % zoom_points - (zoom_points - 1) / 2.),
                                     rim_margin, 1 - rim_margin);
                  }
                rule.points.push_back(sector.at(parameters[i]));
              }
            rule.weights.assign(rule.points.size(), 1.);
            Evaluator evaluator              = make(std::move(rule));
            evaluator.place                  = place;
            const std::vector<double> values = take_in(evaluator, y);
            const auto [least, most]         = std::minmax_element(values.begin(), values.end());
            const Interval &range            = found[place.boundary].range;
            // What lies further below the best than it varies here cannot pass it.
            if ((sign > 0 ? range.upper - *most : *least - range.lower) > (*most - *least) / 4)
              return;
            middle = parameters[(sign > 0 ? most : least) - values.begin()];
          }
      }

      const EquationBlock &equation_block;
      const Solution      &solution;
      const FormCache      traces;
      /// For each boundary, the cells of the least and of the greatest samples.
      std::vector<std::array<std::vector<HighSample>, 2>> highest;
    };
  } // namespace

  std::vector<Extrema>
  boundary_extrema(const EquationBlock &equation_block, const Solution &solution, const int field)
  {
    BoundarySearch search(equation_block, solution, field);
    equation_block.discretization.comm.together([&] {
      for (const Batch &batch : solution.dof_handler->batches)
        search.sample(batch);
      for (int boundary = 0; boundary < equation_block.domain.n_boundaries; ++boundary)
        search.search(boundary);
    });
    reduce(equation_block.discretization.comm, search.found);
    return search.found;
  }
} // namespace xhdg::internal
