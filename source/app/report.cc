#include <xhdg/internal/app/constants.h>
#include <xhdg/internal/app/report.h>
#include <xhdg/internal/base/box.h>
#include <xhdg/internal/base/text.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <functional>
#include <iomanip>
#include <map>
#include <sstream>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    using TextTable = std::vector<std::vector<std::string>>;

    std::string
    aligned(const TextTable &table)
    {
      std::vector<std::size_t> widths(table[0].size());
      for (const std::vector<std::string> &row : table)
        for (std::size_t c = 0; c < row.size(); ++c)
          widths[c] = std::max(widths[c], row[c].size());
      std::vector<std::string> lines;
      for (const std::vector<std::string> &row : table)
        {
          std::string &line = lines.emplace_back();
          for (std::size_t c = 0; c < row.size(); ++c)
            line += std::string(widths[c] + 2 - row[c].size(), ' ') + row[c];
        }
      return join(lines, "\n");
    }

    std::string
    formatted(const double value, std::ios_base &(&style)(std::ios_base &))
    {
      std::ostringstream text;
      text << std::setprecision(2) << style << value;
      return text.str();
    }

    double
    number(const Record &record, const Record::Key &key)
    {
      return std::strtod(record[key].c_str(), nullptr);
    }

    /// Appends the keys of the leaves that pass a test in any run, unless the list has them
    /// already.
    void
    add_keys(const std::vector<Record>                                       &records,
             std::vector<Record::Key>                                        &keys,
             const std::function<bool(const Record &, const Record::Leaf &)> &test)
    {
      for (const Record &record : records)
        for (const Record::Leaf &leaf : record.leaves)
          if (test(record, leaf) && std::count(keys.begin(), keys.end(), leaf.key) == 0)
            keys.push_back(leaf.key);
    }

    /// Whether the runs that have a value differ in it. Numbers must differ by more than the
    /// solvers leave open. With one such run, all values count.
    bool
    varies(const std::vector<Record> &records, const Record::Key &key)
    {
      std::vector<std::string> values;
      for (const Record &record : records)
        if (!record[key].empty())
          values.push_back(key[0] == "parameters" || record[key] == "null" ?
                             record[key] :
                             rounded_text(number(record, key), 8));
      return values.size() == 1 ||
             std::adjacent_find(values.begin(), values.end(), std::not_equal_to()) != values.end();
    }

    /// Returns the records with each swept constant as a parameter of its own.
    std::vector<Record>
    with_single_constants(std::vector<Record> records)
    {
      const Record::Key whole = {"parameters", "Constants"};
      for (Record &record : records)
        {
          const std::string text = record[whole];
          record.leaves.erase(
            std::remove_if(record.leaves.begin(), record.leaves.end(),
                           [&](const Record::Leaf &leaf) { return leaf.key == whole; }),
            record.leaves.end());
          for (const ConstantDefinition &constant : constant_definitions(text))
            record.add_text({"parameters", "Constants/" + constant.name},
                            trimmed(text.substr(constant.start, constant.length)));
        }
      return records;
    }

    /// The keys of the errors that any run has, each with its heading.
    std::vector<std::pair<Record::Key, std::string>>
    errors_in(const std::vector<Record> &records)
    {
      std::vector<std::pair<Record::Key, std::string>> found;
      for (const auto &error :
           std::vector<std::pair<Record::Key, std::string>>{{{"errors", "u"}, "u"},
                                                            {{"errors", "q"}, "q"},
                                                            {{"errors", "u_star"}, "u*"},
                                                            {{"flow", "errors", "velocity"}, "v"},
                                                            {{"flow", "errors", "pressure"}, "p"}})
        if (std::any_of(records.begin(), records.end(), [&](const Record &r) {
              return !r[error.first].empty() && r[error.first] != "null";
            }))
          found.push_back(error);
      return found;
    }

    /// Adds the cells for an error and for its order of convergence.
    void
    add_error(std::vector<std::string> &row,
              const Record::Key        &key,
              const Record             &record,
              const Record             *coarser)
    {
      const double error = number(record, key);
      double       order = NAN;
      if (coarser != nullptr)
        {
          // A run is finer than another in the mesh, or else in the time step.
          const double in_space = number(*coarser, {"cell_size"}) / number(record, {"cell_size"});
          const double in_time  = number(record, {"steps"}) / number(*coarser, {"steps"});
          order =
            std::log(number(*coarser, key) / error) / std::log(in_space != 1 ? in_space : in_time);
        }
      row.push_back(record[key].empty() ? "-" : formatted(error, std::scientific));
      row.push_back(std::isfinite(order) ? formatted(order, std::fixed) : "-");
    }

    /// What a sweep without figures or an exact solution is most likely about: the first few of the
    /// integral, the fluxes and the probes that vary.
    std::vector<Record::Key>
    quantities(const std::vector<Record> &records)
    {
      std::vector<Record::Key> keys;
      add_keys(records, keys, [](const Record & /*record*/, const Record::Leaf &leaf) {
        return leaf.key[0] == "effective" && leaf.value != "null" &&
               (leaf.key.size() < 4 || leaf.key[2] == leaf.key[3]);
      });
      if (!keys.empty())
        return keys;

      add_keys(records, keys, [](const Record & /*record*/, const Record::Leaf &leaf) {
        return leaf.key == Record::Key{"integral"} && leaf.value != "null";
      });
      add_keys(records, keys, [](const Record &record, const Record::Leaf &leaf) {
        const Record::Key &key = leaf.key;
        if (key[0] == "flow")
          return key[1] == "mean_velocity" ||
                 (key.size() == 5 && key[3] == "force" &&
                  std::count(side_names.begin(), side_names.end(), key[2]) == 0);
        if (key[0] == "boundaries")
          return key.size() == 3 && key[2] == "flux" && leaf.value != "0" && leaf.value != "null";
        // The mean flux is the figure that counts in a periodic cell, which has no boundaries.
        return key.size() == 2 && (key[0] == "probes" || key[0] == "integrals" ||
                                   (key[0] == "mean_flux" && record[{"boundaries"}] == "{}"));
      });
      keys.erase(std::remove_if(keys.begin(), keys.end(),
                                [&](const Record::Key &key) { return !varies(records, key); }),
                 keys.end());
      keys.resize(std::min<std::size_t>(keys.size(), 6));
      return keys;
    }

    /// Describes what Results and SpeciesResult have in common.
    template <typename Figures>
    std::string
    species_text(const Figures &figures, const std::string &name)
    {
      std::string text = "integral " + rounded_text(figures.integral, 10) + ", " + name + " from " +
                         rounded_text(figures.min) + " to " + rounded_text(figures.max);
      TextTable  table = {{"boundary", "area", "flux", "mean"}};
      const bool has_bulk =
        std::any_of(figures.boundaries.begin(), figures.boundaries.end(),
                    [](const BoundaryResult &boundary) { return boundary.bulk.has_value(); });
      if (has_bulk)
        table[0].emplace_back("bulk");
      for (const BoundaryResult &boundary : figures.boundaries)
        if (boundary.mean && table.size() <= 20)
          {
            table.push_back({boundary.name, rounded_text(boundary.area, 10),
                             rounded_text(boundary.flux, 10), rounded_text(*boundary.mean, 10)});
            if (has_bulk)
              table.back().push_back(boundary.bulk ? rounded_text(*boundary.bulk, 10) : "-");
          }
      if (table.size() > 1)
        text += "\n" + aligned(table) + (table.size() > 20 ? "\n  (the summary lists all)" : "");
      // In a periodic cell it is the figure that counts.
      if (figures.boundaries.empty() || figures.boundaries[0].name != "left")
        text += "\nMean flux: " + rounded_text(figures.mean_flux[0], 10) + ", " +
                rounded_text(figures.mean_flux[1], 10) + ", " +
                rounded_text(figures.mean_flux[2], 10);
      for (const MaterialResult &material : figures.materials)
        text += "\nMaterial " + material.name + ": volume " + rounded_text(material.volume, 10) +
                ", integral " + rounded_text(material.integral, 10) +
                (material.mean ? ", mean " + rounded_text(*material.mean) : "") +
                (material.min && material.max ?
                   ", from " + rounded_text(*material.min) + " to " + rounded_text(*material.max) :
                   "");
      if (!figures.probes.empty())
        text += "\nProbes:";
      for (const std::optional<double> &probe : figures.probes)
        text += " " + (probe ? rounded_text(*probe) : "outside");
      if (figures.errors)
        text += "\nErrors: " + name + " " + rounded_text(figures.errors->u, 3) + ", q " +
                rounded_text(figures.errors->q, 3) + ", " + name + "* " +
                rounded_text(figures.errors->u_star, 3);
      return text;
    }

    std::string
    flow_text(const FlowResult &flow, const int dim)
    {
      const auto vector_text = [&](const Vec &vector, const int first, const int last) {
        std::vector<std::string> components;
        for (int d = first; d < last; ++d)
          components.push_back(rounded_text(vector[d], 8));
        return join(components, ", ");
      };
      std::string text = "Flow: " + (flow.solver == Method::direct ?
                                       "solved directly" :
                                       std::to_string(flow.iterations) + " iterations");
      if (flow.nonlinear_iterations > 0)
        text += ", " + std::to_string(flow.nonlinear_iterations) + " nonlinear steps";
      text += "; mean velocity " + vector_text(flow.mean_velocity, 0, dim) + "; greatest speed " +
              rounded_text(flow.max_speed);
      if (flow.driving_force)
        text += "; driving force " + vector_text(*flow.driving_force, 0, dim);

      TextTable table = {{"boundary", "flow rate", "mean pressure", "force", "torque"}};
      for (const FlowBoundaryResult &boundary : flow.boundaries)
        if (boundary.mean_pressure && table.size() <= 20)
          table.push_back({boundary.name, rounded_text(boundary.flow_rate, 8),
                           rounded_text(*boundary.mean_pressure, 8),
                           vector_text(boundary.force, 0, dim),
                           vector_text(boundary.torque, dim == 2 ? 2 : 0, 3)});
      if (table.size() > 1)
        text += "\n" + aligned(table) + (table.size() > 20 ? "\n  (the summary lists all)" : "");

      for (const std::optional<FlowValue> &probe : flow.probes)
        text +=
          "\nProbe: " + (!probe           ? "outside" :
                         !probe->pressure ? "in a solid" :
                                            "velocity " + vector_text(probe->velocity, 0, dim) +
                                              "; pressure " + rounded_text(*probe->pressure, 8));
      for (const auto &[name, error] :
           {std::pair("velocity", flow.velocity_error), {"pressure", flow.pressure_error}})
        if (error)
          text += std::string("\nError of the ") + name + ": " + rounded_text(*error, 3);
      return text;
    }

    std::string
    effective_text(const EffectiveResult &effective, const int dim)
    {
      std::string text = "\n  porosity " + rounded_text(effective.porosity);
      for (int d = 0; d < dim; ++d)
        {
          std::vector<std::string> parts;
          for (const auto &[name, value] : {std::pair("diffusivity ", effective.diffusivity[d][d]),
                                            {"tortuosity ", effective.tortuosity[d]},
                                            {"permeability ", effective.permeability[d][d]}})
            if (!std::isnan(value))
              parts.push_back(name + (std::isinf(value) ?
                                        "infinite, since nothing joins the two sides" :
                                        rounded_text(value)));
          if (!parts.empty())
            text += std::string("\n  along ") + "xyz"[d] + ": " + join(parts, ", ");
        }
      return text;
    }

    std::string
    figure_text(const FigureResult &figure)
    {
      if (std::isnan(figure.value))
        return "no value";
      return figure.error ? text_with_bar(figure.value, *figure.error) :
                            rounded_text(figure.value, figure.is_met ? 4 : 10);
    }

    void
    add_numbers(std::vector<std::string>       &row,
                const std::vector<Record::Key> &keys,
                const Record                   &record)
    {
      const auto has = [&](const Record::Key &key) {
        return !record[key].empty() && record[key] != "null";
      };
      for (const Record::Key &key : keys)
        {
          Record::Key bar = key;
          bar.back()      = "error";
          row.push_back(!has(key) ? "-" :
                        key.back() == "value" && has(bar) ?
                                    text_with_bar(number(record, key), number(record, bar)) :
                                    rounded_text(number(record, key), 10));
        }
    }
  } // namespace

  std::string
  size_text(const Results &mesh)
  {
    return std::to_string(mesh.cells) + " cells, " + std::to_string(mesh.cut_cells) +
           " of them cut" +
           (mesh.cut_cells > 0 ?
              " (smallest wet fraction " + rounded_text(mesh.smallest_cut_fraction, 2) + ")" :
              "") +
           "; " + std::to_string(mesh.trace_unknowns) + " trace unknowns";
  }

  std::string
  results_text(const Results &results)
  {
    std::string text = results.solver == Method::direct ?
                         "Solved directly" :
                         "Solved in " + std::to_string(results.iterations) + " iterations";
    if (results.nonlinear_iterations > 0)
      text += ", with " + std::to_string(results.nonlinear_iterations) + " Newton steps";
    text += "; balance " + rounded_text(results.balance, 2) + ", resolution " +
            rounded_text(results.resolution, 2) + "\nVolume " + rounded_text(results.volume, 10);
    if (results.species.empty() && !std::isnan(results.integral))
      text += ", " + species_text(results, "u");
    for (const SpeciesResult &species : results.species)
      text += "\nSpecies " + species.name + ": " + species_text(species, species.name);
    for (const IntegralResult &integral : results.integrals)
      text += "\nIntegral " + integral.name + ": " + rounded_text(integral.value, 10);
    if (results.flow)
      text += "\n" + flow_text(*results.flow, results.dimension);
    for (const BodyResult &body : results.bodies)
      {
        const auto list = [&](const Vec &v, const int first, const int last) {
          std::vector<std::string> parts(last - first);
          std::transform(v.begin() + first, v.begin() + last, parts.begin(),
                         [](const double x) { return rounded_text(x, 8); });
          return join(parts, ", ");
        };
        text += "\nBody " + body.name + ": position " + list(body.position, 0, results.dimension) +
                "; velocity " + list(body.velocity, 0, results.dimension) + "; angular velocity " +
                list(body.angular_velocity, results.dimension == 2 ? 2 : 0, 3);
      }
    if (results.effective)
      text += "\nEffective properties" + effective_text(*results.effective, results.dimension);
    for (const SpeciesResult &species : results.species)
      if (species.effective)
        text += "\nEffective properties of " + species.name +
                effective_text(*species.effective, results.dimension);
    return text;
  }

  std::string
  text_with_bar(const double value, const double bar)
  {
    if (!(bar > 0))
      return rounded_text(value, 15) + " +- 0";
    // A bar that begins with a 1 has two digits.
    int place = int(std::floor(std::log10(bar)));
    place -= bar < 1.9 * std::pow(10., place) ? 1 : 0;
    const double       unit     = std::pow(10., place);
    const double       shown    = std::ceil(bar / unit - 1e-9) * unit;
    const int          exponent = int(std::floor(std::log10(std::max(std::abs(value), shown))));
    const int          shift    = place > 0 || exponent < -4 ? exponent : 0;
    std::ostringstream text;
    text << std::fixed << std::setprecision(shift - place);
    const std::string power = shift == 0 ? "" : "e" + std::to_string(shift);
    text << std::round(value / unit) * unit / std::pow(10., shift) + 0. << power << " +- "
         << shown / std::pow(10., shift) << power;
    return text.str();
  }

  std::string
  solve_text(const Results &results)
  {
    const AccuracyResult &chosen = results.accuracy.value();
    std::ostringstream    text;
    text << "Solve " << std::setw(2) << chosen.solves << ": degree " << chosen.degree << ","
         << std::setw(7) << results.cells << " cells," << std::setw(9) << results.trace_unknowns
         << " unknowns, ";
    if (results.steps > 0)
      text << results.steps << " steps, ";
    text << duration_text(chosen.seconds);
    for (const FigureResult &figure : results.figures)
      text << "; " << figure.name << " = " << figure_text(figure);
    return text.str();
  }

  std::string
  figures_text(const std::vector<FigureResult> &figures)
  {
    std::vector<std::string> lines;
    for (const FigureResult &figure : figures)
      {
        lines.push_back((figure.is_met ? "" : "Figure ") + figure.name + " = " +
                        figure_text(figure) +
                        (figure.is_met && !figure.error ? ", with no error bar" : ""));
        for (const auto &[variable, derivative] : figure.gradient)
          lines.push_back("  its derivative by " + variable + " is " + rounded_text(derivative));
      }
    return join(lines, "\n");
  }

  std::string
  cycle_text(const Results &results)
  {
    std::ostringstream text;
    text << "Cycle " << std::setw(2) << results.cycles << ": " << std::setw(8) << results.cells
         << " cells, " << std::setw(9) << results.trace_unknowns << " unknowns, " << std::setw(3)
         << results.iterations << " iterations, estimate "
         << formatted(results.estimate.value_or(0), std::scientific);
    if (results.errors)
      text << ", error " << formatted(results.errors->energy, std::scientific);
    for (const FigureResult &figure : results.figures)
      text << ", " << figure.name << " = " << figure_text(figure);
    return text.str();
  }

  std::string
  sweep_table(const std::vector<Record> &runs)
  {
    const std::vector<Record>                              records = with_single_constants(runs);
    const std::vector<std::pair<Record::Key, std::string>> errors  = errors_in(records);
    std::vector<Record::Key>                               figures;
    add_keys(records, figures, [](const Record & /*record*/, const Record::Leaf &leaf) {
      return (leaf.key[0] == "figures" && leaf.key.size() == 3 && leaf.key[2] == "value") ||
             (leaf.key[0] == "design" && leaf.key.size() == 4 && leaf.key[3] == "value");
    });
    const std::vector<Record::Key> keys =
      errors.empty() && figures.empty() ? quantities(records) : std::vector<Record::Key>();
    std::vector<Record::Key> swept;
    add_keys(records, swept, [&](const Record & /*record*/, const Record::Leaf &leaf) {
      return leaf.key.size() == 2 && leaf.key[0] == "parameters" && varies(records, leaf.key);
    });
    TextTable table = {{"case"}};
    for (const Record::Key &key : swept)
      table[0].push_back(key[1].substr(key[1].rfind('/') + 1));
    for (const Record::Key &key : figures)
      table[0].push_back(key.end()[-2]);
    table[0].insert(table[0].end(), {"unknowns", "iterations"});
    for (const auto &[key, name] : errors)
      table[0].insert(table[0].end(), {"error " + name, "order"});
    for (const Record::Key &key : keys)
      if (key[0] == "effective")
        table[0].push_back(key[1] +
                           (key.size() > 2 ? std::string{' ', "xyz"[std::stoi(key[2])]} : ""));
      else
        table[0].push_back(key[0] == "flow" ?
                             column_name(key).substr(key[1] == "boundaries" ?
                                                       std::strlen("flow.boundaries.") :
                                                       std::strlen("flow.")) :
                             join({key.begin() + (key.size() == 3 ? 1 : 0), key.end()}, " "));

    // An order compares a run with the last one that differs in resolution alone.
    std::map<std::vector<std::string>, const Record *> last_of_series;
    for (const Record &record : records)
      {
        std::vector<std::string> &row = table.emplace_back(1, record[{"case"}]);
        std::vector<std::string>  series;
        for (const Record::Key &key : swept)
          {
            row.push_back(record[key]);
            if (key[1] != "Mesh/Cells" && key[1] != "Time/Step")
              series.push_back(record[key]);
          }
        if (record[{"status"}] != "ok")
          {
            row.push_back(record[{"status"}]);
            continue;
          }
        add_numbers(row, figures, record);
        row.insert(row.end(), {record[{"trace_unknowns"}],
                               record[{"solver"}] == "direct" ? "direct" : record[{"iterations"}]});
        const Record *const coarser = std::exchange(last_of_series[series], &record);
        for (const auto &[key, name] : errors)
          add_error(row, key, record, coarser);
        add_numbers(row, keys, record);
      }
    return aligned(table);
  }

  std::string
  duration_text(const double seconds)
  {
    const long minutes = std::lround(seconds / 60);
    if (seconds < 100)
      return rounded_text(std::max(seconds, 0.001), 2) + " s";
    return (minutes >= 60 ? std::to_string(minutes / 60) + " h " : "") +
           std::to_string(minutes % 60) + " min";
  }

  std::string
  domain_text(const DomainFigures &domain, const Problem &problem)
  {
    std::string text =
      "The domain has the volume " + rounded_text(domain.volume, 10) +
      ", and its level sets the area " + rounded_text(domain.area, 10) + ". It has " +
      std::to_string(domain.parts) +
      (domain.parts == 1 ? " connected part." :
                           " connected parts, the largest with " +
                             rounded_text(100 * domain.largest_share, 5) + "% of the volume.");
    std::vector<std::string> shares;
    for (int d = 0; d < problem.dimension; ++d)
      if (!problem.periodic[d])
        shares.push_back(rounded_text(100 * domain.percolating_share[d], 5) + "% along " +
                         "xyz"[d]);
    return shares.empty() ? text :
                            text + " Opposite sides are joined by " + join(shares, ", ") + ".";
  }
} // namespace xhdg::internal
