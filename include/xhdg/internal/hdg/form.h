// Forms: weak forms and integrands that are written as formulas, and differentiated exactly.

#pragma once

#include <xhdg/internal/coefficients/coefficient.h>
#include <xhdg/internal/hdg/evaluator.h>

#include <functional>
#include <string_view>

namespace xhdg::internal
{
  /// The name of a formula that a form reports, with the field and the component that it belongs
  /// to. The text must be a literal.
  struct Label
  {
    std::string_view name;
    int              field     = 0;
    int              component = 0;

    bool
    operator==(const Label &other) const
    {
      return field == other.field && component == other.component && name == other.name;
    }
  };

  /// The values of a form's reports at the points of an evaluator.
  struct Reports
  {
    /// Returns those of one report. They are zeros if the form has none of that label.
    const std::vector<double> &
    operator[](const Label &label) const;

    const std::vector<Label> *labels;

    /// A row for each label, and then one of zeros.
    std::vector<std::vector<double>> rows;
  };

  /**
   * A form: formulas in the quantities at a point, with their exact derivatives. In a weak form
   * each formula is the factor of one test function. A form may also report named formulas, such as
   * the integrands of figures.
   *
   * It is written once, by the first group of members, and then compiled. Compiling finds the
   * properties that allow short cuts, such as is_affine() and is_modal(). Several threads may
   * evaluate a compiled form at once.
   */
  class CompiledForm
  {
  public:
    /// Returns the symbol of a quantity.
    Expression
    of(int kind, int field, int side = 0, bool is_of_advecting_flow = false);

    /// Returns the symbol of a coefficient that holds no unknowns. The coefficient must outlive the
    /// form.
    Expression
    of(const Coefficient &coefficient);

    /// Returns the symbol of a number that may change between evaluations. The number must outlive
    /// the form.
    Expression
    of(const double &number);

    /// A function that sets or changes the values at the points of an evaluator.
    using Function = std::function<void(Evaluator &, std::vector<double> &)>;

    /// Returns the symbol of a function that is given the values of another symbol, and replaces
    /// them by its own. Its derivative is taken to be zero; see add_form_derivative().
    Expression
    applied(Function function, const Expression &argument);

    /// Returns the symbol of values that a function supplies, and that do not depend on the
    /// unknowns.
    Expression
    supplied(Function function);

    /// Returns the symbol of the mean of a coefficient over the evaluator's points in each cell.
    Expression
    mean_of(const Coefficient &coefficient);

    /// Returns the symbol of Evaluator::widths.
    Expression
    width();

    /// Returns the symbol of a component of Points::wall_velocities.
    Expression
    wall_velocity(int axis);

    /// Returns the symbol of Instant::shift.
    Expression
    shift();

    /// Adds to the factor of a test function.
    void
    add(const Quantity &test, const Expression &factor);

    /// Adds to a derivative of that factor, for a term whose symbols hide it.
    void
    add_form_derivative(const Quantity &test, const Quantity &trial, const Expression &derivative);

    /// Adds to a named formula.
    void
    report(const Label &label, const Expression &formula);

    /// Eliminates the trace ũ of a field on one side of a surface. At each point
    /// Quantity::eliminated_trace is the zero of this formula. In the volume that symbol is free
    /// for any law that is given implicitly. A second call for one symbol does nothing.
    void
    close(int field, int side, const Expression &equation);

    /// Makes the evaluation throw if a formula is not finite or has the wrong sign: RunError if it
    /// holds unknowns, and otherwise InputError. The message has the value between the subject and
    /// the remedy.
    void
    require(const Expression  &formula,
            Coefficient::Sign  sign,
            const std::string &subject,
            const std::string &remedy);

    /// Does so for a formula of the user's that holds unknowns, with the sign that its coefficient
    /// allows.
    void
    require(const Expression &formula, const Coefficient &coefficient);

    /// Makes one report the only formula, so that derivatives() gives its derivatives.
    void
    select_report(const Label &label);

    /// Returns the formula of one report, which is zero if there is none, and drops all reports.
    Expression
    take_report(const Label &label);

    /// Makes derivatives() give those by the quantities of the advecting flow, in place of those by
    /// the unknowns.
    void
    differentiate_by_advecting_flow()
    {
      is_differentiated_by_flow = true;
    }

    /// Only a form in the volume can be modal.
    void
    compile(bool is_in_volume);

    /// What a formula may depend on, one bit each.
    enum Dependence : unsigned
    {
      on_unknowns       = 1,
      on_place          = 2,
      on_time           = 4,
      on_advecting_flow = 8
    };

    /// What the formulas depend on, and what their derivatives do.
    unsigned value_dependence      = 0;
    unsigned derivative_dependence = 0;

    /// Whether the form has no formula that differs from zero.
    bool
    is_empty() const
    {
      return factors.empty() && reports.empty();
    }

    bool
    has_derivatives() const
    {
      return !entries.empty();
    }

    /// Whether no derivative depends on the unknowns, so that one step of Newton's method is exact.
    bool
    is_affine() const
    {
      return (derivative_dependence & on_unknowns) == 0;
    }

    /// Whether the derivatives are the same at all points, so that equal cells share their matrix.
    bool
    is_uniform() const
    {
      return (derivative_dependence & ~on_time) == 0;
    }

