#include <xhdg/base/error.h>
#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/hdg/duality.h>
#include <xhdg/internal/hdg/estimator.h>
#include <xhdg/internal/physics/coupling/adjoints.h>

namespace xhdg::internal
{
  namespace
  {
    /// A figure depends on the level of a pressure if its derivatives by the pieces' means fail to
    /// cancel by this share.
    constexpr double least_level_share = 1e-6;

    /// Returns the derivative of a figure by the unknowns of one block. For the flow, the adjoints
    /// of the species that it carries must be known.
    Data
    adjoint_data(const CoupledSystem &coupled_system,
                 const Solution      &solution,
                 const FigureAdjoint &adjoint,
                 const std::size_t    block)
    {
      const LinearizedFigure &figure    = *adjoint.figure;
      const EquationBlock    &equations = *coupled_system.equation_blocks[block];
      const Solution         &own       = coupled_system.solution_of(block, solution);
      const Stopwatch         watch(equations.discretization.seconds().assembly);
      Data                    data = functional_derivative(
                           equations, FormCache(figure.integrand(block, true)), LinearizedFigure::label,
                           [](const Place                    &/*place*/) { return true; }, own, figure.has_user_integrals());
      for (const LinearizedFigure::PointTerm &term : figure.points)
        if (term.block == block)
          add_point_derivative(equations, *own.dof_handler, term.quantity, term.point,
                               term.material, term.factor, data);
      for (std::size_t g = 1; g < adjoint.blocks.size() && block == 0; ++g)
        if (coupled_system.is_carried[g] && adjoint.blocks[g].dof_handler)
          add_advection_derivative(
            {*coupled_system.equation_blocks[g], coupled_system.solution_of(g, solution)},
            FormCache(figure.integrand(g, false)), LinearizedFigure::label, adjoint.blocks[g],
            {equations, own}, data);
      return data;
    }

    bool
    needs_block(const CoupledSystem &coupled_system,
                const FigureAdjoint &adjoint,
                const std::size_t    block)
    {
      for (std::size_t g = 1; g < adjoint.blocks.size() && block == 0; ++g)
        if (coupled_system.is_carried[g] && adjoint.blocks[g].dof_handler)
          return true;
      return adjoint.figure->depends_on(block);
    }

    bool
    changes_with_level(const Incompressible &flow,
                       const CutDoFHandler  &dof_handler,
                       const Data           &data)
    {
      const ConnectedComponents closed =
        flow.fluid->closed_parts(flow.discretization.comm, dof_handler);
      const auto by_mean = [&](const ConnectedComponents::Member &m) {
        const Matrix &load = data.loads[m.batch].cell;
        return load(m.lane, load.columns() - dof_handler.batches[m.batch].n_q + m.dofs->multiplier);
      };
      const std::vector<double> net = closed.sum(by_mean);
      const std::vector<double> gross =
        closed.sum([&](const ConnectedComponents::Member &m) { return std::abs(by_mean(m)); });
      for (std::size_t k = 0; k < net.size(); ++k)
        if (std::abs(net[k]) > least_level_share * gross[k])
          return true;
      return false;
    }

    /// Calls `visit(batch, lane, cell)` for each local cell that is not dry.
    template <typename Visit>
    void
    for_each_wet_cell(const CutDoFHandler &dof_handler, const Visit &visit)
    {
      for (const Batch &batch : dof_handler.batches)
        for (int lane = 0; lane < batch.lanes(); ++lane)
          visit(batch.number, lane, batch.cells[lane]);
    }
  } // namespace

  SystemSolver &
  block_solver(Solver &solver, const std::size_t block)
  {
    return dynamic_cast<SystemSolver &>(solver.block(block));
  }

