// The members of CompiledForm that compile a form, and find its properties.

#include <xhdg/internal/base/disjoint_sets.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/hdg/form.h>

#include <map>
#include <unordered_map>

namespace xhdg::internal
{
  namespace
  {
    /// Splits formulas into their terms of degree 0, 1 and 2 in some of their symbols.
    class DegreeSplitter
    {
    public:
      using Terms = std::array<Expression, 3>;

      /// `degree_of` gives 0 or 1 for a variable, or -1 if no formula may hold it.
      explicit DegreeSplitter(std::function<int(const Expression &)> degree_of)
        : degree_of(std::move(degree_of))
      {
      }

      /// Returns nothing if the formula is no polynomial of degree 2 at most.
      std::optional<Terms>
      operator()(const Expression &e)
      {
        if (const auto found = known.find(e.hash()); found != known.end())
          return found->second;
        return known[e.hash()] = split(e);
      }

    private:
      static int
      degree(const Terms &terms)
      {
        return !terms[2].is(0) ? 2 : !terms[1].is(0) ? 1 : 0;
      }

      std::optional<Terms>
      split(const Expression &e)
      {
        const Op op = e.op();
        if (op == Op::variable)
          {
            const int own = degree_of(e);
            return own < 0 ? std::nullopt :
                             std::optional(own == 0 ? Terms{e, 0, 0} : Terms{0, e, 0});
          }
        std::array<Terms, 3> arguments;
        for (int i = 0; i < arity(op); ++i)
          if (const std::optional<Terms> own = (*this)(e.argument(i)))
            arguments[i] = *own;
          else
            return {};
        const Terms &a = arguments[0];
        const Terms &b = arguments[op == Op::square ? 0 : 1];
        const Terms &c = arguments[2];
        if (degree(a) + degree(b) + degree(c) == 0)
          return Terms{e, 0, 0};
        if ((op == Op::multiply || op == Op::square) && degree(a) + degree(b) <= 2)
          return Terms{a[0] * b[0], a[0] * b[1] + a[1] * b[0],
                       a[0] * b[2] + a[1] * b[1] + a[2] * b[0]};

        // The other operations must be linear in what varies.
        const bool is_quotient = op == Op::divide && degree(b) == 0;
        const bool is_choice   = op == Op::select && degree(a) == 0;
        if (!is_quotient && !is_choice && op != Op::negate && op != Op::add && op != Op::subtract)
          return {};
        Terms terms;
        for (int k = 0; k < 3; ++k)
          terms[k] = Expression::make(op, a[is_choice ? 0 : k], b[is_quotient ? 0 : k], c[k]);
        return terms;
      }

      std::function<int(const Expression &)>                  degree_of;
      std::unordered_map<std::uint64_t, std::optional<Terms>> known;
    };

    /// Returns a formula with some of its variables replaced.
    Expression
    with_variables(const Expression &formula, const std::map<int, Expression> &values)
    {
      return formula.rewritten([&](const Expression &part) {
        const auto found =
          part.op() == Op::variable ? values.find(int(part.number())) : values.end();
        return found == values.end() ? std::nullopt : std::optional(found->second);
      });
    }
  } // namespace

  unsigned
  CompiledForm::dependence(const Expression &formula) const
  {
    unsigned bits = (depends_on(formula, space_variables | normal_variables) ? on_place : 0U) |
                    (depends_on(formula, time_variable) ? on_time : 0U);
    for (const int variable : unknowns_in(formula))
      if (const Input &input = inputs[variable - first_input]; input.kind == Input::Kind::quantity)
        bits |= on_place | (input.quantity.is_unknown() ? on_unknowns : 0U) |
                (input.quantity.is_of_advecting_flow ? on_advecting_flow : 0U) |
                (input.quantity.kind == Quantity::expected ? on_time : 0U);
      else if (input.kind == Input::Kind::coefficient)
        bits |= (input.coefficient->is_uniform() ? 0U : on_place) |
                (input.coefficient->depends_on_time() ? on_time : 0U);
      else if (input.kind == Input::Kind::function)
        bits |= on_place | (input.argument < 0 ?
                              0U :
                              dependence(Expression::variable(first_input + input.argument)));
    return bits;
  }

