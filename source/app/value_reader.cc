#include <xhdg/base/error.h>
#include <xhdg/internal/app/value_reader.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/base/text_file.h>
#include <xhdg/internal/coefficients/field_data.h>

#include <algorithm>
#include <cctype>

namespace xhdg::internal
{
  namespace
  {
    /// A formula for a whole number may miss it by its round-off.
    constexpr double whole_number_tolerance = 1e-9;
  } // namespace

  ValueReader::ValueReader(const Parameters::Entry &entry, const Scope &scope)
    : text(plain_operators(entry.value))
    , origin(entry.origin)
    , path(entry.path())
    , scope(&scope)
  {
  }

  void
  ValueReader::fail(const std::string &cause) const
  {
    throw InputError(origin + path + ": " + cause);
  }

  ValueReader
  ValueReader::narrowed(const std::string &part) const
  {
    ValueReader result = *this;
    result.text        = trimmed(part);
    return result;
  }

  std::vector<ValueReader>
  ValueReader::parts(const char separator) const
  {
    std::vector<ValueReader> list;
    for (const std::string &part : split(text, separator))
      list.push_back(narrowed(part));
    // A separator after the last part does no harm.
    if (list.back().is_empty())
      list.pop_back();
    return list;
  }

  std::array<ValueReader, 2>
  ValueReader::halves(const std::string &mark, const std::string &form) const
  {
    const std::size_t at = text.find(mark);
    if (at == std::string::npos)
      fail(in_quotes(text) + " is not of the form " + form);
    return {narrowed(text.substr(0, at)), narrowed(text.substr(at + mark.size()))};
  }

  std::array<ValueReader, 2>
  ValueReader::split_at_on() const
  {
    const auto is_in_word = [](const unsigned char c) { return std::isalnum(c) != 0 || c == '_'; };
    const std::string lower = lower_case(text);
    for (std::size_t at = lower.find("on", 1); at != std::string::npos;
         at             = lower.find("on", at + 1))
      {
                    if (is_in_word(text[at - 1]) || is_in_word(text[at + 2]))
          continue;
        // After an operator, as in '2 * on', the word is the name of a constant.
                    const char before = text[text.find_last_not_of(" \t", at - 1)];
                    if (!is_in_word(before) && before != ')' && before != ']' &&
            (before != '.' || text[at - 1] == '.'))
          continue;
        if (at + 2 == text.size())
          fail("a name is missing after " + in_quotes(text) + "; name a boundary or a material");
        return {narrowed(text.substr(0, at)), narrowed(text.substr(at + 2))};
      }
    return {*this, narrowed("")};
  }

  Expression
  ValueReader::expression(const unsigned variables, Doubts *const doubts) const
  {
    try
      {
        return parse_expression(text, *scope, variables, doubts);
      }
    catch (const InputError &error)
      {
        fail(error.what());
      }
  }

  double
  ValueReader::number() const
  {
    const double value = expression(0).number();
    if (!std::isfinite(value))
      fail(in_quotes(text) + " is not a finite number");
    return value;
  }

  long
  ValueReader::integer(const long least, const long most) const
  {
    const double value = number();
    if (std::abs(value - std::round(value)) > whole_number_tolerance)
      fail(in_quotes(text) + " is not a whole number");
    if (value < double(least) || value > double(most))
      fail(in_quotes(text) + " is outside the limits of " + std::to_string(least) + " to " +
           std::to_string(most));
    return std::lround(value);
  }

  Vec
  ValueReader::point() const
  {
    const std::vector<ValueReader> coordinates = parts(',');
    if (int(coordinates.size()) != scope->dim)
      fail(in_quotes(text) + " has " + std::to_string(coordinates.size()) +
           " components, but Dimension is " + std::to_string(scope->dim) +
           "; separate coordinates with commas, and write decimals with a point");
    Vec x{};
    std::transform(coordinates.begin(), coordinates.end(), x.begin(),
                   std::mem_fn(&ValueReader::number));
    return x;
  }

  std::array<bool, 3>
  ValueReader::directions() const
  {
    std::array<bool, 3> named{};
    for (const ValueReader &direction : parts(','))
      {
        const int axis = direction.choice<int>({{"x", 0}, {"y", 1}, {"z", 2}, {"none", -1}}, 3);
        if (axis >= scope->dim)
          direction.fail("'z' is used, but Dimension is 2; remove it or set Dimension = 3");
        if (axis >= 0)
          named[axis] = true;
      }
    return named;
  }

  bool
  ValueReader::flag() const
  {
    return choice<bool>({{"true", true},
                         {"false", false},
                         {"yes", true},
                         {"no", false},
                         {"on", true},
                         {"off", false}},
                        2);
  }

  std::vector<ValueReader>
  ValueReader::components(const char separator) const
  {
    std::vector<ValueReader> list = parts(separator);
    if (list.size() == 1 && with_component(text, *scope, 0) != text)
      {
        list.clear();
        for (int d = 0; d < scope->dim; ++d)
          list.push_back(narrowed(with_component(text, *scope, d)));
      }
    if (!list.empty() && int(list.size()) != scope->dim)
      fail("it has " + std::to_string(list.size()) +
           (list.size() == 1 ? " component" : " components") + ", but Dimension is " +
           std::to_string(scope->dim) +
           "; separate components with semicolons, and write decimals with a point");
    return list;
  }

  Field
  ValueReader::field(const unsigned variables) const
  {
    FieldData data{0, {}, lower_case(text) == "exact", origin};
    if (!data.is_exact)
      data.expression = expression(variables, &data.doubts);
    return Field(data);
  }

  std::optional<Field>
  ValueReader::optional_field(const unsigned variables) const
  {
    return is_empty() || lower_case(text) == "none" ? std::nullopt :
                                                      std::optional(field(variables));
  }

  std::size_t
  ValueReader::word_number(std::vector<std::string> words, const std::size_t n_offered) const
  {
    const auto letters = [](std::string word) {
      word.erase(std::remove_if(word.begin(), word.end(),
                                [](const char c) { return c == ' ' || c == '_' || c == '-'; }),
                 word.end());
      return lower_case(word);
    };
    for (std::size_t i = 0; i < words.size(); ++i)
      if (letters(words[i]) == letters(text))
        return i;
    words.resize(std::min(words.size(), n_offered));
    fail(in_quotes(text) + " is not one of " + join(words, ", ") + "; did you mean '" +
         nearest(text, words) + "'?");
  }
} // namespace xhdg::internal
