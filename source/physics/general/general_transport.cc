#include <xhdg/base/error.h>
#include <xhdg/physics/general/nonlinear_problem.h>
#include <xhdg/physics/general/sites.h>
#include <xhdg/physics/general/whole_jacobian.h>

namespace xhdg::internal
{
  namespace
  {
    std::vector<Unknown>
    unknowns_of(const std::vector<Model> &models, const std::vector<Unknown> &further)
    {
      std::vector<Unknown> unknowns(models.size());
      std::transform(models.begin(), models.end(), unknowns.begin(), unknown_of);
      unknowns.insert(unknowns.end(), further.begin(), further.end());
      return unknowns;
    }
  } // namespace

  GeneralTransport::GeneralTransport(const Model                   &shape,
                                     const std::vector<Model>      &models,
                                     const std::vector<Unknown>    &further,
                                     std::shared_ptr<const Carrier> carrier,
                                     const Settings                &settings,
                                     MPI_Comm                       comm)
    : Group(static_cast<const Layout &>(shape), unknowns_of(models, further), settings, comm)
    , book(shape, models, std::move(carrier))
    , tables(context.element.spaces, context.element.degree)
  {
    for (const Model &model : book.models)
      for (std::size_t m = 0; m < model.media.size() && model.mean_gradient != Vec{}; ++m)
        if (const Coefficient &solubility = model.media[m].solubility; !solubility.is_uniform())
          throw InputError(
            solubility.data().origin + solubility.label() +
            " varies, so it cannot go with a Mean gradient; make it a number in each Material");
  }

  BatchVector
  GeneralTransport::present(const Batch &batch) const
  {
    BatchVector y = coefficients_of(*this, batch, *point.solution);
    if (point.start != nullptr)
      add(y.given, (*point.start)[batch.number]);
    return y;
  }

  void
  GeneralTransport::weak_form(const Batch &batch,
                              const int    lane,
                              const double shift,
                              CellMatrix  &form) const
  {
    const BatchVector y = present(batch);
    for_each_site(*this, Purpose::equations, batch, lane, [&](Site &site, const Place &place) {
      site.add_to(form.matrix, book(Purpose::equations, place).slopes(site, y, moment(shift)));
    });
  }

  Load
  GeneralTransport::load(const Batch &batch, Scratch & /*scratch*/) const
  {
    const Purpose     purpose = is_reduced(batch) ? Purpose::reduced_equations : Purpose::equations;
    const BatchVector y       = present(batch);
    BatchVector       residual(batch);
    for_each_site(*this, purpose, batch, all_lanes, [&](Site &site, const Place &place) {
      book(purpose, place).integrate(site, y, moment(point.shift), residual);
    });

    Load load;
    load.cell.reinit(batch.lanes(), batch.n_u + (is_reduced(batch) ? 0 : batch.n_q));
    add(load.cell, residual.all.column_range(0, load.cell.columns()), -1);
    if (const int n = context.element.n_q(); is_reduced(batch) && context.element.has_flow)
      {
        load.cell.resize(batch.lanes(), batch.n_u + n);
        add(load.cell.column_range(batch.n_u, n),
            residual.q.column_range(batch.slots[0].pressure, n), -1);
      }
    add(load.cell.column_range(0, batch.n_u), (*sources)[batch.number]);
    load.traces.reinit(batch.lanes(), batch.n_traces());
    if (batch.n_ports() > 0)
      add(load.traces, residual.traces, -1);
    return load;
  }

  Place
  GeneralTransport::place_of_condition(const Batch &batch, const BoundaryPort &port) const
  {
    Place place      = place_of(batch, port);
    place.is_reduced = context.element.has_flow && is_reduced(batch);
    return place;
  }

