#include <xhdg/internal/hdg/evaluation.h>
#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/hdg/functionals.h>
#include <xhdg/internal/physics/transport/boundary_extrema.h>
#include <xhdg/internal/physics/transport/figures.h>
#include <xhdg/internal/physics/transport/inclusions.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// A far better conductor than the poorest only passes on what the others let through.
    constexpr double allowed_contrast = 1e3;

    /// With balance_floor_share, a miss of 1e-10 of the turnover, which the default tolerance of
    /// Newton's method allows, is a balance of 1e-6, from which the run warns.
    constexpr double turnover_share = 0.01;

    /// A piece thinner than this share of its cell is a sliver.
    constexpr double sliver_thickness = 1e-3;

    /// Nothing flows through a boundary whose net flow rate is below these shares of the integral
    /// of the speed: over it, and over all boundaries.
    constexpr double least_net_flow    = 1e-6;
    constexpr double least_flow_of_all = 1e-12;

    /// Sets the extrema of the domain, a boundary or a material, unless it is empty.
    template <typename Region>
    void
    set_extrema(const Extrema &found, Region &region)
    {
      if (found.is_empty())
        return;
      region.min    = found.range.lower;
      region.max    = found.range.upper;
      region.min_at = found.places[0];
      region.max_at = found.places[1];
    }

    void
    add_extrema(const EquationBlock &equation_block,
                const Solution      &solution,
                const int            field,
                const bool           is_detailed,
                Results             &results)
    {
      const Domain &domain = equation_block.domain;
      Extrema all = extrema(equation_block.discretization, solution, field, is_detailed ? 0 : -1);
      for (int material = 1; material < domain.n_materials() && is_detailed; ++material)
        {
          const Extrema own = extrema(equation_block.discretization, solution, field, material);
          set_extrema(own, results.materials[material - 1]);
          all.include(own);
        }
      set_extrema(all, results);
      if (!is_detailed)
        return;
      const std::vector<Extrema> found    = boundary_extrema(equation_block, solution, field);
      auto                       boundary = results.boundaries.begin();
      for (int id = 0; id < domain.n_boundaries; ++id)
        if (domain.is_boundary(id))
          if (BoundaryResult &own = *boundary++; own.area > 0)
            set_extrema(found[id], own);
    }

    double
    sum_of(const std::vector<double> &values)
    {
      return std::accumulate(values.begin(), values.end(), 0.);
    }

    /// Returns the block of each face piece of a sliver on a Dirichlet boundary, with that
    /// boundary.
    std::vector<std::pair<int, int>>
    sliver_face_pieces(const Model &model, const CutDoFHandler &dof_handler, const int field)
    {
      std::vector<std::pair<int, int>> face_pieces;
      for (std::size_t b = 0; b < dof_handler.batches.size(); ++b)
        {
          const Batch &batch = dof_handler.batches[b];
          for (int face_piece = 0; batch.cut && face_piece < batch.n_face_pieces(); ++face_piece)
            {
              const std::vector<ImmersedSurface> &surfaces = batch.surfaces();
              const auto                          surface =
                std::find_if(surfaces.begin(), surfaces.end(), [&](const ImmersedSurface &s) {
                  return s.piece == batch.piece_of(face_piece) && s.other < 0 &&
                         model.boundaries[s.boundary].fixes_value() && s.rule.size() > 0 &&
                         batch.dof_ranges[s.piece].volume < sliver_thickness * s.rule.measure() *
                                                              batch.width_along(s.rule.normals[0]);
                });
              if (surface != surfaces.end() &&
                  !model.media[batch.dof_ranges[surface->piece].medium].is_immobile &&
                  batch.cut->cell.face_pieces[face_piece].outer_medium() >= 0)
                face_pieces.emplace_back(dof_handler.constraint(b, 0, face_piece, field).block,
                                         surface->boundary);
            }
        }
      return face_pieces;
    }

    /**
     * Returns what must be added to the flux of each boundary. On a sliver between a face and a
     * Dirichlet boundary, q is a difference of values over the thickness, and their round-off
     * shows. The flux that enters the sliver from its neighbour is exact, and differs from it by
     * the residual of the trace between them.
     */
    std::vector<double>
    sliver_corrections(const EquationBlock &equation_block,
                       const Solution      &solution,
                       const int            field)
    {
      const CutDoFHandler                   &dof_handler = *solution.dof_handler;
      std::vector<double>                    corrections(equation_block.domain.n_boundaries);
      const std::vector<std::pair<int, int>> face_pieces =
        sliver_face_pieces(equation_block.model_of(field), dof_handler, field);
      if (!equation_block.discretization.comm.any(!face_pieces.empty()))
        return corrections;
      std::vector<double> n_slivers(dof_handler.size() / dof_handler.block_size);
      for (const auto &[block, boundary] : face_pieces)
        ++n_slivers[block];
      dof_handler.halo().compress(n_slivers, 1);
      dof_handler.halo().update_ghosts(n_slivers, 1);
      const std::vector<double> residuals = trace_residuals(equation_block, solution, n_slivers);
      for (const auto &[block, boundary] : face_pieces)
        corrections[boundary] -=
          residuals[std::size_t(block) * dof_handler.block_size] / n_slivers[block];
      equation_block.discretization.comm.sum(corrections);
      return corrections;
    }

    /// Returns by how much storage + sink + outward flux = source fails, relative to its largest
    /// term. `flux` is the net one.
    double
    balance_of(const EquationBlock &equation_block,
               const Solution      &solution,
               const Functionals   &integrals,
               const FieldScales   &scales,
               const int            field,
               const double         flux)
    {
      const Communicator &comm = equation_block.discretization.comm;
      const auto          net  = [&](const std::string_view name) {
        return integrals({name, field}).total();
      };
      const auto gross = [&](const std::string_view name) {
        return integrals.gross({name, field}).total();
      };
      const SourceTotal source = solution.sources.empty() ? SourceTotal() : solution.sources[field];

      // At an equilibrium the terms of the sink cancel at every point, as far as Newton's method
      // has converged.
      const double turnover = gross("turnover");
      double       floor    = solution.shift * gross("stored") +
                     (std::isfinite(turnover) ? turnover_share * turnover : 0);
      const double largest_nu =
        std::min(allowed_contrast * scales.diffusivity.lower,
                 Contrast(equation_block.model_of(field), scales).soft_diffusivity);
      const std::vector<double> conducted = integrals.gross({"conducted", field}).boundaries;
      const std::vector<double> sizes     = integrals.gross({"integral", field}).boundaries;
      for (std::size_t id = 0; id < sizes.size(); ++id)
        if (conducted[id] > 0)
          floor += std::min(conducted[id], largest_nu * sizes[id]) /
                   norm(equation_block.domain.box.sizes());

      const double largest = std::max({gross("storage"), gross("sink"), gross("flux"),
                                       comm.sum(source.gross), balance_floor_share * floor});
      double       miss    = flux - comm.sum(source.net);
      for (const std::string_view name : {"storage", "sink"})
        miss += net(name);
      return largest > 0 ? std::abs(miss) / largest : 0;
    }
  } // namespace

  Results
  mesh_figures(const CutDoFHandler &dof_handler)
  {
    const MeshStatistics &mesh = dof_handler.statistics;
    Results               results;
    results.cells                 = mesh.cells;
    results.cut_cells             = mesh.cut_cells;
    results.smallest_cut_fraction = mesh.smallest_cut_fraction;
    results.quadrature_defect     = mesh.quadrature_defect;
    results.trace_unknowns        = mesh.trace_unknowns;
    results.load_imbalance        = mesh.load_imbalance;
    return results;
  }

  Results
  run_figures(const SpatialDiscretization &discretization, const Solution &solution)
  {
    Results results              = mesh_figures(*solution.dof_handler);
    results.solver               = discretization.solver().method;
    results.iterations           = discretization.solver().iterations;
    results.nonlinear_iterations = discretization.solver().nonlinear_iterations;
    results.time                 = solution.time;
    results.steps                = solution.steps;
    results.time_scheme          = discretization.solver().time_scheme;
    results.time_order           = discretization.solver().time_order;
    results.cycles               = solution.cycle;
    results.estimate             = solution.estimate;
    return results;
  }

  std::vector<double>
  trace_residuals(const Equations           &equations,
                  const Solution            &solution,
                  const std::vector<double> &marks)
  {
    const CutDoFHandler &dof_handler = *solution.dof_handler;
    std::vector<double>  residuals(dof_handler.size());
    equations.discretization.comm.together([&] {
      for (const Batch &batch : dof_handler.batches)
        {
          const std::vector<TraceConstraint> &constraints = dof_handler.constraints[batch.number];
          if (std::none_of(
                constraints.begin(), constraints.end(),
                [&](const TraceConstraint &constraint) { return marks[constraint.block] > 0; }))
            continue;
          const BatchVector y = solved_coefficients(equations.discretization, batch, solution);
          BatchVector       moments(batch);
          Evaluators(equations, equations.residual, batch)
            .face_pieces([&](Evaluator &evaluator, const CompiledForm &form) {
              form.integrate(evaluator, y, {equations.time}, moments);
            });
          dof_handler.scatter(batch.number, Matrix(moments.traces), residuals);
        }
    });
    dof_handler.halo().compress(residuals, dof_handler.block_size);
    dof_handler.halo().update_ghosts(residuals, dof_handler.block_size);
    return residuals;
  }

  BatchVector
  figure_coefficients(const EquationBlock &equation_block,
                      const Batch         &batch,
                      const Solution      &solution)
  {
    BatchVector y = solved_coefficients(equation_block.discretization, batch, solution);
    if (!solution.rate.empty())
      add(y.given, solution.rate[batch.number]);
    return y;
  }

  std::vector<Results>
  species_figures(const EquationBlock &equation_block,
                  const Solution      &solution,
                  const bool           is_detailed)
  {
    if (equation_block.n_species() == 0)
      return {};
    const SpatialDiscretization &discretization = equation_block.discretization;
    const Domain                &domain         = equation_block.domain;
    const CutDoFHandler         &dof_handler    = *solution.dof_handler;
    const auto                   shown          = [&](const Batch &batch) {
      return shown_coefficients(batch, solution.states[batch.number]);
    };
    const Functionals integrals(
      equation_block, equation_block.figures, dof_handler,
      [&](const Batch &batch) { return figure_coefficients(equation_block, batch, solution); });
    const Functionals squares(equation_block, equation_block.errors, dof_handler, shown, true);

    // Bounds or a mass correction may have moved u since its fluxes were found.
    std::optional<Functionals> moved;
    if (discretization.comm.any(
          std::any_of(solution.states.begin(), solution.states.end(),
                      [](const BatchState &state) { return !state.unmoved.empty(); })))
      moved.emplace(equation_block, equation_block.amounts, dof_handler, shown);

    const std::vector<FieldScales> scales      = scales_of_fields(equation_block, solution);
    const RegionIntegrals          measures    = integrals({"measure"});
    double                         mean_weight = 0;
    Program({domain.weight}).evaluate(domain.box.center(), &mean_weight);

    std::vector<Results> all(equation_block.n_species(), run_figures(discretization, solution));
    for (int field = 0; field < equation_block.n_species(); ++field)
      {
        Results                  &results = all[field];
        const RegionIntegrals     of_u    = integrals({"integral", field});
        const std::vector<double> amounts =
          moved ? (*moved)({"integral", field}).materials : of_u.materials;
        results.volume   = sum_of(measures.materials);
        results.integral = sum_of(amounts);
        for (int id = 1; id < domain.n_materials(); ++id)
          results.materials.push_back(
            {domain.material_names[id], measures.materials[id], amounts[id],
             measures.materials[id] > 0 ? std::optional(amounts[id] / measures.materials[id]) :
                                          std::nullopt});

        std::vector<double>       fluxes   = sliver_corrections(equation_block, solution, field);
        const std::vector<double> measured = integrals({"flux", field}).boundaries;
        const std::vector<double> rates    = integrals({"flow_rate", field}).boundaries;
        const std::vector<double> carried  = integrals({"carried", field}).boundaries;
        const std::vector<double> speeds   = integrals({"speed", field}).boundaries;
        for (int id = 0; id < domain.n_boundaries; ++id)
          if (const double area = measures.boundaries[id]; domain.is_boundary(id))
            results.boundaries.push_back(
              {domain.boundary_names[id], area, fluxes[id] += measured[id],
               area > 0 ? std::optional(of_u.boundaries[id] / area) : std::nullopt,
               std::abs(rates[id]) >
                   least_net_flow * speeds[id] + least_flow_of_all * sum_of(speeds) ?
                 std::optional(carried[id] / rates[id]) :
                 std::nullopt});
        for (int d = 0; d < domain.dim; ++d)
          results.mean_flux[d] =
            integrals({"mean_flux", field, d}).total() / (mean_weight * domain.box.measure());
        results.balance =
          balance_of(equation_block, solution, integrals, scales[field], field, sum_of(fluxes));

        add_extrema(equation_block, solution, field, is_detailed, results);
        const auto error = [&](const std::string_view name) {
          return std::sqrt(squares({name, field}).total());
        };
        if (equation_block.transport->has_exact_solution(field))
          results.errors = {error("u"), error("q"), error("u_star"), error("energy")};
      }
    return all;
  }
} // namespace xhdg::internal
