#include <xhdg/base/disjoint_sets.h>
#include <xhdg/base/error.h>
#include <xhdg/base/text.h>
#include <xhdg/physics/general/general_transport.h>
#include <xhdg/physics/mixture/group_by_group.h>
#include <xhdg/physics/mixture/integrals.h>
#include <xhdg/physics/transport/species.h>
#include <xhdg/physics/transport/transport.h>

namespace xhdg::internal
{
  Mixture::Mixture(const Problem &problem, const Settings &settings, MPI_Comm comm)
    : has_names(!problem.species.empty())
    , integrals(problem.integrals)
  {
    const int            n = int(species_names(problem).size());
    std::vector<Model>   models;
    std::vector<Unknown> unknowns;
    DisjointSets         coupled(n);
    for (int species = 0; species < n; ++species)
      {
        unknowns.push_back(unknown_of(models.emplace_back(problem, settings, species)));
        for (const int other : models.back().dependencies())
          coupled.unite(species, other);
      }
    for (Integral &integral : integrals)
      integral.integrand = with_own_unknown(integral.integrand, 0, n);

    std::map<int, std::size_t> numbers;
    for (int species = 0; species < n; ++species)
      {
        const auto [number, is_new] = numbers.try_emplace(coupled.find(species), members.size());
        (is_new ? members.emplace_back() : members[number->second]).push_back(species);
      }
    if (members.size() > 1)
      {
        own_context = std::make_unique<Context>(static_cast<const Layout &>(models[0]), unknowns,
                                                settings, comm);
        own_context->needs_volume_rules = false;
      }
    for (const std::vector<int> &list : members)
      {
        std::vector<Model> own;
        own.reserve(list.size());
        for (const int species : list)
          own.push_back(std::move(models[species]));
        if (own.size() == 1 && own[0].is_basic())
          groups.push_back(std::make_unique<Transport>(std::move(own[0]), settings, comm));
        else
          groups.push_back(std::make_unique<GeneralTransport>(std::move(own), settings, comm));
        groups.back()->context.report_to(context());
        context().needs_volume_rules |=
          groups.back()->context.needs_volume_rules || !integrals.empty();
      }
  }

  std::unique_ptr<Solver>
  Mixture::make_solver(std::shared_ptr<const Skeleton> skeleton) const
  {
    if (groups.size() == 1)
      return groups[0]->make_solver(std::move(skeleton));
    return std::make_unique<GroupByGroup>(*this, std::move(skeleton));
  }

  void
  Mixture::set_time(const double time) const
  {
    for (const std::unique_ptr<Group> &group : groups)
      group->set_time(time);
  }

  void
  Mixture::check_data(const std::shared_ptr<const Skeleton> &skeleton) const
  {
    for (std::size_t g = 0; g < groups.size(); ++g)
      groups[g]->check_data(groups.size() == 1 ? skeleton :
                                                 std::make_shared<const Skeleton>(
                                                   groups[g]->context, *skeleton, members[g]));
  }

  Results
  Mixture::figures(const Solution &solution) const
  {
    std::vector<Results> each(context().n_fields);
    for (std::size_t g = 0; g < groups.size(); ++g)
      {
        std::vector<Results> own = groups[g]->figures(solution_of(g, solution));
        for (std::size_t field = 0; field < own.size(); ++field)
          each[members[g][field]] = std::move(own[field]);
      }
    Results results        = each[0];
    results.trace_unknowns = solution.skeleton->statistics.trace_unknowns;
    results.cycles         = solution.cycle;
    results.estimate       = solution.estimate;
    results.integrals = integrate(integrals, groups[0]->model_of(0).weight, context(), solution);
    for (std::size_t k = 0; k < each.size() && has_names; ++k)
      {
        const Results &own = each[k];
        results.species.push_back({context().fields[k].name, own.integral, own.min, own.max,
                                   own.balance, own.boundaries, own.materials, own.errors,
                                   own.mean_flux});
      }
    return results;
  }

  Resolution
  Mixture::resolution(const Solution &solution) const
  {
    Resolution worst = groups[0]->resolution(solution_of(0, solution));
    for (std::size_t g = 1; g < groups.size(); ++g)
      if (const Resolution own = groups[g]->resolution(solution_of(g, solution));
          own.value > worst.value)
        worst = own;
    return worst;
  }

  std::vector<Remark>
  Mixture::remarks(const Solution &solution, const Results &results) const
  {
    // Each text, with the species that it is said of.
    std::vector<std::pair<Remark, std::vector<std::string>>> said;
    for (std::size_t g = 0; g < groups.size(); ++g)
      {
        std::vector<Results> each(members[g].size(), results);
        for (std::size_t field = 0; field < each.size() && !results.species.empty(); ++field)
          {
            const SpeciesResult &own = results.species[members[g][field]];
            std::tie(each[field].integral, each[field].min, each[field].max, each[field].balance) =
              std::tie(own.integral, own.min, own.max, own.balance);
          }
        const std::vector<std::vector<Remark>> lists =
          groups[g]->remarks(solution_of(g, solution), each);
        for (std::size_t field = 0; field < lists.size(); ++field)
          for (const Remark &remark : lists[field])
            {
              const auto known = std::find_if(said.begin(), said.end(), [&](const auto &entry) {
                return entry.first.text == remark.text;
              });
              (known == said.end() ? said.emplace_back(remark, std::vector<std::string>()) : *known)
                .second.push_back(groups[g]->context.fields[field].name);
            }
      }
    std::vector<Remark> list;
    for (auto &[remark, names] : said)
      {
        if (int(names.size()) < context().n_fields)
          remark.text = "Species " + join(names, ", ") + ": " + remark.text;
        list.push_back(std::move(remark));
      }
    return list;
  }

  void
  Mixture::sample_boundaries(const Solution                                    &solution,
                             const int                                          species,
                             const std::function<void(const BoundarySample &)> &visit) const
  {
    for (std::size_t g = 0; g < groups.size(); ++g)
      if (const auto place = std::find(members[g].begin(), members[g].end(), species);
          place != members[g].end())
        groups[g]->sample_boundaries(solution_of(g, solution), int(place - members[g].begin()),
                                     visit);
  }

  int
  Mixture::species_number(const std::string &name) const
  {
    std::vector<std::string> names;
    for (const Unknown &field : context().fields)
      names.push_back(field.name);
    const int number =
      name.empty() ? 0 : int(std::find(names.begin(), names.end(), name) - names.begin());
    if (number == int(names.size()))
      throw InputError("there is no species " + in_quotes(name) + "; did you mean '" +
                       nearest(name, names) + "'?");
    return number;
  }
} // namespace xhdg::internal
