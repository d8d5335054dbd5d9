// Reading numbers, lists, choices and formulas from the text of a parameter.
#pragma once

#include <xhdg/internal/app/parameters.h>
#include <xhdg/internal/base/box.h>
#include <xhdg/internal/expression/parser.h>
#include <xhdg/problem/field.h>

#include <cstdint>

namespace xhdg::internal
{
  /// Turns the text of one parameter into a value. Every failure is an InputError that names the
  /// place.
  class ValueReader
  {
  public:
    ValueReader(const Parameters::Entry &entry, const Scope &scope);

    bool
    is_empty() const
    {
      return text.empty();
    }

    /// A reader for each part of a list.
    std::vector<ValueReader>
    parts(char separator) const;

    /// The two sides of a mark that must occur, such as "=". `form` shows the user what is wanted.
    std::array<ValueReader, 2>
    halves(const std::string &mark, const std::string &form) const;

    /// The formula and the name in 'formula on NAME'. The name is empty if there is no such ending.
    std::array<ValueReader, 2>
    split_at_on() const;

    double
    number() const;

    long
    integer(long least = -2000000000, long most = 2000000000) const;

    Vec
    point() const;

    /// Reads 'true' or 'false'.
    bool
    flag() const;

    /// Which of x, y and z a list names.
    std::array<bool, 3>
    directions() const;

    /// The parts of a vector, or none. A vector from a file stands for all of them.
    std::vector<ValueReader>
    components(char separator = ';') const;

    /// Reads a formula that may use the given variables, or the word 'exact'.
    Field
    field(unsigned variables) const;

    /// Reads a field, or returns nothing if the text is empty or 'none'.
    std::optional<Field>
    optional_field(unsigned variables) const;

    /// The value of the word that is given, in any case. Messages offer the first `n_offered`
    /// words.
    template <typename Value>
    Value
    choice(const std::vector<std::pair<std::string, Value>> &options,
           const std::size_t                                 n_offered = SIZE_MAX) const
    {
      std::vector<std::string> words;
      words.reserve(options.size());
      for (const auto &option : options)
        words.push_back(option.first);
      return options[word_number(words, n_offered)].second;
    }

    [[noreturn]] void
    fail(const std::string &cause) const;

    std::string text;

  private:
    ValueReader
    narrowed(const std::string &part) const;

    Expression
    expression(unsigned variables, Doubts *doubts = nullptr) const;

    std::size_t
    word_number(std::vector<std::string> words, std::size_t n_offered) const;

    std::string  origin;
    std::string  path;
    const Scope *scope;
  };
} // namespace xhdg::internal
