#include <xhdg/base/error.h>
#include <xhdg/internal/base/disjoint_sets.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/fe/dofs/cut_store.h>
#include <xhdg/internal/hdg/estimator.h>
#include <xhdg/internal/physics/coupling/free_shapes.h>
#include <xhdg/internal/physics/coupling/integrals.h>
#include <xhdg/internal/physics/coupling/segregated_solver.h>
#include <xhdg/internal/physics/coupling/unused_entries.h>
#include <xhdg/internal/physics/diagnostics/warnings.h>
#include <xhdg/internal/physics/flow/flow_figures.h>
#include <xhdg/internal/physics/flow/guessed_motion.h>
#include <xhdg/internal/physics/model/species.h>
#include <xhdg/internal/physics/transport/equation_block.h>
#include <xhdg/internal/physics/transport/figures.h>
#include <xhdg/internal/physics/transport/transport.h>
#include <xhdg/internal/problem/limits.h>
#include <xhdg/internal/solvers/nonlinear/system_solver.h>

namespace xhdg::internal
{
  namespace
  {
    std::vector<Model>
    models_of(const Problem &problem, const Settings &settings)
    {
      const int          n = int(species_names(problem).size());
      std::vector<Model> models;
      models.reserve(n);
      for (int species = 0; species < n; ++species)
        models.emplace_back(problem, settings, species);
      return models;
    }

    Settings
    with_degree(Settings settings, const int degree)
    {
      settings.discretization.degree = degree;
      return settings;
    }
  } // namespace

  void
  CoupledSystem::sort_into_blocks(const std::vector<Model> &models, const Fluid *const fluid)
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

  CoupledSystem::CoupledSystem(const Problem &problem, const Settings &settings, MPI_Comm comm)
    : CoupledSystem(std::make_shared<FreeShapes>(problem, settings), settings, comm)
  {
    given_problem = problem;
  }

  CoupledSystem::CoupledSystem(const std::shared_ptr<FreeShapes> &shapes,
                               const Settings                    &settings,
                               MPI_Comm                           comm)
    : CoupledSystem(shapes->problem, settings, comm, models_of(shapes->problem, settings))
  {
    (free_shapes = shapes)->attach(*this);
  }

  CoupledSystem::CoupledSystem(const Problem     &problem,
                               const Settings    &settings,
                               MPI_Comm           comm,
                               std::vector<Model> models)
    : domain(static_cast<const Domain &>(models[0]))
    , integrals(problem.integrals)
    , given_problem(problem)
    , has_names(!problem.species.empty())
    , given_settings(settings)
  {
    for (Integral &integral : integrals)
      integral.integrand = with_own_unknown(integral.integrand, 0, int(models.size()));
    check_integrals(integrals, domain);

    std::optional<Fluid> fluid;
    if (problem.flow.model != FlowModel::none)
      fluid.emplace(problem, settings, domain);
    const auto has_unknowns = [](const Integral &integral) {
      return !species_in(integral.integrand.data().expression).empty();
    };
    if (fluid && problem.flow.is_alone && !has_names && fluid->dependencies().empty() &&
        std::none_of(integrals.begin(), integrals.end(), has_unknowns))
      models.clear();
    sort_into_blocks(models, fluid ? &*fluid : nullptr);

    check_settings(settings, domain.dim);
    const DiscretizationSettings &degrees = settings.discretization;
    const int flow_degree = fluid && degrees.flow_degree > 0 ? degrees.flow_degree : degrees.degree;
    std::vector<Unknown> unknowns(models.size());
    std::transform(models.begin(), models.end(), unknowns.begin(), unknown_of);
    for (std::vector<int> &list : members)
      {
        std::vector<Model> own;
        own.reserve(list.size());
        for (const int species : list)
          own.push_back(std::move(models[species]));
        is_carried.push_back(flow != nullptr &&
                             std::any_of(own.begin(), own.end(),
                                         [](const Model &model) { return model.needs_flow(); }));
        if (fluid && flow == nullptr)
          {
            auto equation_block = std::make_unique<Incompressible>(
              problem, domain, own, with_degree(settings, flow_degree), comm);
            flow = equation_block.get();
            equation_blocks.push_back(std::move(equation_block));
            flow->discretization.is_counted_apart = members.size() > 1;
            for (const Unknown &component : fluid->unknowns())
              {
                list.push_back(int(unknowns.size()));
                unknowns.push_back(component);
              }
          }
        else
          {
            equation_blocks.push_back(std::make_unique<EquationBlock>(
              std::make_shared<Transport>(domain, std::move(own),
                                          is_carried.back() ? flow->forms->lent() : nullptr),
              nullptr, settings, comm));
            equation_blocks.back()->has_changing_advecting_flow =
              is_carried.back() && !flow->fluid->is_steady;
          }
      }

    if (equation_blocks.size() > 1)
      {
        own_discretization = std::make_unique<SpatialDiscretization>(
          static_cast<const Layout &>(domain), unknowns,
          with_degree(settings, std::max(flow_degree, degrees.degree)), comm);
        own_discretization->needs_volume_rules = false;
      }
    for (const std::unique_ptr<EquationBlock> &equation_block : equation_blocks)
      {
        equation_block->discretization.report_to(discretization());
        discretization().needs_volume_rules |=
          equation_block->discretization.needs_volume_rules || !integrals.empty();
      }
  }

