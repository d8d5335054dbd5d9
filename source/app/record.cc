#include <xhdg/app/record.h>
#include <xhdg/base/box.h>
#include <xhdg/base/text.h>
#include <xhdg/base/text_file.h>

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <map>

namespace xhdg::internal
{
  namespace
  {
    const std::string record_name = ".record";

    std::string
    json_string(const std::string &text)
    {
      constexpr std::string_view digits = "0123456789abcdef";
      std::string                result = "\"";
      for (const unsigned char c : as_utf8(text))
        if (c < 0x20)
          result += std::string("\\u00") + digits[c / 16] + digits[c % 16];
        else
          result += (c == '"' || c == '\\' ? "\\" : "") + std::string(1, char(c));
      return result + '"';
    }

    using Leaves = std::vector<Record::Leaf>::const_iterator;

    /// The leaves share their first `depth` names.
    std::string
    json_value(const Leaves first, const Leaves last, const std::size_t depth)
    {
      if (first->key.size() == depth)
        return first->kind == Record::Kind::text ? json_string(first->value) : first->value;
      const bool               is_list = depth > 0 && Record::is_list(first->key, depth);
      std::vector<std::string> members;
      for (Leaves from = first; from != last;)
        {
          const auto to = std::find_if(from, last, [&](const Record::Leaf &leaf) {
            return leaf.key[depth] != from->key[depth];
          });
          members.push_back((is_list ? "" : json_string(from->key[depth]) + ": ") +
                            json_value(from, to, depth + 1));
          from = to;
        }
      if (depth == 0)
        return "{\n  " + join(members, ",\n  ") + "\n}";
      return is_list ? "[" + join(members, ", ") + "]" : "{" + join(members, ", ") + "}";
    }

    std::string
    csv_text(const std::vector<Record> &records)
    {
      std::vector<std::string>              header;
      std::map<Record::Key, std::size_t>    columns;
      std::vector<std::vector<std::string>> rows;
      for (const Record &record : records)
        {
          std::vector<std::string> &row = rows.emplace_back();
          for (const Record::Leaf &leaf : record.leaves)
            {
              const bool is_literal = leaf.kind == Record::Kind::literal;
              if (is_literal && (leaf.value == "{}" || leaf.value == "[]"))
                continue;
              const auto [column, is_new] = columns.try_emplace(leaf.key, header.size());
              if (is_new)
                header.push_back(column_name(leaf.key));
              row.resize(header.size());
              row[column->second] = is_literal && leaf.value == "null" ? "" : as_utf8(leaf.value);
            }
        }
      std::string text = csv_line(header);
      for (std::vector<std::string> &row : rows)
        {
          row.resize(header.size());
          text += csv_line(row);
        }
      return text;
    }

    Record::Key
    operator/(Record::Key parent, const std::string &name)
    {
      parent.push_back(name);
      return parent;
    }

    void
    add_all(Record                                                           &record,
            const Record::Key                                                &parent,
            const std::vector<std::pair<std::string, std::optional<double>>> &numbers)
    {
      for (const auto &[name, number] : numbers)
        record.add_number(parent / name, number);
    }

    /// Takes Results or a SpeciesResult.
    template <typename Figures>
    void
    add_details(Record            &record,
                const Record::Key &parent,
                const Figures     &figures,
                const Probes      &probes,
                const int          dim)
    {
      for (const BoundaryResult &boundary : figures.boundaries)
        add_all(record, parent / "boundaries" / boundary.name,
                {{"area", boundary.area}, {"flux", boundary.flux}, {"mean", boundary.mean}});
      record.close(parent / "boundaries");
      for (const MaterialResult &material : figures.materials)
        add_all(record, parent / "materials" / material.name,
                {{"volume", material.volume}, {"integral", material.integral}});
      record.close(parent / "materials");
      for (std::size_t i = 0; i < probes.size(); ++i)
        record.add_number(parent / "probes" / std::to_string(i), probes[i]);
      record.close(parent / "probes");
      if (const std::optional<Errors> &errors = figures.errors)
        add_all(record, parent / "errors",
                {{"u", errors->u},
                 {"q", errors->q},
                 {"u_star", errors->u_star},
                 {"energy", errors->energy}});
      for (int d = 0; d < dim; ++d)
        record.add_number(parent / "mean_flux" / std::to_string(d), figures.mean_flux[d]);
    }
  } // namespace

