#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/physics/diagnostics/allowed_range.h>

namespace xhdg::internal
{
  namespace
  {
    /// A normal velocity below this Peclet number, with the size of the box, is round-off.
    constexpr double still = 1e-6;

    Interval
    flux_bounds(const BoundaryCondition &boundary, const Box &box)
    {
      return boundary.is_exact ? Interval{-HUGE_VAL, HUGE_VAL} : boundary.value.bounds(box);
    }

    /// A species counts as positive if its least value is above minus this share of its greatest.
    constexpr double slight_undershoot = 0.2;

    /// A species that has one sign is taken to lie within exp(-x) to exp(x) in size, with this x.
    constexpr double any_exponent = 200;

    /**
     * Returns the terms that hold unknowns and take a species away, in the volume and on the
     * boundaries: a sink, or an outward flux. Returns nothing if a condition that holds unknowns
     * may set any value.
     */
    std::optional<std::vector<Expression>>
    nonlinear_sinks(const Model &model)
    {
      const Expression        u = Expression::variable(first_species + model.species);
      std::vector<Expression> sinks;
      for (const Medium &medium : model.media)
        if (medium.reaction.has_unknowns() || !medium.feedback.is_zero())
          sinks.push_back(medium.reaction.data().expression * u -
                          medium.feedback.data().expression);
      for (const BoundaryCondition &boundary : model.boundaries)
        if (const Expression &g = boundary.value.data().expression; boundary.value.has_unknowns())
          {
            if (boundary.fixes_value())
              return {};
            sinks.push_back(boundary.draws_to_value() ? u - g : g);
          }
      for (const Coefficient &source : model.surface_sources)
        if (source.has_unknowns())
          sinks.push_back(-source.data().expression);
      return sinks;
    }

    /**
     * Returns a bound of a species that its nonlinear sinks keep, given one that its other data
     * keep. That is the same bound if no sink pushes u past it, or else zero, or else infinite.
     * `direction` is 1 for an upper bound and -1 for a lower one.
     */
    double
    bound_with_sinks(const EquationBlock        &equation_block,
                     const int                   field,
                     const std::vector<Results> &results,
                     const double                bound,
                     const double                direction)
    {
      const Model                                 &model = equation_block.model_of(field);
      const std::optional<std::vector<Expression>> sinks = nonlinear_sinks(model);
      if (!sinks || std::isinf(bound))
        return direction * HUGE_VAL;

      // Of the other species only the sign is known at all times. Bounds take a normal to lie
      // anywhere from -1 to 1.
      const Expression any      = any_exponent * Expression::variable(var_nx);
      const auto       holds_at = [&](const double value) {
        return std::all_of(sinks->begin(), sinks->end(), [&](const Expression &sink) {
          const Expression there = with_unknowns(sink, [&](const int variable) -> Expression {
            if (variable >= first_flow_variable)
              return Expression::make(variable == var_shear_rate ? Op::exp : Op::sinh, any);
            int other = 0;
            while (first_species + equation_block.model_of(other).species != variable)
              ++other;
            return other == field ?
                           value :
                           Expression::make(
                             results[other].min >= -slight_undershoot * results[other].max ? Op::exp :
                                                                                             Op::sinh,
                       any);
          });
          return bounds_of(direction * there, model.box, {0, equation_block.time}).lower >= 0;
        });
      };
      // A steady state may lie beyond a bound that a run in time could not pass.
      const double found = direction > 0 ? results[field].max : results[field].min;
      for (const double candidate : {bound, direction * std::max(direction * bound, 0.)})
        if (holds_at(candidate) && (!equation_block.discretization.is_steady() ||
                                    direction * found <= direction * candidate || holds_at(found)))
          return candidate;
      return direction * HUGE_VAL;
    }

