#include <xhdg/base/error.h>
#include <xhdg/expression/parser.h>
#include <xhdg/fields/field_data.h>

#include <deal.II/base/function.h>

namespace xhdg
{
  using namespace internal;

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
      callback.set_time = [=](const double time) { function->set_time(time); };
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
    data.expression = parse_expression(
      text, scope, space_variables | time_variable | normal_variables | unknown_variables,
      &data.doubts);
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
