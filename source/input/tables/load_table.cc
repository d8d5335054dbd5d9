#include <xhdg/internal/base/text.h>
#include <xhdg/internal/base/text_file.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/expression/table.h>
#include <xhdg/internal/input/input.h>
#include <xhdg/internal/input/loaded_file.h>
#include <xhdg/internal/input/tables/csv.h>

#include <mutex>

namespace xhdg::internal
{
  namespace
  {
    /// An argument may leave the rows by these fractions of their range without a warning. The
    /// first is for the unknowns, which overshoot a little.
    constexpr double slack_of_unknowns = 1e-3;
    constexpr double slack             = 1e-9;

    class LoadedTable : public LoadedFile
    {
    public:
      explicit LoadedTable(const DataFile &file)
      {
        TwoColumns columns = parse_csv(read_bytes(file.path, max_input_bytes), file.array);
        notes              = columns.notes;
        table = std::make_shared<const Table>(std::move(columns.places), std::move(columns.values));
        const Interval values = table->bounds({{-HUGE_VAL, 0, 0}, {HUGE_VAL, 0, 0}});
        description           = std::to_string(table->places.size()) + " rows, with " +
                      in_quotes(columns.place_name) + " " +
                      text_of({table->places.front(), table->places.back()}) + " and " +
                      in_quotes(columns.value_name) + " " + text_of(values);
      }

      Expression
      meaning(const std::string &member, const std::vector<Expression> &arguments) const override
      {
        if (member == Table::rows_member)
          return Expression::look_up(table, Expression::variable(var_t));
        if (!member.empty() || arguments.size() != 1)
          throw InputError("'" + name + "' is a table, and takes one argument, as in '" + name +
                           "(t)' or '" + name + "(u)'");
        const std::lock_guard<std::mutex> lock(mutex);
        used_for.push_back(arguments[0]);
        return Expression::look_up(table, arguments[0]);
      }

      std::optional<std::string>
      warning(const Usage &usage) const override
      {
        const Interval rows = {table->places.front(), table->places.back()};
        for (const Expression &argument : used_for)
          {
            const Interval range = range_of(argument, usage);
            const double   margin =
              (depends_on(argument, unknown_variables) ? slack_of_unknowns : slack) * rows.width();
            if (range.lower < rows.lower - margin || range.upper > rows.upper + margin)
              return title + " has rows " + text_of(rows) + ", but its argument goes " +
                     text_of(range) +
                     ", outside the data. There it keeps its first or last value. Add rows if that "
                     "is not meant.";
          }
        return {};
      }

    private:
      static std::string
      text_of(const Interval &range)
      {
        return "from " + rounded_text(range.lower) + " to " + rounded_text(range.upper);
      }

      /// Returns the range of a table's argument during the run. `u` may stand for any species.
      static Interval
      range_of(const Expression &argument, const Usage &usage)
      {
        const Expression bounded = with_unknowns(argument, [&](const int variable) {
          Interval range = Interval::empty();
          for (int j = 0; j < int(usage.unknowns.size()); ++j)
            if (variable == var_u || variable == first_species + j)
              {
                range.include(usage.unknowns[j].lower);
                range.include(usage.unknowns[j].upper);
              }
          // The range of the flow's variables is not kept, so they raise no warning.
          if (variable >= first_flow_variable)
            return Expression(NAN);
          // A normal's component is anything from -1 to 1.
          return range.lower + range.width() / 2 * (1 + Expression::variable(var_nx));
        });
        return bounds_of(bounded, usage.box, usage.time);
      }

      std::shared_ptr<const Table>    table;
      mutable std::mutex              mutex;
      mutable std::vector<Expression> used_for;
    };
  } // namespace

  std::unique_ptr<LoadedFile>
  load_table(const DataFile &file)
  {
    return std::make_unique<LoadedTable>(file);
  }
} // namespace xhdg::internal
