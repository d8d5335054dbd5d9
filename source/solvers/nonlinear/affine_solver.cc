#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/hdg/scales.h>
#include <xhdg/internal/solvers/nonlinear/affine_solver.h>
#include <xhdg/internal/solvers/solver.h>

namespace xhdg::internal
{
  namespace
  {
    /// The traces of so many steps are extrapolated.
    constexpr std::size_t n_recent = 4;

    /// Only on a small system in 2D are solves with the factors quicker than iterating, and only
    /// many of them repay the factorisation.
    bool
    factors_pay_off(const SpatialDiscretization &discretization, const CutDoFHandler &dof_handler)
    {

      const TimeSettings &settings = discretization.settings.time;
      return discretization.layout.dim == 2 && settings.tolerance == 0 &&
             discretization.comm.size() == 1 && dof_handler.statistics.trace_unknowns < 4000 &&
             settings.order * settings.end_time / nominal_step(settings) >= 100;
    }
  } // namespace

  AffineSolver::AffineSolver(const Physics                              &physics,
                             const std::shared_ptr<const CutDoFHandler> &dof_handler,
                             const ResidualProperties                   &properties,
                             const Constraints                          &constraints,
                             const CellField                            &sources,
                             std::vector<double>                         constants)
    : physics(physics)
    , dof_handler(dof_handler)
    , properties(properties)
    , constraints(constraints)
    , sources(sources)
    , constants(std::move(constants))
    , system(physics, dof_handler)
  {
    assert(properties.is_affine && constraints.least_shift == 0 && !constraints.inclusions);
    system.has_constant_matrix = !properties.matrix_changes;
    if (std::count(this->constants.begin(), this->constants.end(), 0.) == dof_handler->n_fields)
      return;
    // A block that no cell of this rank sees keeps the constant zero, which only spoils its guess.
    block_constants.resize(dof_handler->size() / dof_handler->block_size);
    for (const std::vector<TraceConstraint> &trace_constraints : dof_handler->constraints)
      for (std::size_t i = 0; i < trace_constraints.size(); ++i)
        block_constants[trace_constraints[i].block] = this->constants[i % dof_handler->n_fields];
  }

  void
  AffineSolver::assemble(const Linearization &point)
  {
    assembled_shift.reset();
    const bool is_repeated = point.shift > 0 && !properties.matrix_changes;
    system.assemble(point, constraints.penalty_constraints,
                    system.is_direct() ||
                      (is_repeated && factors_pay_off(physics.discretization, *dof_handler)));
    assembled_shift = point.shift;
    if (!is_repeated || dof_handler->motion || masses)
      return;
    std::vector<std::vector<double>> &diagonals = masses.emplace(dof_handler->batches.size());
    cell_loop(physics.discretization.comm, dof_handler->batches,
              [&](const Batch &batch, Scratch & /*scratch*/) {
                const auto is_diagonal = [&](const Batch::DoFRange &dofs) {
                  return physics.mass({Place::volume, dofs.medium}).is_modal();
                };
                if (!std::all_of(batch.dof_ranges.begin(), batch.dof_ranges.end(), is_diagonal))
                  return;
                const Matrix capacities = mass_moments(physics, batch, {});
                for (const Batch::DoFRange &dofs : batch.dof_ranges)
                  for (int field = 0; field < dof_handler->n_fields; ++field)
                    diagonals[batch.number].insert(diagonals[batch.number].end(),
                                                   dofs.basis->size(),
                                                   dofs.volume * capacities(0, dofs.u_of(field)));
              });
  }

  void
  AffineSolver::add_constants_to(const Batch &batch, const double factor, Matrix &u) const
  {
    for (const Batch::DoFRange &dofs : batch.dof_ranges)
      for (int field = 0; field < dof_handler->n_fields; ++field)
        for (int lane = 0; lane < batch.lanes(); ++lane)
          u(lane, dofs.u_of(field)) += factor * constants[field];
  }

  void
  AffineSolver::add_storage(
    const Batch &batch, const BatchState &state, Matrix start, const double shift, Load &load) const
  {
    add_constants_to(batch, -1, start);
    if (masses && !(*masses)[batch.number].empty())
      {
        for (int j = 0; j < batch.n_u; ++j)
          for (int lane = 0; lane < batch.lanes(); ++lane)
            load.cell(lane, j) += shift * (*masses)[batch.number][j] * start(lane, j);
        return;
      }
    BatchVector y(batch);
    y.advecting_flow = state.advecting_flow;
    add(y.given, start);
    BatchVector moments(batch);
    Evaluators(physics, physics.mass, batch)
      .volumes([&](Evaluator &evaluator, const CompiledForm &form) {
        form.integrate(evaluator, y, {physics.time}, moments);
      });
    add(load.cell.column_range(0, batch.n_u), moments.u, shift);
  }

  void
  AffineSolver::guess_traces(std::vector<double> &guess) const
  {
    if (recent.empty())
      return;
    std::fill(guess.begin(), guess.end(), 0.);
    for (const auto &[known, traces] : recent)
      {
        // This is Lagrange's polynomial.
        double weight = 1;
        for (const auto &other : recent)
          if (other.first != known)
            weight *= (physics.time - other.first) / (known - other.first);
        for (std::size_t i = 0; i < traces.size(); ++i)
          guess[i] += weight * traces[i];
      }
  }

  void
  AffineSolver::solve(const CellField *const start, const double shift, Solution &solution)
  {
    assert((start == nullptr) == (shift == 0));
    if (!data || properties.value_changes)
      {
        data.emplace(physics, Linearization{&solution, nullptr, 0, &sources, &constants});
        if (constraints.balance)
          constraints.balance(*data);
      }
    if (assembled_shift != shift || properties.matrix_changes)
      assemble({&solution, nullptr, shift, &sources, &constants});

    std::optional<Data> of_stage;
    if (start != nullptr)
      {
        const Stopwatch watch(physics.discretization.seconds().assembly);
        Data           &own = of_stage.emplace(*data);
        cell_loop(physics.discretization.comm, dof_handler->batches,
                  [&](const Batch &batch, Scratch & /*scratch*/) {
                    add_storage(batch, solution.states[batch.number], (*start)[batch.number], shift,
                                own.loads[batch.number]);
                  });
        guess_traces(solution.traces);
        for (std::size_t block = 0; block < block_constants.size(); ++block)
          solution.traces[block * dof_handler->block_size] -= block_constants[block];
      }
    else
      std::fill(solution.traces.begin(), solution.traces.end(), 0.);

    const Data &rhs = of_stage ? *of_stage : *data;
    system.solve(rhs, solution);
    if (constraints.constrain)
      constraints.constrain(rhs, solution);
    for (std::size_t block = 0; block < block_constants.size(); ++block)
      solution.traces[block * dof_handler->block_size] += block_constants[block];
    for (const Batch &batch : dof_handler->batches)
      add_constants_to(batch, 1, solution.states[batch.number].u);
  }

  void
  AffineSolver::remember(const Solution &solution)
  {
    if (system.is_direct())
      return;
    if (!recent.empty() && recent.back().first >= solution.time)
      recent.clear();
    if (recent.size() == n_recent)
      recent.erase(recent.begin());
    recent.emplace_back(solution.time, solution.traces);
  }
} // namespace xhdg::internal
