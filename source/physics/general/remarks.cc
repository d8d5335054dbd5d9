#include <xhdg/base/text.h>
#include <xhdg/expression/analysis.h>
#include <xhdg/physics/general/general_transport.h>
#include <xhdg/physics/general/jumping_laws.h>
#include <xhdg/physics/transport/flow_warnings.h>
#include <xhdg/physics/transport/warnings.h>
#include <xhdg/solvers/field_scales.h>

namespace xhdg::internal
{
  // GeneralTransport::remarks(). What concerns the input is asked of a Transport in which each
  // unknown is replaced by its mean.

  namespace
  {
    /// Bounds that move u by more than this share of its variation do more than trim an overshoot.
    constexpr double noticeable_change = 0.05;
    /// A boundary is passed by the flow if at this share of the greatest speed.
    constexpr double noticeable_flow = 1e-3;

    /// u is out of its bounds if by this share of its range.
    constexpr double noticeable_excess = 1e-3;

    void
    remark_on_bounds(const GeneralTransport &physics,
                     const Solution         &solution,
                     const int               field,
                     const Variation        &variation,
                     std::vector<Remark>    &list)
    {
      const Interval &bounds = physics.model_of(field).bounds;
      if (std::isinf(bounds.lower) && std::isinf(bounds.upper))
        return;
      const Communicator &comm   = physics.context.comm;
      CellField           change = values_of(solution);
      CellField           solved;
      for (const BatchState &state : solution.states)
        solved.push_back(state.solved_u());
      add_field(change, solved, -1);
      const double moved = norms_of(comm, *solution.skeleton, change)[field];
      // The size is the distance of u from its mean, before the Bounds have acted.
      const Solution unbounded = solution_with(solution.skeleton, std::move(solved));
      const double   size      = ranges_of(comm, unbounded, mean_values(comm, unbounded))[field];

      const Interval &found = variation.found;
      const double    slack = std::max(noticeable_excess * variation.range, variation.negligible);
      if (found.lower < bounds.lower - slack || found.upper > bounds.upper + slack)
        list.push_back(
          {"u cannot keep both its Bounds and its integral, since its mean lies outside them, and "
           "is left as it is. Check the Bounds against the sources and the boundary values."});
      else if (moved > noticeable_change * size && found.width() > variation.negligible)
        list.push_back(
          {"The Bounds have moved u by " + rounded_text(100 * moved / size, 2) +
           "% of its variation. Check that the sources and the boundary values allow them, "
           "or use more cells."});
    }

    /// Of boundaries through which a computed flow enters with no value given, or leaves with none
    /// let out.
    void
    remark_on_openings(const Model         &model,
                       const FlowResult    &flow,
                       const double         volume,
                       std::vector<Remark> &list)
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
            list.push_back({"The flow enters through " + in_quotes(opening.name) +
                            ", whose Condition is not set, so nothing says what it brings. Give it "
                            "'dirichlet' and a Value."});
          if (opening.flow_rate > 0 && boundary->condition == Condition::neumann &&
              !boundary->is_exact)
            list.push_back({"The flow leaves through " + in_quotes(opening.name) +
                            ", where 'neumann' prescribes the total flux and so dams what it "
                            "carries. Use 'diffusive flux' to let that out."});
        }
    }

    void
    remark_on_model(const GeneralTransport &physics, const int field, std::vector<Remark> &list)
    {
      const Model &model = physics.model_of(field);
      if (model.has_condition_on_axis)
        list.push_back(
          {"Boundary 'left' is the axis, which has no area, so its condition has no effect.",
           true});
      for (const LevelSet &level_set : model.level_sets)
        if (level_set.role == LevelSet::Role::material && level_set.moves && model.is_carried() &&
            !model.media[level_set.id].has_velocity())
          list.push_back({"Material " + in_quotes(model.media[level_set.id].name) +
                          " moves and drives the flow, but its Velocity is zero, so it leaves u "
                          "behind. Give it the Velocity with which it moves."});

      std::set<std::string> named;
      for (std::size_t m = 0; m < model.media.size(); ++m)
        if (const Coefficient &capacity = model.media[m].capacity;
            unknowns_in(capacity.data().expression).count(first_species + model.species) > 0 &&
            physics.book.energies[field][m].terms.empty() &&
            (int(m) >= model.n_materials() || model.zones[m].nodes.empty()) &&
            named.insert(capacity.label()).second)
          list.push_back({capacity.label() +
                          " is no sum of products a(x) b(u), so it has no energy that the "
                          "steps could conserve, and they may pass over a narrow peak in it. "
                          "Write it so, or compare with shorter steps."});
    }
  } // namespace

  std::vector<std::vector<Remark>>
  GeneralTransport::remarks(const Solution &solution, const std::vector<Results> &results) const
  {
    std::vector<double> means(book.models.empty() ? 0 : book.models.back().species + 1);
    for (int field = 0; field < context.element.n_scalars; ++field)
      means[book.models[field].species] = results[field].integral / results[field].volume;

    std::vector<std::vector<Remark>> lists(context.element.n_scalars);
    for (int field = 0; field < context.element.n_scalars; ++field)
      {
        const Model    &model = book.models[field];
        const Transport likeness(model.frozen(means), context.settings, context.comm.get());
        const auto      has_given_flow = [](const Medium &medium) {
          return !medium.is_carried() &&
                 std::none_of(medium.velocity.begin(), medium.velocity.end(),
                                   std::mem_fn(&Coefficient::has_unknowns));
        };
        const Variation      variation(model, results[field]);
        std::vector<Remark> &list = lists[field];
        if (std::all_of(model.media.begin(), model.media.end(), has_given_flow))
          list = remarks_on_flow(likeness, solution, FlowSurvey(likeness, solution));
        remark_on_input(likeness, context.data_rules, solution, list);
        remark_on_model(*this, field, list);
        if (const std::optional<FlowResult> &flow = results[field].flow; flow && model.is_carried())
          remark_on_openings(model, *flow, results[field].volume, list);
        // Beside a point source q is infinite.
        if (std::all_of(book.models.begin(), book.models.end(),
                        [](const Model &each) { return each.emitters.empty(); }))
          remark_on_resolution(context, variation,
                               context.element.has_flow ? resolution_of_field(solution, field) :
                                                          resolution(solution),
                               list);
        else
          list.push_back({"The flux is infinite at a point source, so 'resolution' says nothing, "
                          "and u is not accurate within a cell or two of it.",
                          true});
        if (!book.jump_widths().empty())
          list.push_back({smoothing_note(*this), true});
        remark_on_bounds(*this, solution, field, variation, list);
        remark_on_balance(context, variation, results[field].balance, list);
      }
    return lists;
  }
} // namespace xhdg::internal
