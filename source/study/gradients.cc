#include <xhdg/internal/base/text.h>
#include <xhdg/internal/hdg/duality.h>
#include <xhdg/internal/run/outline.h>
#include <xhdg/internal/study/gradients.h>
#include <xhdg/internal/study/lagrangian.h>
#include <xhdg/internal/study/wall_points.h>

namespace xhdg::internal
{
  namespace
  {
    /// The step of a difference of formulas, relative to the scale of its variable.
    constexpr double formula_step = 1e-5;

    /// Returns a figure's name as the field files can carry it.
    std::string
    array_name(std::string name)
    {
      std::replace_if(
        name.begin(), name.end(), [](const unsigned char c) { return std::isalnum(c) == 0; }, '_');
      return name;
    }

    bool
    may_differ(const Field &a, const Field &b)
    {
      return a.data().expression.hash() != b.data().expression.hash();
    }

    /// Returns the formula of each of a domain's level sets, as a problem with the same boundaries
    /// and materials states it. Those of patches are left as they are.
    std::vector<FieldData>
    level_sets_of(const Problem &problem, const Domain &domain)
    {
      std::vector<FieldData> fields;
      fields.reserve(domain.level_sets.size());
      for (const LevelSet &level_set : domain.level_sets)
        {
          FieldData &field =
            fields.emplace_back(level_set.role == LevelSet::Role::material ?
                                  problem.materials[level_set.id - 1].level_set.data() :
                                  level_set.field);
          for (const Boundary &boundary : problem.boundaries)
            if (level_set.role == LevelSet::Role::boundary && boundary.level_set &&
                boundary.name == domain.boundary_names[level_set.id])
              field = boundary.level_set->data();
        }
      return fields;
    }

    /// Returns what differs between two problems in their geometry apart from the walls, or
    /// nothing.
    std::string
    moved_part(const Problem &a, const Problem &b)
    {
      if (a.lower_corner != b.lower_corner || a.upper_corner != b.upper_corner)
        return "it changes the box";
      for (std::size_t k = 0; k < a.boundaries.size(); ++k)
        if (may_differ(a.boundaries[k].where.value_or(0), b.boundaries[k].where.value_or(0)))
          return "it moves the edge of a patch";
      const auto points_of = [](const Problem &problem) {
        std::vector<Vec> points = problem.probes;
        for (const PointSource &source : problem.point_sources)
          {
            points.push_back(source.position);
            for (const auto &[name, own] : source.species)
              points.push_back(own.position);
          }
        return points;
      };
      return points_of(a) != points_of(b) ? "it moves a probe or a point source" : "";
    }

    /// Finds the derivatives by one variable after another.
    struct Differentiation
    {
      /// Returns the two cases of Variations::small_changes(). Throws InputError if the variable
      /// has no derivative.
      std::array<SweepCase, 2>
      cases_round(const std::size_t k) const
      {
        const std::string subject = "Design/Variables: " + in_quotes(variations.variables[k].name) +
                                    " has no derivative, since ";
        const Interval           changes = variations.small_changes(k);
        std::array<SweepCase, 2> cases;
        try
          {
            cases = {variations.at({{k, changes.lower}}), variations.at({{k, changes.upper}})};
          }
        catch (const InputError &error)
          {
            throw InputError(subject + "it cannot be changed a little (" + error.what() +
                             "); sweep it instead");
          }
        return cases;
      }

      /// Returns the change of each figure between two problems, by their data alone.
      std::optional<std::vector<double>>
      change_by_data(const Problem &from, const Problem &to, const bool are_same_data) const
      {
        const Lagrangian::Value                same{columns(lagrangian.results),
                                     std::vector<double>(lagrangian.adjoints.size())};
        const std::optional<Lagrangian::Value> before = are_same_data ? same : lagrangian.at(from);
        const std::optional<Lagrangian::Value> after  = are_same_data ? same : lagrangian.at(to);
        if (!before || !after)
          return {};
        std::vector<double> changes(same.residuals.size());
        for (const auto &[problem, value, sign] :
             {std::tuple(&from, &*before, -1), {&to, &*after, 1}})
          {
            const FigureFormulas formulas(*problem, outline);
            for (std::size_t f = 0; f < changes.size(); ++f)
              changes[f] +=
                sign * (formulas.value_of(formulas.formulas[f].expression, value->columns) +
                        value->residuals[f]);
          }
        return changes;
      }

