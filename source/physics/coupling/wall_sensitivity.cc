#include <xhdg/base/error.h>
#include <xhdg/internal/hdg/duality.h>
#include <xhdg/internal/physics/coupling/wall_sensitivity.h>

namespace xhdg::internal
{
  namespace
  {
    /// The step of the differences: in the normal, and relative to the thickness of a piece. Their
    /// error is its square, and their round-off the inverse of that.
    constexpr double wall_step = 3e-4;
    /// Normals that differ by more than this from those of the level set are not extended by it.
    constexpr double greatest_turn = 0.1;
  } // namespace

  LevelSetFunction::LevelSetFunction(const LevelSet &level_set, const int dim)
    : value(level_set.field, level_set.name)
  {
    derivatives.reserve(dim);
    for (int d = 0; d < dim; ++d)
      derivatives.push_back(value.derivative(d));
  }

  std::vector<Vec>
  LevelSetFunction::gradients(const Points &points) const
  {
    std::vector<Vec> all(points.size());
    try
      {
        for (std::size_t d = 0; d < derivatives.size(); ++d)
          {
            const std::vector<double> component = derivatives[d](points);
            for (std::size_t i = 0; i < all.size(); ++i)
              all[i][d] = component[i];
          }
      }
    catch (const InputError &)
      {
        // A gradient that is not finite is as useless as one that is zero.
        all.assign(all.size(), {});
      }
    return all;
  }

  int
  carrier_of(const Layout &layout, const Place &place)
  {
    LevelSet::Role role = LevelSet::Role::boundary;
    int            id   = place.boundary;
    if (id < 0)
      {
        const std::array<int, 2> materials = {layout.material_of[place.medium],
                                              layout.material_of[place.other]};
        role                               = LevelSet::Role::material;
        id = materials[0] == materials[1] ? -1 : std::max(materials[0], materials[1]);
      }
    for (const LevelSet &patch : layout.level_sets)
      if (patch.role == LevelSet::Role::patch && patch.id == place.boundary)
        id = patch.parents[0];
    for (std::size_t k = 0; k < layout.level_sets.size(); ++k)
      if (layout.level_sets[k].role == role && layout.level_sets[k].id == id)
        return int(k);
    return -1;
  }

  WallSensitivity::WallSensitivity(const CoupledSystem &coupled_system,
                                   const Solution      &solution,
                                   FigureAdjoint        adjoint)
    : coupled_system(coupled_system)
    , solution(solution)
    , adjoint(std::move(adjoint))
  {
    const std::size_t n_blocks = coupled_system.equation_blocks.size();
    for (std::size_t g = 0; g < n_blocks; ++g)
      integrands.emplace_back(this->adjoint.figure->integrand(g, g + 1 == n_blocks));
    level_sets.reserve(coupled_system.domain.level_sets.size());
    for (const LevelSet &level_set : coupled_system.domain.level_sets)
      level_sets.emplace_back(level_set, coupled_system.domain.dim);
  }

  Rule
  WallSensitivity::displaced(const Batch &batch,
                             const Place &place,
                             Rule         rule,
                             const Vec   &step) const
  {
    for (Vec &x : rule.points)
      x += step;
    const int carrier = carrier_of(coupled_system.domain, place);
    if (carrier < 0)
      return rule;
    const std::vector<Vec> gradients =
      level_sets[carrier].gradients(Points(batch.element->dim, batch.box(0), rule.points));
    for (int i = 0; i < rule.size(); ++i)
      if (const Vec normal =
            (std::copysign(1., dot(gradients[i], rule.normals[i])) / norm(gradients[i])) *
            gradients[i];
          norm(normal - rule.normals[i]) < greatest_turn)
        rule.normals[i] = normal;
    return rule;
  }

  void
  WallSensitivity::add_block(const std::size_t      block,
                             const std::size_t      number,
                             const ImmersedSurface &surface,
                             const Rule            &rule,
                             std::vector<double>   &sum) const
  {
    const EquationBlock       &equations = *coupled_system.equation_blocks[block];
    const Solution            &own       = coupled_system.solution_of(block, solution);
    const Batch               &batch     = own.dof_handler->batches[number];
    const BatchVector          y = solved_coefficients(equations.discretization, batch, own);
    std::optional<BatchVector> z;
    if (adjoint.blocks[block].dof_handler)
      z.emplace(adjoint_coefficients(batch, adjoint.blocks[block]));
    const auto lagrangian = [&](Evaluator evaluator, const Place &place) {
      evaluator.place = place;
      std::vector<double> values =
        integrands[block](place).evaluate(evaluator, y, {})[LinearizedFigure::label];
      if (!z)
        return values;
      const std::vector<double> residual = equations.residual(place).tested(evaluator, y, {}, *z);
      std::transform(values.begin(), values.end(), residual.begin(), values.begin(),
                     std::minus<>());

      // The given sources are no part of the forms.
      std::vector<double> test;
      for (int field = 0; field < equations.n_species() && !place.is_surface(); ++field)
        {
          const std::vector<double> source =
            equations.model_of(field).media[place.medium].source(evaluator.points);
          evaluator.evaluate({Quantity::value, field}, *z, test);
          for (std::size_t i = 0; i < values.size(); ++i)
            values[i] += source[i] * test[i];
        }
      return values;
    };

    double thickness = HUGE_VAL;
    for (const int piece : {surface.piece, surface.other})
      if (piece >= 0)
        {
          const std::vector<double> a =
            lagrangian(Evaluator(batch, 0, piece, Rule{rule.points, rule.weights, {}}),
                       {Place::volume, batch.dof_ranges[piece].medium});
          for (int i = 0; i < rule.size(); ++i)
            sum[i] += piece == surface.piece ? a[i] : -a[i];
          thickness = std::min(thickness, batch.dof_ranges[piece].volume / surface.rule.measure());
        }

    const Place place = place_of(batch, surface);
    for (int d = 0; d < batch.element->dim; ++d)
      for (const double way : {1., -1.})
        {
          const double step = way * wall_step * std::min(thickness, batch.size[d]);
          const Rule   moved =
            displaced(batch, place, rule, (step / batch.size[d]) * face_normal(2 * d + 1));
          for (const double turn : {wall_step, -wall_step})
            {
              Rule                turned = moved;
              std::vector<double> lengths(rule.size());
              for (int i = 0; i < rule.size(); ++i)
                {
                  turned.normals[i][d] += turn;
                  lengths[i]        = norm(turned.normals[i]);
                  turned.normals[i] = (1 / lengths[i]) * turned.normals[i];
                }
              const std::vector<double> b = lagrangian(Evaluator(batch, surface, turned), place);
              for (int i = 0; i < rule.size(); ++i)
                sum[i] += lengths[i] * b[i] / (4 * step * turn);
            }
        }
  }

  std::vector<double>
  WallSensitivity::operator()(const std::size_t      batch,
                              const ImmersedSurface &surface,
                              const Rule            &rule) const
  {
    std::vector<double> sum(rule.size());
    try
      {
        for (std::size_t g = 0; g < coupled_system.equation_blocks.size() && rule.size() > 0; ++g)
          add_block(g, batch, surface, rule, sum);
      }
    catch (const std::runtime_error &)
      {
        sum.assign(sum.size(), NAN);
      }
    return sum;
  }
} // namespace xhdg::internal
