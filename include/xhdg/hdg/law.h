#pragma once

#include <xhdg/fields/coefficient.h>
#include <xhdg/hdg/site.h>

namespace xhdg::internal
{
  /**
   * Formulas in the Quantities at the points of a Site, with their exact derivatives. As a weak
   * form, each formula is the factor of one test function. It is written once, by the first members
   * below, and compiled; several threads may then evaluate it.
   */
  class Law
  {
  public:
    using Values = std::vector<std::vector<double>>;

    /// The symbol of a quantity.
    Expression
    of(int kind, int field, int side = 0, bool is_of_carrier = false);

    /// The symbol of a coefficient that holds no unknowns. It must outlive the law.
    Expression
    of(const Coefficient &coefficient);

    /// The symbol of a number that may change. It must outlive the law too.
    Expression
    of(const double &number);

    /// The symbol of a function that replaces the values of another symbol by its own. Its
    /// derivative is taken for zero; see add_slope().
    Expression
    applied(std::function<void(std::vector<double> &)> function, const Expression &argument);

    /// Site::widths
    Expression
    width();

    /// A component of Points::wall_velocities.
    Expression
    wall_velocity(int axis);

    /// See Moment.
    Expression
    shift();

    /// Adds a formula that is no part of a weak form.
    void
    report(const Expression &formula)
    {
      add({Quantity::closure}, formula);
    }

    void
    add(const Quantity &test, const Expression &factor);

    /// Adds to a derivative of the factor of a test function.
    void
    add_slope(const Quantity &test, const Quantity &trial, const Expression &slope);

    /// At each point, the closure of a field and side is the zero of this formula, found from that
    /// side's u.
    void
    close(int field, int side, const Expression &equation);

    /// Evaluating throws if the formula is not finite or has the wrong sign: RunError if it holds
    /// unknowns, and otherwise InputError. The message has the value between its two parts.
    void
    require(const Expression  &formula,
            Coefficient::Sign  sign,
            const std::string &subject,
            const std::string &remedy);

    /// The same for a formula of the user's that holds unknowns, with the sign that its coefficient
    /// allows.
    void
    require(const Expression &formula, const Coefficient &coefficient);

    void
    compile();

    /// Whether no derivative depends on the unknowns.
    bool
    is_linear() const
    {
      return is_affine;
    }

    /// Whether none depends on the place either.
    bool
    is_uniform() const
    {
      return has_uniform_slopes;
    }

    /// When and how it is evaluated.
    struct Moment
    {
      double time = 0;
      /// The factor of the storage term.
      double shift = 0;
    };

    /// The formulas, in the order in which they were added.
    Values
    evaluate(Site &site, const BatchVector &y, const Moment &moment) const;

    /// Adds the weak form.
    void
    integrate(Site &site, const BatchVector &y, const Moment &moment, BatchVector &moments) const;

    /// Its derivatives. Those that are not finite, as of a root at zero, are zero.
    std::vector<Site::Slope>
    slopes(Site &site, const BatchVector &y, const Moment &moment) const;

  private:
    struct Input
    {
      enum class Kind
      {
        quantity,
        coefficient,
        number,
        function,
        width,
        wall_velocity,
        shift
      };

      Kind                                       kind        = Kind::quantity;
      Quantity                                   quantity    = {};
      const Coefficient                         *coefficient = nullptr;
      const double                              *number      = nullptr;
      std::function<void(std::vector<double> &)> function    = nullptr;
      int                                        argument    = 0;
      bool                                       is_used     = false;
    };

    struct Requirement
    {
      Expression        formula;
      Coefficient::Sign sign;
      std::string       subject;
      std::string       remedy;
    };

    /// A derivative of formula `row`, where the equations of the closures follow the tests', by an
    /// input.
    struct Entry
    {
      int row;
      int input;
    };

    Expression
    symbol(const Input &input);

    bool
    holds_unknowns(const Expression &formula) const;

    /// Such a formula is not linear, though its derivative may not show it.
    bool
    switches_with_unknowns(const Expression &formula) const;

    void
    compile_slopes();

    /// Sets the inputs of the site's points.
    void
    load(Site &site, const BatchVector &y, const Moment &moment) const;

    /// The values begin with those of the factors.
    void
    check(const Points &points, double time, const Values &values) const;

    void
    solve_closures(Points &points, double time) const;

    /// Adds to the slopes what reaches them through the closures.
    void
    add_implicit_slopes(const Values &derivatives, std::vector<Site::Slope> &slopes) const;

    std::vector<Input>                            inputs;
    std::vector<Quantity>                         tests;
    std::vector<Expression>                       factors;
    std::vector<std::tuple<int, int, Expression>> extra_slopes;
    /// The inputs of the closures, those of their first guesses, and their equations.
    std::vector<int>         closures;
    std::vector<int>         guesses;
    std::vector<Expression>  equations;
    std::vector<Requirement> requirements;

    /// The factors and then the requirements; the entries; the equations and then their
    /// derivatives, by columns.
    Program            value_program;
    Program            slope_program;
    Program            closure_program;
    std::vector<Entry> entries;
    bool               is_affine           = true;
    bool               has_uniform_slopes  = true;
    bool               has_affine_closures = true;
  };
} // namespace xhdg::internal
