#include <xhdg/internal/base/text.h>
#include <xhdg/internal/hdg/duality.h>
#include <xhdg/internal/hdg/postprocess.h>
#include <xhdg/internal/study/lagrangian.h>

namespace xhdg::internal
{
  namespace
  {
    /// The relative residual of the adjoint solves, unless that of the solution is far less.
    constexpr double adjoint_tolerance = 1e-7;

    std::vector<std::uint64_t>
    zone_hashes(const Layout &layout)
    {
      std::vector<std::uint64_t> hashes;
      for (const ZoneTree &tree : layout.zones)
        for (const ZoneTree::Decision &node : tree.nodes)
          hashes.push_back(node.condition.hash());
      return hashes;
    }
  } // namespace

  bool
  have_same_zones(const Layout &a, const Layout &b)
  {
    return zone_hashes(a) == zone_hashes(b);
  }

  Lagrangian::Lagrangian(Engine &engine)
    : results(engine.results(engine.solution(), false))
    , engine(engine)
    , physics(*engine.physics)
  {
    if (!engine.discretization().is_steady())
      obstacle = "the run is in time";
    else if (engine.series || !engine.loop)
      obstacle = engine.series ? "the run has Effective properties" : "the last solve was given up";
    else
      adjoints = solve_adjoints(
        physics, *engine.loop->solver, engine.solution(), results, engine.user_figures,
        std::min(adjoint_tolerance, 1e6 * engine.discretization().settings.solver.tolerance));
    for (std::size_t k = 0; k < adjoints.size() && obstacle.empty(); ++k)
      if (const std::optional<FigureAdjoint> &adjoint = adjoints[k];
          !std::isnan(results.figures[k].value) && (!adjoint || adjoint->depends_on_level))
        obstacle = "the figure " + in_quotes(results.figures[k].name) + " has no adjoint problem";
    if (obstacle.empty() && !is_smooth())
      obstacle = "the problem has a free level, Bounds, a law that jumps, a Flow resistance or a "
                 "Mean velocity";
  }

  bool
  Lagrangian::is_smooth() const
  {
    for (std::size_t g = 0; g < physics.equation_blocks.size(); ++g)
      {
        const Transport &transport = *physics.equation_blocks[g]->transport;
        if (physics.solution_of(g, engine.solution()).has_null_space ||
            !transport.jump_widths.empty() ||
            std::any_of(transport.models.begin(), transport.models.end(), [](const Model &model) {
              return std::isfinite(model.bounds.lower) || std::isfinite(model.bounds.upper);
            }))
          return false;
      }
    return physics.flow == nullptr || physics.flow->fluid->globals.empty();
  }

  Data
  Lagrangian::residual_of(const CoupledSystem &changed,
                          const std::size_t    block,
                          Solution            &own) const
  {
    EquationBlock &equations         = *changed.equation_blocks[block];
    equations.transport->first_means = physics.equation_blocks[block]->transport->first_means;
    if (physics.flow != nullptr)
      changed.flow->fluid->typical_shear_rate = physics.flow->fluid->typical_shear_rate;
    const std::unique_ptr<Solver> solver = equations.make_solver(own.dof_handler);
    const CutDoFHandler          &cells  = *own.dof_handler;
    std::vector<double>           fixed(cells.size());
    equations.discretization.comm.together([&] {
      for (const Batch &batch : cells.batches)
        if (const Matrix load = equations.boundary_load(batch, {&own}); !load.empty())
          cells.scatter(batch.number, load, fixed);
    });
    for (auto i = std::size_t(cells.halo().n_local()) * cells.block_size; i < fixed.size(); ++i)
      own.traces[i] += fixed[i];
    // Where q is eliminated, it changes with the data.

    Data residual = block_solver(*solver, 0).steady_residual(own);
    complete_cells(equations, own);
    return residual;
  }

  std::optional<Lagrangian::Value>
  Lagrangian::at(Problem problem) const
  {
    for (std::size_t k = 0; k < problem.boundaries.size(); ++k)
      problem.boundaries[k].level_set = engine.problem.boundaries[k].level_set;
    for (std::size_t k = 0; k < problem.materials.size(); ++k)
      problem.materials[k].level_set = engine.problem.materials[k].level_set;
    Engine other(problem, engine.discretization().settings, engine.discretization().comm.get(),
                 nullptr);
    const CoupledSystem &changed = *other.physics;
    if (changed.members != physics.members || changed.is_carried != physics.is_carried ||
        !have_same_zones(changed.domain, physics.domain))
      return {};

    Value    value{{}, std::vector<double>(adjoints.size())};
    Solution held = engine.solution();
    for (std::size_t g = 0; g < physics.equation_blocks.size(); ++g)
      {
        Solution  &own      = physics.equation_blocks.size() == 1 ? held : held.equation_blocks[g];
        const Data residual = residual_of(changed, g, own);
        for (std::size_t k = 0; k < adjoints.size(); ++k)
          if (const std::optional<FigureAdjoint> &adjoint = adjoints[k];
              adjoint && adjoint->blocks[g].dof_handler)
            value.residuals[k] +=
              product_of(*physics.equation_blocks[g], residual, adjoint->blocks[g]);
        if (g == 0 && physics.flow != nullptr)
          changed.lend_flow(held);
      }
    value.columns = columns(other.results(held, false));
    return value;
  }
} // namespace xhdg::internal
