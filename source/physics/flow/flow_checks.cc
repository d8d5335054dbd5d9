#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/hdg/functionals.h>
#include <xhdg/internal/physics/flow/flow_checks.h>
#include <xhdg/internal/physics/flow/wetted_surfaces.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {
    /// Flow rates may miss by this share of their sum without signs, as typed numbers do, and by
    /// that share of what a wall slides by.
    constexpr double tolerated_miss = 1e-3;
    constexpr double tolerated_leak = 1e-6;
    /// A greater miss is told of.
    constexpr double noticeable_miss = 1e-7;

    /// A rigid motion that the walls resist by less than this share of the most is free.
    constexpr double least_resistance = 1e-12;

    /// The velocity at x of a translation, or from 3 on of a rotation about the origin.
    Vec
    rigid_motion(const int motion, const Vec &x)
    {
      Vec axis{};
      axis[motion % 3] = 1;
      return motion < 3 ? axis : cross(axis, x);
    }

    /// Those that fit the box.
    std::vector<int>
    rigid_motions(const Fluid &fluid, const Layout &layout)
    {
      std::vector<int> motions;
      for (int d = fluid.is_axisymmetric ? 1 : 0; d < fluid.dim; ++d)
        motions.push_back(d);
      for (int d = fluid.dim == 2 ? 2 : 0; d < 3 && !fluid.is_axisymmetric && fluid.has_full_stress;
           ++d)
        if (!layout.periodic[(d + 1) % 3] && !layout.periodic[(d + 2) % 3])
          motions.push_back(3 + d);
      return motions;
    }

    /// Flow in a pipe is laminar up to about this Reynolds number.
    constexpr double transition_reynolds_number = 2300;
    /// A fluid fills a duct if its walls have at least so many times the area of its other
    /// boundaries.
    constexpr double duct_walls = 2;

    std::string
    fluid_name(const Domain &domain, const int fluid)
    {
      return fluid == 0 ? "the fluid outside all materials" :
                          "the fluid of Material " + in_quotes(domain.material_names[fluid]);
    }

    void
    check_fluids_apart(const Incompressible &flow, const CutDoFHandler &dof_handler)
    {
      const Domain &domain = flow.domain;
      if (*std::max_element(domain.fluids.begin(), domain.fluids.end()) == 0)
        return;
      flow.discretization.comm.together([&] {
        for (const Batch &batch : dof_handler.batches)
          {
            const auto check = [&](const int piece, const int other_medium) {
              const int one = domain.fluids[domain.material_of[batch.dof_ranges[piece].medium]];
              const int other =
                other_medium < 0 ? -1 : domain.fluids[domain.material_of[other_medium]];
              if (one >= 0 && other >= 0 && one != other)
                throw InputError(
                  fluid_name(domain, std::max(one, other)) + " touches " +
                  fluid_name(domain, std::min(one, other)) + " near " +
                  point_text(batch.box(0).center(), domain.dim) +
                  ", and fluids must be parted by walls; put a solid Material between them");
            };
            for (const ImmersedSurface &surface : batch.surfaces())
              check(surface.piece, surface.other < 0 ? -1 : batch.dof_ranges[surface.other].medium);
            for (int face_piece = 0; face_piece < batch.n_face_pieces(); ++face_piece)
              check(batch.piece_of(face_piece), batch.outer_medium(face_piece));
          }
      });
    }
  } // namespace

  std::vector<Remark>
  remarks_on_turbulence(const Incompressible &flow, const Solution &solution)
  {
    const Fluid  &fluid  = *flow.fluid;
    const Domain &domain = flow.domain;
    // A creeping flow whose density has been left at 1 has no Reynolds number.
    if (fluid.inertia == 0 && fluid.density == 1)
      return {};
    // A fluid with no way in or out fills no duct.
    const bool is_periodic = domain.periodic != std::array<bool, 3>{};
    if (!is_periodic &&
        std::all_of(fluid.walls.begin(), fluid.walls.end(), [](const Fluid::WallCondition &wall) {
          return wall.condition != FlowCondition::pressure;
        }))
      return {};

    // For each fluid: the area of the walls that it sticks to, of its other boundaries, and of
    // those that it can pass.
    Matrix areas(3, domain.n_materials());
    for_each_wetted_surface(flow, *solution.dof_handler, [&](const WettedSurface &surface) {
      const Fluid::WallCondition *const wall =
        surface.boundary < domain.n_boundaries ? &fluid.walls[surface.boundary] : nullptr;
      const bool is_open = wall != nullptr && wall->condition == FlowCondition::pressure;
      const bool sticks =
        wall == nullptr || (wall->condition == FlowCondition::velocity && !wall->inlet);
      double *const own = &areas(
        0, domain.fluids[domain.material_of[surface.batch.dof_ranges[surface.piece].medium]]);
      for (int i = 0; i < surface.rule.size(); ++i)
        {
          const double area = surface.rule.weights[i] * fluid.weight_at(surface.point(i));
          own[sticks ? 0 : 1] += area;
          own[2] += is_open ? area : 0;
        }
    });
    flow.discretization.comm.sum(areas.values());

    const Functionals         integrals(flow, flow.flow_means, *solution.dof_handler,
                                        [&](const Batch &batch) {
                                  return solved_coefficients(flow.discretization, batch, solution);
                                });
    const std::vector<double> volumes     = integrals({"measure"}).materials;
    const std::vector<double> speeds      = integrals({"speed"}).materials;
    const std::vector<double> viscosities = integrals({"viscosity"}).materials;
    std::vector<Remark>       list;
    for (int m = 0; m < domain.n_materials(); ++m)
      if (domain.fluids[m] == m && (areas(2, m) > 0 || is_periodic) &&
          areas(0, m) > duct_walls * areas(1, m))
        if (const double reynolds =
              fluid.zones.at(m).density * speeds[m] / viscosities[m] * 4 * volumes[m] / areas(0, m);
            reynolds > transition_reynolds_number)
          list.push_back({"The Reynolds number of " + fluid_name(domain, m) + " is " +
                          rounded_text(reynolds, 3) +
                          ", by its mean speed and hydraulic diameter. Above about 2300 a real "
                          "flow in a duct is turbulent, "
                          "and has more friction and heat transfer than this laminar one. Lower "
                          "the flow rate, or use a "
                          "correlation for turbulent flow."});
    return list;
  }

  void
  check_walls(const Incompressible &flow, const CutDoFHandler &dof_handler)
  {
    const Fluid  &fluid  = *flow.fluid;
    const Layout &layout = flow.discretization.layout;
    const auto    is_wet = [&](const Batch &batch) {
      return std::any_of(batch.dof_ranges.begin(), batch.dof_ranges.end(),
                            [&](const Batch::DoFRange &dofs) { return !fluid.is_solid(dofs.medium); });
    };
    if (!flow.discretization.comm.any(
          std::any_of(dof_handler.batches.begin(), dof_handler.batches.end(), is_wet)))
      throw InputError(
        "the materials leave no room for the fluid; check the signs of their level sets");
    check_fluids_apart(flow, dof_handler);
    // A drag holds the fluid too.
    if (!fluid.is_steady || std::any_of(fluid.zones.begin(), fluid.zones.end(),
                                        [](const auto &entry) { return entry.second.has_drag(); }))
      return;
    const std::vector<int> motions = rigid_motions(fluid, layout);
    const int              n       = int(motions.size());
    Matrix                 resistance(n, n);
    double                 held = 0;
    for_each_wetted_surface(flow, dof_handler, [&](const WettedSurface &surface) {
      const FlowCondition condition = surface.boundary < layout.n_boundaries ?
                                        fluid.walls[surface.boundary].condition :
                                        FlowCondition::velocity;
      held += condition == FlowCondition::velocity ? 1 : 0;
      for (int i = 0; i < surface.rule.size() && condition == FlowCondition::slip; ++i)
        {
          const Vec x = (1 / flow.forms->length) * (surface.point(i) - layout.box.center());
          for (int k = 0; k < n * n; ++k)
            resistance.values()[k] +=
              surface.rule.weights[i] *
              dot(rigid_motion(motions[k / n], x), surface.rule.normals[i]) *
              dot(rigid_motion(motions[k % n], x), surface.rule.normals[i]);
        }
    });
    if (flow.discretization.comm.any(held > 0))
      return;
    flow.discretization.comm.sum(resistance.values());
    if (const std::vector<double> sizes = diagonalize(resistance);
        sizes[0] <= least_resistance * sizes.back())
      throw InputError("Flow/Model: no wall holds the fluid, so it can move as a whole and has no "
                       "single steady flow; give a Boundary the Flow condition 'velocity', or set "
                       "Time/End time for a run in time");
  }

  void
  check_inflow(const Incompressible      &flow,
               const CutDoFHandler       &dof_handler,
               const ConnectedComponents &closed)
  {
    const Fluid                 &fluid          = *flow.fluid;
    const SpatialDiscretization &discretization = flow.discretization;
    if (closed.size() == 0)
      return;

    const Domain            &shape = flow.domain;
    std::vector<std::string> names;
    names.reserve(shape.boundary_names.size());
    for (const std::string &name : shape.boundary_names)
      names.push_back("Boundary " + name);
    for (int material = 1; material < shape.n_materials(); ++material)
      names.push_back("Material " + shape.material_names[material]);

    // For each part: the net rate, the same without signs, and the speed's integral.
    std::vector<double>                sums(3 * std::size_t(closed.size()));
    std::map<int, std::vector<double>> by_boundary;
    for_each_wetted_surface(flow, dof_handler, [&](const WettedSurface &surface) {
      const bool is_material = surface.boundary >= discretization.layout.n_boundaries;
      const bool drags       = is_material || fluid.walls[surface.boundary].drags;
      const std::vector<Coefficient> &given = fluid.given_velocity(
        is_material ? 0 : surface.boundary, surface.batch.dof_ranges[surface.piece].medium);
      const Place &place = surface.place;
      if (is_material && place.other >= 0 &&
          !fluid.solids[fluid.is_solid(place.medium) ? place.medium : place.other].drags)
        return;
      if (drags ? !surface.place.moves :
                  std::all_of(given.begin(), given.end(), std::mem_fn(&Coefficient::is_zero)))
        return;
      // The normals of an interface point out of the material.
      const double outward = is_material && fluid.is_solid(surface.place.medium) ? -1 : 1;
      closed.for_each_in(surface.batch.number, [&](const ConnectedComponents::Member &m) {
        if (m.lane != surface.lane || m.piece != surface.piece)
          return;
        const Points     points(fluid.dim, surface.batch.box(m.lane), surface.rule.points,
                                surface.rule.normals);
        std::vector<Vec> v =
          drags ? surface.evaluator().points.wall_velocities : std::vector<Vec>(points.size());
        for (int d = 0; d < fluid.dim && !drags; ++d)
          {
            const std::vector<double> component = given[d](points);
            for (std::size_t i = 0; i < v.size(); ++i)
              v[i][d] = component[i];
          }
        std::vector<double> &rates = by_boundary.try_emplace(m.part, names.size()).first->second;
        for (int i = 0; i < points.size(); ++i)
          {
            const double weight = surface.rule.weights[i] * fluid.weight_at(points[i]);
            const double rate   = outward * weight * dot(v[i], surface.rule.normals[i]);
            rates[surface.boundary] += rate;
            double *const own = &sums[3 * std::size_t(m.part)];
            own[0] += rate;
            own[1] += std::abs(rate);
            own[2] += weight * norm(v[i]);
          }
      });
    });
    discretization.comm.sum(sums);

    for (int part = 0; part < closed.size(); ++part)
      {
        const double *const own = &sums[3 * std::size_t(part)];
        if (std::abs(own[0]) <= noticeable_miss * own[2] ||
            std::abs(own[0]) <= tolerated_leak * (own[2] - own[1]))
          continue;
        if (std::abs(own[0]) <= tolerated_miss * own[1])
          {
            discretization.note(
              "The given flow rates of a closed part do not quite cancel, and a uniform "
              "source takes up the rest; see flow.balance.");
            continue;
          }
        std::vector<double> rates = by_boundary.try_emplace(part, names.size()).first->second;
        discretization.comm.sum(rates);
        const auto   worst = own[0] < 0 ? std::min_element(rates.begin(), rates.end()) :
                                          std::max_element(rates.begin(), rates.end());
        const double time  = flow.time;
        throw InputError(names[worst - rates.begin()] + (own[0] < 0 ? " lets in " : " draws off ") +
                         rounded_text(std::abs(*worst)) + " in a unit of time" +
                         (time > 0 ? " at t = " + rounded_text(time) : "") + ", and " +
                         rounded_text(std::abs(own[0])) +
                         (own[0] < 0 ? " has no way out of" : " has no way into") +
                         " the fluid at " + point_text(closed.place_of(part), fluid.dim) +
                         "; give a boundary of that part 'Flow condition = pressure', or make the "
                         "flow rates cancel");
      }
  }
} // namespace xhdg::internal
