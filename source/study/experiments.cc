#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/coefficients/field_data.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/geometry/shapes/layout.h>
#include <xhdg/internal/input/loaded_file.h>
#include <xhdg/internal/physics/model/species.h>
#include <xhdg/internal/study/experiments.h>

namespace xhdg::internal
{
  namespace
  {
    /// What is less than these shares of the diffusivity, and of the square of the box's size, is
    /// the round-off of a phase that does not percolate.
    constexpr double least_conduction   = 1e-10;
    constexpr double least_permeability = 1e-14;
    /// A face within this share of the box of a side, as single precision leaves it, is on that
    /// side.
    constexpr double end_depth = 2e-7;
    /// A material with up to this share of the pores' diffusivity is an insulator to the
    /// tortuosity.
    constexpr double insulating = 1e-6;

    const FieldData &
    diffusivity_along(const int axis, const Equation &equation)
    {
      return (equation.diffusivity_tensor.empty() ? equation.diffusivity :
                                                    equation.diffusivity_tensor[axis][axis])
        .data();
    }

    bool
    any_is_given(const std::array<Field, 3> &vector)
    {
      return !vector[0].data().is(0) || !vector[1].data().is(0) || !vector[2].data().is(0);
    }

    void
    refuse_if(const bool is_set, const std::string &what)
    {
      if (is_set)
        throw InputError("Effective/Properties sets its own conditions for a steady, linear "
                         "problem, so it cannot be combined with " +
                         what + "; remove one of them");
    }

    void
    check(const Equation &equation, const std::string &section)
    {
      refuse_if(any_is_given(equation.velocity) ||
                  !given_flow_factor(equation).value_or(0).data().is(0),
                section + "/Velocity");
      refuse_if(!equation.reaction.data().is(0), section + "/Reaction");
      refuse_if(!equation.source.data().is(0), section + "/Source");
      refuse_if(equation.exact_solution.has_value(), section + "/Exact solution");
      refuse_if(equation.mean_gradient != Vec{}, section + "/Mean gradient");
      refuse_if(!equation.solubility.data().expression.is(1), section + "/Solubility");
      refuse_if(equation.lower_bound || equation.upper_bound, section + "/Bounds");
      std::vector<Field> entries = {equation.diffusivity};
      for (const std::vector<Field> &row : equation.diffusivity_tensor)
        entries.insert(entries.end(), row.begin(), row.end());
      for (const Field &entry : entries)
        refuse_if(depends_on(entry.data().expression, unknown_variables),
                  "u in " + section + "/Diffusivity");
    }

    /// The pores of a Surface end in faces of its own. Where those lie on a side of the box, they
    /// get that side's condition.
    void
    add_ends(const Problem &shape, const int side, Boundary patch, Problem &problem)
    {
      const int    d         = side / 2;
      const double depth     = end_depth * (shape.upper_corner[d] - shape.lower_corner[d]);
      const double place     = (side % 2 == 0 ? shape.lower_corner : shape.upper_corner)[d];
      const auto   ends_here = [&](const std::shared_ptr<const LoadedFile> &source) {
        return source->has_end_faces &&
               std::abs(source->box.value().face(side).lower[d] - place) < depth;
      };
      if (std::none_of(shape.files.sources.begin(), shape.files.sources.end(), ends_here))
        return;
      patch.where =
        Field(FieldData{(side % 2 == 0 ? 1 : -1) * (Expression::variable(d) - place) - depth});
      for (const Boundary &parent : shape.boundaries)
        {
          patch.name    = parent.name + " at " + side_names[side];
          patch.part_of = parent.name;
          problem.boundaries.push_back(patch);
        }
    }
  } // namespace

  Experiments::Experiments(const Problem &problem, const Settings &settings)
    : shape(problem)
  {
    refuse_if(settings.time.end_time != 0, "Time/End time");

    refuse_if(!problem.point_sources.empty(), "a Point source");
    refuse_if(!problem.integrals.empty() && settings.effective.permeability, "Output/Integrals");
    refuse_if(problem.flow.mean_velocity.has_value(), "Flow/Mean velocity");
    refuse_if(problem.flow.model == FlowModel::navier_stokes, "Flow/Model = navier-stokes");
    refuse_if(any_is_given(problem.flow.force), "Flow/Force");
    refuse_if(!problem.flow.viscosity.data().expression.is_constant() ||
                problem.flow.viscosity.data().callback,
              "a Flow/Viscosity that varies");
    for (int j = 0; j < int(species_names(problem).size()); ++j)
      {
        const Problem &own = species.emplace_back(problem_of(problem, j));
        check(own.equation,
              problem.species.empty() ? "Equation" : "Species " + problem.species[j].name);
        for (const Material &material : own.materials)
          {
            const std::string section = "Material " + material.name;
            check(material.equation, section);
            refuse_if(!material.supply.data().is(0), section + "/Supply");
            refuse_if(!material.surface_source.data().is(0), section + "/Surface source");
            refuse_if(material.kind == MaterialKind::fluid, section + ", which is a second fluid");
            refuse_if(!material.inertial_resistance.data().is(0), section + "/Inertial resistance");
          }
        for (const Boundary &boundary : own.boundaries)
          refuse_if(boundary.level_set && (boundary.condition != Condition::diffusive_flux ||
                                           !boundary.value.data().is(0)),
                    "a condition on Boundary " + boundary.name);
      }
    findings.resize(species.size());
    shape.flow = {};
    shape.boundaries.clear();
    for (const Boundary &boundary : problem.boundaries)
      {
        refuse_if(!boundary.level_set,
                  "Boundary " + boundary.name + ", which is a side or a patch");
        refuse_if(boundary.flow &&
                    (boundary.flow->condition != FlowCondition::velocity ||
                     any_is_given(boundary.flow->velocity) || boundary.flow->inflow_rate),
                  "a condition on Boundary " + boundary.name);
        shape.boundaries.push_back(boundary);
      }

    for (const bool is_of_flow : {false, true})
      for (int d = 0; d < std::min(problem.dimension, 3); ++d)
        if (settings.effective.directions[d] && !(is_axisymmetric() && d == 0) &&
            (is_of_flow ? settings.effective.permeability : settings.effective.diffusivity))
          list.push_back({is_of_flow, d});
    if (list.empty())
      throw InputError("Effective/Directions names none that the problem has; give some of x, y, "
                       "z, or in axisymmetry y");
  }

