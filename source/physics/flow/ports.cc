#include <xhdg/base/error.h>
#include <xhdg/internal/hdg/functionals.h>
#include <xhdg/internal/physics/flow/ports.h>
#include <xhdg/internal/physics/flow/wetted_surfaces.h>

namespace xhdg::internal
{
  namespace
  {
    /// A curved side of a sector is drawn with so many chords.
    constexpr int chords_a_side = 48;
    /// An inlet is flat if it strays from its plane by less than this share of its width.
    constexpr double flatness = 1e-3;
    /// An inlet whose area and centroid change by less than this share keeps its profile.
    constexpr double same_section = 1e-7;
    /// The rim of an inlet lies on a side of the box within this share of a step of the lattice.
    constexpr double on_side = 1e-3;

    /// Returns the rim of a flat sector as a polygon, or in 2D its two ends.
    std::vector<Vec>
    outline_of(const Sector &sector, const Box &frame, const int dim)
    {
      const int        n = sector.is_straight() ? 1 : chords_a_side;
      std::vector<Vec> points;
      for (int i = 0; i < (dim == 2 ? 2 : 4 * n); ++i)
        {
          const double                               along = double(i % n) / n;
          const std::array<std::array<double, 2>, 4> round = {
            {{along, 0}, {1, along}, {1 - along, 1}, {0, 1 - along}}};
          Vec parameters{};
          for (int k = 0; k < dim - 1; ++k)
            parameters[sector.layers[k].axis] = dim == 2 ? i : round[i / n][k];
          points.push_back(frame.at(sector.at(parameters)));
        }
      return points;
    }

    /// Whether a step across the rim of an inlet passes a wall that slips, or a periodic side.
    bool
    slips_at(const Incompressible &flow, const Vec &x, const Vec &step)
    {
      const Domain &domain = flow.domain;
      const auto    slips  = [&](const int id) {
        return flow.fluid->walls[id].condition == FlowCondition::slip;
      };
      for (int side = 0; side < 2 * domain.dim; ++side)
        if (const double outward = dot(step, face_normal(side));
            outward > on_side * norm(step) &&
            std::abs(x[side / 2] - domain.box.face(side).lower[side / 2]) < on_side * norm(step))
          return slips(side) || !domain.is_boundary(side);
      for (const LevelSet &level_set : domain.level_sets)
        if (level_set.role == LevelSet::Role::boundary && slips(level_set.id))
          {
            Coefficient shape(level_set.field, level_set.name);
            shape.set_time(flow.time);
            if (const std::vector<double> values =
                  shape(Points(domain.dim, Box::unit(domain.dim), {x - step, x + step}));
                values[0] < 0 && values[1] > 0)
              return true;
          }
      return false;
    }

    void
    fit_inlet(const Incompressible &flow, const CutDoFHandler &dof_handler, Fluid::Inlet &inlet)
    {
      const Communicator       &comm = flow.discretization.comm;
      const int                 dim  = flow.domain.dim;
      DevelopedProfile::Section section{
        dim,
        {},
        {},
        [&](const Vec &x, const Vec &step) { return slips_at(flow, x, step); },
        [&](const Vec &x) { return flow.fluid->weight_at(x); }};
      // The rule is in physical coordinates.
      Rule rule;
      for_each_wetted_surface(flow, dof_handler, [&](const WettedSurface &surface) {
        if (surface.boundary >= flow.domain.n_boundaries ||
            flow.fluid->walls[surface.boundary].inlet.get() != &inlet)
          return;
        for (int i = 0; i < surface.rule.size(); ++i)
          rule.append({{surface.point(i)}, {surface.rule.weights[i]}, {surface.rule.normals[i]}});
        const auto [frame, sectors] = surface.sectors();
        for (const Sector &sector : sectors)
          section.outlines.push_back(outline_of(sector, frame, dim));
      });

      const double area = comm.sum(rule.measure());
      if (!(area > 0))
        throw InputError(
          inlet.rate.data().origin + inlet.rate.label() +
          " has no way in, since no fluid touches that boundary; check the place of its shape");
      std::vector<double> sums(6);
      for (int i = 0; i < rule.size(); ++i)
        for (int d = 0; d < 3; ++d)
          {
            sums[d] += rule.weights[i] / area * rule.normals[i][d];
            sums[3 + d] += rule.weights[i] / area * rule.points[i][d];
          }
      comm.sum(sums);
      const Vec    mean_normal = {sums[0], sums[1], sums[2]};
      const Vec    centroid    = {sums[3], sums[4], sums[5]};
      const double width       = dim == 2 ? area : std::sqrt(area);
      double       depth       = 0;
      for (const Vec &x : rule.points)
        depth = std::max(depth, std::abs(dot(x - centroid, mean_normal)));
      if (norm(mean_normal) < 1 - flatness || comm.max(depth) > flatness * width)
        throw InputError(inlet.rate.data().origin + inlet.rate.label() +
                         " needs a flat boundary, and this one is not; make the inlet a patch "
                         "with Part of and Where, or give it a Flow velocity");

      section.normal = (1 / norm(mean_normal)) * mean_normal;
      if (!inlet.profile || std::abs(area - inlet.area) > same_section * area ||
          norm(centroid - inlet.centroid) > same_section * width)
        inlet.profile.emplace(comm, section);
      std::tie(inlet.area, inlet.centroid) = std::tie(area, centroid);
      double rate                          = 0;
      for (int i = 0; i < rule.size(); ++i)
        rate += rule.weights[i] * flow.fluid->weight_at(rule.points[i]) *
                (*inlet.profile)(rule.points[i]) * dot(rule.normals[i], section.normal);
      rate = comm.sum(rate);
      if (!(rate > 0))
        throw InputError(inlet.rate.data().origin + inlet.rate.label() +
                         " finds no profile, since the openings of that boundary are narrower than "
                         "a hundredth of its width; give each a patch of its own");
      inlet.direction = (-1 / rate) * section.normal;
    }
  } // namespace