  bool
  CompiledForm::switches_with_unknowns(const Expression &formula) const
  {
    bool found = false;
    for_each_part(formula, [&](const Expression &part) {
      found = found ||
              (has_cases(part.op()) &&
               (dependence(part.op() == Op::select ? part.argument(0) : part) & on_unknowns) != 0);
      return !found;
    });
    return found;
  }

  void
  CompiledForm::eliminate_traces()
  {
    const int  n          = int(eliminated_traces.size());
    const auto derivative = [&](const int i, const int j) {
      return equations[i].derivative(first_input + eliminated_traces[j]);
    };
    DisjointSets              coupled(n);
    std::map<int, Expression> zeros;
    for (int i = 0; i < n; ++i)
      {
        zeros[first_input + eliminated_traces[i]] = 0;
        const std::set<int> variables             = unknowns_in(equations[i]);
        for (int j = 0; j < n; ++j)
          if (variables.count(first_input + eliminated_traces[j]) > 0)
            coupled.unite(i, j);
      }
    std::map<int, std::vector<int>> blocks;
    for (int i = 0; i < n; ++i)
      blocks[coupled.find(i)].push_back(i);

    std::map<int, Expression> solutions;
    for (const auto &[root, block] : blocks)
      {
        // A single equation is padded with the identity.
        std::array<std::array<Expression, 2>, 2> a = {{{1, 0}, {0, 1}}};
        std::array<Expression, 2>                b;
        bool                                     is_affine = block.size() <= 2;
        for (std::size_t i = 0; i < block.size() && is_affine; ++i)
          {
            b[i]      = -with_variables(equations[block[i]], zeros);
            is_affine = !switches_with_unknowns(equations[block[i]]);
            for (std::size_t j = 0; j < block.size(); ++j)
              is_affine = is_affine &&
                          (dependence(a[i][j] = derivative(block[i], block[j])) & on_unknowns) == 0;
          }
        const Expression determinant = a[0][0] * a[1][1] - a[0][1] * a[1][0];
        for (std::size_t i = 0; i < block.size() && is_affine && !determinant.is(0); ++i)
          solutions[first_input + eliminated_traces[block[i]]] =
            (a[1 - i][1 - i] * b[i] - a[i][1 - i] * b[1 - i]) / determinant;
      }
    if (solutions.empty())
      return;

    for (int i = n - 1; i >= 0; --i)
      if (solutions.count(first_input + eliminated_traces[i]) > 0)
        {
          eliminated_traces.erase(eliminated_traces.begin() + i);
          closed_values.erase(closed_values.begin() + i);
          equations.erase(equations.begin() + i);
        }
    for (std::vector<Expression> *const list : {&factors, &reports})
      for (Expression &formula : *list)
        formula = with_variables(formula, solutions);
    for (Requirement &requirement : requirements)
      requirement.formula = with_variables(requirement.formula, solutions);
  }

  CompiledForm::Stage
  CompiledForm::compiled(std::vector<Expression> outputs) const
  {
    for (const Requirement &requirement : requirements)
      outputs.push_back(requirement.formula);
    Stage stage{Program(outputs), outputs.size(), std::vector<bool>(inputs.size())};
    outputs.insert(outputs.end(), equations.begin(), equations.end());
    for (const Expression &output : outputs)
      for (const int variable : unknowns_in(output))
        stage.is_used[variable - first_input] = true;
    for (const int value : closed_values)
      stage.is_used[value] = true;
    for (int i = int(inputs.size()) - 1; i >= 0; --i)
      if (stage.is_used[i] && inputs[i].argument >= 0)
        stage.is_used[inputs[i].argument] = true;

    std::vector<Expression> formulas;
    for (int i = 0; i < int(inputs.size()); ++i)
      if (const Coefficient *const own = inputs[i].coefficient;
          stage.is_used[i] && own != nullptr && !own->data().callback)
        {
          stage.formula_inputs.push_back(i);
          formulas.push_back(own->data().expression);
        }
    stage.formulas = Program(formulas);
    return stage;
  }

