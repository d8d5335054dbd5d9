#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/coefficients/coefficient.h>
#include <xhdg/internal/expression/analysis.h>

namespace xhdg::internal
{
  namespace
  {
    /// The step of a difference quotient, as a share of the box.
    constexpr double difference_step = 1e-6;

    /// A gradient is accepted if it differs from the difference quotient by less than this
    /// fraction.
    constexpr double gradient_tolerance = 1e-3;
  } // namespace

  Coefficient::Coefficient(const FieldData &field, const std::string &name, const Sign sign)
    : field(field)
    , program({field.expression})
    , name(name)
    , sign(sign)
  {
    if (field.is_exact)
      throw InputError(field.origin + name +
                       " cannot be 'exact'; only Source, Value and Initial value can");
  }

  bool
  Coefficient::has_species() const
  {
    return !species_in(field.expression).empty();
  }

  double
  Coefficient::uniform_value() const
  {
    return field.expression.is_constant() ? field.expression.number() :
                                            (*this)(Points(3, {}, {Vec{}}))[0];
  }

  Interval
  Coefficient::bounds(const Box &box) const
  {
    const Interval result = program.bounds_on(box, {0, time});
    return field.callback || std::isnan(result.width()) ? Interval{-HUGE_VAL, HUGE_VAL} : result;
  }

  bool
  Coefficient::depends_on_time() const
  {
    return field.callback ? bool(field.callback->set_time) :
                            (field.expression.variables() & time_variable) != 0;
  }

  void
  Coefficient::set_time(const double new_time)
  {
    time = new_time;
    if (field.callback && field.callback->set_time)
      field.callback->set_time(time);
  }

  void
  Coefficient::evaluate(const Points &points, std::vector<double> &values) const
  {
    values.resize(points.size());
    if (field.callback)
      for (int i = 0; i < points.size(); ++i)
        values[i] = field.callback->value(points[i]);
    else if (field.expression.is_constant())
      std::fill(values.begin(), values.end(), field.expression.number());
    else
      {
        double *const results = values.data();
        program.evaluate(points, time, &results);
        const auto is_bad = [&](const double value) {
          return !std::isfinite(value) || (sign == Sign::positive && value <= 0);
        };
        if (field.all_branches && !depends_on(*field.all_branches, unknown_variables) &&
            std::any_of(values.begin(), values.end(), is_bad))
          {
            const std::vector<double> typed =
              Program({*field.all_branches}).values_at(points, time);
            std::transform(
              values.begin(), values.end(), typed.begin(), values.begin(),
              [&](const double own, const double other) { return is_bad(own) ? other : own; });
          }
      }
    check(points, values);
  }

  std::vector<double>
  Coefficient::operator()(const Points &points) const
  {
    std::vector<double> values;
    evaluate(points, values);
    return values;
  }

  std::vector<double>::const_iterator
  Coefficient::first_fault(const std::vector<double> &values) const
  {
    constexpr double huge  = std::numeric_limits<double>::max();
    double           least = -huge;
    if (sign != Sign::any)
      least = sign == Sign::positive ? std::numeric_limits<double>::min() : 0;
    const auto end = is_uniform() && !values.empty() ? values.begin() + 1 : values.end();
    const auto bad =
      std::find_if(values.begin(), end, [&](const double v) { return !(v >= least && v <= huge); });
    return bad == end ? values.end() : bad;
  }

  bool
  Coefficient::accepts(const std::vector<double> &values, const double at) const
  {
    return (at == time || !depends_on_time()) && first_fault(values) == values.end();
  }

  void
  Coefficient::check(const Points &points, const std::vector<double> &values) const
  {
    const auto bad = first_fault(values);
    if (bad == values.end())
      return;

    std::string message = field.origin + name + " is " +
                          (std::isnan(*bad) ? "not a number (NaN)" : rounded_text(*bad)) + " at " +
                          point_text(points[int(bad - values.begin())], points.dim);
    if (depends_on_time())
      message += " and t = " + rounded_text(time);
    if (!std::isfinite(*bad))
      throw InputError(
        message + "; look for a division by zero, or a root or logarithm of a negative number");
    throw InputError(
      message + (sign == Sign::positive ? "; make it positive" : "; make it zero or positive") +
      " in the whole domain");
  }

  Coefficient
  Coefficient::derivative(const int axis) const
  {
    FieldData result  = field;
    result.expression = field.expression.derivative(axis);
    if (field.all_branches)
      result.all_branches = field.all_branches->derivative(axis);
    if (result.callback && field.callback)
      result.callback->value = [gradient = field.callback->gradient, axis](const Vec &x) {
        return gradient(x)[axis];
      };
    return {result, "the derivative of " + name};
  }

  Coefficient
  Coefficient::frozen(const std::vector<double> &species) const
  {
    if (!has_unknowns())
      return *this;
    Coefficient result({with_unknowns(field.expression,
                                      [&](const int v) {
                                        return v < first_flow_variable ?
                                                 species[v - first_species] :
                                               v == var_shear_rate ? 1 :
                                                                     0;
                                      }),
                        {},
                        false,
                        field.origin,
                        field.doubts},
                       name, sign);
    result.time = time;
    return result;
  }

  void
  check_gradient(const FieldData &field, const std::string &name, const Box &box)
  {
    if (!field.callback)
      return;
    // One agreement is enough, since the function may be singular at a sample.
    for (const Vec &unit : {Vec{0.31, 0.57, 0.73}, Vec{0.83, 0.19, 0.41}, Vec{0.59, 0.89, 0.11}})
      {
        Vec slope{};
        for (int d = 0; d < field.callback->dim; ++d)
          {
            Vec step{};
            step[d]  = difference_step * box.size(d);
            slope[d] = (field.callback->value(box.at(unit) + step) -
                        field.callback->value(box.at(unit) - step)) /
                       (2 * step[d]);
          }
        if (norm(field.callback->gradient(box.at(unit)) - slope) <=
            gradient_tolerance * norm(slope))
          return;
      }
    throw InputError(name +
                     ": the function's gradient() does not match its value(); implement both");
  }
} // namespace xhdg::internal