    /// Whether the velocity of a species may have a divergence that no survey of it shows.
    bool
    may_diverge_unseen(const Model &model)
    {
      const auto varies = [&](const Coefficient &c) {
        const Expression &formula = c.data().expression;
        return c.has_unknowns() &&
               (depends_on(formula, space_variables) ||
                unknowns_in(formula) != std::set{first_species + model.species});
      };
      // Each fluid must have one factor.
      std::map<int, std::uint64_t> factors;
      for (const Medium &medium : model.media)
        {
          const Coefficient &factor = medium.flow_factor;
          if (std::any_of(medium.velocity.begin(), medium.velocity.end(), varies) ||
              (factor.has_unknowns() ? varies(factor) : !factor.is_uniform()))
            return true;
          if (const std::uint64_t hash = factor.data().expression.hash();
              medium.is_carried() &&
              factors.try_emplace(model.fluids[medium.material], hash).first->second != hash)
            return true;
        }
      return false;
    }

    /// What the data on one rank allow.
    struct Survey
    {
      /// The values that u is drawn towards.
      Interval values = Interval::empty();
      /// The signs of what sources and fluxes add.
      Interval supply;
      /// Whether u may be multiplied, so that only its sign is kept.
      bool amplifies = false;

      void
      add_medium(const Medium &medium, const Box &box, const bool is_steady)
      {
        supply.include(medium.source.bounds(box));
        const Interval reaction = medium.reaction.has_unknowns() || !medium.feedback.is_zero() ?
                                    Interval{} :
                                    medium.reaction.bounds(box);
        amplifies               = amplifies || reaction.lower < 0;
        if (reaction.upper > 0)
          values.include(0);
        if (!is_steady)
          values.include(medium.initial_value.bounds(box));
      }

      /// The values that a condition draws u towards or adds to it, wherever the flow may go.
      void
      add_condition(const BoundaryCondition &boundary, const Medium &medium, const Box &box)
      {
        if (boundary.value.has_unknowns())
          return;
        if (boundary.fixes_value() || (boundary.draws_to_value() && !boundary.is_exact))
          return values.include(
            (boundary.is_exact ? medium.exact_solution : boundary.value).bounds(box));
        const Interval g = flux_bounds(boundary, box);
        supply.include(Interval{-g.upper, -g.lower});
      }

      /// Where walls move, a boundary may have been anywhere, even if it touches no cell now.
      void
      add_all_boundaries(const Model &model)
      {
        for (int id = 0; id < model.n_boundaries; ++id)
          {
            add_condition(model.boundaries[id], model.media[0],
                          id < 2 * model.dim ? model.box.face(id) : model.box);
            amplifies = amplifies || model.boundaries[id].condition == Condition::neumann;
          }
      }

      /// Returns the box in which a cell's share of a boundary lies.
      static Box
      box_of(const Batch &batch, const int lane, const int boundary)
      {
        return boundary < 2 * batch.element->dim ? batch.box(lane).face(boundary) : batch.box(lane);
      }

      /// Whether a condition gives the total flux of a species that may flow through it.
      static bool
      may_dam(const Model &model, const int boundary)
      {
        return model.boundaries[boundary].condition == Condition::neumann &&
               std::any_of(model.media.begin(), model.media.end(),
                           std::mem_fn(&Medium::has_velocity));
      }

      void
      add_other_boundaries(const Model &model, const CutDoFHandler &dof_handler)
      {
        const auto add = [&](const Batch &batch, const int lane, const Place &place) {
          if (place.boundary >= 0 && !may_dam(model, place.boundary))
            add_condition(model.boundaries[place.boundary], model.media[place.medium],
                          box_of(batch, lane, place.boundary));
        };
        for (const Batch &batch : dof_handler.batches)
          for (const ImmersedSurface &surface : batch.surfaces())
            if (surface.rule.size() > 0)
              add(batch, 0, place_of(batch, surface));
        for (const BoundaryFacePiece &face_piece : dof_handler.boundary_face_pieces)
          add(dof_handler.batches[face_piece.batch], face_piece.lane,
              place_of(dof_handler.batches[face_piece.batch], face_piece));
      }

