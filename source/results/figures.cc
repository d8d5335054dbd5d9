#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/base/text_file.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/expression/parser.h>
#include <xhdg/internal/results/figures.h>

#include <algorithm>
#include <cctype>
#include <cmath>

namespace xhdg::internal
{
  namespace
  {
    /// The characters that end any name of a figure. Blanks, dots and hyphens do not.
    constexpr const char *operator_signs = "+*/^()<>=!?:&|,";

    bool
    is_word_character(const unsigned char c)
    {
      return std::isalnum(c) != 0 || c == '_';
    }

    /// The meanings of the names of columns and figures. The names may hold blanks, dots and
    /// hyphens, so they are found by comparing the text with each of them, and the longest that
    /// fits is meant.
    using ResultNames = std::map<std::string, Expression>;

    /// The longest name that the text begins with. Case decides only between names of one length.
    std::string
    longest_name(const ResultNames &meanings, const std::string &text)
    {
      std::string best;
      for (const auto &entry : meanings)
        {
          const std::string &name  = entry.first;
          const std::string  start = text.substr(0, name.size());
          if (lower_case(start) != lower_case(name) || is_word_character(text[name.size()]) ||
              text[name.size()] == '.')
            continue;
          if (name.size() > best.size() || (name.size() == best.size() && start == name))
            best = name;
        }
      return best;
    }

    bool
    is_known_to_parser(const std::string &word, const Scope &scope)
    {
      const std::string lower = lower_case(word);
      return lower == "pi" || lower == "_pi" || lower == "_e" ||
             std::any_of(scope.constants.begin(), scope.constants.end(),
                         [&](const auto &constant) { return lower_case(constant.first) == lower; });
    }

    /// Serves as Scope::read_own_name. Returns nothing for a name that the parser knows itself.
    std::optional<Expression>
    read_result_name(const ResultNames &meanings,
                     const std::string &text,
                     std::size_t       &position,
                     const Scope       &scope)
    {
      const std::string rest = text.substr(position);
      const std::string word(rest.begin(),
                             std::find_if_not(rest.begin(), rest.end(), is_word_character));
      const std::string name = longest_name(meanings, rest);
      // A constant keeps its name, and so does 'max' where it is called.
      const bool is_called = trimmed(rest.substr(word.size())).rfind('(', 0) == 0;
      const bool is_taken  = is_called || scope.constants.count(word) > 0 ||
                            (word != name && is_known_to_parser(word, scope));
      if (name.size() > word.size() || (!name.empty() && !is_taken))
        {
          position += name.size();
          return meanings.at(name);
        }
      if (is_called || is_known_to_parser(word, scope))
        return {};

      const std::string typed =
        trimmed(rest.substr(0, std::min(rest.find_first_of(operator_signs), rest.find(" -"))));
      std::vector<std::string> names;
      for (const auto *const list : {&meanings, &scope.constants})
        for (const auto &entry : *list)
          names.push_back(entry.first);
      throw InputError("unknown name " + in_quotes(typed) + "; did you mean '" +
                       (typed == "t" ? "time" : nearest(typed, names)) +
                       "'? A figure may use Constants, earlier figures, and the columns of "
                       "summary.csv that hold numbers computed from the solution");
    }

    void
    check_figure_name(const Figure &figure, const std::vector<FigureFormulas::Formula> &earlier)
    {
      const std::string &name = figure.name;
      if (name.empty() || !is_word_character(name[0]) || (name[0] >= '0' && name[0] <= '9') ||
          name.find_first_of(operator_signs) != std::string::npos)
        throw InputError(
          "a figure's name must begin with a letter from a to z, and hold no bracket or operator");
      if (figure.constants.count(name) > 0)
        throw InputError("the figure has the name of a constant; rename one of them");
      for (const FigureFormulas::Formula &other : earlier)
        if (other.name == name)
          throw InputError("the figure is defined twice; remove one");
    }
  } // namespace

  FigureFormulas::FigureFormulas(const Problem &problem, const Results &outline)
  {
    // Where two names are equal, the later one hides the earlier.
    ResultNames names;
    for (const auto &column : columns(outline))
      {
        names[plain_operators(column.first)] =
          Expression::variable(first_input + int(column_names.size()));
        column_names.push_back(column.first);
      }
    for (const Figure &figure : problem.figures)
      try
        {
          check_figure_name(figure, formulas);
          Scope scope{problem.dimension, {figure.constants.begin(), figure.constants.end()}};
          scope.read_own_name = [&](const std::string &text, std::size_t &position) {
            return read_result_name(names, text, position, scope);
          };
          const Expression expression =
            parse_expression(plain_operators(figure.formula), scope, unknown_variables);
          formulas.push_back({figure.name, expression});
          names[plain_operators(figure.name)]                         = expression;
          names[plain_operators("figures." + figure.name + ".value")] = expression;
        }
      catch (const InputError &error)
        {
          throw InputError("Output/Figures: " + in_quotes(figure.name) + ": " + error.what());
        }
  }

  bool
  FigureFormulas::uses(const std::string &column) const
  {
    const int variable =
      first_input +
      int(std::find(column_names.begin(), column_names.end(), column) - column_names.begin());
    return std::any_of(formulas.begin(), formulas.end(), [&](const Formula &formula) {
      return unknowns_in(formula.expression).count(variable) > 0;
    });
  }

  bool
  FigureFormulas::uses_regional_extrema() const
  {
    for (const Formula &formula : formulas)
      for (const int variable : unknowns_in(formula.expression))
        if (const std::string &name = column_names[variable - first_input];
            name.find(".min") != std::string::npos || name.find(".max") != std::string::npos)
          return true;
    return false;
  }

  std::optional<std::string>
  FigureFormulas::null_column(const Expression                    &expression,
                              const std::map<std::string, double> &values) const
  {
    for (const int variable : unknowns_in(expression))
      {
        const std::string &name = column_names[variable - first_input];
        if (values.count(name) == 0 || std::isnan(values.at(name)))
          return name;
      }
    return {};
  }

  double
  FigureFormulas::value_of(const Expression                    &expression,
                           const std::map<std::string, double> &values) const
  {
    if (null_column(expression, values))
      return NAN;
    // An expression folds its constant parts, so with numbers for its variables it is a number.
    const auto value_for = [&](const Expression &part) -> std::optional<Expression> {
      if (part.op() != Op::variable)
        return {};
      return values.at(column_names[int(part.number()) - first_input]);
    };
    const double value = expression.rewritten(value_for).number();
    return std::isfinite(value) ? value : NAN;
  }

  std::vector<FigureResult>
  FigureFormulas::evaluate(const Results &results) const
  {
    if (formulas.empty())
      return {};
    const std::map<std::string, double> values = columns(results);
    std::vector<FigureResult>           figures;
    figures.reserve(formulas.size());
    for (const Formula &formula : formulas)
      figures.push_back({formula.name, value_of(formula.expression, values)});
    return figures;
  }

  std::vector<Remark>
  FigureFormulas::remarks(const Results &results) const
  {
    std::vector<Remark> list;
    for (std::size_t i = 0; i < std::min(formulas.size(), results.figures.size()); ++i)
      if (std::isnan(results.figures[i].value))
        {
          const std::optional<std::string> column =
            null_column(formulas[i].expression, columns(results));
          list.push_back({"The figure " + in_quotes(formulas[i].name) + " has no value, since " +
                            (column ? *column + " has none in this run." :
                                      "its formula is not finite. Look for a division by zero, or "
                                      "a root or logarithm of a negative number."),
                          true});
        }
    return list;
  }
} // namespace xhdg::internal
