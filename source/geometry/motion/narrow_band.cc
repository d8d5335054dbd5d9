#include <xhdg/internal/coefficients/coefficient.h>
#include <xhdg/internal/geometry/motion/narrow_band.h>

namespace xhdg::internal
{
  namespace
  {
    using Spline = SplineLattice::Spline;

    /// The band reaches so many cells beyond the B-splines that count on the surface.
    constexpr double spare_cells = 2.5;
    /// A point is on the surface within the first share of a cell, and is the nearest one within
    /// the second.
    constexpr double on_zero_set          = 1e-8;
    constexpr double at_foot              = 1e-4;
    constexpr int    max_projection_steps = 12;
    constexpr int    max_sliding_steps    = 6;
    constexpr int    n_corrections        = 8;
    /// A level set is searched for crossings on so many lines along each side of a cell, in 2D and
    /// in 3D.
    constexpr std::array<int, 2> search_lines = {9, 3};
    constexpr int                n_bisections = 36;

    double
    half_width_of(const SplineLattice &lattice)
    {
      return ((lattice.degree + 1) / 2. + spare_cells) *
             lattice.spacing[longest_axis(lattice.spacing)];
    }

    /// Returns the length of a step in cells, along the axis in which that is greatest.
    double
    cells_crossed(const SplineLattice &lattice, const Vec &step)
    {
      double most = 0;
      for (int d = 0; d < lattice.dim; ++d)
        most = std::max(most, std::abs(step[d]) / lattice.spacing[d]);
      return most;
    }

    /// A point of a zero set, with its normal.
    struct Foot
    {
      Vec point;
      Vec normal;
    };

    /// Follows the gradient to the zero set, by Newton's method.
    std::optional<Foot>
    projected(const SplineLattice &lattice, const Spline &level_set, Vec x)
    {
      for (int k = 0; k < max_projection_steps; ++k)
        {
          const Sample sample = lattice.at(level_set, x);
          const Vec    step =
            (-sample.value / dot(sample.gradient, sample.gradient)) * sample.gradient;
          if (!std::isfinite(norm(step)))
            return {};
          const double length = cells_crossed(lattice, step);
          x += std::min(1., 1 / length) * step;
          if (length * length < on_zero_set)
            return Foot{x, (1 / norm(sample.gradient)) * sample.gradient};
        }
      return {};
    }

    std::vector<Vec>
    seeds_of(const SplineLattice &lattice, const Spline &level_set)
    {
      std::vector<Vec> seeds;
      for (std::size_t i = 0; i < level_set.size(); ++i)
        if (const Vec x = lattice.vertex(lattice.index_of(i));
            std::abs(level_set[i]) < 2 * norm(lattice.spacing))
          for (const Vec &start : {x, x + 0.5 * lattice.spacing})
            if (const std::optional<Foot> foot = projected(lattice, level_set, start);
                foot && cells_crossed(lattice, foot->point - start) < 0.6)
              seeds.push_back(foot->point);
      return seeds;
    }

    /// Slides a point along the zero set until it is nearest to x. The length of each step comes
    /// from the secant method.
    Vec
    nearest_point(const SplineLattice &lattice,
                  const Spline        &level_set,
                  const Vec           &x,
                  const Vec           &seed)
    {
      std::optional<Foot> foot = projected(lattice, level_set, seed);
      if (!foot)
        return seed;
      const auto sideways = [&](const Foot &own) {
        return x - own.point - dot(x - own.point, own.normal) * own.normal;
      };
      double share = 1;
      for (int k = 0; k < max_sliding_steps; ++k)
        {
          const Vec step = sideways(*foot);
          if (cells_crossed(lattice, step) < at_foot)
            break;
          const std::optional<Foot> next =
            projected(lattice, level_set, foot->point + share * step);
          if (!next)
            break;
          const double gain = dot(step, step - sideways(*next)) / dot(step, step);
          share             = std::clamp(share / std::max(gain, 0.5), 0.05, 3.);
          if (norm(x - next->point) < norm(x - foot->point))
            foot = next;
        }
      return foot->point;
    }
  } // namespace

  NarrowBand::NarrowBand(const SplineLattice    &lattice,
                         const std::vector<Vec> &points,
                         const Spline           &signs)
    : lattice(lattice)
    , distances(lattice.size(), std::pow(half_width_of(lattice), 2))
  {
    const double     width = half_width_of(lattice);
    std::vector<Vec> offsets(lattice.size());
    for (const Vec &point : points)
      {
        SplineLattice::Index first{};
        SplineLattice::Index last{};
        for (int d = 0; d < lattice.dim; ++d)
          {
            const double place = (point[d] - lattice.box.lower[d]) / lattice.spacing[d];
            const double reach = std::min<double>(width / lattice.spacing[d], lattice.cells[d] + 1);
            first[d] = int(std::max(std::ceil(place - reach), lattice.periodic[d] ? -HUGE_VAL : 0));
            last[d]  = int(std::min<double>(std::floor(place + reach),
                                           lattice.periodic[d] ? HUGE_VAL : lattice.cells[d]));
          }
        for (int k = first[2]; k <= last[2]; ++k)
          for (int j = first[1]; j <= last[1]; ++j)
            for (int i = first[0]; i <= last[0]; ++i)
              {
                const Vec offset = point - lattice.vertex({i, j, k});
                if (const std::size_t number = lattice.number_of({i, j, k});
                    dot(offset, offset) < distances[number])
                  std::tie(distances[number], offsets[number]) =
                    std::pair(dot(offset, offset), offset);
              }
      }
    for (std::size_t i = 0; i < distances.size(); ++i)
      {
        if (distances[i] < std::pow(width, 2))
          members.push_back({i, lattice.vertex(lattice.index_of(i)) + offsets[i]});
        distances[i] = std::copysign(std::sqrt(distances[i]), signs[i]);
      }
  }

