#include <xhdg/internal/base/text.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/hdg/functionals.h>
#include <xhdg/internal/physics/coupling/integrals.h>

namespace xhdg::internal
{

  void
  check_integrals(const std::vector<Integral> &integrals, const Domain &domain)
  {
    for (const Integral &integral : integrals)
      {
        const std::string subject =
          integral.integrand.data().origin + "Output/Integrals: " + in_quotes(integral.name);
        if (!domain.is_boundary_name(integral.on, subject) &&
            depends_on(integral.integrand.data().expression, normal_variables))
          throw InputError(subject +
                           " uses the normal, but is taken over a volume; put it on a boundary");
        if (domain.flows.empty() && holds_flow(integral.integrand.data().expression))
          throw InputError(subject +
                           " holds a variable of the flow, but none is computed; set Flow/Model");
      }
  }

  UserIntegrals::UserIntegrals(const std::vector<Integral> &integrals,
                               const CoupledSystem         &coupled_system,
                               const std::size_t            equation_block,
                               const Solution              &solution)
    : form([this](CompiledForm &compiled_form, const Place &place) { write(compiled_form, place); })
    , integrals(integrals)
    , coupled_system(coupled_system)
    , equation_block(equation_block)
    , solution(solution)
  {
    for (const Integral &integral : integrals)
      integrands.emplace_back(integral.integrand.data(), "Output/Integrals: " + integral.name)
        .set_time(solution.time);
  }

  Expression
  UserIntegrals::species_at(CompiledForm &form,
                            const Place  &place,
                            const int     species,
                            Formulas     &own_traces) const
  {
    const std::pair<std::size_t, int> found = coupled_system.place_of_species(species);
    const EquationBlock              &owner = *coupled_system.equation_blocks[found.first];
    const int                         field = found.second;
    if (found.first == equation_block && !place.is_surface())
      return form.of(Quantity::value, field);
    if (found.first == equation_block)
      {
        if (own_traces.empty())
          own_traces = owner.transport->traces(form, place);
        return own_traces[field];
      }

    return form.supplied([&owner, &own = coupled_system.solution_of(found.first, solution),
                          field](Evaluator &evaluator, std::vector<double> &values) {
      const Batch &batch = own.dof_handler->batches[evaluator.batch->number];
      if (!evaluator.place.is_surface())
        return evaluator.evaluate({Quantity::value, field},
                                  shown_coefficients(batch, own.states[batch.number]), values);
      // The other form has inputs of its own.
      auto inputs = std::exchange(evaluator.points.inputs, {});
      values      = owner.surface_values(evaluator.place)
                 .evaluate(evaluator, solved_coefficients(owner.discretization, batch, own),
                           {owner.time})[{"trace", field}];
      evaluator.points.inputs = std::move(inputs);
    });
  }

  Expression
  UserIntegrals::flow_at(CompiledForm &form, const Place &place, const int number) const
  {
    const Incompressible &flow = *coupled_system.flow;
    if (equation_block == 0)
      return flow.forms->variables(form, place)[number];
    if (coupled_system.is_carried[equation_block])
      return coupled_system.equation_blocks[equation_block]->transport->advecting_flow->variables(
        form, place)[number];
    return form.supplied([&flow, &own = coupled_system.solution_of(0, solution),
                          number](Evaluator &evaluator, std::vector<double> &values) {
      const Batch &batch = own.dof_handler->batches[evaluator.batch->number];
      // The other form has inputs of its own.
      auto inputs = std::exchange(evaluator.points.inputs, {});
      values      = flow.flow_variables(evaluator.place)
                 .evaluate(evaluator, solved_coefficients(flow.discretization, batch, own),
                           {flow.time})[{"variable", 0, number}];
      evaluator.points.inputs = std::move(inputs);
    });
  }

  void
  UserIntegrals::write(CompiledForm &form, const Place &place) const
  {
    Formulas                  traces;
    std::map<int, Expression> symbols;
    for (std::size_t i = 0; i < integrals.size(); ++i)
      if (const Coefficient &integrand = integrands[i];
          coupled_system.domain.covers(integrals[i].on, place))
        {
          const Expression formula =
            !integrand.has_unknowns() ?
              form.of(integrand) :
              with_unknowns(integrand.data().expression, [&](const int variable) {
                if (symbols.count(variable) == 0)
                  symbols[variable] =
                    variable >= first_flow_variable ?
                      flow_at(form, place, variable - first_flow_variable) :
                      species_at(form, place, std::max(variable - first_species, 0), traces);
                return symbols[variable];
              });
          form.require(formula, integrand);
          form.report(label(i), coupled_system.domain.weight * formula);
        }
  }

  std::vector<IntegralResult>
  integrate(const std::vector<Integral> &integrals,
            const CoupledSystem         &coupled_system,
            const Solution              &solution)
  {
    if (integrals.empty())
      return {};
    const EquationBlock &equation_block = *coupled_system.equation_blocks.back();
    const Solution      &own =
      coupled_system.solution_of(coupled_system.equation_blocks.size() - 1, solution);
    const UserIntegrals user(integrals, coupled_system, coupled_system.equation_blocks.size() - 1,
                             solution);

    // The volume has u as the bounds leave it, and the traces belong to the u of the equations.
    const FormCache   in_volume([&](CompiledForm &form, const Place &place) {
      if (!place.is_surface())
        user.form.write(form, place);
    });
    const FormCache   on_boundaries([&](CompiledForm &form, const Place &place) {
      if (place.is_surface())
        user.form.write(form, place);
    });
    const Functionals volume(
      equation_block, in_volume, *own.dof_handler,
      [&](const Batch &batch) { return shown_coefficients(batch, own.states[batch.number]); },
      true);
    const Functionals boundary(
      equation_block, on_boundaries, *own.dof_handler, [&](const Batch &batch) {
        return solved_coefficients(equation_block.discretization, batch, own);
      });

    std::vector<IntegralResult> results;
    for (std::size_t i = 0; i < integrals.size(); ++i)
      {
        const double in_cells = volume(UserIntegrals::label(i)).total();
        results.push_back(
          {integrals[i].name, in_cells + boundary(UserIntegrals::label(i)).total()});
      }
    return results;
  }
} // namespace xhdg::internal