  void
  CompiledForm::compile_derivatives()
  {
    std::vector<Expression> derivatives;
    for (std::size_t row = 0; row < factors.size() + equations.size(); ++row)
      {
        const Expression &formula =
          row < factors.size() ? factors[row] : equations[row - factors.size()];
        std::map<int, Expression> by_input;
        for (const int variable : unknowns_in(formula))
          if (const Input &input = inputs[variable - first_input];
              input.kind == Input::Kind::quantity &&
              (is_differentiated_by_flow ? input.quantity.is_of_advecting_flow ||
                                             input.quantity.kind == Quantity::eliminated_trace :
                                           input.quantity.is_unknown()))
            by_input[variable - first_input] = formula.derivative(variable);
        for (const auto &[extra_row, input, form_derivative] : extra_derivatives)
          if (extra_row == int(row) && !is_differentiated_by_flow)
            by_input[input] = by_input[input] + form_derivative;

        value_dependence |= dependence(formula);
        derivative_dependence |= switches_with_unknowns(formula) ? on_unknowns : 0U;
        for (const auto &[input, derivative] : by_input)
          if (!derivative.is(0))
            {
              entries.push_back({int(row), input});
              derivatives.push_back(derivative);
              derivative_dependence |= dependence(derivative);
            }
      }
    derivative_program = compiled(derivatives);
  }

  // In a modal evaluator a constant is that constant times the first function, and only the first
  // function has an integral. So the terms of too low a degree count for the first function alone.
  void
  CompiledForm::compile_modal()
  {
    const Expression first_mode = symbol({Input::Kind::first_mode});
    DegreeSplitter   split([&](const Expression &variable) {
      if (variable.number() < first_input)
        return variable.number() == var_t ? 0 : -1;
      const Input &input = inputs[int(variable.number()) - first_input];
      if (input.kind == Input::Kind::quantity)
        return input.quantity.kind == Quantity::star ? -1 : 1;
      return (dependence(variable) & on_place) == 0 ? 0 : -1;
    });
    // A polynomial is finite if its coefficients are, but they do not show its sign.
    const auto can_be_checked = [&](const Requirement &own) {
      return (dependence(own.formula) & on_place) == 0 ||
             (own.sign == Coefficient::Sign::any && split(own.formula));
    };
    if (!std::all_of(requirements.begin(), requirements.end(), can_be_checked) || !is_uniform())
      return;

    std::vector<Expression> outputs;
    for (const Expression &factor : factors)
      if (const auto terms = split(factor); terms && (*terms)[2].is(0))
        outputs.push_back((*terms)[1] + first_mode * (*terms)[0]);
      else
        return;
    for (const Expression &report : reports)
      if (const auto terms = split(report))
        outputs.push_back((*terms)[2] + first_mode * ((*terms)[1] + (*terms)[0]));
      else
        return;
    modal_program = compiled(outputs);
  }

  bool
  CompiledForm::vanishes_without(const std::vector<int> &kept_kinds) const
  {
    std::map<int, Expression> zeros;
    for (std::size_t i = 0; i < inputs.size(); ++i)
      if (const Quantity &quantity = inputs[i].quantity;
          inputs[i].kind == Input::Kind::shift ||
          (inputs[i].kind == Input::Kind::quantity &&
           (quantity.is_unknown() || quantity.kind == Quantity::level) &&
           std::count(kept_kinds.begin(), kept_kinds.end(), quantity.kind) == 0))
        zeros[first_input + int(i)] = 0;
    return eliminated_traces.empty() &&
           std::all_of(factors.begin(), factors.end(), [&](const Expression &factor) {
             return with_variables(factor, zeros).is(0);
           });
  }

  void
  CompiledForm::compile(const bool is_in_volume)
  {
    eliminate_traces();
    compile_derivatives();
    if (is_in_volume)
      compile_modal();
    std::vector<Expression> outputs = factors;
    outputs.insert(outputs.end(), reports.begin(), reports.end());
    value_program = compiled(outputs);
    for (const Expression &report : reports)
      value_dependence |= dependence(report);
    vanishes_at_constants = is_affine() && vanishes_without({Quantity::value, Quantity::deviation,
                                                             Quantity::trace, Quantity::mean});
    vanishes_at_zero      = vanishes_at_constants || (is_affine() && vanishes_without({}));

    std::vector<Expression> system = equations;
    for (const int eliminated_trace : eliminated_traces)
      for (const Expression &equation : equations)
        system.push_back(equation.derivative(first_input + eliminated_trace));
    eliminated_trace_program = Program(system);
  }
} // namespace xhdg::internal
