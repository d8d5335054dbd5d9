#include <xhdg/base/error.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/hdg/whole_kernel.h>
#include <xhdg/internal/physics/flow/flow_problem.h>
#include <xhdg/internal/physics/flow/incompressible.h>
#include <xhdg/internal/physics/flow/saddle_operator.h>
#include <xhdg/internal/physics/model/species.h>

#include <algorithm>
#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// In a piece below this share of its cell, a pressure of mu v / h makes the fluid yield by so
    /// much of v.
    constexpr double sliver_fraction = 1e-3;
    constexpr double sliver_yield    = 1e-10;

    Settings
    without_time(Settings settings)
    {
      settings.time             = {};
      settings.adaptivity.every = 0;
      return settings;
    }

    /// The problem whose steady flow is the initial value of another's.
    Problem
    first_problem(Problem problem)
    {
      const Problem own = problem_of(problem, 0);
      problem.flow      = own.flow;
      for (Field *const field : fields_of(problem.flow))
        {
          FieldData data  = field->data();
          data.expression = with_unknowns(data.expression, [&](const int variable) {
            if (variable >= first_flow_variable)
              return Expression::variable(variable);
            const Equation  equation = problem_of(own, variable - first_species).equation;
            const FieldData value =
              (equation.initial_value.data().is_exact ? equation.exact_solution.value_or(0) :
                                                        equation.initial_value)
                .data();
            if (value.callback)
              throw InputError("Flow/Initial velocity can be 'steady' only if the Initial values "
                               "that the flow depends on are formulas");
            return value.expression;
          });
          *field          = Field(data);
        }
      problem.flow.starts_steady = false;
      return problem;
    }

    /// A whole cell's matrix of (u, p, û) with room for the mean, from that of (u, û). The pressure
    /// has (grad p, w) - <p n, m>, and minus the transpose.
    Matrix
    with_pressure(const Batch &batch, const Matrix &matrix, const bool is_solid)
    {
      const Element &element = *batch.element;
      const int      n       = batch.n_u;
      const int      k       = element.n_q();
      const int      m       = batch.n_traces();
      Matrix         all(n + k + m + 1, n + k + m + 1);
      add(all.block(0, 0, n, n), matrix.block(0, 0, n, n));
      add(all.block(0, n + k, n, m), matrix.block(0, n, n, m));
      add(all.block(n + k, 0, m, n), matrix.block(n, 0, m, n));
      add(all.block(n + k, n + k, m, m), matrix.block(n, n, m, m));
      for (int i = batch.dof_ranges[0].u_of(element.n_scalars); i < n + k && is_solid; ++i)
        all(i, i) = 1;

      const auto couple = [&](const int first, const ConstView &block, const double factor) {
        add(all.block(first, n, block.rows, k), block, factor);
        add(all.block(n, first, k, block.rows), block.t(), -factor);
      };
      for (int d = 0; d < element.dim && !is_solid; ++d)
        {
          const int    field = element.n_scalars + d;
          const double area  = batch.dof_ranges[0].volume / batch.size[d];
          couple(batch.dof_ranges[0].u_of(field), element.derivatives[d].column_range(0, k), area);
          for (const int face : {2 * d, 2 * d + 1})
            couple(n + k + (face * element.n_fields + field) * element.n_trace(),
                   element.projections[face].column_range(0, k), -area * face_normal(face)[d]);
        }
      return all;
    }

    std::shared_ptr<FlowForms>
    forms_of(const Problem            &problem,
             const Domain             &shape,
             const std::vector<Model> &species,
             const Settings           &settings)
    {
      std::vector<int> numbers(species.size());
      std::transform(species.begin(), species.end(), numbers.begin(), std::mem_fn(&Model::species));
      const auto fluid    = std::make_shared<Fluid>(problem, settings, shape);
      fluid->hydrostatics = {fluid->zones.at(0).force, shape, species};
      return std::make_shared<FlowForms>(fluid, shape, numbers);
    }
  } // namespace

  Incompressible::Incompressible(const std::shared_ptr<FlowForms> &forms,
                                 const Domain                     &shape,
                                 const std::vector<Model>         &species,
                                 const Settings                   &settings,
                                 MPI_Comm                          comm)
    : EquationBlock(std::make_shared<Transport>(shape, species, forms),
                    forms,
                    forms->fluid->is_steady ? without_time(settings) : settings,
                    comm)
    , forms(forms)
    , has_q_in_conditions(
        fluid->has_full_stress &&
        std::any_of(fluid->walls.begin(), fluid->walls.end(), [](const Fluid::WallCondition &wall) {
          return wall.condition == FlowCondition::pressure;
        }))
  {
    // The kernel of whole cells knows no law in the pressure or in the stress.
    if (fluid->has_law_in(var_flow_pressure) ||
        std::any_of(species.begin(), species.end(),
                    [](const Model &model) { return model.needs_flow(var_flow_pressure); }))
      eliminates_flux = false;
    discretization.takes_short_rules = shape.dim == 3 && fluid->inertia > 0 && !shape.moves() &&
                                       discretization.element.scheme == Scheme::enriched;
  }

  Incompressible::Incompressible(const Problem            &problem,
                                 const Domain             &shape,
                                 const std::vector<Model> &species,
                                 const Settings           &settings,
                                 MPI_Comm                  comm)
    : Incompressible(forms_of(problem, shape, species, settings), shape, species, settings, comm)
  {
    if (!problem.flow.starts_steady || fluid->is_steady)
      return;
    // It keeps the zones of this flow, so that the two share their cells.
    Domain first = shape;
    for (auto &[medium, flow] : first.flows)
      {
        Problem own = problem;
        own.flow    = flow;
        flow        = first_problem(own).flow;
      }

    first_flow = std::make_unique<Incompressible>(
      first_problem(problem), first, std::vector<Model>(), without_time(settings), comm);
    first_flow->needs_stable_state = false;
  }

  const FormCache &
  Incompressible::flow_form(void (FlowForms::*const write)(CompiledForm &, const Place &) const)
  {
    return make_form(
      [this, write](CompiledForm &form, const Place &place) { (*forms.*write)(form, place); });
  }

  double
  Incompressible::viscosity_within(const Batch      &batch,
                                   const BatchState &state,
                                   const int         piece) const
  {
    return reports_within(*this, scales, shown_coefficients(batch, state), 0,
                          piece)[{"diffusivity", forms->first_field()}][0];
  }

  double
  Incompressible::compliance(const Batch &batch, const int piece, const Linearization &point) const
  {
    if (batch.fraction(piece) > sliver_fraction || fluid->is_solid(batch.dof_ranges[piece].medium))
      return 0;
    const Box    box = batch.box(0);
    const double mu  = viscosity_within(batch, point.solution->states[batch.number], piece) +
                      fluid->density * point.shift * std::pow(batch.size[0], 2);
    return sliver_yield * box.measure() * fluid->weight_at(box.center()) / mu;
  }

  void
  Incompressible::add_boundary_terms(const Batch            &batch,
                                     const int               lane,
                                     const Linearization    &point,
                                     const std::vector<int> &places,
                                     Matrix                 &matrix) const
  {
    Evaluators evaluators(*this, residual, batch);
    evaluators.is_reduced = is_reduced(batch);
    for (const BoundaryFacePiece &face_piece :
         boundary_face_pieces_of(*point.solution->dof_handler, batch))
      if (face_piece.lane == lane)
        evaluators.condition(
          face_piece, [&](Evaluator &evaluator, const CompiledForm &compiled_form) {
            evaluator.add_to(
              matrix, places,
              derivatives_at(compiled_form, evaluator, coefficients_at(batch, point), point));
          });
  }

  void
  Incompressible::weak_form(const Batch         &batch,
                            const int            lane,
                            const Linearization &point,
                            CellMatrix          &form) const
  {
    EquationBlock::weak_form(batch, lane, point, form);
    if (has_q_in_conditions)
      add_boundary_terms(batch, lane, point, form.places, form.matrix);
    for (int piece = 0; piece < batch.n_pieces(); ++piece)
      {
        const CellMatrix::Indices pressure = form.multiplier(piece);
        const double              diagonal = compliance(batch, piece, point);
        for (std::size_t i = 1; i < pressure.size(); ++i)
          form.matrix(pressure[i], pressure[i]) += diagonal;
      }
  }

  Load
  Incompressible::load(const Batch &batch, const Linearization &point) const
  {
    Load load = EquationBlock::load(batch, point);
    for (int piece = 0; piece < batch.n_pieces() && batch.cut; ++piece)
      {
        const Batch::DoFRange &dofs = batch.dof_ranges[piece];
        const int              n    = dofs.basis->n_flux() - 1;
        add(load.cell.column_range(batch.n_u + dofs.multiplier + 1, n),
            point.solution->states[batch.number].q.column_range(dofs.multiplier + 1, n),
            -compliance(batch, piece, point));
      }
    return load;
  }

  std::vector<std::pair<BoundaryFacePiece, Matrix>>
  Incompressible::boundary_matrices(const Batch &batch, const Linearization &point) const
  {
    if (has_q_in_conditions)
      return {};
    return EquationBlock::boundary_matrices(batch, point);
  }

  Condensation
  Incompressible::condense(const Batch                          &batch,
                           const Linearization                  &point,
                           const std::vector<PenaltyConstraint> &penalty_constraints,
                           Scratch                              &scratch) const
  {
    if (!is_reduced(batch))
      return condense_plainly(*this, batch, point, penalty_constraints);
    return condense_whole(
      *this, batch, point, penalty_constraints, scratch, [&](const int lane, Matrix &matrix) {
        if (has_q_in_conditions)
          {
            // The matrix has no q.
            std::vector<int> places(batch.n_u + batch.n_traces());
            std::iota(places.begin(), places.end(), 0);
            places.insert(places.begin() + batch.n_u, batch.n_q, -1);
            add_boundary_terms(batch, lane, point, places, matrix);
          }
        matrix = with_pressure(batch, matrix, fluid->is_solid(batch.dof_ranges[0].medium));
        release_means(matrix, {batch.n_u});
      });
  }

  bool
  Incompressible::is_uniform(const int medium) const
  {
    return !has_q_in_conditions && EquationBlock::is_uniform(medium);
  }

  std::unique_ptr<LinearOperator>
  Incompressible::make_operator(const TraceSystem &system, const Linearization &point) const
  {
    return std::make_unique<SaddleOperator>(*this, system, point);
  }

  std::unique_ptr<Solver>
  Incompressible::make_solver(std::shared_ptr<const CutDoFHandler> dof_handler)
  {
    spread_supplies(*dof_handler);
    return std::make_unique<FlowProblem>(*this, std::move(dof_handler));
  }
} // namespace xhdg::internal
