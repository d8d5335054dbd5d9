#include <xhdg/base/error.h>
#include <xhdg/internal/base/box.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/base/text_file.h>
#include <xhdg/internal/expression/units.h>

#include <boost/algorithm/string/replace.hpp>

#include <charconv>
#include <map>

namespace xhdg::internal
{
  namespace
  {
    constexpr int max_unit_nesting = 20;

    /// All units by name, with their prefixes. The millikelvin is left out, since in `W/mK` those
    /// letters mean a metre times a kelvin.
    const std::map<std::string, Unit> &
    known_units()
    {
      static const std::map<std::string, Unit> table = [] {
        std::map<std::string, Unit>         units    = {{"K", {1}},
                                                        {"degC", {1, 273.15}},
                                                        {"degF", {5. / 9, 459.67 * 5 / 9}},
                                                        {"min", {60}},
                                                        {"h", {3600}},
                                                        {"day", {86400}},
                                                        {"in", {0.0254}},
                                                        {"ft", {0.3048}},
                                                        {"lb", {0.45359237}},
                                                        {"atm", {101325}},
                                                        {"psi", {6894.757293168}},
                                                        {"mmHg", {133.322387415}},
                                                        {"rad", {1}},
                                                        {"rpm", {2 * pi / 60}},
                                                        {"%", {0.01}},
                                                        {"darcy", {9.869233e-13}}};
        const std::map<std::string, double> prefixes = {
          {"", 1},    {"n", 1e-9}, {"u", 1e-6}, {"m", 1e-3}, {"c", 1e-2},
          {"d", 0.1}, {"h", 100},  {"k", 1e3},  {"M", 1e6},  {"G", 1e9}};
        const std::map<std::string, double> prefixed = {
          {"m", 1},    {"g", 1e-3},  {"s", 1},     {"mol", 1},     {"N", 1},  {"Pa", 1},
          {"J", 1},    {"W", 1},     {"Wh", 3600}, {"cal", 4.184}, {"Hz", 1}, {"L", 1e-3},
          {"l", 1e-3}, {"bar", 1e5}, {"P", 0.1},   {"St", 1e-4}};
        for (const auto &[name, size] : prefixed)
          for (const auto &[prefix, factor] : prefixes)
            units.try_emplace(prefix + name, Unit{factor * size});
        return units;
      }();
      return table;
    }

    [[noreturn]] void
    refuse_unit_name(const std::string &name)
    {
      const std::map<std::string, std::string> habits = {
        {"C", "degC"},   {"F", "degF"},     {"sec", "s"},    {"hr", "h"},
        {"mK", "(m*K)"}, {"kgK", "(kg*K)"}, {"Pas", "Pa*s"}, {"mPas", "mPa*s"},
        {"Kg", "kg"},    {"w", "W"},        {"k", "K"}};
      std::vector<std::string> names;
      for (const auto &entry : known_units())
        names.push_back(entry.first);
      throw InputError("there is no unit " + in_quotes(name) + "; did you mean '" +
                       (habits.count(name) > 0 ? habits.at(name) : nearest(name, names)) + "'?");
    }

    /// Reads products, quotients and powers of units.
    struct UnitParser
    {
      double
      product(const int depth)
      {
        double factor     = power(depth);
        bool   is_divided = false;
        while (peek() != '\0' && peek() != ')')
          if (accept('/'))
            {
              factor /= power(depth);
              is_divided = true;
            }
          else if (is_divided)
            fail("leaves in doubt what is divided by; use brackets, as in 'W/(m*K)'");
          else
            {
              accept('*');
              factor *= power(depth);
            }
        return factor;
      }

      double
      power(const int depth)
      {
        double base = 1;
        if (accept('('))
          {
            base = depth < max_unit_nesting ? product(depth + 1) : 1;
            if (!accept(')'))
              fail("lacks a ')'");
          }
        else if (!accept('1'))
          base = named();

        // An exponent may follow at once, as in 'm2'.
        const bool follows  = std::isdigit(static_cast<unsigned char>(text[position])) != 0;
        double     exponent = 1;
        if (follows || accept('^'))
          {
            const bool is_enclosed = accept('(');
            const auto [end, error] =
              std::from_chars(&text[position], text.data() + text.size(), exponent);
            position = end - text.data();
            if (error != std::errc() || (is_enclosed && !accept(')')))
              fail("needs a number as its exponent");
          }
        return std::pow(base, exponent);
      }

      double
      named()
      {
        const std::size_t start = position;
        while (std::isalpha(static_cast<unsigned char>(text[position])) != 0 ||
               text[position] == '%')
          ++position;
        if (position == start)
          fail("cannot be read; write it as in 'W/(m^2*K)'");
        const std::string name  = text.substr(start, position - start);
        const auto        found = known_units().find(name);
        if (found == known_units().end())
          refuse_unit_name(name);
        return found->second.factor;
      }

      char
      peek()
      {
        position = std::min(text.find_first_not_of(" \t", position), text.size());
        return text[position];
      }

      bool
      accept(const char c)
      {
        return peek() == c && ++position > 0;
      }

      [[noreturn]] void
      fail(const std::string &cause) const
      {
        throw InputError("the unit " + in_quotes(text) + " " + cause);
      }

      const std::string &text;
      std::size_t        position = 0;
    };
  } // namespace

  Unit
  parse_unit(const std::string &text)
  {
    std::string plain = trimmed(plain_operators(text));
    for (const auto &[sign, letters] : {std::pair("\u00B5", "u"),
                                        {"\u03BC", "u"},
                                        {"\u00B0", "deg"},
                                        {"\u2103", "degC"},
                                        {"\u00B2", "^2"},
                                        {"\u00B3", "^3"},
                                        {"**", "^"}})
      boost::algorithm::replace_all(plain, sign, letters);
    if (const auto alone = known_units().find(plain); alone != known_units().end())
      return alone->second;
    UnitParser   parser{plain};
    const double factor = parser.product(0);
    if (parser.position < plain.size())
      parser.fail("has a ')' with no '('");
    return {factor};
  }
} // namespace xhdg::internal
