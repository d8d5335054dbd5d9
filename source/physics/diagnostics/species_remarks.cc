// The diagnostics of each species, from its solution and its figures.

#include <xhdg/internal/base/text.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/hdg/estimator.h>
#include <xhdg/internal/physics/diagnostics/allowed_range.h>
#include <xhdg/internal/physics/diagnostics/flow_warnings.h>
#include <xhdg/internal/physics/diagnostics/warnings.h>
#include <xhdg/internal/physics/transport/figures.h>
#include <xhdg/internal/physics/transport/jumping_laws.h>
#include <xhdg/internal/solvers/field_scales.h>

namespace xhdg::internal
{
  namespace
  {
    /// The overshoot that is told of, relative to the range of u, and to that of the data once u
    /// has evened out.
    constexpr double overshoot_of_range = 0.03;
    constexpr double overshoot_of_data  = 1e-3;

    /// The method conserves u to the solver's tolerance, so a greater miss is round-off that has
    /// grown.
    constexpr double tolerated_imbalance = 1e-6;

    /// Bounds that move u by more than this share of its variation do more than trim an overshoot.
    constexpr double noticeable_change = 0.05;
    /// A boundary is passed by the flow if at this share of the greatest speed.
    constexpr double noticeable_flow = 1e-3;

    /// u is out of its bounds if by this share of its range.
    constexpr double noticeable_excess = 1e-3;

    /// Collects the remarks on one species, which is a field of the block.
    struct SpeciesCheck
    {
      void
      warn_of_overshoot(const AllowedRange &allowed)
      {
        const Interval &found = variation.found;
        const double    noticeable =
          std::max({overshoot_of_range * found.width(), overshoot_of_data * allowed.data_width,
                    variation.negligible});
        // Four digits of the range are shown, whatever the offset.
        const auto text_of = [&](const double value) {
          const double lost = std::log10(found.magnitude() / std::max(variation.range, noticeable));
          return rounded_text(value + 0., 4 + int(std::clamp(lost + 0.5, 0., 10.)));
        };
        std::vector<std::string> faults;
        if (found.lower < allowed.range.lower - noticeable)
          faults.push_back("falls to " + text_of(found.lower) + ", though its data keep it above " +
                           text_of(allowed.range.lower));
        if (found.upper > allowed.range.upper + noticeable)
          faults.push_back("rises to " + text_of(found.upper) + ", though its data keep it below " +
                           text_of(allowed.range.upper));
        if (!faults.empty())
          list.push_back({"u leaves the range that its data allow: it " + join(faults, ", and ") +
                          ". This overshoot comes from a jump or a layer that is not resolved. " +
                          refinement_remedy(discretization) +
                          (discretization.is_steady() ? "." : ", or a shorter step.")});
      }

      void
      remark_on_resolution(const Resolution &resolution)
      {
        if (resolution.value > coarse_resolution && variation.found.width() > variation.negligible)
          list.push_back(
            {"The mesh is too coarse: the error of q is estimated at " +
             rounded_text(100 * resolution.value, 3) + "%, and is largest near " +
             point_text(resolution.worst_place, discretization.layout.dim) + ". " +
             refinement_remedy(discretization) +
             ". If a boundary value jumps there, q is infinite and no mesh resolves it."});
      }

      void
      remark_on_balance(const double balance)
      {
        if (!(variation.range > variation.negligible))
          return;
        // The balance is relative to terms that grow with an offset of u, and the fluxes do not.
        const double dilution =
          std::max(balance_floor_share * variation.found.magnitude() / variation.range, 1.);
        const double miss = dilution * balance;
        const double allowed =
          std::max(tolerated_imbalance, 1e3 * discretization.settings.solver.tolerance);
        if (miss > allowed)
          list.push_back({"The balance fails by " + rounded_text(miss, 2) +
                          " of its largest term, so the fluxes are no more accurate than that. "
                          "Round-off has grown: "
                          "look for a coefficient that spans many orders of magnitude within one "
                          "material, and give "
                          "its extremes a Material of their own." +
                          (dilution > 1 ? " Solving for u less its mean gains digits too." : "")});
      }

