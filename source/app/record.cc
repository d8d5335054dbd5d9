#include <xhdg/app/record.h>
#include <xhdg/app/text_file.h>
#include <xhdg/base/text.h>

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
      const bool               is_list = depth == 1 && Record::is_list(first->key[0]);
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
                header.push_back(join(leaf.key, "."));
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
  Record::close(const std::string &name)
  {
    if (leaves.empty() || leaves.back().key[0] != name)
      leaves.push_back({{name}, is_list(name) ? "[]" : "{}", Kind::literal});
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
  add_results(Record                                   &record,
              const Results                            &results,
              const std::vector<std::optional<double>> &probes)
  {
    const auto add_all =
      [&](const Record::Key                                                &parent,
          const std::vector<std::pair<std::string, std::optional<double>>> &numbers) {
        for (const auto &[name, number] : numbers)
          {
            Record::Key key = parent;
            key.push_back(name);
            record.add_number(key, number);
          }
      };
    add_all({}, {{"cells", results.cells},
                 {"cut_cells", results.cut_cells},
                 {"smallest_cut_fraction", results.smallest_cut_fraction},
                 {"quadrature_defect", results.quadrature_defect},
                 {"trace_unknowns", results.trace_unknowns},
                 {"load_imbalance", results.load_imbalance}});
    record.add_text({"solver"}, results.solver == Method::direct ? "direct" : "iterative");
    add_all({}, {{"iterations", results.iterations},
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
    for (const BoundaryResult &boundary : results.boundaries)
      add_all({"boundaries", boundary.name},
              {{"area", boundary.area}, {"flux", boundary.flux}, {"mean", boundary.mean}});
    record.close("boundaries");
    for (const MaterialResult &material : results.materials)
      add_all({"materials", material.name},
              {{"volume", material.volume}, {"integral", material.integral}});
    record.close("materials");
    for (std::size_t i = 0; i < probes.size(); ++i)
      record.add_number({"probes", std::to_string(i)}, probes[i]);
    record.close("probes");
    if (const std::optional<Errors> &errors = results.errors)
      add_all({"errors"}, {{"u", errors->u},
                           {"q", errors->q},
                           {"u_star", errors->u_star},
                           {"energy", errors->energy}});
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
