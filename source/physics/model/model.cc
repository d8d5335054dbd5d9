#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/physics/model/model.h>

namespace xhdg::internal
{
  std::vector<const Coefficient *>
  Model::data() const
  {
    std::vector<const Coefficient *> all;
    for (const Medium &medium : media)
      {
        const std::vector<const Coefficient *> coefficients = medium.coefficients();
        all.insert(all.end(), coefficients.begin(), coefficients.end());
        all.push_back(&medium.source);
        if (has_manufactured_jumps || std::any_of(boundaries.begin(), boundaries.end(),
                                                  std::mem_fn(&BoundaryCondition::is_exact)))
          all.push_back(&medium.exact_solution);
      }
    for (const BoundaryCondition &boundary : boundaries)
      {
        all.push_back(&boundary.value);
        if (boundary.condition == Condition::robin)
          all.push_back(&boundary.coefficient);
      }
    for (const PointSourceTerm &point_source : point_sources)
      all.push_back(&point_source.strength);
    for (const Coefficient &surface_source : surface_sources)
      if (!surface_source.is_zero())
        all.push_back(&surface_source);
    return all;
  }

  std::set<int>
  Model::dependencies() const
  {
    std::set<int> found;
    for (const Coefficient *const datum : data())
      found.merge(species_in(datum->data().expression));
    return found;
  }

  bool
  Model::is_carried() const
  {
    return std::any_of(media.begin(), media.end(), std::mem_fn(&Medium::is_carried));
  }

  bool
  Model::needs_flow(const int first) const
  {
    const std::vector<const Coefficient *> all = data();
    return (first == first_flow_variable && is_carried()) ||
           std::any_of(all.begin(), all.end(), [&](const Coefficient *const datum) {
             return holds_flow(datum->data().expression, first);
           });
  }

  bool
  Model::has_surface_sources() const
  {
    return !std::all_of(surface_sources.begin(), surface_sources.end(),
                        std::mem_fn(&Coefficient::is_zero));
  }

  bool
  Model::has_supplies() const
  {
    return std::any_of(supplies.begin(), supplies.end(),
                       [](const FieldData &supply) { return !supply.is(0); }) ||
           std::any_of(boundaries.begin(), boundaries.end(), [](const BoundaryCondition &boundary) {
             return boundary.supply.has_value();
           });
  }

  void
  Model::spread_supplies(const std::vector<double> &volumes, const std::vector<double> &areas)
  {
    const auto spread = [](const FieldData &supply, const double measure,
                           const std::string &owner) {
      if (!(measure > 0) && !supply.is(0))
        throw InputError(supply.origin + owner +
                         " lies in no cell, so its supply has nowhere to go; check the sign and "
                         "the place of its shape");
      return supply.expression / measure;
    };
    for (Medium &medium : media)
      if (const FieldData &supply = supplies[medium.material]; !supply.is(0))
        {
          FieldData sum = medium.source_without_supply;
          if (sum.callback)
            throw InputError(medium.source.label() +
                             " is a C++ function, so it cannot go with a Supply; add that to it");
          const Expression added =
            weight * spread(supply, volumes[medium.material],
                            "Material " + in_quotes(material_names[medium.material]));
          sum.expression = sum.expression + added;
          if (sum.all_branches)
            sum.all_branches = *sum.all_branches + added;
          medium.source = {sum, medium.source.label()};
        }
    for (BoundaryCondition &boundary : boundaries)
      if (boundary.supply)
        {
          // The sides that 'box' stands for share its supply.
          double area = 0;
          for (int id = 0; id < n_boundaries; ++id)
            area += boundaries[id].value.label() == boundary.value.label() ? areas[id] : 0;
          boundary.value = {
            {-spread(*boundary.supply, area, "Boundary " + in_quotes(boundary.name)),
             {},
             false,
             boundary.supply->origin},
            boundary.value.label()};
        }
    set_time(time);
  }

  Model
  Model::frozen(const std::vector<double> &values) const
  {
    Model result = *this;
    for (Medium &medium : result.media)
      for (Coefficient *const formula : medium.formulas())
        *formula = formula->frozen(values);
    for (BoundaryCondition &boundary : result.boundaries)
      for (Coefficient *const formula : {&boundary.value, &boundary.coefficient})
        *formula = formula->frozen(values);
    return result;
  }

  double
  Model::resistance(const double interface_resistance, const int medium, const int other) const
  {
    if (!resistances_differ)
      return interface_resistance;
    const int a = material_of[medium];
    const int b = material_of[other];
    return (interface_resistance == a || interface_resistance == a + b ?
              media[a].contact_resistance :
              0) +
           (interface_resistance == b || interface_resistance == a + b ?
              media[b].contact_resistance :
              0);
  }

  double
  Model::growth_rate(const double end_time) const
  {
    double rate = 0;
    for (const Medium &medium : media)
      if (!medium.reaction.data().callback && !medium.capacity.data().callback)
        if (const double own =
              -bounds_of(medium.reaction.data().expression / medium.capacity.data().expression, box,
                         {0, end_time})
                 .lower;
            std::isfinite(own))
          rate = std::max(rate, own);
    return rate;
  }

  void
  Model::set_time(const double new_time)
  {
    time = new_time;
    for (Medium &medium : media)
      for (Coefficient *const formula : medium.formulas())
        formula->set_time(time);
    for (BoundaryCondition &boundary : boundaries)
      for (Coefficient *const formula : {&boundary.value, &boundary.coefficient})
        formula->set_time(time);
    for (PointSourceTerm &point_source : point_sources)
      point_source.strength.set_time(time);
    for (Coefficient &surface_source : surface_sources)
      surface_source.set_time(time);
  }

  bool
  Model::has_exact_solution() const
  {
    return std::all_of(media.begin(), media.end(),
                       [](const Medium &medium) { return medium.has_exact_solution; });
  }
} // namespace xhdg::internal
