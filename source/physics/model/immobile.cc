#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/physics/model/immobile.h>
#include <xhdg/internal/physics/model/species.h>

#include <algorithm>
#include <functional>
#include <set>
#include <string>
#include <vector>

namespace xhdg::internal
{
  namespace
  {
    /// How a message about an immobile medium begins.
    std::string
    zero_text(const Medium &medium)
    {
      return medium.diffusivity.data().origin + medium.diffusivity.label() + " is 0";
    }

    std::string
    no_steady_equation(const Medium &medium)
    {
      return zero_text(medium) +
             ", and neither a Reaction nor the Source holds the species itself, so a steady run "
             "has no equation for it; make it positive, or set Time/End time";
    }

    /// The variables of the species on which a medium's sink depends.
    std::set<int>
    reactants(const Medium &medium, const int species)
    {
      std::set<int> found = unknowns_in(medium.feedback.data().expression);
      found.merge(unknowns_in(medium.reaction.data().expression));
      if (!medium.reaction.is_zero())
        found.insert(first_species + species);
      return found;
    }

    void
    drop_conditions(const Problem &problem, const Problem &own, Model &model)
    {
      const auto differ = [](const Boundary &a, const Boundary &b) {
        return a.condition != b.condition ||
               a.value.data().expression.hash() != b.value.data().expression.hash();
      };

      // A condition is meant for this species if it is not the default, and not one that the
      // boundary has for all of several species.
      for (std::size_t b = 0; b < own.boundaries.size(); ++b)
        if (differ(own.boundaries[b], Boundary()) &&
            (problem.species.size() <= 1 || differ(own.boundaries[b], problem.boundaries[b])))
          model.remarks.push_back({model.media[0].diffusivity.label() +
                                     " is 0, so the condition on " +
                                     in_quotes(own.boundaries[b].name) +
                                     " has no effect. Remove it, or make the Diffusivity positive.",
                                   true});
      for (BoundaryCondition &boundary : model.boundaries)
        {
          Boundary wall;
          wall.name = boundary.name;
          boundary  = BoundaryCondition(wall, "Boundary " + wall.name);
        }
    }
  } // namespace

  bool
  has_zero_diffusivity(const Equation &equation)
  {
    const FieldData &nu = equation.diffusivity.data();
    return equation.diffusivity_tensor.empty() && !nu.all_branches && nu.is(0);
  }

  void
  examine_immobile(Medium &medium, const MediumSetting &setting)
  {
    medium.is_inert = setting.is_steady && medium.reaction.is_zero() && medium.feedback.is_zero() &&
                      medium.source.is_zero();
    if (medium.has_velocity())
      medium.fault = zero_text(medium) +
                     ", which stands for a species that does not move, but it has a Velocity; give "
                     "it a Velocity of zeros, or make the Diffusivity positive, however small";
    else if (setting.is_steady && !medium.is_inert &&
             reactants(medium, setting.species).count(first_species + setting.species) == 0)
      medium.fault = no_steady_equation(medium);
  }

  void
  review_immobile(const Problem &problem, const Problem &own, Model &model)
  {
    const std::vector<Medium> &media = model.media;
    // Nothing says what the species is where a surface has passed, and the correction of the mass
    // after each step would move it.
    if (const auto medium =
          std::find_if(media.begin(), media.end(), std::mem_fn(&Medium::is_immobile));
        medium != media.end() && model.moves())
      throw InputError(
        zero_text(*medium) +
        ", which cannot go with a shape that moves; make it positive, however small");
    if (std::all_of(media.begin(), media.end(),
                    [](const Medium &medium) { return medium.is_inert && medium.fault.empty(); }))
      throw InputError(no_steady_equation(media[0]));
    if (std::all_of(media.begin(), media.end(), std::mem_fn(&Medium::is_immobile)))
      drop_conditions(problem, own, model);
    if (media[0].is_immobile && own.flow.model != FlowModel::none &&
        !given_flow_factor(own.equation))
      model.remarks.push_back(
        {media[0].diffusivity.label() +
           " is 0, so the flow does not carry it. If it should, make the Diffusivity positive; if "
           "not, a Velocity of zeros says so.",
         true});
  }

  bool
  have_immobile_exchange(const std::vector<Model> &models)
  {
    for (const Model &model : models)
      for (std::size_t m = 0; m < model.media.size(); ++m)
        {
          if (!model.media[m].is_immobile)
            continue;
          const std::set<int> variables = reactants(model.media[m], model.species);
          for (const Model &other : models)
            if (&other != &model && other.media[m].is_immobile &&
                variables.count(first_species + other.species) > 0)
              return true;
        }
    return false;
  }
} // namespace xhdg::internal