  std::unique_ptr<Solver>
  CoupledSystem::make_solver(std::shared_ptr<const CutDoFHandler> dof_handler) const
  {
    if (equation_blocks.size() == 1)
      return equation_blocks[0]->make_solver(std::move(dof_handler));
    return std::make_unique<SegregatedSolver>(*this, std::move(dof_handler));
  }

  void
  CoupledSystem::set_time(const double time) const
  {
    for (const std::unique_ptr<EquationBlock> &equation_block : equation_blocks)
      equation_block->set_time(time);
  }

  void
  CoupledSystem::lend_flow(Solution &solution) const
  {
    if (std::count(is_carried.begin(), is_carried.end(), true) == 0)
      return;
    for (const Batch &batch : solution.equation_blocks[0].dof_handler->batches)
      {
        const auto advecting_flow = std::make_shared<const BatchVector>(
          solved_coefficients(flow->discretization, batch, solution.equation_blocks[0]));
        for (std::size_t g = 1; g < equation_blocks.size(); ++g)
          if (is_carried[g])
            solution.equation_blocks[g].states[batch.number].advecting_flow = advecting_flow;
      }
  }

  void
  CoupledSystem::check_data(const std::shared_ptr<const CutDoFHandler> &dof_handler) const
  {
    Solution solution(dof_handler);
    make_solver(dof_handler)->check_data(solution);
  }

  Results
  CoupledSystem::figures(const Solution &solution, const bool is_detailed) const
  {
    std::vector<Results> each(discretization().element.n_scalars);
    for (std::size_t g = 0; g < equation_blocks.size(); ++g)
      {
        std::vector<Results> own =
          species_figures(*equation_blocks[g], solution_of(g, solution), is_detailed);
        for (std::size_t field = 0; field < own.size(); ++field)
          each[members[g][field]] = std::move(own[field]);
      }
    Results results = each.empty() ? run_figures(discretization(), solution) : each[0];
    if (each.empty())
      {
        results.integral = results.min = results.max = NAN;
        results.mean_flux.fill(NAN);
      }
    if (flow != nullptr)
      add_flow_figures(*flow, solution_of(0, solution), results);
    results.trace_unknowns = 0;
    for (std::size_t g = 0; g < equation_blocks.size(); ++g)
      results.trace_unknowns += solution_of(g, solution).dof_handler->statistics.trace_unknowns;
    results.bodies    = free_shapes->body_results(solution);
    results.cycles    = solution.cycle;
    results.estimate  = solution.estimate;
    results.integrals = integrate(integrals, *this, solution);
    for (std::size_t k = 0; k < each.size() && has_names; ++k)
      {
        const Results &own = each[k];
        results.species.push_back({discretization().fields[k].name,
                                   own.integral,
                                   own.min,
                                   own.max,
                                   own.balance,
                                   own.boundaries,
                                   own.materials,
                                   own.errors,
                                   own.mean_flux,
                                   {},
                                   own.min_at,
                                   own.max_at});
      }
    return results;
  }

  NamedStates
  CoupledSystem::lumped_states(const Solution &solution) const
  {
    NamedStates states;
    free_shapes->store(solution.shapes, states);
    for (std::size_t k = 0; flow != nullptr && k < flow->fluid->outlets.size(); ++k)
      states[flow->fluid->outlets[k].name] = flow->fluid->outlets[k].windkessel.state();
    return states;
  }

  void
  CoupledSystem::follow(const std::vector<Trajectory> &shapes) const
  {
    if (free_shapes->follow(shapes) && discretization().cut_store != nullptr)
      discretization().cut_store->findings.clear();
  }

