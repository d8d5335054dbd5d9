#include <xhdg/internal/app/case.h>
#include <xhdg/internal/app/read_design.h>
#include <xhdg/internal/app/read_problem.h>
#include <xhdg/internal/app/value_reader.h>
#include <xhdg/internal/base/containers.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/problem/limits.h>

#include <functional>

namespace xhdg::internal
{
  namespace
  {
    /// Returns the reader of a parameter, given its section and its name.
    using ReaderOf = std::function<ValueReader(const std::string &, const std::string &)>;

    Settings
    read_settings(const ReaderOf &at, const Problem &problem)
    {
      Settings                       result;
      const ValueReader              cells  = at("Mesh", "Cells");
      const std::vector<ValueReader> counts = cells.parts(',');
      if (counts.size() != 1 && int(counts.size()) != problem.dimension)
        cells.fail("it has " + std::to_string(counts.size()) + " components, but Dimension is " +
                   std::to_string(problem.dimension) +
                   "; give one count, or one for each direction");
      for (int d = 0; d < problem.dimension; ++d)
        result.mesh.cells[d] = int(counts[d % counts.size()].integer(1, max_cells_per_direction));
      const Vec    sides = problem.upper_corner - problem.lower_corner;
      const double width = sides[longest_axis(sides)] / result.mesh.cells[0];
      if (counts.size() == 1 && !at("Mesh", "Fit to").is_empty())
        {
          CellCounts fitted{result.mesh.cells, problem.periodic, problem.dimension};
          for (int d = 0; d < problem.dimension; ++d)
            fitted.cells[d] = std::max(int(std::lround(sides[d] / width)), 1);
          // The nearest cubes may have counts with no common factor, which a large mesh needs.
          result.mesh.cells =
            (fitted.n_coarse_cells() > max_coarse_cells ? fitted.rounded() : fitted).cells;
        }
      result.mesh.boundary_refinements = int(at("Mesh", "Boundary refinements").integer());
      result.mesh.corner_refinements   = int(at("Mesh", "Corner refinements").integer());
      result.mesh.refinement_region =
        at("Mesh", "Refinement region").optional_field(space_variables);
      result.mesh.region_refinements = int(at("Mesh", "Region refinements").integer());

      result.discretization = {
        int(at("Discretization", "Degree").integer()),
        at("Discretization", "Scheme")
          .choice<Scheme>({{"enriched", Scheme::enriched}, {"classic", Scheme::classic}}),
        at("Discretization", "Flux")
          .choice<Flux>(
            {{"upwind", Flux::upwind}, {"centered", Flux::centered}, {"centred", Flux::centered}},
            2),
        at("Discretization", "Length scale").number(), int(at("Flow", "Degree").integer())};
      result.time       = {at("Time", "End time").number(), at("Time", "Step").number(),
                           int(at("Time", "Order").integer()), at("Time", "Tolerance").number(),
                           at("Time", "Max step").number()};
      result.adaptivity = {int(at("Adaptivity", "Cycles").integer()),
                           at("Adaptivity", "Max unknowns").integer(0, 1L << 50U),
                           at("Adaptivity", "Tolerance").number(),
                           at("Adaptivity", "Every").integer()};
      result.solver     = {at("Solver", "Method")
                             .choice<Method>({{"auto", Method::automatic},
                                              {"iterative", Method::iterative},
                                              {"direct", Method::direct}}),
                           at("Solver", "Tolerance").number(),
                           at("Solver", "Nonlinear tolerance").number(),
                           int(at("Solver", "Max nonlinear iterations").integer())};

      for (const ValueReader &property : at("Effective", "Properties").parts(','))
        (property.choice<bool>(
           {{"diffusivity", true}, {"permeability", false}, {"tortuosity", true}}, 2) ?
           result.effective.diffusivity :
           result.effective.permeability) = true;
      if (const ValueReader directions = at("Effective", "Directions");
          !directions.is_empty() && lower_case(directions.text) != "all")
        result.effective.directions = directions.directions();
      if (result.effective.diffusivity && result.effective.permeability &&
          !at("Output", "Lines").is_empty())
        at("Output", "Lines")
          .fail("its columns would differ between the two Effective/Properties; compute one at a "
                "time");
      return result;
    }

    AccuracySettings
    read_accuracy(const ReaderOf &at, const Parameters &parameters)
    {
      ValueReader tolerance  = at("Accuracy", "Tolerance");
      const bool  is_percent = tolerance.text.back() == '%';
      if (is_percent)
        tolerance.text.pop_back();
      return {tolerance.number() / (is_percent ? 100 : 1),
              at("Accuracy", "Absolute tolerance").number(), at("Accuracy", "Max seconds").number(),
              parameters.is_given("Mesh", "Cells"),
              parameters.is_given("Discretization", "Degree")};
    }

    OutputSettings
    read_output(const ReaderOf &at)
    {
      OutputSettings result;
      result.fields   = at("Output", "Fields").flag();
      result.interval = at("Output", "Interval").number();
      if (result.interval < 0)
        at("Output", "Interval").fail("it must be zero or positive");
      result.checkpoint_every = at("Time", "Checkpoint every").integer(0);
      for (const ValueReader &line : at("Output", "Lines").parts(';'))
        {
          const auto [from, to] = line.halves("->", "'0, 0.5 -> 1, 0.5'");
          result.lines.push_back({from.point(), to.point()});
        }
      result.line_points = int(at("Output", "Line points").integer(2, 100000));
      return result;
    }
  } // namespace

  Case::Case(const Parameters &parameters)
  {
    Scope scope;
    problem           = read_problem(parameters, scope);
    const ReaderOf at = [&](const std::string &section, const std::string &name) {
      return ValueReader(parameters.get(section, name), scope);
    };
    settings          = read_settings(at, problem);
    settings.accuracy = read_accuracy(at, parameters);
    output            = read_output(at);
    design            = read_design(parameters, scope);
    for (const Measurements &series : design.fit)
      settings.time.stops.insert(settings.time.stops.end(), series.times.begin(),
                                 series.times.end());
    sort_unique(settings.time.stops);
    // The error at a corner jumps as it crosses the cells, which would mislead the search.
    if (!design.objective.empty() && problem.dimension == 2 && settings.time.end_time == 0 &&
        !settings.accuracy.is_asked_for() && !parameters.is_given("Mesh", "Corner refinements"))
      settings.mesh.corner_refinements = 5;
    check_settings(settings, problem.dimension);
    // Adaptive steps end on each time of output.
    if (const double n_outputs = output.interval > 0 ? settings.time.end_time / output.interval : 0;
        settings.time.tolerance > 0 && n_outputs > max_steps)
      at("Output", "Interval")
        .fail("it asks for " + rounded_text(n_outputs) + " steps, and the limit is " +
              rounded_text(max_steps) + "; make it longer");
  }
} // namespace xhdg::internal
