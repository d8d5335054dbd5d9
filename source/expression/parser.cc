#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/expression/functions.h>
#include <xhdg/internal/expression/parser.h>
#include <xhdg/internal/expression/units.h>

#include <algorithm>
#include <charconv>
#include <string_view>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    constexpr std::array<std::string_view, n_variables> variable_names = {"x",  "y",  "z", "t",
                                                                          "nx", "ny", "nz"};

    int
    variable_index(const std::string &name)
    {
      return int(std::find(variable_names.begin(), variable_names.end(), name) -
                 variable_names.begin());
    }

    bool
    is_digit(const char c)
    {
      return c >= '0' && c <= '9';
    }

    bool
    is_letter(const char c)
    {
      return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
    }

    std::size_t
    end_of_word(const std::string &text, std::size_t position)
    {
      while (position < text.size() && (is_letter(text[position]) || is_digit(text[position])))
        ++position;
      return position;
    }

    Expression
    truth(const Expression &a)
    {
      return Expression::make(Op::select, a, 1, 0);
    }

    struct Operator
    {
      std::string_view symbol;
      int              precedence;
      Expression (*build)(const Expression &, const Expression &);
    };

    using Operand = const Expression &;

    constexpr int power_precedence = 6;

    // Each symbol is listed before its own prefixes, so that "<=" is not read as "<".
    const std::array<Operator, 16> operators = {
      {{"||", 1, [](Operand a, Operand b) { return Expression::make(Op::select, a, 1, truth(b)); }},
       {"|", 1, [](Operand a, Operand b) { return Expression::make(Op::select, a, 1, truth(b)); }},
       {"&&", 2, [](Operand a, Operand b) { return Expression::make(Op::select, a, truth(b), 0); }},
       {"&", 2, [](Operand a, Operand b) { return Expression::make(Op::select, a, truth(b), 0); }},
       {"<=", 3, [](Operand a, Operand b) { return if_less(b, a, 0, 1); }},
       {">=", 3, [](Operand a, Operand b) { return if_less(a, b, 0, 1); }},
       {"==", 3, [](Operand a, Operand b) { return Expression::make(Op::equal, a, b); }},
       {"!=", 3,
        [](Operand a, Operand b) {
          return Expression::make(Op::select, Expression::make(Op::equal, a, b), 0, 1);
        }},
       {"<", 3, [](Operand a, Operand b) { return Expression::make(Op::less, a, b); }},
       {">", 3, [](Operand a, Operand b) { return Expression::make(Op::less, b, a); }},
       {"+", 4, [](Operand a, Operand b) { return a + b; }},
       {"-", 4, [](Operand a, Operand b) { return a - b; }},
       {"**", power_precedence,
        [](Operand a, Operand b) { return Expression::make(Op::power, a, b); }},
       {"^", power_precedence,
        [](Operand a, Operand b) { return Expression::make(Op::power, a, b); }},
       {"*", 5, [](Operand a, Operand b) { return a * b; }},
       {"/", 5, [](Operand a, Operand b) { return a / b; }}}};

    /// A recursive parser that uses precedence climbing. Its helpers are not inlined, so that deep
    /// recursion needs little stack.
    struct Parser
    {
      Expression
      whole()
      {
        Expression result = conditional();
        if (peek() == ',')
          fail("a comma stands outside a function; write decimals with a point, and separate a "
               "vector's components with semicolons");
        if (peek() == ')')
          fail("a ')' has no '('");
        if (position < text.size())
          fail("an operator such as '*' is missing");
        return result;
      }

      [[noreturn]] void
      fail(const std::string &cause) const
      {
        throw InputError(cause + (position < text.size() ?
                                    ", at " + in_quotes(text.substr(position)) :
                                    ", at the end of " + in_quotes(text)));
      }

      [[gnu::noinline]] char
      peek()
      {
        while (position < text.size() && (text[position] == ' ' || text[position] == '\t'))
          ++position;
        return position < text.size() ? text[position] : '\0';
      }

      bool
      accept(const char c)
      {
        if (peek() != c)
          return false;
        ++position;
        return true;
      }

      [[gnu::noinline]] void
      expect(const char c)
      {
        if (!accept(c))
          fail(std::string("a '") + c + "' is missing" +
               (peek() == ',' ? " (write decimals with a point)" : ""));
      }

      [[gnu::noinline]] void
      limit(const int depth) const
      {
        if (depth > max_expression_depth)
          fail("the expression is nested more than " + std::to_string(max_expression_depth) +
               " deep; min, max and sum take any number of arguments");
      }

      Expression
      conditional()
      {
        Expression condition = binary(1);
        if (!accept('?'))
          return condition;
        limit(++nesting);
        const Expression yes = conditional();
        expect(':');
        const Expression no = conditional();
        --nesting;
        return Expression::make(Op::select, condition, yes, no);
      }

      [[gnu::noinline]] const Operator *
      next_operator()
      {
        peek();
        for (const Operator &candidate : operators)
          if (text.compare(position, candidate.symbol.size(), candidate.symbol) == 0)
            return &candidate;
        return nullptr;
      }

      Expression
      binary(const int least_precedence)
      {
        limit(++nesting);
        Expression left = operand();
        for (const Operator *op                                      = next_operator();
             op != nullptr && op->precedence >= least_precedence; op = next_operator())
          {
            position += op->symbol.size();
            // Only the power associates to the right.
            const bool was_exponent =
              std::exchange(is_exponent, op->precedence == power_precedence);
            left        = op->build(left, binary(std::min(op->precedence + 1, power_precedence)));
            is_exponent = was_exponent;
            limit(left.depth());
          }
        --nesting;
        return left;
      }

      /// Reads an operand with its sign and its unit.
      Expression
      operand()
      {
        if (accept('-'))
          {
            is_negated = true;
            return -binary(power_precedence);
          }
        if (accept('+'))
          return binary(power_precedence);
        const bool       has_sign     = std::exchange(is_negated, false);
        const bool       was_exponent = std::exchange(is_exponent, false);
        const Expression value        = bare_operand();
        is_exponent                   = was_exponent;
        return peek() == '[' ? with_unit(value, has_sign) : value;
      }

      [[gnu::noinline]] Expression
      with_unit(const Expression &value, const bool has_sign)
      {
        if (is_exponent)
          fail("a unit follows an exponent; put the whole power in brackets, as in '(10^-3) [m]'");
        const std::size_t end = text.find(']', position);
        if (end == std::string::npos)
          fail("a '[' has no ']'");
        const Unit unit = parse_unit(text.substr(position + 1, end - position - 1));
        position        = end + 1;
        return unit.factor * value + (has_sign ? -unit.offset : unit.offset);
      }

      Expression
      bare_operand()
      {
        if (accept('('))
          {
            Expression inner = conditional();
            expect(')');
            return inner;
          }
        if (is_digit(peek()) || peek() == '.')
          return number();
        if (!is_letter(peek()))
          fail("a number, a name or '(' is missing");
        if (scope.read_own_name)
          if (const std::optional<Expression> own = scope.read_own_name(text, position))
            return *own;
        const std::string name = word();
        if (const std::optional<Expression> own = of_free_shape(name))
          return *own;
        if (const auto named = scope.symbols.find(name); named != scope.symbols.end())
          return from_file(named->second, name);
        if (lower_case(name) == "flow" && text[position] == '.')
          return of_flow();
        return is_function(lower_case(name)) && accept('(') ? call(lower_case(name)) : symbol(name);
      }

      [[gnu::noinline]] std::string
      word()
      {
        const std::size_t start = std::exchange(position, end_of_word(text, position));
        return text.substr(start, position - start);
      }

      /// Parses the list of arguments that follows a '('.
      std::vector<Expression>
      arguments()
      {
        std::vector<Expression> list;
        do
          list.push_back(conditional());
        while (accept(','));
        expect(')');
        return list;
      }

      [[gnu::noinline]] Expression
      from_file(const Symbol &named, const std::string &name)
      {
        const std::string member = accept('.') ? word() : "";
        Expression        result =
          named.meaning(member, accept('(') ? arguments() : std::vector<Expression>());
        if ((result.variables() & ~variables) != 0)
          throw InputError("a number is needed here, and '" + name + "' depends on the place");
        return result;
      }

      /// Reads what follows 'front' or 'body', unless the name has another meaning.
      [[gnu::noinline]] std::optional<Expression>
      of_free_shape(const std::string &name)
      {
        if (text[position] != '.')
          return {};
        const std::size_t end   = end_of_word(text, position + 1);
        const std::string whole = lower_case(name + text.substr(position, end - position));
        const std::vector<std::string> names = {"front.flux", "front.curvature", "body.x", "body.y",
                                                "body.z"};
        const auto found      = std::find(names.begin(), names.begin() + 2 + scope.dim, whole);
        const bool is_allowed = (variables & free_shape_variables) != 0;
        if (const auto named = scope.symbols.find(name);
            found == names.begin() + 2 + scope.dim ||
            (named != scope.symbols.end() && (named->second.is_vector || !is_allowed)))
          return {};
        if (!is_allowed)
          throw InputError("'" + whole + "' can stand only in " +
                           (whole[0] == 'f' ? "a Front speed or a Melting point" :
                                              "a Body force or a Body torque"));
        position = end;
        return Expression::variable(var_front_flux + int(found - names.begin()));
      }

      /// Reads what follows 'flow', as in 'flow.speed'.
      [[gnu::noinline]] Expression
      of_flow()
      {
        expect('.');
        const std::string member = word();
        const auto variable_at = [&](const int index) { return unknown(index, "flow." + member); };
        const std::vector<std::string> members = {"x", "y", "z", "pressure", "shear_rate", "speed"};
        const int                      number =
          int(std::find(members.begin(), members.end(), lower_case(member)) - members.begin());
        if (number == int(members.size()))
          throw InputError("the flow has no " + in_quotes(member) +
                           " in a formula; did you mean 'flow." + nearest(member, members) + "'?");
        if (number == 2 && scope.dim == 2)
          throw InputError("'flow.z' is used, but Dimension is 2; remove it or set Dimension = 3");
        if (number < n_flow_variables)
          return variable_at(first_flow_variable + number);
        Expression squares;
        for (int d = 0; d < scope.dim; ++d)
          squares = squares + square(variable_at(first_flow_variable + d));
        return length_from(squares);
      }

      [[gnu::noinline]] Expression
      number()
      {
        double value = 0;
        const auto [end, error] =
          std::from_chars(text.data() + position, text.data() + text.size(), value);
        if (error != std::errc())
          fail("the number is malformed or out of range");
        position = end - text.data();
        return value;
      }

      Expression
      call(const std::string &name)
      {
        Expression result = call_function(name, arguments(), scope.dim);
        limit(result.depth());
        return result;
      }

      [[gnu::noinline]] Expression
      variable(const int index, const std::string &name) const
      {
        if (scope.dim == 2 && (index == var_z || index == var_nz))
          throw InputError("'" + name +
                           "' is used, but Dimension is 2; remove it or set Dimension = 3");
        if ((variables >> unsigned(index) & 1U) != 0)
          return Expression::variable(index);
        if (index >= var_nx)
          throw InputError("the normal '" + name +
                           "' is known only in a boundary's data, and in an integral that ends in "
                           "'on' and its name");
        if (variables == 0)
          throw InputError("a number is needed here, so '" + name + "' cannot be used");
        throw InputError(std::string("this may depend on ") +
                         (index == var_t ? "the place" : "the time t") + " alone; remove '" + name +
                         "'");
      }

      [[gnu::noinline]] Expression
      unknown(const int index, const std::string &name) const
      {
        if ((variables & unknown_variables) == 0)
          throw InputError("the unknown '" + name +
                           "' can stand only in coefficients, sources, boundary data and "
                           "Integrals; for a number, define another name in Constants");
        return Expression::variable(index);
      }

      /// Resolves a name. A constant or a species with exactly this spelling is preferred.
      /// Otherwise case is ignored, unless that is ambiguous.
      [[gnu::noinline]] Expression
      symbol(const std::string &name)
      {
        if (const auto constant = scope.constants.find(name); constant != scope.constants.end())
          return constant->second;
        if (const auto species = std::find(scope.species.begin(), scope.species.end(), name);
            species != scope.species.end())
          return unknown(first_species + int(species - scope.species.begin()), name);

        const std::string        lower = lower_case(name);
        std::vector<std::string> names = {"pi"};
        std::vector<Expression>  alike;
        for (const auto &[other, value] : scope.constants)
          {
            names.push_back(other);
            if (lower_case(other) == lower)
              alike.push_back(value);
          }
        const int index = variable_index(lower);
        if (index < n_variables && (name == lower || alike.empty()))
          {
            doubts.capital_t = doubts.capital_t || name == "T";
            return variable(index, name);
          }
        doubts.u_is_constant = doubts.u_is_constant || (name == "u" && alike.size() == 1);
        if (alike.size() == 1)
          return alike[0];
        if (name == "u")
          return unknown(var_u, name);
        for (std::size_t j = 0; j < scope.species.size() && alike.empty(); ++j)
          if (lower_case(scope.species[j]) == lower)
            return unknown(first_species + int(j), name);
        if (lower == "pi" || lower == "_pi")
          return pi;
        if (lower == "_e")
          return std::exp(1.);
        if (is_function(lower))
          fail("the function '" + name + "' needs its arguments in brackets");

        names.insert(names.end(), variable_names.begin(), variable_names.begin() + var_nx);
        names.insert(names.end(), scope.species.begin(), scope.species.end());
        for (const auto &entry : scope.symbols)
          names.push_back(entry.first);
        if (lower == "u")
          names = {"u"};
        for (const std::string &function : function_names())
          names.push_back(function);
        throw InputError("unknown name " + in_quotes(name) + "; did you mean '" +
                         nearest(name, names) + "'? Your own names go into Constants");
      }

      const std::string &text;
      const Scope       &scope;
      unsigned           variables;

      std::size_t position = 0;
      int         nesting  = 0;
      Doubts      doubts   = {};
      /// Whether the next operand is an exponent, and whether it has a minus sign of its own. The
      /// sign of a temperature belongs to its number.
      bool is_exponent = false;
      bool is_negated  = false;
    };
  } // namespace

  Expression
  parse_expression(const std::string &text,
                   const Scope       &scope,
                   const unsigned     variables,
                   Doubts *const      doubts)
  {
    Parser     parser{text, scope, variables};
    Expression result = parser.whole();
    if (doubts != nullptr)
      *doubts = parser.doubts;
    return result;
  }

  std::string
  with_component(const std::string &text, const Scope &scope, const int axis)
  {
    std::string result;
    for (std::size_t start = 0, end = 0; start < text.size(); start = end)
      {
        end = std::max(end_of_word(text, start), start + 1);
        result.append(text, start, end - start);
        if (const auto named = scope.symbols.find(text.substr(start, end - start));
            named != scope.symbols.end() && named->second.is_vector && text[end] != '.')
          result += {'.', "xyz"[axis]};
      }
    return result;
  }

  bool
  is_free_name(const std::string &name)
  {
    return !name.empty() && is_letter(name[0]) && end_of_word(name, 0) == name.size() &&
           variable_index(name) == n_variables && !is_function(name) && lower_case(name) != "exact";
  }
} // namespace xhdg::internal
