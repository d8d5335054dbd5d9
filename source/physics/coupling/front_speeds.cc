#include <xhdg/base/error.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/fe/dofs/moving_surfaces.h>
#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/physics/coupling/front_speeds.h>
#include <xhdg/internal/physics/coupling/wall_sensitivity.h>

namespace xhdg::internal
{
  namespace
  {
    /// One cell's share of a front.
    struct FrontSurface
    {
      /// Evaluates a form of one block.
      Reports
      reports_of(const std::size_t block, const FormCache &form) const
      {
        const EquationBlock &equations = *coupled_system.equation_blocks[block];
        const Solution      &own       = coupled_system.solution_of(block, solution);
        const Batch         &own_batch = own.dof_handler->batches[batch.number];
        Evaluator            evaluator(own_batch, surface, surface.rule);
        evaluator.place = place;
        return form(place).evaluate(evaluator,
                                    solved_coefficients(equations.discretization, own_batch, own),
                                    {equations.time});
      }

      /// Returns a report of Transport::write_front_values() for a species.
      std::vector<double>
      of_species(const int species, const std::string_view name, const int side) const
      {
        const auto [block, field] = coupled_system.place_of_species(species);
        return reports_of(block,
                          coupled_system.equation_blocks[block]->front_values)[{name, field, side}];
      }

      /// Returns the values of a variable of a law, on the negative side.
      std::vector<double>
      values_of(const int variable, const Points &points) const
      {
        if (variable == var_front_curvature)
          return curvatures_of(level_set, batch, points, coupled_system.domain.is_axisymmetric());
        if (variable == var_front_flux)
          return of_species(0, "conducted", inner);
        if (variable >= first_flow_variable)
          return reports_of(
            0,
            coupled_system.flow->flow_variables)[{"variable", 0, variable - first_flow_variable}];
        return of_species(std::max(variable - first_species, 0), "trace", inner);
      }

      const CoupledSystem   &coupled_system;
      const Solution        &solution;
      const LevelSet        &level_set;
      const Batch           &batch;
      const ImmersedSurface &surface;
      Place                  place = place_of(batch, surface);
      /// The side on which the level set is negative.
      int inner =
        place.boundary >= 0 || coupled_system.domain.material_of[place.medium] == level_set.id ? 0 :
                                                                                                 1;
    };

    /// `values` holds the speed, and its changes with the flux and with the curvature.
    void
    add_law(const FrontSurface                       &own,
            const std::array<std::vector<double>, 3> &values,
            const bool                                has_flux,
            FrontSpeeds                              &found)
    {
      const std::vector<double> slowness =
        has_flux ? own.of_species(0, "slowness", own.inner) : std::vector<double>(values[0].size());
      for (std::size_t i = 0; i < slowness.size(); ++i)
        {
          found.speeds.push_back(values[0][i]);
          found.gross_speeds.push_back(std::max(std::abs(values[0][i]), std::abs(values[1][i])));
          found.by_curvature.push_back(std::abs(values[2][i]));
          found.by_conducted_curvature.push_back(0);
          found.by_sudden_moves.push_back(std::abs(values[1][i]) * slowness[i]);
        }
    }

    /// `slopes` is the derivative of the melting point by the curvature.
    void
    add_melting(const FrontSurface        &own,
                const double               latent_heat,
                const std::vector<double> &slopes,
                FrontSpeeds               &found)
    {
      const std::pair<std::size_t, int> owner = own.coupled_system.place_of_species(0);
      const Reports                     reports =
        own.reports_of(owner.first, own.coupled_system.equation_blocks[owner.first]->front_values);
      for (std::size_t i = 0; i < slopes.size(); ++i)
        {
          const auto at = [&](const std::string_view name, const int side) {
            return reports[{name, owner.second, side}][i];
          };
          found.speeds.push_back(-at("arriving", 0) / latent_heat);
          found.gross_speeds.push_back((at("gross", 0) + at("gross", 1)) / latent_heat);
          found.by_curvature.push_back(0);
          found.by_conducted_curvature.push_back(std::abs(slopes[i]) * at("diffusivities", 0) /
                                                 latent_heat);
          found.by_sudden_moves.push_back(
            (at("gross", 0) * at("slowness", 0) + at("gross", 1) * at("slowness", 1)) /
            latent_heat);
        }
    }
  } // namespace