  Matrix
  GeneralTransport::boundary_load(const Batch &batch, const BoundaryPort &port) const
  {
    const PortRule rule = port_rule(*this, batch, port);
    Site           site(batch, port.lane, port.port, rule);
    BatchVector    residual(batch);
    book(Purpose::equations, place_of_condition(batch, port))
      .integrate(site, present(batch), moment(), residual);

    const int m = context.element.n_trace();
    Matrix    load(context.n_fields * m, 1);
    for (int field = 0; field < context.n_fields; ++field)
      add(load.block(field * m, 0, m, 1),
          residual.traces.block(port.lane, (port.port * context.n_fields + field) * m, 1, m).t(),
          context.fields[field].is_fixed_at(batch, port.port, port.boundary) ?
            -1 / rule.rule.measure() :
            -1);
    return load;
  }

  Matrix
  GeneralTransport::boundary_matrix(const Batch &batch, const BoundaryPort &port) const
  {
    if (std::all_of(context.fields.begin(), context.fields.end(), [&](const Unknown &field) {
          return field.is_fixed_at(batch, port.port, port.boundary);
        }))
      return {};
    Site                           site(batch, port.lane, port.port, port_rule(*this, batch, port));
    const std::vector<Site::Slope> slopes =
      book(Purpose::equations, place_of_condition(batch, port))
        .slopes(site, present(batch), moment());
    if (slopes.empty())
      return {};
    CellMatrix form(batch);
    site.add_to(form.matrix, slopes);
    const int first = form.trace(port.port)[0];
    const int size  = context.n_fields * context.element.n_trace();
    return Matrix(form.matrix.block(first, first, size, size));
  }

  Condensation
  GeneralTransport::condense(const Batch            &batch,
                             const double            shift,
                             const std::vector<Pin> &pins,
                             Scratch                &scratch) const
  {
    assert(pins.empty());
    return is_reduced(batch) ?
             condense_whole(*this, tables, batch, present(batch), shift, scratch, nullptr) :
             condense_plainly(*this, batch, shift, pins);
  }

  bool
  GeneralTransport::is_uniform(const int medium) const
  {
    std::vector<Place> places = {{Place::volume, medium}, {Place::collocation, medium}};
    for (int face = 0; face < 2 * context.layout.dim; ++face)
      places.push_back({Place::port, medium, face});
    return !book.shape.is_axisymmetric() &&
           std::all_of(places.begin(), places.end(), [&](const Place &place) {
             return book(Purpose::reduced_equations, place).is_uniform();
           });
  }

  double
  GeneralTransport::flux_scale(const Batch &batch,
                               const int    lane,
                               const int    piece,
                               const int    field) const
  {
    // Any scale serves for a flux that is zero.
    if (field < context.element.n_scalars &&
        book.models[field].media[batch.slots[piece].medium].is_immobile)
      return 1;
    return diffusivities(*this, batch, point.solution->states[batch.number], lane, piece)[field][0];
  }

  void
  GeneralTransport::set_time(const double time)
  {
    book.shape.set_time(time);
    for (Model &model : book.models)
      model.set_time(time);
  }

  bool
  GeneralTransport::matrix_depends_on_time() const
  {
    const auto varies = [](const BoundaryCondition &boundary) {
      return boundary.value.has_unknowns() && boundary.value.depends_on_time();
    };
    return (book.carrier && book.carrier->changes_unseen()) ||
           std::any_of(book.models.begin(), book.models.end(), [&](const Model &model) {
             return model.matrix_depends_on_time() ||
                    std::any_of(model.boundaries.begin(), model.boundaries.end(), varies);
           });
  }

  std::unique_ptr<Solver>
  GeneralTransport::make_solver(std::shared_ptr<const Skeleton> skeleton)
  {
    return std::make_unique<NonlinearProblem>(*this, std::move(skeleton));
  }

  void
  GeneralTransport::check_data(const std::shared_ptr<const Skeleton> &skeleton)
  {
    Solution solution(skeleton);
    make_solver(skeleton)->start(solution);
  }
} // namespace xhdg::internal
