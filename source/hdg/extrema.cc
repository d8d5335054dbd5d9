#include <xhdg/internal/fe/bases/cell_loop.h>
#include <xhdg/internal/hdg/evaluation.h>

// Samples show where an extremum may lie, and a compass search from there finds it. On whole cells,
// Bernstein coefficients bound u, so that few need the search.
namespace xhdg::internal
{
  namespace
  {
    /// A climb ends at this step in a sector's parameters, where u is within about its square of
    /// the top.
    constexpr double least_step = 1e-7;

    /// Gains below these shares of u are round-off: in one step, and of a whole climb.
    constexpr double least_gain = 1e-15;
    constexpr double least_hope = 1e-13;

    /// A frame is fitted to Gauss points, past which its piece reaches by less than this factor.
    constexpr double frame_excess = 1.4;

    /// u on one piece of one cell.
    class Polynomial
    {
    public:
      Polynomial(const Batch      &batch,
                 const BatchState &state,
                 const int         lane,
                 const int         piece,
                 const int         field)
        : basis(*batch.dof_ranges[piece].basis)
      {
        basis.to_legendre(state.u.block(lane, batch.dof_ranges[piece].u_of(field), 1, basis.size()),
                          coefficients);
      }

      const std::vector<double> &
      operator()(const std::vector<Vec> &points)
      {
        legendre_values(basis.space(), basis.frame(), points.data(), int(points.size()), table);
        multiply(values, table, coefficients.t());
        return values.values();
      }

      /// Bounds of u on the piece.
      Interval
      reach() const
      {
        const Space        &space   = basis.space();
        std::vector<double> largest = {1, frame_excess / legendre_factor(1)};
        for (int n = 2; n <= space.highest_degree; ++n)
          largest.push_back(
            (frame_excess * largest[n - 1] - legendre_factor(n - 1) * largest[n - 2]) /
            legendre_factor(n));
        double radius = 0;
        for (int j = 1; j < space.size(); ++j)
          radius += std::abs(coefficients(0, j)) * largest[space.degrees[j][0]] *
                    largest[space.degrees[j][1]] * largest[space.degrees[j][2]];
        return {coefficients(0, 0) - radius, coefficients(0, 0) + radius};
      }

    private:
      const Basis &basis;
      Matrix       coefficients;
      Matrix       table;
      Matrix       values;
    };

    /// Takes in the values at some points of a cell.
    void
    include_values(const std::vector<double> &values,
                   const std::vector<Vec>    &points,
                   const Box                 &cell,
                   Extrema                   &found)
    {
      for (std::size_t i = 0; i < points.size(); ++i)
        found.include(values[i], [&] { return cell.at(points[i]); });
    }

    /// The range of u at a piece's landmarks and the points of its rule, if it has too many sectors
    /// to search each.
    std::optional<Extrema>
    sampled_range(Polynomial &u, const Batch &batch, const int piece)
    {
      if (!batch.cut || batch.cut->cell.pieces[piece].landmarks.empty())
        return {};
      const Piece &own = batch.cut->cell.pieces[piece];
      Extrema      found;
      for (const std::vector<Vec> *const points : {&own.landmarks, &own.rule.points})
        include_values(u(*points), *points, batch.box(0), found);
      return found;
    }

    /// A place from which sign * u may be climbed.
    struct Start
    {
      /// No value that a climb from here is expected to reach lies above this.
      double        hope;
      double        value;
      std::size_t   batch;
      int           lane;
      int           piece;
      const Sector *sector;
      Vec           parameters;
    };