  void
  Record::add_number(const Key &key, const std::optional<double> number)
  {
    std::string text = "null";
    if (number && std::isfinite(*number))
      text = std::abs(*number) < 1e15 && *number == std::round(*number) ?
               std::to_string(std::lround(*number)) :
               exact_text(*number);
    leaves.push_back({key, text, Kind::literal});
  }

  void
  Record::append(const Record &other)
  {
    leaves.insert(leaves.end(), other.leaves.begin(), other.leaves.end());
  }

  void
  Record::close(const Key &key)
  {
    if (leaves.empty() || leaves.back().key.size() < key.size() ||
        !std::equal(key.begin(), key.end(), leaves.back().key.begin()))
      leaves.push_back({key, is_list(key, key.size()) ? "[]" : "{}", Kind::literal});
  }

  std::string
  Record::operator[](const Key &key) const
  {
    const auto leaf =
      std::find_if(leaves.begin(), leaves.end(), [&](const Leaf &l) { return l.key == key; });
    return leaf == leaves.end() ? "" : leaf->value;
  }

  std::string
  Record::json() const
  {
    return json_value(leaves.begin(), leaves.end(), 0);
  }

  void
  Record::save(const Path &directory, const std::string &fingerprint) const
  {
    AtomicFile file(directory / record_name);
    file.stream << fingerprint << '\n';
    for (const Leaf &leaf : leaves)
      {
        file.stream << (leaf.kind == Kind::text) << ' ' << std::quoted(leaf.value) << ' '
                    << leaf.key.size();
        for (const std::string &name : leaf.key)
          file.stream << ' ' << std::quoted(name);
        file.stream << '\n';
      }
    file.commit();
  }

  std::optional<Record>
  Record::load(const Path &directory, const std::string &fingerprint)
  {
    std::ifstream file(directory / record_name);
    if (!file)
      {
        // NFS remembers for a minute that a name is absent, unless its directory is opened.
        std::error_code ignored;
        for (const Path &folder : {directory.parent_path(), directory})
          const std::filesystem::directory_iterator opened(folder, ignored);
        file.open(directory / record_name);
      }
    std::string stored;
    if (!(file >> stored) || stored != fingerprint)
      return {};
    Record      record;
    bool        is_text = false;
    std::size_t depth   = 0;
    for (std::string value;
         file >> is_text >> std::quoted(value) >> depth && depth > 0 && depth < 9;)
      {
        record.leaves.push_back({Key(depth), value, is_text ? Kind::text : Kind::literal});
        for (std::string &name : record.leaves.back().key)
          file >> std::quoted(name);
      }
    return file.eof() && !record.leaves.empty() ? std::optional(record) : std::nullopt;
  }

  void
  Record::forget(const Path &directory)
  {
    std::error_code ignored;
    std::filesystem::remove(directory / record_name, ignored);
  }

