#pragma once

#include <xhdg/expression/program.h>
#include <xhdg/fields/field_data.h>

namespace xhdg::internal
{
  /// A Field made ready for evaluation. It refuses values that are not finite or have the wrong
  /// sign.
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

    /// `name` is how messages call it.
    Coefficient(const FieldData &field, const std::string &name, Sign sign = Sign::any);

    /// The same in all of space, though perhaps not at all times.
    bool
    is_uniform() const
    {
      return !field.callback && (field.expression.variables() & ~time_variable) == 0;
    }

    /// Such a coefficient cannot be evaluated as it is.
    bool
    has_unknowns() const
    {
      return (field.expression.variables() & unknown_variables) != 0;
    }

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

    /// How messages call it.
    const std::string &
    label() const
    {
      return name;
    }

    /// Bounds on a box, up to the coefficient's time. Those of a callback are infinite.
    Interval
    bounds(const Box &box) const;

    /// The value of a uniform coefficient.
    double
    uniform_value() const;

    bool
    depends_on_time() const;

    double
    current_time() const
    {
      return time;
    }

    /// Not thread-safe: call it between loops over cells.
    void
    set_time(double new_time);

    void
    evaluate(const Points &points, std::vector<double> &values) const;

    std::vector<double>
    operator()(const Points &points) const;

    Coefficient
    derivative(int axis) const;

    /// With a value for each species.
    Coefficient
    frozen(const std::vector<double> &species) const;

  private:
    void
    check(const Points &points, const std::vector<double> &values) const;

    FieldData   field;
    Program     program{{0.}};
    std::string name;
    Sign        sign = Sign::any;
    double      time = 0;
  };

  /// Throws InputError if a callback's gradient does not belong to its values, as when none is
  /// written.
  void
  check_gradient(const FieldData &field, const std::string &name, const Box &box);
} // namespace xhdg::internal