    /// Climbs sign * u over a sector, and stops early if it cannot pass `best`. The start moves to
    /// the top.
    double
    climb(Polynomial &u, Start &start, const double sign, double step, const double best)
    {
      Vec             &at    = start.parameters;
      double           value = start.value;
      std::vector<Vec> trials;
      std::vector<Vec> points;
      for (int iteration = 0; iteration < 200 && step > least_step; ++iteration)
        {
          trials.clear();
          points.clear();
          // From the sector's side a short step is enough to see whether u rises inwards.
          const auto is_on_side = [&](const int axis) { return at[axis] == 0 || at[axis] == 1; };
          for (const Layer &layer : start.sector->layers)
            for (const double direction : {-1., 1.})
              {
                Vec &trial        = trials.emplace_back(at);
                trial[layer.axis] = std::clamp(
                  at[layer.axis] + direction * step * (is_on_side(layer.axis) ? 0.01 : 1), 0., 1.);
                points.push_back(start.sector->at(trial));
              }
          const std::vector<double> &values  = u(points);
          std::size_t                highest = 0;
          double                     fall    = 0;
          for (std::size_t i = 0; i < trials.size(); ++i)
            {
              if (sign * values[i] > sign * values[highest])
                highest = i;
              if (!is_on_side(start.sector->layers[i / 2].axis))
                fall += value - sign * values[i];
            }
          if (sign * values[highest] > value + least_gain * std::abs(value))
            {
              value = sign * values[highest];
              at    = trials[highest];
            }
          else if (value + fall / 4 <= best)
            break;
          else
            step /= 4;
        }
      return value;
    }

    /// Adds the samples of a sector's grid that no neighbour exceeds.
    void
    add_starts(const std::vector<double> &values,
               const int                  n,
               const double               sign,
               Start                      start,
               std::vector<Start>        &starts)
    {
      const Layers &layers = start.sector->layers;
      const int     size   = int(std::lround(std::pow(n, layers.size())));
      const auto    at     = [&](const int i) { return sign * values[i]; };
      for (int i = 0; i < size; ++i)
        {
          bool   is_peak = true;
          double margin  = 0;
          for (int level = int(layers.size()) - 1, skip = 1; level >= 0 && is_peak;
               --level, skip *= n)
            {
              const int index = i / skip % n;
              is_peak =
                (index == 0 || at(i - skip) < at(i)) && (index == n - 1 || at(i + skip) <= at(i));
              const int middle = i + (std::clamp(index, 1, n - 2) - index) * skip;
              margin += std::abs(at(middle - skip) - 2 * at(middle) + at(middle + skip)) / 2;
              start.parameters[layers[level].axis] = index / (n - 1.);
            }
          if (is_peak)
            starts.push_back({std::min(start.hope, at(i) + margin), at(i), start.batch, start.lane,
                              start.piece, start.sector, start.parameters});
        }
    }

    class Search
    {
    public:
      Search(const SpatialDiscretization &discretization,
             const Solution              &solution,
             const int                    field,
             const int                    material)
        : discretization(discretization)
        , solution(solution)
        , field(field)
        , material(material)
        , n(discretization.element.degree + 3)
        , unit_cell(Sector::of(Box::unit(discretization.layout.dim)))
      {
      }

      Extrema
      run()
      {
        const Interval                    means = range_of_means();
        std::vector<Extrema>              found(1);
        const Interval                   &range = found[0].range;
        std::array<std::vector<Start>, 2> starts;
        cell_loop(
          discretization.comm, solution.dof_handler->batches,
          [&](const Batch &batch, Scratch &scratch) {
            return batch.cut ? sample_cut(batch.number, means) :
                               sample_whole(batch.number, scratch.values[0]);
          },
          [&](const Batch & /*batch*/, const Findings &findings) {
            found[0].include(findings.found);
            for (const int k : {0, 1})
              std::copy_if(findings.starts[k].begin(), findings.starts[k].end(),
                           std::back_inserter(starts[k]), [&](const Start &start) {
                             return start.hope > (k == 0 ? -range.lower : range.upper);
                           });
          });
        std::vector<double> best = {-range.lower, range.upper};
        discretization.comm.max(best);
        const double negligible = least_hope * std::max(std::abs(best[0]), std::abs(best[1]));
        discretization.comm.together([&] {
          for (const int k : {0, 1})
            {
              std::sort(starts[k].begin(), starts[k].end(),
                        [](const Start &a, const Start &b) { return a.value > b.value; });
              for (const Start &start : starts[k])
                if (start.hope > best[k] + negligible)
                  best[k] =
                    std::max(best[k], polish(start, 2 * k - 1, best[k] + negligible, found[0]));
            }
        });
        reduce(discretization.comm, found);
        return found[0];
      }

