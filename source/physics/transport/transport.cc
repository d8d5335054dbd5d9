#include <xhdg/expression/analysis.h>
#include <xhdg/physics/transport/closure.h>
#include <xhdg/physics/transport/estimator.h>
#include <xhdg/physics/transport/load.h>
#include <xhdg/physics/transport/measure.h>
#include <xhdg/physics/transport/transport.h>
#include <xhdg/physics/transport/transport_system.h>
#include <xhdg/physics/transport/volume_terms.h>
#include <xhdg/physics/transport/warnings.h>
#include <xhdg/physics/transport/weak_form.h>

namespace xhdg::internal
{
  namespace
  {
    /// Whether any integral over a piece is of more than its polynomials.
    bool
    needs_volume_rules(const Model &model)
    {
      return std::any_of(model.media.begin(), model.media.end(), [&](const Medium &medium) {
        // The last are those of add_level_load().
        return !medium.is_uniform() || !medium.source.is_uniform() ||
               !medium.initial_value.is_uniform() || medium.has_exact_solution ||
               (model.media.size() > 1 && (medium.has_velocity() || !medium.reaction.is_zero()));
      });
    }
  } // namespace

  Transport::Transport(Model &&checked, const Settings &settings, MPI_Comm comm)
    : Group(static_cast<const Layout &>(checked), {unknown_of(checked)}, settings, comm)
    , model(std::move(checked))
    , kernel(context.element)
  {
    context.needs_volume_rules = context.element.scheme == Scheme::classic ||
                                 context.has_changing_cells() || needs_volume_rules(model);
  }

  void
  Transport::weak_form(const Batch &batch,
                       const int    lane,
                       const double shift,
                       CellMatrix  &form) const
  {
    add_weak_form(*this, batch, lane, shift, form);
  }

  Load
  Transport::load(const Batch &batch, Scratch &scratch) const
  {
    return data_load(*this, batch, {}, scratch);
  }

  Matrix
  Transport::boundary_load(const Batch &batch, const BoundaryPort &port) const
  {
    return port_load(*this, batch, port, WithData::yes, 0);
  }

  Matrix
  Transport::boundary_matrix(const Batch &batch, const BoundaryPort &port) const
  {
    return port_matrix(*this, batch, port);
  }

  Condensation
  Transport::condense(const Batch            &batch,
                      const double            shift,
                      const std::vector<Pin> &pins,
                      Scratch                &scratch) const
  {
    return batch.cut ? condense_plainly(*this, batch, shift, pins) :
                       kernel.condense(model, batch, shift, pins, scratch);
  }

  double
  Transport::flux_scale(const Batch &batch, const int lane, const int piece, int /*field*/) const
  {
    return diffusivity_within(model, batch, lane, piece);
  }

  void
  Transport::complete(const Batch  &batch,
                      const Matrix &traces,
                      BatchState   &state,
                      Scratch      &scratch) const
  {
    if (const Deviation *const deviation = deviation_of(state); !batch.cut)
      kernel.recover_flux(model, batch, deviation != nullptr ? deviation->u : state.u,
                          deviation != nullptr ? deviation->traces : traces, state.q, scratch);
    postprocess(model, batch, state, scratch);
  }

  void
  Transport::add_storage(const Batch  &batch,
                         const Matrix &u,
                         const double  factor,
                         const View   &load,
                         Scratch      &scratch) const
  {
    internal::add_storage(model, batch, u, factor, load, scratch);
  }

  void
  Transport::add_expected(const Batch &batch, const Matrix &expected, Load &load) const
  {
    add_hold_load(*this, batch, expected, load);
  }

  BatchState
  Transport::initial_state(const Batch &batch, Scratch &scratch) const
  {
    BatchState state;
    state.u.reinit(batch.lanes(), batch.n_u);
    project_initial_value(model, context.data_rules, batch, state.u, scratch);
    state.q = gradient_flux(model, batch, state.u, scratch);
    postprocess(model, batch, state, scratch);
    return state;
  }

  std::unique_ptr<System>
  Transport::make_system(std::shared_ptr<const Skeleton> skeleton)
  {
    return std::make_unique<TransportSystem>(*this, std::move(skeleton));
  }

  void
  Transport::estimate_error(Solution &solution) const
  {
    internal::estimate_error(*this, solution);
  }

  OutputRows
  Transport::skin_output(const Batch      &batch,
                         const BatchState &state,
                         const Skin       &skin,
                         const Rule       &rule) const
  {
    const SurfaceValues values = skin_values(model, batch, state, skin, rule)[0];
    return {values.trace, values.flux};
  }

  OutputRows
  Transport::port_output(const Batch        &batch,
                         const BatchState   &state,
                         const Matrix       &traces,
                         const BoundaryPort &port,
                         const PortRule     &rule) const
  {
    const SurfaceValues values =
      port_values(model, batch, state, traces, port.lane, port.port, rule);
    return {values.trace, values.flux};
  }

  void
  Transport::check_data(const std::shared_ptr<const Skeleton> &skeleton)
  {
    cell_loop(context.comm, skeleton->batches, [&](const Batch &batch, Scratch &scratch) {
      check_coefficients(model, batch, !context.is_steady(), scratch);
    });
    static_cast<void>(Data(*this, *skeleton));
  }

  std::vector<Results>
  Transport::figures(const Solution &solution) const
  {
    return {measure(*this, solution)};
  }

  Resolution
  Transport::resolution(const Solution &solution) const
  {
    return estimate_resolution(*this, solution);
  }

  std::vector<std::vector<Remark>>
  Transport::remarks(const Solution &solution, const std::vector<Results> &results) const
  {
    return {remarks_on(*this, solution, results[0], resolution(solution))};
  }

  void
  Transport::sample_boundaries(const Solution &solution,
                               int /*field*/,
                               const std::function<void(const BoundarySample &)> &visit) const
  {
    for_each_boundary_sample(*this, solution, visit);
  }
} // namespace xhdg::internal
