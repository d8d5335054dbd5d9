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

    static bool
    is_list(const std::string &name)
    {
      return name == "probes" || name == "warnings";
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
    close(const std::string &name);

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

  void
  add_results(Record                                   &record,
              const Results                            &results,
              const std::vector<std::optional<double>> &probes);

  /// summary.json and summary.csv
  void
  write_summary(const Path &directory, const std::vector<Record> &records);
} // namespace xhdg::internal