    private:
      struct Findings
      {
        /// Of values that u does take.
        Extrema found;
        /// For the minimum and for the maximum.
        std::array<std::vector<Start>, 2> starts;
      };

      bool
      is_searched(const Batch::DoFRange &dofs) const
      {
        return material < 0 || discretization.layout.material_of[dofs.medium] == material;
      }

      /// A whole cell is one start, without a sector, until its turn comes.
      Findings
      sample_whole(const std::size_t b, Matrix &bounds) const
      {
        const Batch &batch = solution.dof_handler->batches[b];
        if (!is_searched(batch.dof_ranges[0]))
          return {};
        const int n_u = discretization.element.n_u();
        multiply(bounds, discretization.element.bernstein,
                 solution.states[b].u.column_range(field * n_u, n_u).t());
        Findings findings;
        for (int lane = 0; lane < bounds.columns(); ++lane)
          {
            const auto [least, most] =
              std::minmax_element(&bounds(0, lane), &bounds(0, lane) + bounds.rows());
            // The first coefficient is the value at a vertex.
            findings.found.include(bounds(0, lane), [&] { return batch.corners[lane]; });
            findings.starts[0].push_back({-*least, -*least, b, lane, 0, nullptr, {}});
            findings.starts[1].push_back({*most, *most, b, lane, 0, nullptr, {}});
          }
        return findings;
      }

      /// u takes all of these values.
      Interval
      range_of_means() const
      {
        Interval means = Interval::empty();
        for (const Batch &batch : solution.dof_handler->batches)
          for (const Batch::DoFRange &dofs : batch.dof_ranges)
            for (int lane = 0; lane < batch.lanes() && is_searched(dofs); ++lane)
              means.include(solution.states[batch.number].u(lane, dofs.u_of(field)));
        return {discretization.comm.min(means.lower), discretization.comm.max(means.upper)};
      }

      Findings
      sample_cut(const std::size_t b, const Interval &means) const
      {
        const Batch &batch = solution.dof_handler->batches[b];
        Findings     findings;
        for (int piece = 0; piece < int(batch.dof_ranges.size()); ++piece)
          {
            if (!is_searched(batch.dof_ranges[piece]))
              continue;
            Polynomial u(batch, solution.states[b], 0, piece, field);
            if (const Interval reach = u.reach();
                reach.lower > means.lower && reach.upper < means.upper)
              continue;
            if (const std::optional<Extrema> sampled = sampled_range(u, batch, piece))
              {
                findings.found.include(*sampled);
                continue;
              }
            for (const Sector &sector : batch.cut->cell.pieces[piece].sectors)
              {
                const std::vector<Vec>     points = sector.grid(n);
                const std::vector<double> &values = u(points);
                include_values(values, points, batch.box(0), findings.found);
                for (const int k : {0, 1})
                  add_starts(values, n, 2 * k - 1, {HUGE_VAL, 0, b, 0, piece, &sector, {}},
                             findings.starts[k]);
              }
          }
        return findings;
      }