      /// Where the flow enters, (c u + q).n = g draws u towards g / c.n.
      void
      add_dam(const Model &model, const BoundarySample &sample, const bool varies)
      {
        const Interval g = flux_bounds(
          model.boundaries[sample.boundary()],
          box_of(*sample.evaluator.batch, sample.evaluator.first_lane, sample.boundary()));
        const std::vector<double> &c_n = sample["normal_velocity"];
        const std::vector<double> &nu  = sample["diffusivity"];
        for (int i = 0; i < sample.size(); ++i)
          {
            const double peclet = c_n[i] * norm(model.box.sizes()) / nu[i];
            amplifies           = amplifies || (varies && sample["speed"][i] > 0) || peclet > still;
            if (peclet < -still && !varies)
              values.include(Interval{g.upper / c_n[i], g.lower / c_n[i]});
            else
              supply.include(Interval{-g.upper, -g.lower});
          }
      }
    };
  } // namespace

  AllowedRange::AllowedRange(const EquationBlock        &equation_block,
                             const Solution             &solution,
                             const int                   field,
                             const std::vector<Results> &results,
                             const bool                  has_divergence)
    : range{-HUGE_VAL, HUGE_VAL}
  {
    const Model &model = equation_block.model_of(field);
    // No maximum principle follows from the data with a solubility, or for a steady species that
    // does not move.
    const auto has_none = [&](const Medium &medium) {
      return !medium.solubility.data().expression.is(1) ||
             (medium.is_immobile && equation_block.discretization.is_steady());
    };
    if (solution.has_other_history || model.mean_gradient != Vec{} ||
        std::any_of(model.media.begin(), model.media.end(), has_none) ||
        ((model.has_manufactured_jumps || model.moves()) && model.media.size() > 1))
      return;

    Survey            survey;
    std::vector<bool> is_seen(model.media.size());
    for (const Batch &batch : solution.dof_handler->batches)
      for (const Batch::DoFRange &dofs : batch.dof_ranges)
        is_seen[dofs.medium] = true;
    for (std::size_t m = 0; m < is_seen.size(); ++m)
      if (is_seen[m])
        survey.add_medium(model.media[m], model.box, equation_block.discretization.is_steady());
    for (const Coefficient &source : model.surface_sources)
      if (!source.has_unknowns())
        survey.supply.include(source.bounds(model.box));
    if (model.moves())
      survey.add_all_boundaries(model);
    else
      {
        const bool varies =
          !equation_block.discretization.is_steady() &&
          (model.is_carried() ||
           std::any_of(model.media.begin(), model.media.end(), [](const Medium &medium) {
             return std::any_of(
               medium.velocity.begin(), medium.velocity.end(),
               [](const Coefficient &c) { return c.depends_on_time() || c.has_unknowns(); });
           }));
        survey.add_other_boundaries(model, *solution.dof_handler);
        equation_block.sample_boundaries(
          solution, field,
          [&](const BoundarySample &sample) { survey.add_dam(model, sample, varies); },
          [&](const int id) { return Survey::may_dam(model, id); });
      }
    // A level that nothing fixes is zero, or comes from the initial value.
    for (const Medium &medium : model.media)
      if (solution.has_null_space)
        {
          survey.values.include(0);
          survey.values.include(medium.initial_value.bounds(model.box));
        }

    const Communicator &comm   = equation_block.discretization.comm;
    Interval            values = {comm.min(survey.values.lower), comm.max(survey.values.upper)};
    const bool          amplifies =
      comm.any(survey.amplifies ||
               (model.form == Form::conservative && (has_divergence || may_diverge_unseen(model))));
    const bool is_drained = comm.any(survey.supply.lower < 0);
    const bool is_fed     = comm.any(survey.supply.upper > 0);
    if (values.lower > values.upper || (amplifies && equation_block.discretization.is_steady()))
      return;
    data_width = std::isfinite(values.width()) ? values.width() : 0;
    if (amplifies)
      values = {values.lower < 0 ? -HUGE_VAL : 0, values.upper > 0 ? HUGE_VAL : 0};
    range = {
      bound_with_sinks(equation_block, field, results, is_drained ? -HUGE_VAL : values.lower, -1),
      bound_with_sinks(equation_block, field, results, is_fed ? HUGE_VAL : values.upper, 1)};
  }
} // namespace xhdg::internal
