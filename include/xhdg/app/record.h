#pragma once

#include <xhdg/io/files.h>
#include <xhdg/results/results.h>

namespace xhdg::internal
{
  /// One run's entry in the summary: a tree of values, kept as a list of its leaves.
  class Record
  {
  public:
    using Key = std::vector<std::string>;

    enum class Kind
    {
      literal,
      text
    };

    struct Leaf
    {
      /// The names from the root. Under a name that is_list(), the entries are named "0", "1", and
      /// so on.
      Key key;
      /// A number, "null", "{}", "[]", or text.
      std::string value;
      Kind        kind;
    };

    /// Whether the first names of a key lead to a list. A user's names never do.
    static bool
    is_list(const Key &key, const std::size_t depth)
    {
      const std::string &name = key[depth - 1];
      if (key[0] == "effective")
        return depth > 1;
      if (key[0] == "flow")
        return (depth == 2 && (name == "probes" || name == "mean_velocity")) ||
               (depth == 4 &&
                (name == "velocity" || name == "force" || (name == "torque" && key.size() > 4)));
      return (depth == 1 || (depth == 3 && key[0] == "species")) &&
             (name == "probes" || name == "warnings" || name == "mean_flux");
    }

    void
    add_text(const Key &key, const std::string &text)
    {
      leaves.push_back({key, text, Kind::text});
    }

    /// Nothing, and what is not finite, is null.
    void
    add_number(const Key &key, std::optional<double> number);

    void
    append(const Record &other);

    /// Makes an empty object or list where nothing has been added under a name.
    void
    close(const Key &key);

    /// Empty if there is no such leaf.
    std::string
    operator[](const Key &key) const;

    std::string
    json() const;

    /// Saves the record where a later job finds it. The fingerprint stands for the parameters.
    void
    save(const Path &directory, const std::string &fingerprint) const;

    /// Nothing if there is none, or it is of other parameters.
    static std::optional<Record>
    load(const Path &directory, const std::string &fingerprint);

    static void
    forget(const Path &directory);

    std::vector<Leaf> leaves;
  };

  /// u at each probe.
  using Probes = std::vector<std::optional<double>>;

  /// Takes the probes of each species.
  void
  add_results(Record &record, const Results &results, const std::vector<Probes> &probes, int dim);

  using FlowProbes = std::vector<std::optional<FlowValue>>;

  /// Adds the key `flow`.
  void
  add_flow(Record &record, const FlowResult &flow, const FlowProbes &probes, int dim);

  /// Adds the key `effective`.
  void
  add_effective(Record &record, const EffectiveResult &effective, int dim);

  /// The column of a key in a CSV file. The components of a flow's vectors are x, y and z.
  std::string
  column_name(Record::Key key);

  /// summary.json and summary.csv
  void
  write_summary(const Path &directory, const std::vector<Record> &records);
} // namespace xhdg::internal
