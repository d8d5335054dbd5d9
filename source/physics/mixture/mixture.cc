#include <xhdg/base/disjoint_sets.h>
#include <xhdg/base/error.h>
#include <xhdg/base/text.h>
#include <xhdg/expression/analysis.h>
#include <xhdg/physics/flow/flow_figures.h>
#include <xhdg/physics/flow/guessed_motion.h>
#include <xhdg/physics/general/general_transport.h>
#include <xhdg/physics/mixture/group_by_group.h>
#include <xhdg/physics/mixture/integrals.h>
#include <xhdg/physics/mixture/unused_entries.h>
#include <xhdg/physics/transport/measure.h>
#include <xhdg/physics/transport/species.h>
#include <xhdg/physics/transport/transport.h>

namespace xhdg::internal
{
  void
  Mixture::sort_into_groups(const std::vector<Model> &models, const Fluid *const fluid)
  {
    // The flow is number 0.
    DisjointSets coupled(models.size() + 1);
    for (const Model &model : models)
      for (const int other : model.dependencies())
        coupled.unite(1 + model.species, 1 + other);
    std::map<int, std::size_t> numbers;
    if (fluid != nullptr)
      {
        for (const int species : fluid->dependencies())
          coupled.unite(0, 1 + species);
        numbers[0] = 0;
        members.emplace_back();
      }
    for (const Model &model : models)
      {
        const auto [number, is_new] =
          numbers.try_emplace(coupled.find(1 + model.species), members.size());
        (is_new ? members.emplace_back() : members[number->second]).push_back(model.species);
      }
  }

  Mixture::Mixture(const Problem &problem, const Settings &settings, MPI_Comm comm)
    : has_names(!problem.species.empty())
    , integrals(problem.integrals)
    , given_problem(problem)
    , given_settings(settings)
  {
    const int          n = int(species_names(problem).size());
    std::vector<Model> models;
    models.reserve(n);
    for (int species = 0; species < n; ++species)
      models.emplace_back(problem, settings, species);
    for (Integral &integral : integrals)
      integral.integrand = with_own_unknown(integral.integrand, 0, n);

    const Model          first = models[0];
    std::optional<Fluid> fluid;
    if (problem.flow.model != FlowModel::none)
      fluid.emplace(problem, settings, first);
    const auto has_unknowns = [](const Integral &integral) {
      return depends_on(integral.integrand.data().expression, unknown_variables);
    };
    if (fluid && problem.flow.is_alone && !has_names && fluid->dependencies().empty() &&
        std::none_of(integrals.begin(), integrals.end(), has_unknowns))
      models.clear();
    sort_into_groups(models, fluid ? &*fluid : nullptr);

    std::vector<Unknown> unknowns(models.size());
    std::transform(models.begin(), models.end(), unknowns.begin(), unknown_of);
    for (std::vector<int> &list : members)
      {
        std::vector<Model> own;
        own.reserve(list.size());
        for (const int species : list)
          own.push_back(std::move(models[species]));
        is_carried.push_back(flow != nullptr &&
                             std::any_of(own.begin(), own.end(), std::mem_fn(&Model::is_carried)));
        if (fluid && flow == nullptr)
          {
            auto group = std::make_unique<Incompressible>(problem, first, own, settings, comm);
            flow       = group.get();
            groups.push_back(std::move(group));
            flow->context.is_flow_apart = members.size() > 1;
            for (const Unknown &component : fluid->unknowns())
              {
                list.push_back(int(unknowns.size()));
                unknowns.push_back(component);
              }
          }
        else if (own.size() == 1 && own[0].is_basic())
          groups.push_back(std::make_unique<Transport>(std::move(own[0]), settings, comm));
        else
          groups.push_back(std::make_unique<GeneralTransport>(
            own, settings, comm, is_carried.back() ? flow->laws->lent() : nullptr));
      }

    if (groups.size() > 1)
      {
        own_context =
          std::make_unique<Context>(static_cast<const Layout &>(first), unknowns, settings, comm);
        own_context->needs_volume_rules = false;
      }
    for (const std::unique_ptr<Group> &group : groups)
      {
        group->context.report_to(context());
        context().needs_volume_rules |= group->context.needs_volume_rules || !integrals.empty();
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
    if (flow != nullptr && groups.size() > 1)
      return GroupByGroup(*this, skeleton).check_data();
    for (std::size_t g = 0; g < groups.size(); ++g)
      groups[g]->check_data(groups.size() == 1 ? skeleton :
                                                 std::make_shared<const Skeleton>(
                                                   groups[g]->context, *skeleton, members[g]));
  }

  Results
  Mixture::figures(const Solution &solution) const
  {
    std::vector<Results> each(context().element.n_scalars);
    for (std::size_t g = 0; g < groups.size(); ++g)
      {
        std::vector<Results> own = groups[g]->figures(solution_of(g, solution));
        for (std::size_t field = 0; field < own.size(); ++field)
          each[members[g][field]] = std::move(own[field]);
      }
    Results results = each.empty() ? run_figures(context(), solution) : each[0];
    if (each.empty())
      {
        results.integral = results.min = results.max = NAN;
        results.mean_flux.fill(NAN);
      }
    if (flow != nullptr)
      add_flow_figures(*flow, solution_of(0, solution), results);
    results.trace_unknowns = solution.skeleton->statistics.trace_unknowns;
    results.cycles         = solution.cycle;
    results.estimate       = solution.estimate;
    results.integrals      = integrate(integrals, shape().weight, context(), solution);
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
  Mixture::remarks_on_entries(const Skeleton &skeleton) const
  {
    std::vector<Remark> list =
      remarks_on_unused_entries(given_problem, given_settings, *this, skeleton);
    if (flow != nullptr)
      for (Remark &remark : remarks_on_guessed_motion(*flow))
        list.push_back(std::move(remark));
    return list;
  }

  std::vector<Remark>
  Mixture::remarks(const Solution &solution, const Results &results) const
  {
    // Each text, with the species that it is said of.
    std::vector<std::pair<Remark, std::vector<std::string>>> said;
    for (std::size_t g = 0; g < groups.size(); ++g)
      {
        std::vector<Results> each(groups[g]->context.element.n_scalars, results);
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
    std::vector<Remark> list = remarks_on_entries(*solution.skeleton);
    if (flow != nullptr)
      for (Remark &remark : flow->remarks_on_flow(solution_of(0, solution), results))
        list.push_back(std::move(remark));
    for (auto &[remark, names] : said)
      {
        if (int(names.size()) < context().element.n_scalars)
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
      if (field.axis < 0)
        names.push_back(field.name);
    if (names.empty())
      throw InputError("the flow is solved alone, so there is no u; ask for the flow's values, or "
                       "clear Flow::is_alone");
    const int number =
      name.empty() ? 0 : int(std::find(names.begin(), names.end(), name) - names.begin());
    if (number == int(names.size()))
      throw InputError("there is no species " + in_quotes(name) + "; did you mean '" +
                       nearest(name, names) + "'?");
    return number;
  }
} // namespace xhdg::internal
