#include <xhdg/internal/fe/bases/point_values.h>
#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/hdg/functionals.h>
#include <xhdg/internal/physics/transport/equation_block.h>
#include <xhdg/internal/physics/transport/transport_solver.h>

namespace xhdg::internal
{
  namespace
  {
    /// Returns a name such as "A_q" for the species A, and "q" where there are no species.
    std::string
    array_name(const Model &model, const std::string &kind)
    {
      return model.species_name.empty() ? kind : model.species_name + "_" + kind;
    }

    std::vector<std::shared_ptr<Terms>>
    terms_of(const std::shared_ptr<Transport> &transport, const std::shared_ptr<Terms> &further)
    {
      std::vector<std::shared_ptr<Terms>> all;
      if (transport->size() > 0)
        all.push_back(transport);
      if (further)
        all.push_back(further);
      return all;
    }
  } // namespace

  EquationBlock::EquationBlock(const std::shared_ptr<Transport> &transport,
                               const std::shared_ptr<Terms>     &further,
                               const Settings                   &settings,
                               MPI_Comm                          comm)
    : Physics(static_cast<const Layout &>(transport->domain),
              terms_of(transport, further),
              settings,
              comm)
    , transport(transport)
  {
    eliminates_flux = !domain.is_axisymmetric();
    discretization.needs_volume_rules =
      further || discretization.element.scheme == Scheme::classic ||
      discretization.has_changing_cells() || transport->has_varying_data();
  }

  const FormCache &
  EquationBlock::form_of(void (Transport::*const write)(CompiledForm &, const Place &) const)
  {
    return make_form(
      [this, write](CompiledForm &form, const Place &place) { (*transport.*write)(form, place); });
  }

  std::unique_ptr<Solver>
  EquationBlock::make_solver(std::shared_ptr<const CutDoFHandler> dof_handler)
  {
    spread_supplies(*dof_handler);
    return std::make_unique<TransportSolver>(*this, std::move(dof_handler));
  }

  void
  EquationBlock::spread_supplies(const CutDoFHandler &dof_handler)
  {
    std::vector<Model> &models = transport->models;
    if (std::none_of(models.begin(), models.end(), std::mem_fn(&Model::has_supplies)))
      return;
    const FormCache       measure([&](CompiledForm &form, const Place &place) {
      form.report({"measure"}, place.is_surface() && place.boundary < 0 ? 0 : domain.weight);
    });
    const RegionIntegrals measures =
      Functionals(*this, measure, dof_handler,
                  [](const Batch &batch) { return BatchVector(batch); })({"measure"});
    for (Model &model : models)
      model.spread_supplies(measures.materials, measures.boundaries);
    clear_forms();
  }

  double
  EquationBlock::growth_rate() const
  {
    double rate = 0;
    for (int field = 0; field < n_species(); ++field)
      rate = std::max(rate, model_of(field).growth_rate(discretization.settings.time.end_time));
    return rate;
  }

  std::vector<std::string>
  EquationBlock::output_names() const
  {
    std::vector<std::string> names;
    for (int field = 0; field < n_species(); ++field)
      {
        names.push_back(discretization.fields[field].name);
        names.insert(names.end(), discretization.layout.dim, array_name(model_of(field), "q"));
        names.push_back(discretization.fields[field].name + "_star");
      }
    return names;
  }

  OutputRows
  EquationBlock::output_values(const Batch            &batch,
                               const BatchState       &state,
                               const int               lane,
                               const int               piece,
                               const std::vector<Vec> &points) const
  {
    OutputRows rows;
    for (int field = 0; field < n_species(); ++field)
      {
        const PointValues values(batch, state, lane, piece, points, field);
        rows.push_back(values.u);
        for (int d = 0; d < discretization.layout.dim; ++d)
          rows.emplace_back(&values.q(0, d), &values.q(0, d) + points.size());
        rows.push_back(values.u_star);
      }
    return rows;
  }

  std::vector<std::string>
  EquationBlock::boundary_output_names() const
  {
    std::vector<std::string> names;
    for (int field = 0; field < n_species(); ++field)
      names.insert(names.end(),
                   {discretization.fields[field].name, array_name(model_of(field), "normal_flux")});
    return names;
  }

  OutputRows
  EquationBlock::surface_output(Evaluator        &evaluator,
                                const BatchState &state,
                                const Matrix     &traces) const
  {
    const Reports values =
      surface_values(evaluator.place)
        .evaluate(evaluator, solved_coefficients(*evaluator.batch, state, traces), {time});
    OutputRows rows;
    for (int field = 0; field < n_species(); ++field)
      rows.insert(rows.end(), {values[{"trace", field}], values[{"flux", field}]});
    return rows;
  }

  void
  EquationBlock::sample_boundaries(const Solution                                    &solution,
                                   const int                                          field,
                                   const std::function<void(const BoundarySample &)> &visit,
                                   const std::function<bool(int)> &is_wanted) const
  {
    discretization.comm.together([&] {
      for (const Batch &batch : solution.dof_handler->batches)
        {
          std::optional<BatchVector> y;
          const auto                 sample = [&](Evaluator &evaluator, const CompiledForm &form) {
            if (!y)
              y.emplace(solved_coefficients(discretization, batch, solution));
            visit({evaluator, form.evaluate(evaluator, *y, {time}), field});
          };
          Evaluators evaluators(*this, surface_values, batch);
          evaluators.measures_fluxes = true;
          evaluators.is_needed       = [&](const Place &place, const CompiledForm       &/*law*/) {
            return place.boundary >= 0 && (!is_wanted || is_wanted(place.boundary));
          };
          evaluators.surfaces(sample);
          for (const BoundaryFacePiece &face_piece :
               boundary_face_pieces_of(*solution.dof_handler, batch))
            evaluators.condition(face_piece, sample);
        }
    });
  }
} // namespace xhdg::internal
