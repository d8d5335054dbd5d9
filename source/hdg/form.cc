// The members of CompiledForm with which a form is written.

#include <xhdg/internal/hdg/form.h>

#include <numeric>

namespace xhdg::internal
{
  const std::vector<double> &
  Reports::operator[](const Label &label) const
  {
    return rows[std::find(labels->begin(), labels->end(), label) - labels->begin()];
  }

  Expression
  CompiledForm::symbol(const Input &input)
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
  CompiledForm::of(const int kind, const int field, const int side, const bool is_of_advecting_flow)
  {
    return symbol({Input::Kind::quantity, {kind, field, side, is_of_advecting_flow}});
  }

  Expression
  CompiledForm::of(const Coefficient &coefficient)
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
  CompiledForm::of(const double &number)
  {
    return symbol({Input::Kind::number, {}, nullptr, &number});
  }

  Expression
  CompiledForm::applied(Function function, const Expression &argument)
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
  CompiledForm::supplied(Function function)
  {
    return symbol({Input::Kind::function, {}, nullptr, nullptr, std::move(function)});
  }

  Expression
  CompiledForm::mean_of(const Coefficient &coefficient)
  {
    if (coefficient.is_uniform())
      return of(coefficient);
    return applied(
      [](Evaluator &evaluator, std::vector<double> &values) {
        const double measure =
          std::accumulate(evaluator.weights.begin(), evaluator.weights.end(), 0.);
        for (int lane = 0; lane < evaluator.lanes; ++lane)
          {
            const double mean = evaluator.integral(values, lane) / measure;
            for (std::size_t i = lane; i < values.size(); i += evaluator.lanes)
              values[i] = mean;
          }
      },
      of(coefficient));
  }

  Expression
  CompiledForm::width()
  {
    return symbol({Input::Kind::width});
  }

  Expression
  CompiledForm::wall_velocity(const int axis)
  {
    return symbol({Input::Kind::wall_velocity, {Quantity::value, axis}});
  }

  Expression
  CompiledForm::shift()
  {
    return symbol({Input::Kind::shift});
  }

  void
  CompiledForm::add(const Quantity &test, const Expression &factor)
  {
    if (const auto known = std::find(tests.begin(), tests.end(), test); known != tests.end())
      factors[known - tests.begin()] = factors[known - tests.begin()] + factor;
    else if (!factor.is(0))
      {
        tests.push_back(test);
        factors.push_back(factor);
      }
  }

  void
  CompiledForm::report(const Label &label, const Expression &formula)
  {
    if (const auto known = std::find(labels.begin(), labels.end(), label); known != labels.end())
      reports[known - labels.begin()] = reports[known - labels.begin()] + formula;
    else if (!formula.is(0))
      {
        labels.push_back(label);
        reports.push_back(formula);
      }
  }

  void
  CompiledForm::add_form_derivative(const Quantity   &test,
                                    const Quantity   &trial,
                                    const Expression &derivative)
  {
    const int row = int(std::find(tests.begin(), tests.end(), test) - tests.begin());
    assert(row < int(tests.size()));
    extra_derivatives.emplace_back(
      row, int(of(trial.kind, trial.field, trial.side).number()) - first_input, derivative);
  }

  void
  CompiledForm::close(const int field, const int side, const Expression &equation)
  {
    const int input = int(of(Quantity::eliminated_trace, field, side).number()) - first_input;
    if (std::count(eliminated_traces.begin(), eliminated_traces.end(), input) > 0)
      return;
    eliminated_traces.push_back(input);
    closed_values.push_back(int(of(Quantity::value, field, side).number()) - first_input);
    equations.push_back(equation);
  }

  void
  CompiledForm::require(const Expression       &formula,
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
  CompiledForm::require(const Expression &formula, const Coefficient &coefficient)
  {
    const Coefficient::Sign sign = coefficient.allowed_sign();
    require(formula, sign, coefficient.data().origin + coefficient.label() + " is",
            std::string("keep it ") + (sign == Coefficient::Sign::any ? "finite" : "positive") +
              " for values a little beyond those of the solution, as with max(u, 1e-9)");
  }

  void
  CompiledForm::select_report(const Label &label)
  {
    assert(tests.empty());
    add({}, take_report(label));
  }

  Expression
  CompiledForm::take_report(const Label &label)
  {
    const auto known   = std::find(labels.begin(), labels.end(), label);
    Expression formula = known == labels.end() ? 0 : reports[known - labels.begin()];
    labels.clear();
    reports.clear();
    return formula;
  }
} // namespace xhdg::internal