  void
  add_results(Record                    &record,
              const Results             &results,
              const std::vector<Probes> &probes,
              const int                  dim)
  {
    add_all(record, {},
            {{"cells", results.cells},
             {"cut_cells", results.cut_cells},
             {"smallest_cut_fraction", results.smallest_cut_fraction},
             {"quadrature_defect", results.quadrature_defect},
             {"trace_unknowns", results.trace_unknowns},
             {"load_imbalance", results.load_imbalance}});
    record.add_text({"solver"}, results.solver == Method::direct ? "direct" : "iterative");
    add_all(record, {},
            {{"iterations", results.iterations},
             {"nonlinear_iterations", results.nonlinear_iterations},
             {"time", results.time},
             {"steps", results.steps},
             {"cycles", results.cycles},
             {"volume", results.volume},
             {"integral", results.integral},
             {"min", results.min},
             {"max", results.max},
             {"balance", results.balance},
             {"resolution", results.resolution}});
    if (results.estimate)
      record.add_number({"estimate"}, results.estimate);
    add_details(record, {}, results, probes[0], dim);
    for (const IntegralResult &integral : results.integrals)
      record.add_number({"integrals", integral.name}, integral.value);
    record.close({"integrals"});
    for (std::size_t k = 0; k < results.species.size(); ++k)
      {
        const SpeciesResult &own = results.species[k];
        add_all(record, {"species", own.name},
                {{"integral", own.integral},
                 {"min", own.min},
                 {"max", own.max},
                 {"balance", own.balance}});
        add_details(record, {"species", own.name}, own, probes[k], dim);
      }
    record.close({"species"});
  }

  void
  add_effective(Record &record, const EffectiveResult &effective, const int dim)
  {
    const Record::Key top = {"effective"};
    record.add_number(top / "porosity", effective.porosity);
    const auto add_list = [&](const Record::Key &key, const Vec &list) {
      for (int d = 0; d < dim; ++d)
        record.add_number(key / std::to_string(d), list[d]);
    };
    for (const auto &[name, rows] : {std::pair("diffusivity", effective.diffusivity),
                                     {"permeability", effective.permeability}})
      for (int d = 0; d < dim; ++d)
        add_list(top / name / std::to_string(d), rows[d]);
    add_list(top / "tortuosity", effective.tortuosity);
  }

  void
  add_flow(Record &record, const FlowResult &flow, const FlowProbes &probes, const int dim)
  {
    const Record::Key top        = {"flow"};
    const auto        add_vector = [&](const Record::Key &key, const Vec &vector) {
      for (int d = 0; d < dim; ++d)
        record.add_number(key / std::to_string(d), vector[d]);
    };
    add_vector(top / "mean_velocity", flow.mean_velocity);
    add_all(record, top,
            {{"max_speed", flow.max_speed},
             {"balance", flow.balance},
             {"iterations", flow.iterations},
             {"nonlinear_iterations", flow.nonlinear_iterations}});
    record.add_text(top / "solver", flow.solver == Method::direct ? "direct" : "iterative");
    if (flow.velocity_error || flow.pressure_error)
      add_all(record, top / "errors",
              {{"velocity", flow.velocity_error}, {"pressure", flow.pressure_error}});

    for (std::size_t i = 0; i < probes.size(); ++i)
      {
        const FlowValue value = probes[i].value_or(FlowValue{{NAN, NAN, NAN}});
        add_vector(top / "probes" / std::to_string(i) / "velocity", value.velocity);
        record.add_number(top / "probes" / std::to_string(i) / "pressure", value.pressure);
      }
    record.close(top / "probes");

    for (const FlowBoundaryResult &boundary : flow.boundaries)
      {
        const Record::Key key = top / "boundaries" / boundary.name;
        add_vector(key / "force", boundary.force);
        if (dim == 2)
          record.add_number(key / "torque", boundary.torque[2]);
        else
          add_vector(key / "torque", boundary.torque);
        add_all(record, key,
                {{"flow_rate", boundary.flow_rate},
                 {"mean_pressure", boundary.mean_pressure},
                 {"area", boundary.area}});
      }
    record.close(top / "boundaries");
  }

  std::string
  column_name(Record::Key key)
  {
    if (key[0] == "flow" && key.size() > 2 && Record::is_list(key, key.size() - 1))
      key.back() = "xyz"[std::stoi(key.back())];
    return join(key, ".");
  }

  void
  write_summary(const Path &directory, const std::vector<Record> &records)
  {
    std::vector<std::string> runs(records.size());
    std::transform(records.begin(), records.end(), runs.begin(), std::mem_fn(&Record::json));
    write_file(directory / "summary.csv", csv_text(records));
    write_file(directory / "summary.json", "{\"runs\": [" + join(runs, ", ") + "]}\n");
  }
} // namespace xhdg::internal
