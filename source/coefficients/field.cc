#include <xhdg/base/error.h>
#include <xhdg/internal/base/lattice.h>
#include <xhdg/internal/coefficients/field_data.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/expression/parser.h>

#include <deal.II/base/function.h>

#include <mutex>
#include <shared_mutex>

namespace xhdg
{
  using namespace internal;

  namespace
  {
    /// A dealii::Function stores one time. This mutex keeps a thread from calling a function while
    /// another thread has set it to a different time.
    std::shared_mutex clock_mutex;

    template <typename Function, typename Call>
    auto
    at_time(Function &function, const double time, const Call &call)
    {
      const std::lock_guard<std::shared_mutex> lock(clock_mutex);
      const double                             before = function.get_time();
      function.set_time(time);
      const auto result = call();
      function.set_time(before);
      return result;
    }

    template <typename Result>
    std::function<Result(const Vec &)>
    guarded(std::function<Result(const Vec &)> call)
    {
      return [call = std::move(call)](const Vec &x) {
        const std::shared_lock<std::shared_mutex> lock(clock_mutex);
        return call(x);
      };
    }
  } // namespace

  Field::Field(const double constant)
    : Field(FieldData{constant})
  {
  }

  Field::Field(FieldData data)
    : content(std::make_shared<const FieldData>(std::move(data)))
  {
  }

  template <int dim>
  Field
  // NOLINTNEXTLINE(performance-unnecessary-value-param): the signature has been released
  Field::function(std::shared_ptr<dealii::Function<dim, double>> function,
                  const unsigned int                             component,
                  const TimeDependence                           time_dependence)
  {
    if (function == nullptr || component >= function->n_components)
      throw InputError("Field::function() needs a function that has component " +
                       std::to_string(component));

    const auto point = [](const Vec &x) {
      dealii::Point<dim> p;
      for (int d = 0; d < dim; ++d)
        p[d] = x[d];
      return p;
    };
    Callback callback;
    callback.dim      = dim;
    callback.value    = [=](const Vec &x) { return function->value(point(x), component); };
    callback.gradient = [=](const Vec &x) {
      return to_vec(function->gradient(point(x), component));
    };
    if (time_dependence == TimeDependence::varies)
      {
        callback.held_at = [function, plain = callback](const double time) {
          return Callback{
            dim,
            [=](const Vec &x) { return at_time(*function, time, [&] { return plain.value(x); }); },
            [=](const Vec &x) {
              return at_time(*function, time, [&] { return plain.gradient(x); });
            },
            nullptr};
        };
        callback.set_time = [=](const double time) { function->set_time(time); };
        callback.value    = guarded(callback.value);
        callback.gradient = guarded(callback.gradient);
      }
    return Field(FieldData{0, callback});
  }

  template Field
  Field::function<2>(std::shared_ptr<dealii::Function<2>>, unsigned int, TimeDependence);
  template Field
  Field::function<3>(std::shared_ptr<dealii::Function<3>>, unsigned int, TimeDependence);

  Field
  Field::formula(const std::string                   &text,
                 const int                            dimension,
                 const std::map<std::string, double> &constants)
  {
    return formula(text, dimension, constants, {});
  }

  Field
  Field::formula(const std::string                   &text,
                 const int                            dimension,
                 const std::map<std::string, double> &constants,
                 const std::vector<std::string>      &species)
  {
    return Field(formula_in({dimension, {constants.begin(), constants.end()}, species}, text));
  }

  FieldData
  internal::formula_in(const Scope &scope, const std::string &text)
  {
    if (scope.dim != 2 && scope.dim != 3)
      throw InputError("the dimension must be 2 or 3");
    FieldData data;
    data.expression = parse_expression(text, scope,
                                       space_variables | time_variable | normal_variables |
                                         unknown_variables | free_shape_variables,
                                       &data.doubts);
    return data;
  }

  bool
  internal::changes_with_time(const FieldData &field, const Box &box, const double end_time)
  {
    if (!field.callback)
      return depends_on(field.expression, time_variable);
    if (!field.callback->held_at || end_time == 0)
      return false;

    constexpr int          n_times = 64;
    const Callback         first   = field.callback->held_at(0);
    const std::vector<Vec> points  = lattice_in(box, box.spans(2) ? 5 : 10);
    for (int k = 1; k <= n_times; ++k)
      {
        // The sample times are unequally spaced, so that a periodic function cannot have the same
        // value at all of them.
        const Callback later =
          field.callback->held_at(end_time * std::pow(double(k) / n_times, 1.3));
        for (const Vec &x : points)
          if (std::abs(later.value(x) - first.value(x)) > 0)
            return true;
      }
    return false;
  }

  const FieldData &
  internal::checked_total(const Field &total, const std::string &name)
  {
    const FieldData &data = total.data();
    if (data.callback || data.is_exact || depends_on(data.expression, ~time_variable))
      throw InputError(data.origin + name + " may depend on t alone");
    return data;
  }

  Field
  Field::exact()
  {
    return Field(FieldData{0, {}, true});
  }

  const FieldData &
  Field::data() const
  {
    return *content;
  }
} // namespace xhdg