      /// Returns whether some variables stand in no data. One test serves all that move walls,
      /// which are often many.
      bool
      leave_data_alone(const std::vector<std::size_t> &numbers) const
      {
        // The factors keep the changes from cancelling.
        std::map<std::size_t, double> changes;
        for (const std::size_t k : numbers)
          changes[k] = variations.small_changes(k).upper / std::sqrt(2. + double(k));
        const std::optional<Lagrangian::Value> before = lagrangian.at(engine.problem);
        const std::optional<Lagrangian::Value> after =
          lagrangian.at(variations.at(changes).problem);
        if (!before || !after || before->residuals != after->residuals)
          return false;
        const FigureFormulas &formulas = engine.user_figures;
        return std::all_of(
          formulas.column_names.begin(), formulas.column_names.end(), [&](const std::string &name) {
            return !formulas.uses(name) || before->columns.count(name) == 0 ||
                   !(std::abs(before->columns.at(name) - after->columns.at(name)) > 0);
          });
      }

      /// Whether the jumps of the coefficients lie elsewhere in two cases.
      bool
      moves_zones(const std::array<SweepCase, 2> &cases) const
      {
        const Domain &domain = engine.physics->domain;
        return domain.n_media() > domain.n_materials() &&
               !have_same_zones(Model(cases[0].problem, cases[0].settings),
                                Model(cases[1].problem, cases[1].settings));
      }

      /// Makes the sensitivities, and lends them to the field files. There they are for a move by
      /// which the domain or a material grows.
      void
      make_sensitivities()
      {
        for (std::size_t f = 0; f < lagrangian.adjoints.size(); ++f)
          {
            const std::optional<FigureAdjoint> &adjoint = lagrangian.adjoints[f];
            sensitivities.push_back(adjoint ? std::make_shared<const WallSensitivity>(
                                                *engine.physics, engine.solution(), *adjoint) :
                                              nullptr);
            if (!adjoint)
              continue;
            engine.sensitivities.names.push_back(array_name(lagrangian.results.figures[f].name) +
                                                 "_sensitivity");
            for (const LinearizedFigure::PointTerm &term : adjoint->figure->points)
              singular_points.push_back(term.point);
          }
        engine.sensitivities.at = [all = sensitivities, &run = engine](
                                    const std::size_t number, const ImmersedSurface &surface,
                                    const Rule &rule) {
          const Place place = place_of(run.solution().dof_handler->batches[number], surface);
          const std::vector<int> &material_of = run.physics->domain.material_of;
          OutputRows              rows;
          for (const std::shared_ptr<const WallSensitivity> &sensitivity : all)
            if (sensitivity)
              for (double &value : rows.emplace_back((*sensitivity)(number, surface, rule)))
                value *=
                  place.other >= 0 && material_of[place.other] > material_of[place.medium] ? -1 : 1;
          return rows;
        };
      }

      Derivatives
      run();

      Engine           &engine;
      const Variations &variations;
      const OutputsOf  &outputs_of;
      const Lagrangian  lagrangian{engine};
      const Results     outline = outline_of(engine.problem, engine.discretization().settings);
      std::vector<std::shared_ptr<const WallSensitivity>> sensitivities   = {};
      std::vector<Vec>                                    singular_points = {};
    };

