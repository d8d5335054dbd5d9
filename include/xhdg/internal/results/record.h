// Results under their names in the summary. This is the one place that gives them these names: the
// summary files, the table of a sweep, columns() and the user's figures all read it.
#pragma once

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

      /// Whether the leaf is an empty object or list, which has no column.
      bool
      is_empty_group() const
      {
        return kind == Kind::literal && (value == "{}" || value == "[]");
      }

      bool
      operator==(const Leaf &other) const
      {
        return key == other.key && value == other.value && kind == other.kind;
      }
    };

    /// Whether the first names of a key lead to a list. A user's names never do.
    static bool
    is_list(const Key &key, const std::size_t depth)
    {
      const std::string &name = key[depth - 1];
      if (key[0] == "figures" || key[0] == "design")
        return false;
      if (key[0] == "bodies")
        return depth == 3 && key.size() > 3;
      if (key[0] == "effective")
        return depth > 1;
      if (key[0] == "species" && depth > 3 && key[2] == "effective")
        return true;
      if (name == "min_at" || name == "max_at")
        return depth % 2 == 1 && key[0] != "flow";
      if (key[0] == "flow")
        return (depth == 2 &&
                (name == "probes" || name == "mean_velocity" || name == "driving_force")) ||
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

    void
    add_flag(const Key &key, const bool flag)
    {
      leaves.push_back({key, flag ? "true" : "false", Kind::literal});
    }

    /// Adds a number, or null if there is none or it is not finite.
    void
    add_number(const Key &key, std::optional<double> number);

    /// Makes an empty object or list where nothing has been added under a name.
    void
    close(const Key &key);

    /// The text of the leaf with this key, which is empty if there is no such leaf.
    std::string
    operator[](const Key &key) const;

    std::vector<Leaf> leaves;
  };

  /// All results, in the order of the summary.
  Record
  record_of(const Results &results);

  /// The column of a key in a CSV file. The components of points and of a flow's vectors are x, y
  /// and z.
  std::string
  column_name(Record::Key key);
} // namespace xhdg::internal
