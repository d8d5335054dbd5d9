#include <xhdg/physics/general/laws.h>

namespace xhdg::internal
{
  LawBook::LawBook(Model shape, std::vector<Model> species, std::shared_ptr<const Carrier> carrier)
    : shape(std::move(shape))
    , models(std::move(species))
    , carrier(std::move(carrier))
    , levels(models.size())
  {
    for (const Model &model : models)
      energies.push_back(energies_of(model));
  }

  const Law &
  LawBook::operator()(const Purpose purpose, const Place &place) const
  {
    const Key key{purpose,     place.kind,    place.medium,     place.face, place.boundary,
                  place.other, place.coating, place.is_reduced, place.moves};
    {
      const std::shared_lock<std::shared_mutex> lock(mutex);
      if (const auto known = laws.find(key); known != laws.end())
        return known->second;
    }
    Law law;
    if (purpose < Purpose::flow_figures && !models.empty())
      (place.kind < Place::port ? write_volume_law : write_surface_law)(*this, purpose, place, law);
    if (carrier)
      carrier->write(purpose, place, law);
    law.compile();
    const std::lock_guard<std::shared_mutex> lock(mutex);
    return laws.try_emplace(key, std::move(law)).first->second;
  }

  void
  LawBook::smooth_jumps(JumpWidths widths)
  {
    if (widths != smoothing)
      laws.clear();
    smoothing = std::move(widths);
  }

  bool
  LawBook::has_exact_solution(const int field) const
  {
    const std::set<int> needed = models[field].dependencies();
    return std::all_of(models.begin(), models.end(), [&](const Model &model) {
      return model.has_exact_solution() ||
             (&model != &models[field] && needed.count(model.species) == 0);
    });
  }

  bool
  LawBook::are_linear() const
  {
    const std::shared_lock<std::shared_mutex> lock(mutex);
    return std::all_of(laws.begin(), laws.end(), [](const auto &entry) {
      return std::get<0>(entry.first) > Purpose::reduced_equations || entry.second.is_linear();
    });
  }
} // namespace xhdg::internal