  void
  CoupledSystem::restore(const NamedStates &states, const double time) const
  {
    for (std::size_t k = 0; flow != nullptr && k < flow->fluid->outlets.size(); ++k)
      {
        Fluid::Outlet &outlet = flow->fluid->outlets[k];
        const auto     stored = states.find(outlet.name);
        outlet.windkessel.restore(stored != states.end() ? stored->second :
                                                           std::vector<double>{time, 0});
      }
  }

  Resolution
  CoupledSystem::resolution(const Solution &solution) const
  {
    Resolution worst = estimate_resolution(*equation_blocks[0], solution_of(0, solution));
    for (std::size_t g = 1; g < equation_blocks.size(); ++g)
      if (const Resolution own = estimate_resolution(*equation_blocks[g], solution_of(g, solution));
          own.value > worst.value)
        worst = own;
    return worst;
  }

  std::vector<Remark>
  CoupledSystem::remarks_on_entries(const CutDoFHandler &dof_handler) const
  {
    std::vector<Remark> list =
      remarks_on_unused_entries(given_problem, given_settings, *this, dof_handler);
    list.insert(list.end(), free_shapes->remarks.begin(), free_shapes->remarks.end());
    if (flow != nullptr)
      for (Remark &remark : remarks_on_guessed_motion(*flow))
        list.push_back(std::move(remark));
    return list;
  }

  std::vector<Remark>
  CoupledSystem::remarks(const Solution &solution, const Results &results) const
  {
    // Each text, with the species that it is said of.
    std::vector<std::pair<Remark, std::vector<std::string>>> said;
    for (std::size_t g = 0; g < equation_blocks.size(); ++g)
      {
        std::vector<Results> each(equation_blocks[g]->discretization.element.n_scalars, results);
        for (std::size_t field = 0; field < each.size() && !results.species.empty(); ++field)
          {
            const SpeciesResult &own = results.species[members[g][field]];
            std::tie(each[field].integral, each[field].min, each[field].max, each[field].balance) =
              std::tie(own.integral, own.min, own.max, own.balance);
          }
        const std::vector<std::vector<Remark>> lists =
          species_remarks(*equation_blocks[g], solution_of(g, solution), each);
        for (std::size_t field = 0; field < lists.size(); ++field)
          for (const Remark &remark : lists[field])
            {
              const auto known = std::find_if(said.begin(), said.end(), [&](const auto &entry) {
                return entry.first.text == remark.text;
              });
              (known == said.end() ? said.emplace_back(remark, std::vector<std::string>()) : *known)
                .second.push_back(equation_blocks[g]->discretization.fields[field].name);
            }
      }
    std::vector<Remark> list = remarks_on_entries(*solution.dof_handler);
    for (Remark &remark : free_shapes->remarks_on(results))
      list.push_back(std::move(remark));
    if (flow != nullptr)
      for (Remark &remark : flow->remarks_on_flow(solution_of(0, solution), results))
        list.push_back(std::move(remark));
    for (auto &[remark, names] : said)
      {
        if (int(names.size()) < discretization().element.n_scalars)
          remark.text = "Species " + join(names, ", ") + ": " + remark.text;
        list.push_back(std::move(remark));
      }
    return list;
  }

  bool
  CoupledSystem::has_hidden_features(const Solution &solution) const
  {
    const std::vector<double> means = mean_values(discretization().comm, solution);
    for (std::size_t g = 0; g < equation_blocks.size(); ++g)
      for (const Model &model : equation_blocks[g]->transport->models)
        if (!hidden_feature_warnings(model.frozen(means), equation_blocks[g]->discretization,
                                     *solution_of(g, solution).dof_handler)
               .empty())
          return true;
    return false;
  }

  std::pair<std::size_t, int>
  CoupledSystem::place_of_species(const int species) const
  {
    std::size_t g = 0;
    while (std::count(members.at(g).begin(), members[g].end(), species) == 0)
      ++g;
    return {g, int(std::find(members[g].begin(), members[g].end(), species) - members[g].begin())};
  }

  void
  CoupledSystem::sample_boundaries(const Solution                                    &solution,
                                   const int                                          species,
                                   const std::function<void(const BoundarySample &)> &visit,
                                   const std::function<bool(int)> &is_wanted) const
  {
    const auto [g, field] = place_of_species(species);
    equation_blocks[g]->sample_boundaries(solution_of(g, solution), field, visit, is_wanted);
  }

  int
  CoupledSystem::species_number(const std::string &name) const
  {
    std::vector<std::string> names;
    for (const Unknown &field : discretization().fields)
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
