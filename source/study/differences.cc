#include <xhdg/internal/study/gradients.h>

namespace xhdg::internal
{
  namespace
  {
    /**
     * The error at a sharp corner wobbles as the corner crosses the cells, and the derivative of
     * that wobble is large. So the corners are refined by so many levels, and a wall moves by this
     * share of a cell, which is many of the finest cells. The entries are for 2D and 3D.
     */
    constexpr std::array<int, 2>    corner_levels = {6, 1};
    constexpr std::array<double, 2> move_in_cells = {1. / 16, 1. / 4};
    /// If the speed of a wall is not known, its variable changes by this share of its scale.
    constexpr double geometric_step = 1e-2;
    /// A step that changes an area or a volume by more than this share is halved, at most so often.
    constexpr double greatest_change_of_size = 0.15;
    constexpr int    max_halvings            = 5;
    /// The limits of any other step, relative to the scale of its variable.
    constexpr double least_plain_step    = 1e-4;
    constexpr double greatest_plain_step = 0.03;

    /// The changes of a variable in units of the step, each with its factor in a difference
    /// quotient.
    using Stencil           = std::vector<std::pair<double, double>>;
    const Stencil central   = {{1, 0.5}, {-1, -0.5}};
    const Stencil wide      = {{2, -1. / 12}, {-2, 1. / 12}, {1, 2. / 3}, {-1, -2. / 3}};
    const Stencil one_sided = {{2, -0.5}, {1, 2}, {0, -1.5}};

    std::vector<double>
    sizes_of(const Results &results)
    {
      std::vector<double> sizes = {results.volume};
      for (const MaterialResult &material : results.materials)
        sizes.push_back(material.volume);
      for (const BoundaryResult &boundary : results.boundaries)
        sizes.push_back(boundary.area);
      return sizes;
    }

    bool
    are_near(const std::vector<double> &a, const std::vector<double> &b)
    {
      for (std::size_t i = 0; i < a.size(); ++i)
        if (std::abs(a[i] - b[i]) > greatest_change_of_size * (a[i] + b[i]))
          return false;
      return true;
    }

    /// The solves of one difference quotient, all on the discretization of one run.
    struct Differences
    {
      Settings
      settings_for(Settings settings) const
      {
        const Settings &used                = engine.discretization().settings;
        settings.mesh.cells                 = used.mesh.cells;
        settings.discretization             = used.discretization;
        settings.time.tolerance             = used.time.tolerance;
        settings.solver.tolerance           = std::min(used.solver.tolerance, 1e-11);
        settings.solver.nonlinear_tolerance = std::min(used.solver.nonlinear_tolerance, 1e-9);
        settings.adaptivity = used.adaptivity.every > 0 ? used.adaptivity : AdaptivitySettings();
        settings.accuracy   = {};
        if (change.is_geometric && !engine.discretization().has_changing_cells())
          settings.mesh.corner_refinements =
            std::max(settings.mesh.corner_refinements, corner_levels[engine.problem.dimension - 2]);
        return settings;
      }

      /// Returns nothing if the step changes the shapes too much, and may still be halved.
      std::optional<std::vector<double>>
      quotient(const Stencil &stencil, const double step, const bool may_halve)
      {
        const Settings     &used = engine.discretization().settings;
        std::vector<double> sum;
        std::vector<double> first_sizes;
        for (const auto &[multiple, factor] : stencil)
          {
            SweepCase input = variations.at({{k, multiple * step}});
            if (input.problem.figures.empty())
              input.problem.figures = engine.problem.figures;
            Run run(input.problem, settings_for(input.settings), variations.comm.get());
            run.use(cache);
            if ((used.accuracy.is_asked_for() || used.adaptivity.cycles > 0) &&
                !engine.discretization().has_changing_cells())
              {
                CellRecords &levels = run.engine().levels.emplace();
                for (const CellKey &key : engine.solution().dof_handler->keys)
                  levels[key] = {double(key.level)};
              }
            ++n_solves;
            const std::vector<double> outputs = outputs_of(run);
            sum.resize(outputs.size());
            for (std::size_t i = 0; i < sum.size(); ++i)
              sum[i] += factor / step * outputs[i];
            if (!change.is_geometric || !may_halve)
              continue;
            const std::vector<double> sizes = sizes_of(run.state().results(false));
            if (first_sizes.empty())
              first_sizes = sizes;
            if (!are_near(first_sizes, sizes))
              return {};
          }
        return sum;
      }

      double
      first_step() const
      {
        const SpatialDiscretization &discretization = engine.discretization();
        const Settings              &used           = discretization.settings;
        const int                    dim            = discretization.layout.dim;
        if (change.speed > 0)
          {
            const Vec cell = discretization.cell_size(used.mesh.boundary_refinements);
            return move_in_cells[dim - 2] * *std::min_element(cell.begin(), cell.begin() + dim) /
                   change.speed;
          }
        // Steps and meshes that adapt make the outputs jump by about their tolerance.
        const double noise = std::max(used.time.tolerance, used.adaptivity.every > 0 ? 1e-4 : 0);
        return variations.scale(k) *
               (change.is_geometric ?
                  geometric_step :
                  std::clamp(std::cbrt(noise), least_plain_step, greatest_plain_step));
      }

      const Engine     &engine;
      const Variations &variations;
      std::size_t       k;
      ShapeChange       change;
      const OutputsOf  &outputs_of;
      int              &n_solves;
      GeometryCache     cache = {};
    };
  } // namespace

  std::vector<double>
  differences_of(const Engine      &engine,
                 const Variations  &variations,
                 const std::size_t  k,
                 const ShapeChange &change,
                 const OutputsOf   &outputs_of,
                 int               &n_solves)
  {
    Differences           differences{engine, variations, k, change, outputs_of, n_solves};
    const DesignVariable &variable = variations.variables[k];
    const double          value    = variations.values[k];
    double         step = std::min(differences.first_step(), (variable.upper - variable.lower) / 4);
    const Stencil &symmetric  = change.is_geometric ? wide : central;
    bool           has_failed = false;
    for (int halving = 0;; ++halving, step /= 2)
      try
        {
          const double reach   = symmetric[0].first * step;
          const bool   is_high = value + reach > variable.upper;
          // Zero may be the least value that makes sense.
          const bool is_low = value - reach < variable.lower || (has_failed && value == 0);
          if (const auto found =
                differences.quotient(is_high || is_low ? one_sided : symmetric,
                                     is_high ? -step : step, halving < max_halvings))
            return *found;
        }
      catch (const std::runtime_error &)
        {
          if (halving == max_halvings)
            throw;
          has_failed = true;
        }
  }
} // namespace xhdg::internal
