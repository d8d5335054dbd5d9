#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/physics/free/front.h>

namespace xhdg::internal
{
  namespace
  {
    using Spline = SplineLattice::Spline;

    /// The entries of a node's memory: the volume that the speeds have led to, and the longest
    /// step.
    constexpr std::size_t target_volume = 0;
    constexpr std::size_t stable_step   = 1;

    /// Every rank holds about a dozen numbers for each vertex.
    constexpr double most_vertices = 2e7;
    /// The first fit is made a distance and corrected again so often.
    constexpr int n_first_fits = 4;
    /// A front starts this share of a cell beside its place, so that it lies on no face, where it
    /// would have no speed.
    constexpr double off_faces = 3e-8;
    /// A first fit that misses the shape by this share of a cell is told of.
    constexpr double noticeable_rounding = 0.1;
    /// The relaxation to the distance has this rate, in cells that the front crosses.
    constexpr double relaxation = 0.5;
    /// The fit lets no wrinkle through that acts as one of more than this wave number times the
    /// cell's size.
    constexpr double finest_wrinkle = 2;
    /// The formula of Adams and Bashforth of order 3 is stable up to 0.55 for the step times a rate
    /// of decay.
    constexpr double stable_product = 0.4;
    /// The backward differences of order 4 take this over the step for the rate of a value that
    /// alternates.
    constexpr double alternating_shift = 32. / 3;
    /// One step mends this share of a defect of the volume, since more would narrow that range, and
    /// moves the front by at most that share of a cell for it.
    constexpr double      mended_share     = 0.3;
    constexpr double      greatest_mending = 0.05;
    constexpr double      least_gradient   = 1e-3;
    constexpr std::size_t max_snapshots    = 6;

    SplineLattice
    lattice_for(const Domain &domain, const Settings &settings, const std::string &name)
    {
      SplineLattice::Index cells = {1, 1, 1};
      double               count = 1;
      for (int d = 0; d < domain.dim; ++d)
        {
          const double along =
            std::ldexp(settings.mesh.cells[d], settings.mesh.boundary_refinements);
          if (!((count *= along + 1) <= most_vertices))
            throw InputError(name +
                             " is a front, which needs the whole box in cells of the size that the "
                             "walls have, and those are more than " +
                             rounded_text(most_vertices) +
                             "; use fewer Mesh/Cells or Boundary refinements");
          cells[d] = int(along);
        }
      return {domain.box, domain.periodic, cells, settings.discretization.degree > 2 ? 5 : 3};
    }

    double
    least_side(const SplineLattice &lattice)
    {
      return *std::min_element(lattice.spacing.begin(), lattice.spacing.begin() + lattice.dim);
    }
  } // namespace

  Front::Front(const Domain &domain, const LevelSet &level_set, const Settings &settings)
    : lattice(lattice_for(domain, settings, level_set.name))
    , is_axisymmetric(domain.is_axisymmetric())
  {
    const std::vector<Vec> points = crossings_of(lattice, level_set.field, level_set.name);
    if (points.empty())
      throw InputError(level_set.name +
                       " is a front, but the cells show no surface of it. A front cannot arise "
                       "from nothing; let it start as a layer or a grain of a cell's size or more");
    std::vector<Vec> vertices(lattice.size());
    for (std::size_t i = 0; i < vertices.size(); ++i)
      vertices[i] = lattice.vertex(lattice.index_of(i));
    Spline spline = Coefficient(level_set.field, level_set.name)(
      Points(lattice.dim, Box::unit(lattice.dim), vertices));

    const Communicator        alone(MPI_COMM_SELF);
    const SurfaceFit          fit(lattice, alone, points, std::vector<double>(points.size(), 1.));
    const std::vector<double> values(points.size(), off_faces * least_side(lattice));
    for (int pass = 0; pass <= n_first_fits; ++pass)
      if (const NarrowBand band =
            pass == 0 ? NarrowBand(lattice, points, spline) : NarrowBand(lattice, spline);
          !band.members.empty())
        fit.correct(band, values, spline = band.distances);

    std::pair<double, Vec> worst;
    for (const Vec &x : points)
      {
        const Sample sample = lattice.at(spline, x);
        worst = std::max(worst, {std::abs(sample.value) / std::max(norm(sample.gradient), 0.5), x});
      }
    if (worst.first > noticeable_rounding * least_side(lattice))
      remark = level_set.name +
               " is a front, whose corners and thin parts are rounded to the size of the cells. "
               "That moves it by about " +
               rounded_text(worst.first, 2) + " near " + point_text(worst.second, lattice.dim) +
               ". Mesh/Boundary refinements make that less.";
    trajectory = first = {std::move(spline), {0, HUGE_VAL}};
  }

  void
  Front::follow(const Trajectory &course)
  {
    trajectory = course;
    snapshots.clear();
  }

  std::shared_ptr<const Front::Snapshot>
  Front::snapshot_at(const double time) const
  {
    const std::lock_guard<std::mutex> lock(mutex);
    if (const auto known = snapshots.find(time); known != snapshots.end())
      return known->second;
    if (snapshots.size() == max_snapshots)
      snapshots.clear();
    const auto made =
      std::make_shared<Snapshot>(Snapshot{Spline(lattice.size()), Spline(lattice.size())});
    trajectory.evaluate(time, made->state.data(), made->rate.data());
    return snapshots[time] = made;
  }

