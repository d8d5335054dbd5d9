#pragma once

#include <xhdg/internal/coefficients/field_data.h>
#include <xhdg/internal/expression/program.h>

namespace xhdg::internal
{
  /// A user's Field, compiled for evaluation at quadrature points. Evaluating throws InputError if
  /// a value is not finite or has the wrong sign.
  class Coefficient
  {
  public:
    enum class Sign
    {
      any,
      positive,
      not_negative
    };

    Coefficient() = default;

    /// Messages call the coefficient by `name`.
    Coefficient(const FieldData &field, const std::string &name, Sign sign = Sign::any);

    /// Returns whether the value is the same everywhere in space. It may still depend on the time.
    bool
    is_uniform() const
    {
      return !field.callback && (field.expression.variables() & ~time_variable) == 0;
    }

    /// Returns whether the formula depends on the solution. Such a coefficient can be evaluated
    /// only after its unknowns have been replaced.
    bool
    has_unknowns() const
    {
      return (field.expression.variables() & unknown_variables) != 0;
    }

    /// Returns whether one of those unknowns is a species, and not a variable of the flow.
    bool
    has_species() const;

    Sign
    allowed_sign() const
    {
      return sign;
    }

    bool
    is_zero() const
    {
      return !field.callback && field.expression.is(0);
    }

    const FieldData &
    data() const
    {
      return field;
    }

    /// Returns the name by which messages call the coefficient.
    const std::string &
    label() const
    {
      return name;
    }

    /// Returns bounds on a box, for all times up to the current one. They are infinite for a C++
    /// function.
    Interval
    bounds(const Box &box) const;

    /// Returns the value of a uniform coefficient at the current time.
    double
    uniform_value() const;

    bool
    depends_on_time() const;

    double
    current_time() const
    {
      return time;
    }

    /// Sets the time at which later calls evaluate the coefficient. This is not thread-safe, so
    /// call it between loops over cells.
    void
    set_time(double new_time);

    void
    evaluate(const Points &points, std::vector<double> &values) const;

    std::vector<double>
    operator()(const Points &points) const;

    Coefficient
    derivative(int axis) const;

    /// Returns the coefficient with a fixed value in the place of each species. The flow is taken
    /// to be at rest, at a shear rate of 1.
    Coefficient
    frozen(const std::vector<double> &species) const;

    /// Whether evaluate() gives these values of the formula as they are, if they were taken at a
    /// time.
    bool
    accepts(const std::vector<double> &values, double at) const;

  private:
    /// Returns the first value that is not finite or has the wrong sign.
    std::vector<double>::const_iterator
    first_fault(const std::vector<double> &values) const;

    void
    check(const Points &points, const std::vector<double> &values) const;

    FieldData   field;
    Program     program{{0.}};
    std::string name;
    Sign        sign = Sign::any;
    double      time = 0;
  };

  /// Compares the gradient of a C++ function with difference quotients of its values. Throws
  /// InputError if they disagree, as when the user has not implemented the gradient.
  void
  check_gradient(const FieldData &field, const std::string &name, const Box &box);
} // namespace xhdg::internal