      void
      remark_on_bounds()
      {
        const Interval &bounds = model.bounds;
        if (std::isinf(bounds.lower) && std::isinf(bounds.upper))
          return;
        const Communicator &comm   = discretization.comm;
        CellField           change = values_of(solution);
        CellField           solved;
        for (const BatchState &state : solution.states)
          solved.push_back(state.solved_u());
        add_field(change, solved, -1);
        const double moved = norms_of(comm, *solution.dof_handler, change)[field];
        // The size is the distance of u from its mean, before the Bounds have acted.
        const Solution unbounded = solution_with(solution.dof_handler, std::move(solved));
        const double   size      = ranges_of(comm, unbounded, mean_values(comm, unbounded))[field];

        const Interval &found = variation.found;
        const double    slack = std::max(noticeable_excess * variation.range, variation.negligible);
        if (found.lower < bounds.lower - slack || found.upper > bounds.upper + slack)
          list.push_back(
            {"u cannot keep both its Bounds and its integral, since its mean lies outside them, "
             "and "
             "is left as it is. Check the Bounds against the sources and the boundary values."});
        else if (moved > noticeable_change * size && found.width() > variation.negligible)
          list.push_back(
            {"The Bounds have moved u by " + rounded_text(100 * moved / size, 2) +
             "% of its variation. Check that the sources and the boundary values allow them, "
             "or use more cells."});
      }

      /// Of boundaries through which a computed flow enters with no value given, or leaves with
      /// none let out.
      void
      remark_on_openings(const FlowResult &flow, const double volume)
      {
        // A slow leak through the wall of a long channel adds up.
        const double cross_section = volume / model.box.size(longest_axis(model.box.sizes()));
        for (const FlowBoundaryResult &opening : flow.boundaries)
          {
            const auto boundary =
              std::find_if(model.boundaries.begin(), model.boundaries.end(),
                           [&](const BoundaryCondition &b) { return b.name == opening.name; });
            if (boundary == model.boundaries.end() ||
                std::abs(opening.flow_rate) <=
                  noticeable_flow * flow.max_speed * std::min(opening.area, cross_section))
              continue;
            if (opening.flow_rate < 0 && boundary->condition == Condition::diffusive_flux &&
                !boundary->lets_flow_through)
              list.push_back(
                {"The flow enters through " + in_quotes(opening.name) +
                 ", whose Condition is not set, so nothing says what it brings. Give it "
                 "'inflow' or 'dirichlet', and a Value."});
            if (opening.flow_rate > 0 && boundary->condition == Condition::neumann &&
                !boundary->is_exact)
              list.push_back({"The flow leaves through " + in_quotes(opening.name) +
                              ", where 'neumann' prescribes the total flux and so dams what it "
                              "carries. Use 'diffusive flux' to let that out."});
          }
      }

      void
      remark_on_model()
      {
        if (model.has_condition_on_axis)
          list.push_back(
            {"Boundary 'left' is the axis, which has no area, so its condition has no effect.",
             true});
        for (const LevelSet &level_set : model.level_sets)
          if (level_set.role == LevelSet::Role::material && level_set.moves &&
              level_set.freedom == LevelSet::Freedom::none && model.is_carried() &&
              !model.media[level_set.id].has_velocity())
            list.push_back({"Material " + in_quotes(model.media[level_set.id].name) +
                            " moves and drives the flow, but its Velocity is zero, so it leaves u "
                            "behind. Give it the Velocity with which it moves."});

        std::set<std::string> named;
        for (std::size_t m = 0; m < model.media.size(); ++m)
          if (const Coefficient &capacity = model.media[m].capacity;
              unknowns_in(capacity.data().expression).count(first_species + model.species) > 0 &&
              equation_block.transport->energies[field][m].terms.empty() &&
              (int(m) >= model.n_materials() || model.zones[m].nodes.empty()) &&
              named.insert(capacity.label()).second)
            list.push_back({capacity.label() +
                            " is no sum of products a(x) b(u), so it has no energy that the "
                            "steps could conserve, and they may pass over a narrow peak in it. "
                            "Write it so, or compare with shorter steps."});
      }