  void
  fit_inlets(const Incompressible &flow, const CutDoFHandler &dof_handler)
  {
    for (const std::shared_ptr<Fluid::Inlet> &inlet : flow.fluid->inlets)
      fit_inlet(flow, dof_handler, *inlet);
  }

  std::vector<double>
  measure_ports(const Incompressible &flow, const Solution &solution)
  {
    const Fluid        &fluid = *flow.fluid;
    const Functionals   integrals(flow, flow.flow_ports, *solution.dof_handler,
                                  [&](const Batch &batch) {
                                  return solved_coefficients(flow.discretization, batch, solution);
                                });
    const Box          &box = flow.domain.box;
    std::vector<double> measured(fluid.globals.size());
    for (std::size_t i = 0; i < measured.size(); ++i)
      measured[i] =
        integrals({"measured", 0, int(i)}).total() /
        (i < fluid.outlets.size() || i >= fluid.outlets.size() + fluid.held_means.size() ?
           1 :
           box.measure() * fluid.weight_at(box.center()));
    return measured;
  }

  std::optional<GlobalUnknowns>
  global_unknowns_of(const Incompressible &flow, const double viscosity)
  {
    Fluid &fluid = *flow.fluid;
    if (fluid.globals.empty())
      return {};
    // This pressure drives a flow across the box at a Reynolds number of about 1.
    const double pressure =
      viscosity * viscosity / (fluid.density * flow.forms->length * flow.forms->length);
    std::vector<double> units(fluid.outlets.size(), pressure);
    units.resize(units.size() + fluid.held_means.size(), pressure / flow.forms->length);
    for (const Fluid::MovingBody &body : fluid.bodies)
      for (const int motion : body.motions)
        units.push_back(pressure / viscosity * (motion < 3 ? flow.forms->length : 1));
    const auto equations = [&flow, &fluid] {
      std::vector<GlobalUnknowns::Equation> all;
      for (const Fluid::Outlet &outlet : fluid.outlets)
        {
          const Windkessel::Law law = outlet.windkessel.at(flow.time);
          all.push_back({1, -law.resistance, law.pressure});
        }
      for (const Fluid::HeldMean &held : fluid.held_means)
        all.push_back({0, 1, held.velocity});
      all.resize(fluid.globals.size(), {0, 1, 0});
      return all;
    };
    return GlobalUnknowns{&fluid.globals, units,
                          [&flow, viscosity](const Solution &solution) {
                            std::vector<double> measured = measure_ports(flow, solution);
                            if (flow.fluid->balance_bodies)
                              flow.fluid->balance_bodies(measured, viscosity);
                            return measured;
                          },
                          equations, fluid.outlets.empty() && fluid.held_means.empty()};
  }
} // namespace xhdg::internal