  NarrowBand::NarrowBand(const SplineLattice &lattice, const Spline &level_set)
    : NarrowBand(lattice, seeds_of(lattice, level_set), level_set)
  {
    for (Member &member : members)
      {
        const Vec x    = lattice.vertex(lattice.index_of(member.number));
        member.nearest = nearest_point(lattice, level_set, x, member.nearest);
        distances[member.number] =
          std::copysign(norm(x - member.nearest), lattice.value(level_set, x));
      }
  }

  SurfaceFit::SurfaceFit(const SplineLattice &lattice,
                         const Communicator  &comm,
                         std::vector<Vec>     points,
                         std::vector<double>  weights)
    : lattice(lattice)
    , comm(comm)
    , points(std::move(points))
    , weights(std::move(weights))
    , masses(moments_of(std::vector<double>(this->points.size(), 1.)))
  {
  }

  Spline
  SurfaceFit::moments_of(const std::vector<double> &values) const
  {
    Spline sums(lattice.size());
    for (std::size_t s = 0; s < points.size(); ++s)
      lattice.spread(points[s], weights[s] * values[s], sums);
    comm.sum(sums);
    return sums;
  }

  void
  SurfaceFit::correct(const NarrowBand          &band,
                      const std::vector<double> &values,
                      Spline                    &spline) const
  {
    std::vector<double> totals(band.members.size());
    std::transform(
      band.members.begin(), band.members.end(), totals.begin(),
      [&](const NarrowBand::Member &member) { return lattice.value(masses, member.nearest); });
    std::vector<double> misses(points.size());
    for (int pass = 0; pass < n_corrections; ++pass)
      {
        for (std::size_t s = 0; s < points.size(); ++s)
          misses[s] = values[s] - lattice.value(spline, points[s]);
        const Spline moments = moments_of(misses);
        // A part of the surface that other shapes hide has no points.
        for (std::size_t m = 0; m < totals.size(); ++m)
          if (totals[m] > 0)
            spline[band.members[m].number] +=
              lattice.value(moments, band.members[m].nearest) / totals[m];
      }
  }

  double
  SurfaceFit::greatest_mean(const std::vector<double> &values) const
  {
    const Spline moments = moments_of(values);
    double       most    = 0;
    for (const Vec &x : points)
      most = std::fmax(most, lattice.value(moments, x) / lattice.value(masses, x));
    return comm.max(most);
  }

  std::vector<Vec>
  crossings_of(const SplineLattice &lattice, const FieldData &level_set, const std::string &name)
  {
    const int         dim          = lattice.dim;
    const int         lines_a_cell = search_lines[dim - 2];
    const Coefficient shape(level_set, name);
    const auto        are_inside = [&](const std::vector<Vec> &places) {
      const std::vector<double> values = shape(Points(dim, Box::unit(dim), places));
      std::vector<bool>         inside(values.size());
      std::transform(values.begin(), values.end(), inside.begin(),
                            [](const double value) { return value < 0; });
      return inside;
    };

    // These are the two ends of short pieces of lines.
    std::array<std::vector<Vec>, 2> ends;
    for (std::size_t i = 0; i < lattice.size(); ++i)
      {
        const Vec corner = lattice.vertex(lattice.index_of(i));
        const Box cell{corner, corner + lattice.spacing};
        if (!lattice.box.contains(cell.center()) || shape.bounds(cell).sign() != 0)
          continue;
        std::array<std::vector<Vec>, 2> own;
        for (int axis = 0; axis < dim; ++axis)
          for (int k = 0; k < (dim == 3 ? lines_a_cell : 1) * lines_a_cell * lines_a_cell; ++k)
            for (const int end : {0, 1})
              {
                const SplineLattice::Index index = {k % lines_a_cell,
                                                    k / lines_a_cell % lines_a_cell,
                                                    k / lines_a_cell / lines_a_cell};
                Vec                        unit{};
                for (int d = 0; d < dim; ++d)
                  unit[d] = (index[d] + (d == axis ? end : 0.5)) / lines_a_cell;
                own[end].push_back(cell.at(unit));
              }
        const std::array<std::vector<bool>, 2> inside = {are_inside(own[0]), are_inside(own[1])};
        for (std::size_t k = 0; k < own[0].size(); ++k)
          for (int end = 0; end < 2 && inside[0][k] != inside[1][k]; ++end)
            ends[inside[end][k] ? 0 : 1].push_back(own[end][k]);
      }

    std::vector<Vec> middles(ends[0].size());
    for (int halving = 0; halving < n_bisections && !middles.empty(); ++halving)
      {
        for (std::size_t k = 0; k < middles.size(); ++k)
          middles[k] = 0.5 * (ends[0][k] + ends[1][k]);
        const std::vector<bool> inside = are_inside(middles);
        for (std::size_t k = 0; k < middles.size(); ++k)
          ends[inside[k] ? 0 : 1][k] = middles[k];
      }
    return middles;
  }
} // namespace xhdg::internal
