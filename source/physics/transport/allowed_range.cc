#include <xhdg/physics/transport/allowed_range.h>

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

    /// What the data on one rank allow.
    struct Survey
    {
      /// The values that u is drawn towards.
      Interval values = Interval::empty();
      /// The signs of what sources and fluxes add.
      Interval supply;
      /// Whether u may be multiplied, so that only its sign is kept.
      bool amplifies = false;

      static void
      include(Interval &hull, const Interval &more)
      {
        hull.include(more.lower);
        hull.include(more.upper);
      }

      void
      add_medium(const Medium &medium, const Box &box, const bool is_steady)
      {
        include(supply, medium.source.bounds(box));
        const Interval reaction = medium.reaction.bounds(box);
        amplifies               = amplifies || reaction.lower < 0;
        if (reaction.upper > 0)
          values.include(0);
        if (!is_steady)
          include(values, medium.initial_value.bounds(box));
      }

      /// The values that a condition draws u towards or adds to it, wherever the flow may go.
      void
      add_condition(const BoundaryCondition &boundary, const Medium &medium, const Box &box)
      {
        if (boundary.fixes_value() ||
            (boundary.condition == Condition::robin && !boundary.is_exact))
          return include(values,
                         (boundary.is_exact ? medium.exact_solution : boundary.value).bounds(box));
        const Interval g = flux_bounds(boundary, box);
        include(supply, {-g.upper, -g.lower});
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

      void
      add_boundary(const Model &model, const BoundarySample &sample)
      {
        const BoundaryCondition &boundary = model.boundaries[sample.boundary];
        const Medium            &medium   = model.media[sample.batch.slots[sample.piece].medium];
        Box                      box      = sample.batch.box(sample.lane);
        if (sample.boundary < 2 * model.dim)
          box = box.face(sample.boundary);
        if (boundary.condition != Condition::neumann || !medium.has_velocity())
          return add_condition(boundary, medium, box);

        // Where the flow enters, (c u + q).n = g draws u towards g / c.n.
        const Interval            g      = flux_bounds(boundary, box);
        const Points              points = sample.points();
        const std::vector<double> c_n    = medium.normal_velocity(points);
        const std::vector<double> nu     = medium.diffusivity(points);
        const bool                varies = medium.matrix_depends_on_time();
        for (int i = 0; i < points.size(); ++i)
          {
            const double peclet = c_n[i] * norm(model.box.sizes()) / nu[i];
            amplifies           = amplifies || varies || peclet > still;
            if (peclet < -still && !varies)
              include(values, {g.lower / c_n[i], g.upper / c_n[i]});
            else
              include(supply, {-g.upper, -g.lower});
          }
      }
    };
  } // namespace

  AllowedRange::AllowedRange(const Transport &transport,
                             const Solution  &solution,
                             const bool       has_divergence)
    : range{-HUGE_VAL, HUGE_VAL}
  {
    const Model &model = transport.model;
    if (solution.has_other_history ||
        ((model.has_manufactured_jumps || model.moves()) && model.media.size() > 1))
      return;

    Survey            survey;
    std::vector<bool> is_seen(model.media.size());
    for (const Batch &batch : solution.skeleton->batches)
      for (const Batch::Slot &slot : batch.slots)
        is_seen[slot.medium] = true;
    for (std::size_t m = 0; m < is_seen.size(); ++m)
      if (is_seen[m])
        survey.add_medium(model.media[m], model.box, transport.context.is_steady());
    if (model.moves())
      survey.add_all_boundaries(model);
    else
      for_each_boundary_sample(
        transport, solution,
        [&](const BoundarySample &sample) { survey.add_boundary(model, sample); }, WithValues::no);
    if (transport.has_floating_parts)
      survey.values.include(0);

    const Communicator &comm       = transport.context.comm;
    Interval            values     = {comm.min(survey.values.lower), comm.max(survey.values.upper)};
    const bool          amplifies  = comm.any(survey.amplifies || has_divergence);
    const bool          is_drained = comm.any(survey.supply.lower < 0);
    const bool          is_fed     = comm.any(survey.supply.upper > 0);
    if (values.lower > values.upper || (amplifies && transport.context.is_steady()))
      return;
    data_width = std::isfinite(values.width()) ? values.width() : 0;
    if (amplifies)
      values = {values.lower < 0 ? -HUGE_VAL : 0, values.upper > 0 ? HUGE_VAL : 0};
    range = {is_drained ? -HUGE_VAL : values.lower, is_fed ? HUGE_VAL : values.upper};
  }
} // namespace xhdg::internal
