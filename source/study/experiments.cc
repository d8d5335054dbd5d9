#include <xhdg/base/error.h>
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
    refuse_if(!problem.species.empty(), "Species");
    refuse_if(!problem.point_sources.empty(), "a Point source");
    refuse_if(!problem.integrals.empty() && settings.effective.permeability, "Output/Integrals");
    refuse_if(problem.coordinates != Coordinates::cartesian, "Coordinates = axisymmetric");
    refuse_if(problem.flow.model == FlowModel::navier_stokes, "Flow/Model = navier-stokes");
    refuse_if(any_is_given(problem.flow.force), "Flow/Force");
    refuse_if(!problem.flow.viscosity.data().expression.is_constant() ||
                problem.flow.viscosity.data().callback,
              "a Flow/Viscosity that varies");
    check(problem.equation, "Equation");
    for (const Material &material : problem.materials)
      check(material.equation, "Material " + material.name);
    shape.flow = {};
    shape.boundaries.clear();
    for (const Boundary &boundary : problem.boundaries)
      {
        refuse_if(!boundary.level_set,
                  "Boundary " + boundary.name + ", which is a side or a patch");
        refuse_if(boundary.condition != Condition::diffusive_flux || !boundary.value.data().is(0) ||
                    (boundary.flow && (boundary.flow->condition != FlowCondition::velocity ||
                                       any_is_given(boundary.flow->velocity))),
                  "a condition on Boundary " + boundary.name);
        shape.boundaries.push_back(boundary);
      }

    for (const bool is_of_flow : {false, true})
      for (int d = 0; d < std::min(problem.dimension, 3); ++d)
        if (settings.effective.directions[d] &&
            (is_of_flow ? settings.effective.permeability : settings.effective.diffusivity))
          list.push_back({is_of_flow, d});
    if (list.empty())
      throw InputError(
        "Effective/Directions names none that the problem has; give some of x, y, z");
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
      }
    if (shape.periodic[axis] && is_of_flow)
      own.flow.force[axis] = 1;
    else if (shape.periodic[axis])
      own.equation.mean_gradient[axis] = -1;

    // Across the box, the pressure or u falls by its length.
    for (int side = 0; side < 2 * shape.dimension; ++side)
      if (const int d = side / 2; !shape.periodic[d])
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

  void
  Experiments::record(const std::size_t number, const Results &results)
  {
    if (const Vec none = {NAN, NAN, NAN}; number == 0)
      result = {NAN, {none, none, none}, {none, none, none}, none};
    const auto [is_of_flow, axis] = list[number];
    double box_volume             = 1;
    for (int d = 0; d < shape.dimension; ++d)
      {
        box_volume *= shape.upper_corner[d] - shape.lower_corner[d];
        (is_of_flow ? result.permeability : result.diffusivity)[d][axis] =
          results.flow ? results.flow->mean_velocity[d] : results.mean_flux[d];
      }
    double volume = results.volume;
    for (const MaterialResult &material : results.materials)
      volume -= material.volume;
    result.porosity = volume / box_volume;

    const FieldData &nu = diffusivity_along(axis, shape.equation);
    if (is_of_flow && result.permeability[axis][axis] <
                        least_permeability * std::pow(box_volume, 2. / shape.dimension))
      for (int d = 0; d < shape.dimension; ++d)
        result.permeability[d][axis] = 0;
    if (is_of_flow || nu.callback || !nu.expression.is_constant())
      return;
    double &own = result.diffusivity[axis][axis];
    if (shape.materials.empty() && own < least_conduction * nu.expression.number())
      for (int d = 0; d < shape.dimension; ++d)
        result.diffusivity[d][axis] = 0;
    // What passes through a material takes no path through the pores.
    for (std::size_t m = 0; m < shape.materials.size(); ++m)
      if (const FieldData &other = diffusivity_along(axis, shape.materials[m].equation);
          results.materials[m].volume > 0 &&
          (other.callback || !other.expression.is_constant() ||
           other.expression.number() > insulating * nu.expression.number()))
        return;
    result.tortuosity[axis] = own == 0 ? HUGE_VAL : result.porosity * nu.expression.number() / own;
  }
} // namespace xhdg::internal
