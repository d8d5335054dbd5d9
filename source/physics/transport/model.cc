#include <xhdg/expression/analysis.h>
#include <xhdg/physics/transport/model.h>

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
    for (const Emitter &emitter : emitters)
      all.push_back(&emitter.strength);
    return all;
  }

  std::vector<std::string>
  Model::doubtful(bool Doubts::*const doubt) const
  {
    std::vector<std::string> names;
    for (const Coefficient *const datum : data())
      if (const std::string name = datum->data().origin + datum->label();
          datum->data().doubts.*doubt && std::count(names.begin(), names.end(), name) == 0)
        names.push_back(name);
    for (const LevelSet &level_set : level_sets)
      if (level_set.field.doubts.*doubt)
        names.push_back(level_set.name);
    return names;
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
  Model::is_basic() const
  {
    const auto is_plain = [](const Medium &medium) {
      return !medium.is_immobile && medium.tensor.empty() && !medium.solubility.data().callback &&
             medium.solubility.data().expression.is(1);
    };
    return dependencies().empty() && !is_carried() &&
           std::all_of(media.begin(), media.end(), is_plain) && form == Form::conservative &&
           !is_axisymmetric() && mean_gradient == Vec{} && bounds.lower == -HUGE_VAL &&
           bounds.upper == HUGE_VAL && emitters.empty() && !has_numbers_for_coatings;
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
  Model::resistance(const double coating, const int medium, const int other) const
  {
    if (!has_numbers_for_coatings)
      return coating;
    const int a = material_of[medium];
    const int b = material_of[other];
    return (coating == a || coating == a + b ? media[a].contact_resistance : 0) +
           (coating == b || coating == a + b ? media[b].contact_resistance : 0);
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
      medium.set_time(time);
    for (BoundaryCondition &boundary : boundaries)
      boundary.set_time(time);
    for (Emitter &emitter : emitters)
      emitter.strength.set_time(time);
  }

  bool
  Model::matrix_depends_on_time() const
  {
    return std::any_of(media.begin(), media.end(), std::mem_fn(&Medium::matrix_depends_on_time)) ||
           std::any_of(boundaries.begin(), boundaries.end(),
                       std::mem_fn(&BoundaryCondition::matrix_depends_on_time));
  }

  bool
  Model::data_depends_on_time() const
  {
    return std::any_of(media.begin(), media.end(), [&](const Medium &medium) {
      return medium.source.depends_on_time() ||
             (has_manufactured_jumps && media.size() > 1 &&
              medium.exact_solution.depends_on_time()) ||
             std::any_of(boundaries.begin(), boundaries.end(),
                         [&](const BoundaryCondition &boundary) {
                           return boundary.datum_depends_on_time(medium);
                         });
    });
  }

  bool
  Model::has_exact_solution() const
  {
    return std::all_of(media.begin(), media.end(),
                       [](const Medium &medium) { return medium.has_exact_solution; });
  }
} // namespace xhdg::internal