  FrontSpeeds
  speeds_of(const CoupledSystem &coupled_system, const FrontLaw &law, const Solution &solution)
  {
    const Domain   &domain    = coupled_system.domain;
    const LevelSet &level_set = domain.level_sets[law.level_set];
    const double    time      = coupled_system.equation_blocks[0]->time;

    // The program gives the speed or the melting point, and its changes with the flux and the
    // curvature.
    const Expression formula =
      law.speed ? law.speed->expression :
                  coupled_system.equation_blocks[coupled_system.place_of_species(0).first]
                    ->model_of(coupled_system.place_of_species(0).second)
                    .melting_points.at(level_set.id);
    const std::set<int>     variables = unknowns_in(formula);
    std::vector<Expression> outputs   = {
        formula, Expression::variable(var_front_flux) * formula.derivative(var_front_flux),
        formula.derivative(var_front_curvature)};
    for (Expression &output : outputs)
      output = with_unknowns(output, [&](const int variable) {
        return Expression::variable(
          first_input + int(std::distance(variables.begin(), variables.find(variable))));
      });
    const Program program(outputs);

    const auto speeds_on = [&](const Batch &batch, Scratch & /*scratch*/) {
      FrontSpeeds found;
      for (const ImmersedSurface &surface : batch.surfaces())
        {
          if (carrier_of(domain, place_of(batch, surface)) != law.level_set ||
              surface.rule.size() == 0)
            continue;
          const FrontSurface own{coupled_system, solution, level_set, batch, surface};
          std::vector<Vec>   normals = surface.rule.normals;
          for (Vec &normal : normals)
            normal = (1 - 2 * own.inner) * normal;
          Points points(domain.dim, batch.box(0), surface.rule.points, normals);
          for (const int variable : variables)
            points.inputs.push_back(own.values_of(variable, points));
          std::array<std::vector<double>, 3> values;
          values.fill(std::vector<double>(points.size()));
          program.evaluate(points, time,
                           std::array{values[0].data(), values[1].data(), values[2].data()}.data());

          for (int i = 0; i < points.size(); ++i)
            {
              found.points.push_back(points[i]);
              found.weights.push_back(surface.rule.weights[i]);
            }
          if (law.speed)
            add_law(own, values, variables.count(var_front_flux) > 0, found);
          else
            add_melting(own, law.latent_heat, values[2], found);
          for (int i = 0; i < points.size(); ++i)
            if (!std::isfinite(found.speeds.end()[i - points.size()]))
              throw InputError(level_set.name + " has a speed that is not a number near " +
                               point_text(points[i], domain.dim) +
                               "; look for a root or logarithm of a negative number in its law");
        }
      return found;
    };
    FrontSpeeds all;
    cell_loop(coupled_system.discretization().comm, solution.dof_handler->batches, speeds_on,
              [&](const Batch & /*batch*/, const FrontSpeeds &own) {
                all.points.insert(all.points.end(), own.points.begin(), own.points.end());
                for (const auto list :
                     {&FrontSpeeds::weights, &FrontSpeeds::speeds, &FrontSpeeds::gross_speeds,
                      &FrontSpeeds::by_curvature, &FrontSpeeds::by_conducted_curvature,
                      &FrontSpeeds::by_sudden_moves})
                  (all.*list).insert((all.*list).end(), (own.*list).begin(), (own.*list).end());
              });
    return all;
  }

  double
  material_volume(const Domain        &domain,
                  const Communicator  &comm,
                  const CutDoFHandler &cells,
                  const int            material)
  {
    const Program weight({domain.weight});
    double        sum = 0;
    for (const Batch &batch : cells.batches)
      for (int piece = 0; piece < batch.n_pieces(); ++piece)
        for (int lane = 0;
             lane < batch.lanes() && domain.material_of[batch.dof_ranges[piece].medium] == material;
             ++lane)
          sum +=
            batch.dof_ranges[piece].volume *
            weight.value_at(batch.cut ? batch.box(0).at(batch.cut->cell.pieces[piece].centroid) :
                                        batch.box(lane).center());
    return comm.sum(sum);
  }
} // namespace xhdg::internal