  Problem
  Experiments::problem(const std::size_t number) const
  {
    const auto [is_of_flow, axis] = list[number];
    Problem own                   = shape;
    if (is_of_flow)
      {
        own.flow.model    = FlowModel::stokes;
        own.flow.is_alone = true;
        own.equation      = {};
        own.species.clear();
        for (Material &material : own.materials)
          {
            material.equation = {};
            material.species.clear();
          }
        for (Boundary &boundary : own.boundaries)
          boundary.species.clear();
      }
    if (shape.periodic[axis] && is_of_flow)
      own.flow.force[axis] = 1;
    else if (shape.periodic[axis])
      {
        own.equation.mean_gradient[axis] = -1;
        for (Species &each : own.species)
          each.equation.mean_gradient[axis] = -1;
      }

    // Across the box, the pressure or u falls by its length.
    for (int side = 0; side < 2 * shape.dimension; ++side)
      if (const int d = side / 2;
          !shape.periodic[d] && !(is_axisymmetric() && side == 0 && shape.lower_corner[0] == 0))
        {
          Boundary boundary;
          boundary.name      = side_names[side];
          const double level = side == 2 * axis ? shape.upper_corner[d] - shape.lower_corner[d] : 0;
          if (is_of_flow)
            boundary.flow = {d == axis ? FlowCondition::pressure : FlowCondition::slip, {}, level};
          else if (d == axis)
            {
              boundary.condition = Condition::dirichlet;
              boundary.value     = level;
            }
          own.boundaries.push_back(boundary);
          add_ends(shape, side, boundary, own);
        }
    return own;
  }

  std::vector<Figure>
  Experiments::figures() const
  {
    std::vector<Figure> all;
    all.reserve(list.size());
    for (const auto &[is_of_flow, axis] : list)
      {
        const std::string property = is_of_flow ? "permeability" : "diffusivity";
        const std::string number   = std::to_string(axis);
        all.push_back(
          {property + "_" + "xyz"[axis], join({"effective", property, number, number}, ".")});
      }
    return all;
  }

  void
  Experiments::record(const std::size_t number, const Results &results)
  {
    if (const Vec none = {NAN, NAN, NAN}; number == 0)
      findings.assign(species.size(), {NAN, {none, none, none}, {none, none, none}, none});
    const auto [is_of_flow, axis] = list[number];

    double box_volume = 1;
    for (int d = 0; d < shape.dimension; ++d)
      box_volume *= shape.upper_corner[d] - shape.lower_corner[d];
    double volume = results.volume;
    for (const MaterialResult &material : results.materials)
      volume -= material.volume;
    const double porosity =
      volume / box_volume /
      (is_axisymmetric() ? pi * (shape.lower_corner[0] + shape.upper_corner[0]) : 1);

    for (std::size_t j = 0; j < species.size(); ++j)
      {
        EffectiveResult &result    = findings[j];
        result.porosity            = porosity;
        const Vec       &means     = results.flow            ? results.flow->mean_velocity :
                                     results.species.empty() ? results.mean_flux :
                                                               results.species[j].mean_flux;
        const FieldData &nu        = diffusivity_along(axis, species[j].equation);
        const bool       is_number = !nu.callback && nu.expression.is_constant();
        const bool       is_blocked =
          is_of_flow ?
                  means[axis] < least_permeability * std::pow(box_volume, 2. / shape.dimension) :
                  is_number && shape.materials.empty() &&
              means[axis] < least_conduction * nu.expression.number();
        // The radial fluxes of a body of revolution cancel.
        for (int d = 0; d < shape.dimension; ++d)
          (is_of_flow ? result.permeability : result.diffusivity)[d][axis] =
            is_blocked || (is_axisymmetric() && d == 0) ? 0 : means[d];

        // What passes through a material takes no path through the pores.
        bool has_tortuosity = !is_of_flow && is_number;
        for (std::size_t m = 0; m < shape.materials.size() && has_tortuosity; ++m)
          {
            const FieldData &other = diffusivity_along(axis, species[j].materials[m].equation);
            has_tortuosity         = results.materials[m].volume == 0 ||
                             (!other.callback && other.expression.is_constant() &&
                              other.expression.number() <= insulating * nu.expression.number());
          }
        if (const double own = result.diffusivity[axis][axis]; has_tortuosity)
          result.tortuosity[axis] = own == 0 ? HUGE_VAL : porosity * nu.expression.number() / own;
      }
  }

  void
  Experiments::add_findings(Results &results) const
  {
    results.effective = findings[0];
    // A solve for the permeability has no species of its own.
    for (std::size_t j = results.species.size(); j < shape.species.size(); ++j)
      results.species.push_back(
        {shape.species[j].name, NAN, NAN, NAN, NAN, {}, {}, {}, {NAN, NAN, NAN}});
    for (std::size_t j = 0; j < results.species.size(); ++j)
      results.species[j].effective = findings[j];
  }
} // namespace xhdg::internal