  std::vector<std::optional<FigureAdjoint>>
  solve_adjoints(const CoupledSystem  &coupled_system,
                 Solver               &solver,
                 const Solution       &solution,
                 const Results        &results,
                 const FigureFormulas &formulas,
                 const double          tolerance)
  {
    const std::size_t                         n_blocks = coupled_system.equation_blocks.size();
    std::vector<std::optional<FigureAdjoint>> adjoints(formulas.formulas.size());
    for (std::size_t g = 0; g < n_blocks; ++g)
      if (!block_solver(solver, g).has_adjoints())
        return adjoints;
    for (std::size_t k = 0; k < adjoints.size(); ++k)
      if (auto figure = std::make_shared<const LinearizedFigure>(coupled_system, solution, results,
                                                                 formulas, k);
          figure->is_complete)
        adjoints[k] = {std::move(figure), std::vector<Solution>(n_blocks)};

    coupled_system.discretization().report_task("solving the adjoint problems");
    for (std::size_t g = n_blocks; g-- > 0;)
      {
        const Solution         &own = coupled_system.solution_of(g, solution);
        std::vector<Data>       all_data;
        std::vector<Solution *> targets;
        for (std::optional<FigureAdjoint> &adjoint : adjoints)
          if (adjoint && needs_block(coupled_system, *adjoint, g))
            {
              all_data.push_back(adjoint_data(coupled_system, solution, *adjoint, g));
              targets.push_back(&adjoint->blocks[g]);
              if (g == 0 && coupled_system.flow != nullptr)
                adjoint->depends_on_level =
                  changes_with_level(*coupled_system.flow, *own.dof_handler, all_data.back());
            }
        if (targets.empty())
          continue;
        try
          {
            std::vector<Solution> found =
              block_solver(solver, g).solve_adjoints(own, std::move(all_data), tolerance);
            for (std::size_t k = 0; k < found.size(); ++k)
              *targets[k] = std::move(found[k]);
          }
        catch (const RunError &error)
          {
            if (std::string(error.what()) == out_of_memory)
              throw;
            return std::vector<std::optional<FigureAdjoint>>(adjoints.size());
          }
      }
    return adjoints;
  }

  CellErrors::CellErrors(const CoupledSystem &coupled_system, const Solution &solution)
    : coupled_system(coupled_system)
    , solution(solution)
  {
    for (std::size_t g = 0; g < coupled_system.equation_blocks.size(); ++g)
      {
        const Solution              &own = coupled_system.solution_of(g, solution);
        const std::vector<Solution> &estimates =
          fields.emplace_back(estimate_fields(*coupled_system.equation_blocks[g], own));

        // The solution keeps its resolution, which is that of its worst field.
        const auto is_finer = [](const Solution &a, const Solution &b) {
          return a.resolution.value().value < b.resolution.value().value;
        };
        own.resolution = std::max_element(estimates.begin(), estimates.end(), is_finer)->resolution;
      }
  }

  BlockErrors
  CellErrors::zeros() const
  {
    return {fields.size(), std::vector<double>(solution.dof_handler->keys.size())};
  }

  BlockErrors
  CellErrors::weighted_by(const FigureAdjoint &adjoint) const
  {
    const Stopwatch watch(coupled_system.discretization().seconds().recovery);
    BlockErrors     errors = zeros();
    for (std::size_t g = 0; g < fields.size(); ++g)
      if (adjoint.blocks[g].dof_handler)
        {
          const std::vector<Solution> weights = estimate_adjoint(
            {*coupled_system.equation_blocks[g], coupled_system.solution_of(g, solution)},
            adjoint.blocks[g], coupled_system.domain.weight);
          for (std::size_t k = 0; k < weights.size(); ++k)
            for_each_wet_cell(
              *solution.dof_handler, [&](const std::size_t b, const int lane, const int cell) {
                errors[g][cell] += std::sqrt(
                  std::max(fields[g][k].indicators[b][lane] * weights[k].indicators[b][lane], 0.));
              });
        }
    return errors;
  }

  BlockErrors
  CellErrors::relative() const
  {
    BlockErrors errors = zeros();
    for (std::size_t g = 0; g < fields.size(); ++g)
      for (const Solution &field : fields[g])
        if (const double energy = field.resolution.value().energy; std::isnormal(energy))
          for_each_wet_cell(*solution.dof_handler,
                            [&](const std::size_t b, const int lane, const int cell) {
                              errors[g][cell] += field.indicators[b][lane] / energy;
                            });
    return errors;
  }
} // namespace xhdg::internal
