#include <xhdg/base/error.h>
#include <xhdg/base/text.h>
#include <xhdg/expression/analysis.h>
#include <xhdg/hdg/law.h>

namespace xhdg::internal
{
  // Writing and compiling a Law. law_evaluation.cc has the rest.

  Expression
  Law::symbol(const Input &input)
  {
    auto known = std::find_if(inputs.begin(), inputs.end(), [&](const Input &other) {
      return input.kind != Input::Kind::function && other.kind == input.kind &&
             other.quantity == input.quantity && other.coefficient == input.coefficient &&
             other.number == input.number;
    });
    if (known == inputs.end())
      known = inputs.insert(known, input);
    return Expression::variable(first_input + int(known - inputs.begin()));
  }

  Expression
  Law::of(const int kind, const int field, const int side, const bool is_of_carrier)
  {
    return symbol({Input::Kind::quantity, {kind, field, side, is_of_carrier}});
  }

  Expression
  Law::of(const Coefficient &coefficient)
  {
    assert(!coefficient.has_unknowns());
    const Expression &formula = coefficient.data().expression;
    // A number that may be at fault is left for the coefficient to refuse.
    if (!coefficient.data().callback && formula.is_constant() && std::isfinite(formula.number()) &&
        (coefficient.allowed_sign() == Coefficient::Sign::any || formula.number() > 0))
      return formula;
    return symbol({Input::Kind::coefficient, {}, &coefficient});
  }

  Expression
  Law::of(const double &number)
  {
    return symbol({Input::Kind::number, {}, nullptr, &number});
  }

  Expression
  Law::applied(std::function<void(std::vector<double> &)> function, const Expression &argument)
  {
    assert(argument.op() == Op::variable);
    return symbol({Input::Kind::function,
                   {},
                   nullptr,
                   nullptr,
                   std::move(function),
                   int(argument.number()) - first_input});
  }

  Expression
  Law::width()
  {
    return symbol({Input::Kind::width});
  }

  Expression
  Law::wall_velocity(const int axis)
  {
    return symbol({Input::Kind::wall_velocity, {Quantity::value, axis}});
  }

  Expression
  Law::shift()
  {
    return symbol({Input::Kind::shift});
  }

  void
  Law::add(const Quantity &test, const Expression &factor)
  {
    if (test.kind != Quantity::closure)
      {
        if (const auto known = std::find(tests.begin(), tests.end(), test); known != tests.end())
          {
            Expression &sum = factors[known - tests.begin()];
            sum             = sum + factor;
            return;
          }
        if (factor.is(0))
          return;
      }
    tests.push_back(test);
    factors.push_back(factor);
  }

  void
  Law::add_slope(const Quantity &test, const Quantity &trial, const Expression &slope)
  {
    const int row = int(std::find(tests.begin(), tests.end(), test) - tests.begin());
    assert(row < int(tests.size()));
    extra_slopes.emplace_back(
      row, int(of(trial.kind, trial.field, trial.side).number()) - first_input, slope);
  }

  void
  Law::close(const int field, const int side, const Expression &equation)
  {
    closures.push_back(int(of(Quantity::closure, field, side).number()) - first_input);
    guesses.push_back(int(of(Quantity::value, field, side).number()) - first_input);
    equations.push_back(equation);
  }

  void
  Law::require(const Expression       &formula,
               const Coefficient::Sign sign,
               const std::string      &subject,
               const std::string      &remedy)
  {
    if (std::none_of(requirements.begin(), requirements.end(),
                     [&](const Requirement &known) {
                       return known.formula.hash() == formula.hash() && known.sign == sign;
                     }) &&
        !(formula.is_constant() && formula.number() > 0))
      requirements.push_back({formula, sign, subject, remedy});
  }

  void
  Law::require(const Expression &formula, const Coefficient &coefficient)
  {
    const Coefficient::Sign sign = coefficient.allowed_sign();
    require(formula, sign, coefficient.data().origin + coefficient.label() + " is",
            std::string("keep it ") + (sign == Coefficient::Sign::any ? "finite" : "positive") +
              " for values a little beyond those of the solution, as with max(u, 1e-9)");
  }

  bool
  Law::holds_unknowns(const Expression &formula) const
  {
    const std::set<int> variables = unknowns_in(formula);
    return std::any_of(variables.begin(), variables.end(), [&](const int variable) {
      const Input &input = inputs[variable - first_input];
      return input.kind == Input::Kind::function ||
             (input.kind == Input::Kind::quantity && input.quantity.is_unknown());
    });
  }

  bool
  Law::switches_with_unknowns(const Expression &formula) const
  {
    bool found = false;
    for_each_part(formula, [&](const Expression &part) {
      found = found || (has_cases(part.op()) &&
                        holds_unknowns(part.op() == Op::select ? part.argument(0) : part));
      return !found;
    });
    return found;
  }

  void
  Law::compile_slopes()
  {
    std::vector<Expression> derivatives;
    for (std::size_t row = 0; row < factors.size() + equations.size(); ++row)
      {
        if (row < factors.size() && tests[row].kind == Quantity::closure)
          continue;
        const Expression &formula =
          row < factors.size() ? factors[row] : equations[row - factors.size()];
        std::map<int, Expression> by_input;
        for (const int variable : unknowns_in(formula))
          if (const Input &input = inputs[variable - first_input];
              input.kind == Input::Kind::quantity && input.quantity.is_unknown())
            by_input[variable - first_input] = formula.derivative(variable);
        for (const auto &[extra_row, input, slope] : extra_slopes)
          if (extra_row == int(row))
            by_input[input] = by_input[input] + slope;
        is_affine = is_affine && !switches_with_unknowns(formula);
        for (const auto &[input, derivative] : by_input)
          if (!derivative.is(0))
            {
              entries.push_back({int(row), input});
              derivatives.push_back(derivative);
            }
      }

    for (const Expression &derivative : derivatives)
      {
        is_affine          = is_affine && !holds_unknowns(derivative);
        has_uniform_slopes = has_uniform_slopes && !depends_on(derivative, space_variables);
        for (const int variable : unknowns_in(derivative))
          {
            Input &input       = inputs[variable - first_input];
            input.is_used      = true;
            has_uniform_slopes = has_uniform_slopes && input.kind != Input::Kind::quantity &&
                                 (input.coefficient == nullptr || input.coefficient->is_uniform());
          }
      }
    has_uniform_slopes = has_uniform_slopes && is_affine;
    slope_program      = Program(derivatives);
  }

  void
  Law::compile()
  {
    std::vector<Expression> outputs = factors;
    for (const Requirement &requirement : requirements)
      outputs.push_back(requirement.formula);
    value_program = Program(outputs);
    compile_slopes();

    std::vector<Expression> system = equations;
    for (const int closure : closures)
      for (const Expression &equation : equations)
        system.push_back(equation.derivative(first_input + closure));
    closure_program = Program(system);
    has_affine_closures =
      std::none_of(system.begin() + long(equations.size()), system.end(),
                   [&](const Expression &derivative) { return holds_unknowns(derivative); }) &&
      std::none_of(equations.begin(), equations.end(),
                   [&](const Expression &equation) { return switches_with_unknowns(equation); });

    outputs.insert(outputs.end(), equations.begin(), equations.end());
    for (const Expression &output : outputs)
      for (const int variable : unknowns_in(output))
        inputs[variable - first_input].is_used = true;
    for (const int guess : guesses)
      inputs[guess].is_used = true;
    for (const Input &input : inputs)
      if (input.function && input.is_used)
        inputs[input.argument].is_used = true;
  }
} // namespace xhdg::internal