    Derivatives
    Differentiation::run()
    {
      const Domain     &domain = engine.physics->domain;
      const std::size_t n      = variations.variables.size();
      make_sensitivities();

      std::vector<std::array<SweepCase, 2>> cases;
      std::vector<WallMove>                 moves;
      std::vector<std::size_t>              of_walls;
      std::optional<WallPoints>             walls;
      for (std::size_t k = 0; k < n; ++k)
        {
          const std::array<SweepCase, 2> &own     = cases.emplace_back(cases_round(k));
          const std::vector<FieldData>    from    = level_sets_of(own[0].problem, domain);
          const std::vector<FieldData>    to      = level_sets_of(own[1].problem, domain);
          const bool                      is_same = std::equal(
                                 from.begin(), from.end(), to.begin(), [](const FieldData &a, const FieldData &b) {
              return !a.callback && a.expression.hash() == b.expression.hash();
            });
          if (!is_same && !walls && !domain.moves())
            walls.emplace(*engine.physics, engine.solution(), sensitivities, singular_points);
          WallMove &move =
            moves.emplace_back(is_same ? WallMove() :
                               walls   ? walls->move(from, to) :
                                         WallMove{0, "it changes a shape that moves", {}});
          if (move.distance > 0 && move.obstacle.empty() && domain.n_media() > domain.n_materials())
            move.obstacle = "it moves a wall, and a coefficient jumps";
          if (const std::string part = moved_part(own[0].problem, own[1].problem); !part.empty())
            move.obstacle = part;
          if (move.distance > 0 && move.obstacle.empty())
            of_walls.push_back(k);
        }
      const bool are_walls_alone =
        lagrangian.obstacle.empty() && of_walls.size() > 1 && leave_data_alone(of_walls);

      Derivatives                                     found;
      std::map<std::string, std::vector<std::string>> reasons;
      for (std::size_t k = 0; k < n; ++k)
        {
          const WallMove &move = moves[k];
          const double    span = variations.small_changes(k).width();
          ShapeChange     change{move.distance > 0 || !move.obstacle.empty(), move.distance / span};
          std::string reason = lagrangian.obstacle.empty() ? move.obstacle : lagrangian.obstacle;
          std::optional<std::vector<double>> changes;
          if (reason.empty() && !(changes = change_by_data(cases[k][0].problem, cases[k][1].problem,
                                                           are_walls_alone && move.distance > 0)))
            reason = "it moves a jump of a coefficient, or couples the unknowns anew";
          if (changes)
            {
              for (std::size_t f = 0; f < changes->size(); ++f)
                (*changes)[f] =
                  ((*changes)[f] + (move.changes.empty() ? 0 : move.changes[f])) / span;
              found.by_variable.push_back(std::move(*changes));
              continue;
            }
          change.is_geometric = change.is_geometric || moves_zones(cases[k]);
          found.by_variable.push_back(
            differences_of(engine, variations, k, change, outputs_of, found.n_solves));
          reasons[reason].push_back(variations.variables[k].name);
        }
      for (const auto &[reason, names] : reasons)
        if (engine.discretization().is_steady())
          found.notes.push_back("The derivative by " + join(names, ", ") +
                                " takes differences of further solves, since " + reason + ".");
      return found;
    }
  } // namespace

  SweepCase
  Variations::at(const std::map<std::size_t, double> &changes) const
  {
    std::vector<double> changed = values;
    for (const auto &[k, change] : changes)
      changed[k] += change;
    // Each rank reads the case's files for itself, and one may fail alone.
    SweepCase input;
    comm.together([&] { input = make_case(changed); });
    return input;
  }

  double
  Variations::scale(const std::size_t k) const
  {
    const DesignVariable &variable = variables[k];
    const double          size     = std::abs(values[k]);
    if (variable.lower > 0 || variable.upper < 0)
      return size;
    const double range = variable.upper - variable.lower;
    return std::max(size, std::isfinite(range) ? range / 10 :
                          variable.value != 0  ? 1e-3 * std::abs(variable.value) :
                                                 1);
  }

  Interval
  Variations::small_changes(const std::size_t k) const
  {
    const double step = formula_step * scale(k);
    // Both one-sided cases have a term that the value zero would leave out.
    if (values[k] + step > variables[k].upper)
      return {-step / 50, -step / 100};
    if (values[k] == 0 || values[k] - step < variables[k].lower)
      return {step / 100, step / 50};
    return {-step, step};
  }

  std::vector<double>
  final_figures(Run &run)
  {
    run.start();
    while (run.advance())
      continue;
    const std::vector<FigureResult> figures = run.state().results(false).figures;
    std::vector<double>             values(figures.size());
    std::transform(figures.begin(), figures.end(), values.begin(),
                   std::mem_fn(&FigureResult::value));
    return values;
  }

  Derivatives
  derivatives_of(Engine &engine, const Variations &variations, const OutputsOf &outputs_of)
  {
    engine.sensitivities = {};
    return Differentiation{engine, variations, outputs_of}.run();
  }
} // namespace xhdg::internal
