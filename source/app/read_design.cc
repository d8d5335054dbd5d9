#include <xhdg/internal/app/case.h>
#include <xhdg/internal/app/constants.h>
#include <xhdg/internal/app/read_design.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/expression/table.h>

namespace xhdg::internal
{
  namespace
  {
    /// Cuts a text at the last place where a word stands between blanks, and returns what follows
    /// the word.
    std::optional<ValueReader>
    cut_at(ValueReader &reader, const std::string &word)
    {
      const std::size_t at = lower_case(reader.text).rfind(" " + word + " ");
      if (at == std::string::npos)
        return {};
      ValueReader rest = reader;
      rest.text        = trimmed(reader.text.substr(at + word.size() + 2));
      reader.text      = trimmed(reader.text.substr(0, at));
      return rest;
    }

    DesignVariable
    read_variable(ValueReader entry, const Scope &scope)
    {
      DesignVariable variable;
      if (const std::optional<ValueReader> upper = cut_at(entry, "to"))
        variable.upper = upper->number();
      if (const std::optional<ValueReader> lower = cut_at(entry, "from"))
        variable.lower = lower->number();
      std::vector<std::string> names;
      for (const auto &[name, value] : scope.constants)
        {
          names.push_back(name);
          if (name == entry.text ||
              (variable.name.empty() && lower_case(name) == lower_case(entry.text)))
            {
              variable.name  = name;
              variable.value = value.number();
            }
        }
      if (variable.name.empty())
        entry.fail(
          "there is no constant " + in_quotes(entry.text) + "; " +
          (names.empty() ? "" : "did you mean '" + nearest(entry.text, names) + "'? If not, ") +
          "define it in Constants, and write the list as 'gap from 1e-3 to 5e-3; k'");
      return variable;
    }

    DesignConstraint
    read_constraint(const ValueReader &entry)
    {
      for (const std::string mark : {"<=", ">=", "==", "=", "<", ">"})
        if (entry.text.find(mark) != std::string::npos)
          {
            const auto [left, right] = entry.halves(mark, "");
            if (left.is_empty() || right.is_empty() ||
                (left.text + right.text).find_first_of("<>=") != std::string::npos)
              break;
            return {"(" + (mark[0] == '>' ? right : left).text + ") - (" +
                      (mark[0] == '>' ? left : right).text + ")",
                    mark[0] == '='};
          }
      entry.fail(in_quotes(entry.text) +
                 " is not one relation; write it as 'drop <= 20', 'gap >= 2 * width' or 'area = "
                 "1', with semicolons between several");
    }

    Measurements
    read_measurements(ValueReader entry, const Scope &scope)
    {
      std::optional<ValueReader> name = cut_at(entry, "to");
      if (!name)
        entry.fail(in_quotes(entry.text) +
                   " is not of the form 'COLUMN to DATA', as in 'probes.0 to logged'");
      Expression call;
      try
        {
          for (const auto &[own, symbol] : scope.symbols)
            if (lower_case(own) == lower_case(name->text))
              call = symbol.meaning(Table::rows_member, {});
        }
      catch (const InputError &)
        {
          call = 0;
        }
      const Table *const table = Table::of(call);
      if (table == nullptr)
        entry.fail(in_quotes(name->text) +
                   " is no table; name a subsection Data that has a CSV file");
      return {entry.text, table->places, table->values};
    }
  } // namespace

  Design
  read_design(const Parameters &parameters, const Scope &scope)
  {
    const auto at = [&](const std::string &name) {
      return ValueReader(parameters.get("Design", name), scope);
    };
    Design design;
    for (const ValueReader &entry : at("Variables").parts(';'))
      design.variables.push_back(read_variable(entry, scope));
    design.maximizes = !at("Maximize").is_empty();
    design.objective = at(design.maximizes ? "Maximize" : "Minimize").text;
    for (const ValueReader &entry : at("Constraints").parts(';'))
      design.constraints.push_back(read_constraint(entry));
    for (const ValueReader &entry : at("Fit").parts(';'))
      design.fit.push_back(read_measurements(entry, scope));
    design.max_trials = int(at("Max trials").integer(1));

    int n_goals = 0;
    for (const char *const name : {"Minimize", "Maximize", "Fit"})
      if (!at(name).is_empty() && (++n_goals > 1 || design.variables.empty()))
        at(name).fail(n_goals > 1 ?
                        "a design has one of Minimize, Maximize and Fit; remove the others" :
                        "nothing may be changed; name some constants in Design/Variables");
    if (n_goals == 0 && !design.constraints.empty())
      at("Constraints")
        .fail("there is no search that they could limit; set Minimize, Maximize or Fit");
    return design;
  }

  Parameters
  with_values(Parameters                         parameters,
              const std::vector<DesignVariable> &variables,
              const std::vector<double>         &values)
  {
    std::string &constants = parameters.entry("", "Constants", "").value;
    for (std::size_t k = 0; k < variables.size(); ++k)
      change_constant(constants, variables[k].name, exact_text(values[k]), "");
    return parameters;
  }

  CaseMaker
  case_maker(const Parameters &parameters, const std::vector<DesignVariable> &variables)
  {
    return [parameters, variables](const std::vector<double> &values) {
      Case input(with_values(parameters, variables, values));
      return SweepCase{std::move(input.problem), std::move(input.settings)};
    };
  }
} // namespace xhdg::internal