  Callback
  Front::held_at(const double time) const
  {
    const auto own =
      std::make_shared<const std::pair<SplineLattice, std::shared_ptr<const Snapshot>>>(
        lattice, snapshot_at(time));
    Callback held{
      lattice.dim, [own](const Vec &x) { return own->first.value(own->second->state, x); },
      [own](const Vec &x) { return own->first.at(own->second->state, x).gradient; }, nullptr};
    held.rate  = [own](const Vec &x) { return own->first.value(own->second->rate, x); };
    held.range = [own](const Box &box) -> std::optional<Interval> {
      const Vec      excess = box.sizes() - 1.5 * own->first.spacing;
      const Interval hull   = own->first.hull(own->second->state, box);
      return hull.sign() != 0 || *std::max_element(excess.begin(), excess.end()) > 0 ?
               std::optional(hull) :
               std::nullopt;
    };
    return held;
  }

  FieldData
  Front::level_set() const
  {
    const std::shared_ptr<const Front> self = shared_from_this();
    const auto                         now  = std::make_shared<double>(0);
    return {0, Callback{lattice.dim,
                        [self, now](const Vec &x) { return self->held_at(*now).value(x); },
                        [self, now](const Vec &x) { return self->held_at(*now).gradient(x); },
                        [now](const double time) { *now = time; },
                        [self](const double time) { return self->held_at(time); }}};
  }

  double
  Front::stiffness_at(const FrontSpeeds &found, const std::size_t point, const Vec &normal) const
  {
    double squares = 0;
    for (int d = 0; d < lattice.dim; ++d)
      squares +=
        std::max(1 - normal[d] * normal[d], 0.) * std::pow(finest_wrinkle / lattice.spacing[d], 2);
    const double k = std::sqrt(squares);
    return k * (found.gross_speeds[point] +
                k * (found.by_curvature[point] + k * found.by_conducted_curvature[point])) +
           alternating_shift * std::pow(found.by_sudden_moves[point], 2) / stable_product;
  }

  Trajectory::Node
  Front::next_node(const Communicator        &comm,
                   const FrontSpeeds         &found,
                   const BackwardDifferences &formula,
                   const double               time) const
  {
    const std::shared_ptr<const Snapshot> shown = snapshot_at(time);
    Trajectory::Node                      node{
      time, time, Trajectory::max_order, shown->state, Spline(lattice.size()), {0, HUGE_VAL}};
    const std::size_t n = found.points.size();
    if (!comm.any(n > 0))
      {
        node.order = 1;
        return node;
      }

    std::vector<double> targets(n);
    std::vector<double> paces(n);
    std::vector<double> stiffnesses(n);
    // A change of phi by 1 at a point takes this volume from the negative side.
    std::vector<double> volumes(n);
    for (std::size_t s = 0; s < n; ++s)
      {
        const Vec    gradient = lattice.at(shown->state, found.points[s]).gradient;
        const double length   = std::max(norm(gradient), least_gradient);
        targets[s]            = -found.speeds[s] * length;
        volumes[s] =
          found.weights[s] * (is_axisymmetric ? 2 * pi * found.points[s][0] : 1) / length;
        stiffnesses[s] = stiffness_at(found, s, (1 / length) * gradient);
        for (int d = 0; d < lattice.dim; ++d)
          paces[s] =
            std::hypot(paces[s], found.speeds[s] * gradient[d] / length / lattice.spacing[d]);
      }
    const NarrowBand band(lattice, shown->state);
    const SurfaceFit fit(lattice, comm, found.points, found.weights);
    const double     lambda = relaxation * fit.greatest_mean(paces);
    for (std::size_t i = 0; i < node.rate.size(); ++i)
      node.rate[i] = lambda * (band.distances[i] - shown->state[i]);
    fit.correct(band, targets, node.rate);
    node.memory[stable_step] = stable_product / fit.greatest_mean(stiffnesses);

    // The fit is shifted so that the volume grows exactly as the speeds say.
    std::vector<double> sums(3);
    for (std::size_t s = 0; s < n; ++s)
      {
        sums[0] += volumes[s];
        sums[1] -= volumes[s] * targets[s];
        sums[2] -= volumes[s] * lattice.value(node.rate, found.points[s]);
      }
    comm.sum(sums);
    const auto add_in_band = [&](const double change, Spline &spline) {
      for (const NarrowBand::Member &member : band.members)
        spline[member.number] += change;
    };
    add_in_band((sums[2] - sums[1]) / sums[0], node.rate);

    if (found.volumes)
      {
        // The volume obeys the same formula in time as the heat does, which keeps their sum.
        double rest = sums[1];
        for (std::size_t j = 1; j < formula.weights.size(); ++j)
          rest -= formula.weights[j] * (trajectory[j - 1].time > 0 ?
                                          trajectory[j - 1].memory[target_volume] :
                                          (*found.volumes)[0]);
        node.memory[target_volume] = rest / formula.weights[0];
        const double most          = greatest_mending * least_side(lattice);
        add_in_band(
          std::clamp(mended_share * ((*found.volumes)[1] - node.memory[target_volume]) / sums[0],
                     -most, most),
          node.state);
      }
    // The first step has been made with no speed.
    else if (trajectory[0].time == 0)
      for (std::size_t i = 0; i < node.rate.size(); ++i)
        node.state[i] += time * node.rate[i];
    return node;
  }

  double
  Front::longest_step(const Trajectory::Node &node)
  {
    return node.memory[stable_step];
  }
} // namespace xhdg::internal