      double
      polish(Start start, const double sign, double best, Extrema &found) const
      {
        Polynomial u(solution.dof_handler->batches[start.batch], solution.states[start.batch],
                     start.lane, start.piece, field);
        std::vector<Start> starts;
        if (start.sector != nullptr)
          starts.push_back(start);
        else
          {
            start.sector = &unit_cell;
            add_starts(u(unit_cell.grid(n)), n, sign, start, starts);
          }
        double highest = -HUGE_VAL;
        for (Start &peak : starts)
          if (peak.hope > best)
            {
              const double top = climb(u, peak, sign, 0.5 / (n - 1), best);
              found.include(sign * top, [&] {
                return solution.dof_handler->batches[peak.batch].box(peak.lane).at(
                  peak.sector->at(peak.parameters));
              });
              best = std::max(best, highest = std::max(highest, top));
            }
        return highest;
      }

      const SpatialDiscretization &discretization;
      const Solution              &solution;
      int                          field;
      int                          material;
      /// Samples a direction.
      int    n;
      Sector unit_cell;
    };
  } // namespace

  Interval
  range_on_piece(const Batch      &batch,
                 const BatchState &state,
                 const int         lane,
                 const int         piece,
                 const int         field,
                 const Interval   &harmless,
                 const double      slack)
  {
    const Element &element = *batch.element;
    const int      first   = batch.dof_ranges[piece].u_of(field);
    Polynomial     u(batch, state, lane, piece, field);
    if (const std::optional<Extrema> sampled = sampled_range(u, batch, piece))
      return {std::min(sampled->range.lower, harmless.lower),
              std::max(sampled->range.upper, harmless.upper)};
    Interval outer = Interval::empty();
    if (batch.is_whole(piece))
      {
        const Matrix bernstein =
          product(element.bernstein, state.u.block(lane, first, 1, element.n_u()).t());
        for (const double coefficient : bernstein.values())
          outer.include(coefficient);
      }
    else
      outer = u.reach();

    const int             n    = element.degree + 3;
    std::array<double, 2> ends = {-outer.lower, outer.upper};
    for (const int k : {0, 1})
      {
        const double sign = 2 * k - 1;
        double       best = k == 0 ? -harmless.lower : harmless.upper;
        if (ends[k] <= best + slack)
          continue;
        for (const Sector &sector : batch.sectors(piece))
          {
            std::vector<Start> starts;
            add_starts(u(sector.grid(n)), n, sign,
                       {ends[k], 0, batch.number, lane, piece, &sector, {}}, starts);
            for (Start &peak : starts)
              if (peak.hope > best)
                best = std::max(best, climb(u, peak, sign, 0.5 / (n - 1), best));
          }
        ends[k] = best;
      }
    return {-ends[0], ends[1]};
  }

  void
  Extrema::include(const Extrema &other)
  {
    if (other.is_empty())
      return;
    include(other.range.lower, [&] { return other.places[0]; });
    include(other.range.upper, [&] { return other.places[1]; });
  }

  void
  reduce(const Communicator &comm, std::vector<Extrema> &list)
  {
    // The last rank that has an extremum tells its place.
    std::vector<double> own;
    for (const Extrema &found : list)
      own.insert(own.end(), {-found.range.lower, found.range.upper});
    std::vector<double> best = own;
    comm.max(best);
    std::vector<double> ranks(own.size());
    for (std::size_t i = 0; i < own.size(); ++i)
      ranks[i] = own[i] == best[i] ? comm.rank() : -1;
    comm.max(ranks);
    std::vector<double> places(3 * own.size());
    for (std::size_t i = 0; i < own.size(); ++i)
      if (ranks[i] == comm.rank())
        std::copy_n(list[i / 2].places[i % 2].begin(), 3, &places[3 * i]);
    comm.sum(places);
    for (std::size_t i = 0; i < own.size(); ++i)
      {
        list[i / 2].range = {-best[i / 2 * 2], best[i / 2 * 2 + 1]};
        std::copy_n(&places[3 * i], 3, list[i / 2].places[i % 2].begin());
      }
  }

  Extrema
  extrema(const SpatialDiscretization &discretization,
          const Solution              &solution,
          const int                    field,
          const int                    material)
  {
    return Search(discretization, solution, field, material).run();
  }
} // namespace xhdg::internal