    /// Whether a modal evaluator integrates the form exactly. That holds if no coefficient varies
    /// in space, each factor is of degree 1 in the quantities, and each report of degree 2 at most.
    bool
    is_modal() const
    {
      return modal_program.has_value();
    }

    /// Whether all factors of an affine form vanish where each field is zero, or is any constant,
    /// and the shift is zero.
    bool vanishes_at_zero      = false;
    bool vanishes_at_constants = false;

    /// When the form is evaluated.
    struct Instant
    {
      double time = 0;

      /// The factor of the storage term: 1 / (gamma dt) in an implicit stage, and zero if steady.
      double shift = 0;
    };

    /// Returns the reports. Those of a modal evaluator are good only for Evaluator::integral().
    Reports
    evaluate(Evaluator &evaluator, const BatchVector &y, const Instant &moment) const;

    /// Adds the moments of the weak form.
    void
    integrate(Evaluator         &evaluator,
              const BatchVector &y,
              const Instant     &moment,
              BatchVector       &moments) const;

    /// Returns the integrand of the weak form for the test function z, at the points of an
    /// evaluator that is not modal.
    std::vector<double>
    tested(Evaluator         &evaluator,
           const BatchVector &y,
           const Instant     &moment,
           const BatchVector &z) const;

    /// Returns the derivatives of the weak form. Those that are not finite, as of a root at zero,
    /// are set to zero.
    std::vector<Evaluator::Derivative>
    derivatives(Evaluator &evaluator, const BatchVector &y, const Instant &moment) const;

  private:
    using Values = std::vector<std::vector<double>>;

    /// What a symbol stands for.
    struct Input
    {
      /// The last one is 1 for the first function of a modal evaluator, and 0 for the others.
      enum class Kind
      {
        quantity,
        coefficient,
        number,
        function,
        width,
        wall_velocity,
        shift,
        first_mode
      };

      Kind               kind        = Kind::quantity;
      Quantity           quantity    = {};
      const Coefficient *coefficient = nullptr;
      const double      *number      = nullptr;
      Function           function    = nullptr;

      /// The input that a function is applied to, or -1.
      int argument = -1;
    };

    struct Requirement
    {
      Expression        formula;
      Coefficient::Sign sign;
      std::string       subject;
      std::string       remedy;
    };

    /// A derivative of one formula by one input. The equations of the eliminated traces are
    /// numbered after the factors.
    struct Entry
    {
      int row;
      int input;
    };

    /// Compiled formulas, which the requirements follow, with the inputs that they need.
    struct Stage
    {
      Program           program;
      std::size_t       n_outputs = 0;
      std::vector<bool> is_used;
      /// The inputs that are coefficients with formulas. One program evaluates them all, since they
      /// often have their costly parts in common.
      std::vector<int> formula_inputs = {};
      Program          formulas       = Program();
    };

    Expression
    symbol(const Input &input);

    /// Returns the bits of Dependence.
    unsigned
    dependence(const Expression &formula) const;

    /// Whether a formula chooses between cases by the unknowns. It is then not affine, though its
    /// derivative may not show that.
    bool
    switches_with_unknowns(const Expression &formula) const;

    /// Solves the affine equations of eliminated traces by Cramer's rule, where they come alone or
    /// in pairs, and puts the solutions into all formulas.
    void
    eliminate_traces();

    Stage
    compiled(std::vector<Expression> outputs) const;

    void
    compile_derivatives();

    /// Sets `modal_program`, if there can be one.
    void
    compile_modal();

    /// Whether all factors vanish if the unknown quantities do, except those of some kinds.
    bool
    vanishes_without(const std::vector<int> &kept_kinds) const;

    /// Sets the inputs at the points of an evaluator, runs a stage, and checks the requirements.
    void
    run(const Stage       &stage,
        Evaluator         &evaluator,
        const BatchVector &y,
        const Instant     &moment,
        Values            &values) const;

    /// The requirements are the last of the values.
    void
    check(const Points &points, double time, const Values &values) const;

    void
    solve_eliminated_traces(Points &points, double time) const;

    /// Adds to the derivatives what reaches them through the eliminated traces.
    void
    add_implicit_derivatives(const Values                       &derivatives,
                             std::vector<Evaluator::Derivative> &form_derivatives) const;

    std::vector<Input>                            inputs;
    std::vector<Quantity>                         tests;
    std::vector<Expression>                       factors;
    std::vector<Label>                            labels;
    std::vector<Expression>                       reports;
    std::vector<std::tuple<int, int, Expression>> extra_derivatives;
    std::vector<Requirement>                      requirements;
    bool                                          is_differentiated_by_flow = false;

    /// The inputs of the eliminated traces, those of the values of u beside them, and their
    /// equations.
    std::vector<int>        eliminated_traces;
    std::vector<int>        closed_values;
    std::vector<Expression> equations;

    /// The factors and then the reports, at points and in a modal evaluator; and the entries.
    Stage                value_program;
    std::optional<Stage> modal_program;
    Stage                derivative_program;
    std::vector<Entry>   entries;

    /// The equations of the eliminated traces and then their derivatives, by columns.
    Program eliminated_trace_program;
  };
} // namespace xhdg::internal
