#include <xhdg/internal/base/containers.h>
#include <xhdg/internal/hdg/duality.h>
#include <xhdg/internal/hdg/evaluation.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// Where q is eliminated it is a function of u and û. This passes a derivative by q on to
    /// those, by the chain rule.
    void
    pass_through_flux(const Equations &equations, const BatchVector &y, BatchVector &derivative)
    {
      const Batch &batch = *y.batch;
      BatchVector  by_flux(batch);
      add(by_flux.q, derivative.q, 1 / batch.dof_ranges[0].volume);
      Evaluators evaluators(equations, equations.flux, batch);
      evaluators.allows_modes = false;
      std::vector<double> values;
      evaluators.collocation([&](Evaluator &evaluator, const CompiledForm &form) {
        for (const Evaluator::Derivative &form_derivative :
             form.derivatives(evaluator, y, {equations.time}))
          if (!form_derivative.test.is_of_multiplier())
            {
              evaluator.evaluate(form_derivative.test, by_flux, values);
              std::transform(values.begin(), values.end(), form_derivative.values.begin(),
                             values.begin(), std::multiplies<>());
              evaluator.integrate(form_derivative.trial, values, derivative);
            }
      });
    }

    /// Adds the derivative of the integral of a form's selected report.
    void
    add_integrand_derivative(Evaluator          &evaluator,
                             const CompiledForm &form,
                             const BatchVector  &y,
                             const double        time,
                             BatchVector        &derivative)
    {
      for (Evaluator::Derivative &term : form.derivatives(evaluator, y, {time}))
        {
          // A modal evaluator takes a constant as a multiple of its first function.
          if (evaluator.is_modal)
            std::fill(term.values.begin() + evaluator.lanes, term.values.end(), 0.);
          evaluator.integrate(term.trial, term.values, derivative);
        }
    }

    /// Turns a derivative by all coefficients of a batch into a load of the transposed system.
    Load
    adjoint_load(const Equations &equations, const BatchVector &y, BatchVector &derivative)
    {
      if (equations.is_reduced(*y.batch))
        pass_through_flux(equations, y, derivative);
      return equations.load_of(derivative, 1);
    }

    /// Adds the integrals of (nu / h + |c.n| / 2) (z - ẑ)^2 over one face piece to the entry of
    /// each lane.
    void
    add_jumps(const CutDoFHandler                      &dof_handler,
              const BatchVector                        &z,
              const PieceIntegrals                     &scales,
              const int                                 face_piece,
              const std::vector<std::vector<double> *> &targets)
    {
      const Batch        &batch     = *z.batch;
      Evaluator           evaluator = batch.cut ?
                                        Evaluator(batch, 0, face_piece, FacePieceRule(batch, 0, face_piece)) :
                                        Evaluator(batch, face_piece);
      const int           piece     = batch.piece_of(face_piece);
      const int           axis      = batch.face_of(face_piece) / 2;
      std::vector<double> jumps;
      for (int field = 0; field < dof_handler.n_fields; ++field)
        {
          evaluator.evaluate({Quantity::jump, field}, z, jumps);
          std::transform(jumps.begin(), jumps.end(), jumps.begin(), jumps.begin(),
                         std::multiplies<>());
          for (int lane = 0; lane < batch.lanes(); ++lane)
            if (!dof_handler.is_fixed(
                  dof_handler.constraint(batch.number, lane, face_piece, field).block))
              (*targets[field])[lane] +=
                evaluator.integral(jumps, lane) / batch.dof_ranges[piece].volume *
                (scales({"diffusivity", field}, lane + piece) / batch.size[axis] +
                 std::abs(scales({"velocity", field, axis}, lane + piece)) / 2);
        }
    }
  } // namespace

  Data
  functional_derivative(const Equations                          &equations,
                        const FormCache                          &form,
                        const Label                              &label,
                        const std::function<bool(const Place &)> &is_included,
                        const Solution                           &solution,
                        const bool                                is_fine)
  {
    const FormCache      integrand([&](CompiledForm &compiled_form, const Place &place) {
      if (is_included(place))
        form.write(compiled_form, place);
      compiled_form.select_report(label);
    });
    const CutDoFHandler &dof_handler = *solution.dof_handler;
    Data                 data(equations, dof_handler);
    cell_loop(equations.discretization.comm, dof_handler.batches,
              [&](const Batch &batch, Scratch & /*scratch*/) {
                const BatchVector y =
                  solved_coefficients(equations.discretization, batch, solution);
                BatchVector derivative(batch);
                for_each_place(equations, integrand, dof_handler, batch, is_fine,
                               [&](Evaluator &evaluator, const CompiledForm &compiled_form) {
                                 add_integrand_derivative(evaluator, compiled_form, y,
                                                          equations.time, derivative);
                               });
                data.loads[batch.number] = adjoint_load(equations, y, derivative);
              });
    return data;
  }

  void
  add_point_derivative(const Equations     &equations,
                       const CutDoFHandler &dof_handler,
                       const Quantity      &quantity,
                       const Vec           &point,
                       const int            material,
                       const double         factor,
                       Data                &data)
  {
    const SpatialDiscretization &discretization = equations.discretization;
    std::vector<PointShare>      pieces         = locate(discretization, dof_handler, {point});
    erase_where(pieces, [&](const PointShare &at) {
      return material >= 0 &&
             discretization.layout
                 .material_of[dof_handler.batches[at.batch].dof_ranges[at.piece].medium] !=
               material;
    });
    double total = 0;
    for (const PointShare &at : pieces)
      total += at.share;
    total = discretization.comm.sum(total);

    for (const PointShare &at : pieces)
      {
        const Batch        &batch = dof_handler.batches[at.batch];
        BatchVector         derivative(batch);
        std::vector<double> values = {factor * at.share / total};
        Evaluator(batch, at.lane, at.piece, Rule{{at.place}, {1}, {}})
          .integrate(quantity, values, derivative);
        add(data.loads[at.batch].cell, equations.load_of(derivative, 1).cell);
      }
  }

  void
  add_advection_derivative(const Solved    &advected,
                           const FormCache &form,
                           const Label     &label,
                           const Solution  &adjoint,
                           const Solved    &flow,
                           Data            &data)
  {
    const Equations &equations = advected.equations;
    const FormCache  integrand([&](CompiledForm &compiled_form, const Place &place) {
      form.write(compiled_form, place);
      compiled_form.select_report(label);
      compiled_form.differentiate_by_advecting_flow();
    });
    const FormCache  residual([&](CompiledForm &compiled_form, const Place &place) {
      equations.residual.write(compiled_form, place);
      compiled_form.differentiate_by_advecting_flow();
    });

    const CutDoFHandler &dof_handler = *advected.solution.dof_handler;
    Data                 own(flow.equations, *flow.solution.dof_handler);
    cell_loop(
      equations.discretization.comm, dof_handler.batches,
      [&](const Batch &batch, Scratch & /*scratch*/) {
        const BatchVector y =
          solved_coefficients(equations.discretization, batch, advected.solution);
        const BatchVector z = adjoint_coefficients(batch, adjoint);
        BatchVector       derivative(*y.advecting_flow->batch);
        for_each_place(equations, integrand, dof_handler, batch, false,
                       [&](Evaluator &evaluator, const CompiledForm &compiled_form) {
                         add_integrand_derivative(evaluator, compiled_form, y, equations.time,
                                                  derivative);
                       });

        std::vector<double> values;
        const auto subtract = [&](Evaluator &evaluator, const CompiledForm &compiled_form) {
          for (const Evaluator::Derivative &term :
               compiled_form.derivatives(evaluator, y, {equations.time}))
            {
              evaluator.evaluate(term.test, z, values);
              for (std::size_t i = 0; i < values.size(); ++i)
                values[i] *= -term.values[i];
              evaluator.integrate(term.trial, values, derivative);
            }
        };
        Evaluators evaluators(equations, residual, batch);
        evaluators.is_reduced   = equations.is_reduced(batch);
        evaluators.allows_modes = false;
        evaluators.is_needed    = Evaluators::has_derivatives;
        evaluators.of_cell(subtract);
        for (const BoundaryFacePiece &face_piece : boundary_face_pieces_of(dof_handler, batch))
          evaluators.condition(face_piece, subtract);
        own.loads[batch.number] = adjoint_load(flow.equations, *y.advecting_flow, derivative);
      });
    data.add(own, 1);
  }

  BatchVector
  adjoint_coefficients(const Batch &batch, const Solution &adjoint)
  {
    Matrix traces;
    adjoint.dof_handler->gather(batch.number, adjoint.traces, traces);
    return solved_coefficients(batch, adjoint.states[batch.number], traces);
  }

  double
  product_of(const Equations &equations, const Data &data, const Solution &adjoint)
  {
    double sum =
      std::inner_product(data.traces.begin(), data.traces.end(), adjoint.traces.begin(), 0.);
    for (const Batch &batch : adjoint.dof_handler->batches)
      {
        const Load  z    = equations.load_of(adjoint_coefficients(batch, adjoint), 1);
        const Load &load = data.loads[batch.number];
        sum              = std::inner_product(load.cell.values().begin(), load.cell.values().end(),
                                              z.cell.values().begin(), sum);
        sum = std::inner_product(load.traces.values().begin(), load.traces.values().end(),
                                 z.traces.values().begin(), sum);
      }
    return equations.discretization.comm.sum(sum);
  }

  std::vector<Solution>
  estimate_adjoint(const Solved &primal, const Solution &adjoint, const Expression &weight)
  {
    const Equations             &equations      = primal.equations;
    const SpatialDiscretization &discretization = equations.discretization;
    const CutDoFHandler         &dof_handler    = *adjoint.dof_handler;
    const int                    n_scalars      = dof_handler.n_scalars;
    std::vector<Solution>        fields(std::min(n_scalars + 1, dof_handler.n_fields));
    for (Solution &own : fields)
      for (const Batch &batch : dof_handler.batches)
        own.indicators.emplace_back(batch.lanes());

    const Program weights({weight});
    cell_loop(
      discretization.comm, dof_handler.batches, [&](const Batch &batch, Scratch & /*scratch*/) {
        const PieceIntegrals scales =
          piece_integrals(equations, equations.scales,
                          shown_coefficients(batch, primal.solution.states[batch.number]));
        const BatchVector                  z = adjoint_coefficients(batch, adjoint);
        std::vector<std::vector<double> *> targets(dof_handler.n_fields);
        for (int field = 0; field < dof_handler.n_fields; ++field)
          targets[field] = &fields[std::min(field, n_scalars)].indicators[batch.number];
        for (int face_piece = 0; face_piece < batch.n_face_pieces(); ++face_piece)
          if (!batch.is_below_interface(face_piece))
            add_jumps(dof_handler, z, scales, face_piece, targets);
        for (Solution &own : fields)
          for (int lane = 0; lane < batch.lanes(); ++lane)
            own.indicators[batch.number][lane] *= weights.value_at(batch.box(lane).center());
      });
    return fields;
  }
} // namespace xhdg::internal
