#include <xhdg/base/error.h>
#include <xhdg/internal/app/constants.h>
#include <xhdg/internal/base/text.h>

#include <cstddef>
#include <set>
#include <string>
#include <vector>

namespace xhdg::internal
{
  namespace
  {
    /// A value ends at a comma outside all brackets, or with the choice of a sweep that holds it.
    std::size_t
    end_of_value(const std::string &text, std::size_t at, const bool is_in_list)
    {
      for (int depth = 0; at < text.size(); ++at)
        {
          const char c = text[at];
          if (text.compare(at, 2, "||") == 0)
            ++at;
          else if (depth == 0 && (c == ',' || (is_in_list && (c == '|' || c == '}'))))
            break;
          else if (c == '(' || c == '{')
            ++depth;
          else if (c == ')' || c == '}')
            --depth;
        }
      return at;
    }

    std::set<std::string>
    constant_names(const std::string &text)
    {
      std::set<std::string> names;
      for (const ConstantDefinition &definition : constant_definitions(text))
        names.insert(definition.name);
      return names;
    }

    /// As in an expression, the exact spelling wins, and otherwise case is ignored unless that
    /// leaves a doubt.
    std::string
    defined_name(const std::string &text, const std::string &name, const std::string &origin)
    {
      const std::set<std::string> names = constant_names(text);
      if (names.count(name) > 0)
        return name;
      std::vector<std::string> alike;
      for (const std::string &other : names)
        if (lower_case(other) == lower_case(name))
          alike.push_back(other);
      if (alike.size() == 1)
        return alike[0];
      throw InputError(origin + "there is no constant " + in_quotes(name) + "; " +
                       (names.empty() ?
                          "define it in Constants first" :
                          "did you mean '" + nearest(name, {names.begin(), names.end()}) +
                            "'? If not, define it in Constants first"));
    }
  } // namespace

  std::vector<ConstantDefinition>
  constant_definitions(const std::string &text)
  {
    std::vector<ConstantDefinition> definitions;
    std::size_t                     start      = 0;
    int                             open_lists = 0;
    for (std::size_t at = 0; at < text.size(); ++at)
      {
        const char c = text[at];
        open_lists += int(c == '{') - int(c == '}');
        if (c == ',' || c == '{' || c == '|')
          start = at + 1;
        if (c != '=')
          continue;
        const std::size_t end = end_of_value(text, at + 1, open_lists > 0);
        definitions.push_back({trimmed(text.substr(start, at - start)), at + 1, end - at - 1});
        start = end;
        at    = end - 1;
      }
    return definitions;
  }

  std::string
  change_constant(std::string       &text,
                  const std::string &name,
                  const std::string &value,
                  const std::string &origin)
  {
    std::string defined = defined_name(text, name, origin);
    if (value.empty() || end_of_value(value, 0, false) < value.size())
      throw InputError(origin + "a constant takes one value; write decimals with a point, a sweep "
                                "as {1|2}, and one --set for each constant");
    const std::vector<ConstantDefinition> definitions = constant_definitions(text);
    for (auto each = definitions.rbegin(); each != definitions.rend(); ++each)
      if (each->name == defined)
        text.replace(each->start, each->length, " " + value);
    return defined;
  }

  std::vector<std::string>
  dropped_constants(const std::string &before, const std::string &after)
  {
    std::set<std::string> names = constant_names(before);
    for (const ConstantDefinition &kept : constant_definitions(after))
      names.erase(kept.name);
    return {names.begin(), names.end()};
  }
} // namespace xhdg::internal
