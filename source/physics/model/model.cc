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
    return all;
  }

  std::set<int>
  Model::dependencies() const
  {
    std::set<int> found;
    for (const Coefficient *const datum : data())
      for (const int variable : unknowns_in(datum->data().expression))
        found.insert(variable - first_species);
    return found;
  }

  bool
  Model::is_carried() const
  {
    return std::any_of(media.begin(), media.end(), std::mem_fn(&Medium::is_carried));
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
  }

  bool
  Model::has_exact_solution() const
  {
    return std::all_of(media.begin(), media.end(),
                       [](const Medium &medium) { return medium.has_exact_solution; });
  }
} // namespace xhdg::internal