      /// Tells of data that the cells miss. `frozen` has the mean of each unknown in its place.
      void
      remark_on_input(const Model &frozen)
      {
        remark_on_domain(model, solution, list);
        std::vector<const Coefficient *> data = model.data();
        for (const Medium &medium : model.media)
          data.push_back(&medium.initial_value);
        remark_on_data(discretization, data, list);
        for (const std::string &warning :
             hidden_feature_warnings(frozen, discretization, *solution.dof_handler))
          list.push_back({warning});
      }

      const EquationBlock         &equation_block;
      const Solution              &solution;
      const int                    field;
      const Variation             &variation;
      std::vector<Remark>         &list;
      const SpatialDiscretization &discretization = equation_block.discretization;
      const Model                 &model          = equation_block.model_of(field);
    };
  } // namespace

  std::vector<std::vector<Remark>>
  species_remarks(const EquationBlock        &equation_block,
                  const Solution             &solution,
                  const std::vector<Results> &results)
  {
    const SpatialDiscretization &discretization = equation_block.discretization;
    const std::vector<Model>    &models         = equation_block.transport->models;
    std::vector<double>          means(models.empty() ? 0 : models.back().species + 1);
    for (int field = 0; field < equation_block.n_species(); ++field)
      means[models[field].species] = results[field].integral / results[field].volume;
    const bool has_point_sources =
      std::any_of(models.begin(), models.end(),
                  [](const Model &model) { return !model.point_sources.empty(); });
    const std::vector<Solution> estimates =
      discretization.n_fields > equation_block.n_species() && !models.empty() ?
        estimate_fields(equation_block, solution) :
        std::vector<Solution>();

    std::vector<std::vector<Remark>> lists(models.size());
    for (int field = 0; field < equation_block.n_species(); ++field)
      {
        const Model         &model  = models[field];
        const Model          frozen = model.frozen(means);
        const Variation      variation(model, results[field]);
        std::vector<Remark> &list = lists[field];

        // A computed flow is free of divergence, and its figures tell where it enters and leaves,
        // so the survey is of the typed velocity.
        const FlowSurvey survey(frozen, discretization, solution);
        list = remarks_on_flow(equation_block, solution, field, survey);

        SpeciesCheck check{equation_block, solution, field, variation, list};
        check.remark_on_input(frozen);
        check.remark_on_model();
        if (const std::optional<FlowResult> &flow = results[field].flow; flow && model.is_carried())
          check.remark_on_openings(*flow, results[field].volume);

        if (has_point_sources)
          list.push_back({"The flux is infinite at a point source, so 'resolution' says nothing, "
                          "and u is not accurate within a cell or two of it.",
                          true});
        // The error bars of the figures tell more than the warnings of a coarse mesh do.
        else if (!discretization.settings.accuracy.is_asked_for())
          {
            if (const std::optional<std::string> layer =
                  layer_warning(equation_block, solution, field, variation))
              list.push_back({*layer});
            else
              check.remark_on_resolution(estimates.empty() ?
                                           estimate_resolution(equation_block, solution) :
                                           estimates[field].resolution.value());
            check.warn_of_overshoot(
              AllowedRange(equation_block, solution, field, results, survey.has_divergence));
          }
        if (!equation_block.transport->jump_widths.empty())
          list.push_back({smoothing_note(equation_block), true});
        check.remark_on_bounds();
        check.remark_on_balance(results[field].balance);
      }
    return lists;
  }
} // namespace xhdg::internal
