#include <xhdg/base/error.h>
#include <xhdg/internal/geometry/shapes/primitive.h>

#include <cassert>

namespace xhdg::internal
{
  namespace
  {
    /// The step of a difference quotient, as a share of a cell.
    constexpr double difference_step = 1e-5;
  } // namespace

  Bounds
  sampled_bounds(const std::function<Sample(const Vec &)> &function, const Box &box)
  {
    Bounds     bounds{Interval::empty(), {Interval::empty(), Interval::empty(), Interval::empty()}};
    const auto count = [&](const int axis) { return box.spans(axis) ? 3 : 1; };
    for (int k = 0; k < count(2); ++k)
      for (int j = 0; j < count(1); ++j)
        for (int i = 0; i < count(0); ++i)
          {
            const Sample sample = function(box.at({0.5 * i, 0.5 * j, 0.5 * k}));
            bounds.value.include(sample.value);
            for (int d = 0; d < 3; ++d)
              bounds.gradient[d].include(sample.gradient[d]);
          }
    // Between two samples, a parabola deviates from its chord by (change of slope) (box size) / 32.
    // The bounds are widened by twice that.
    for (int d = 0; d < 3; ++d)
      {
        const double spread = bounds.gradient[d].width();
        const double sag    = spread * box.size(d) / 16;
        bounds.value        = {bounds.value.lower - sag, bounds.value.upper + sag};
        bounds.gradient[d]  = {bounds.gradient[d].lower - spread / 8,
                               bounds.gradient[d].upper + spread / 8};
      }
    return bounds;
  }

  Primitive::Primitive(const FieldData &field, std::string name, const int index, const Box &box)
    : index(index)
    , name(std::move(name))
    , callback(field.callback)
    , quadric(callback ? std::nullopt : Quadric::of(field.expression, box))
    , dim(box.dimension())
  {
    if (quadric)
      return;
    value_program                 = Program({field.expression});
    std::vector<Expression> first = {field.expression};
    std::vector<Expression> second;
    for (int d = 0; d < 3; ++d)
      {
        first.push_back(field.expression.derivative(d));
        for (int e = 0; e < 3; ++e)
          second.push_back(first.back().derivative(e));
      }
    gradient_program = Program(first);
    hessian_program  = Program(second);
  }

  Primitive::Primitive(std::shared_ptr<const Body> body,
                       std::string                 name,
                       const int                   index,
                       const int                   dim)
    : index(index)
    , name(std::move(name))
    , body(std::move(body))
    , dim(dim)
  {
  }

  double
  Primitive::checked(const double value, const Vec &x) const
  {
    if (std::isnan(value))
      refuse("is not a number (NaN)", x,
             "look for a root or logarithm of a negative number, or 0/0");
    return value;
  }

  Sample
  Primitive::at(const Vec &x) const
  {
    assert(!body);
    if (Sample sample; quadric)
      {
        sample.value = quadric->at(x, sample.gradient);
        return sample;
      }
    if (callback)
      return {value(x), callback->gradient(x)};
    std::array<double, 4> results{};
    gradient_program.evaluate(x, results.data());
    return {checked(results[0], x), {results[1], results[2], results[3]}};
  }

  double
  Primitive::value(const Vec &x) const
  {
    if (body)
      return body->contains(x) ? -1 : 1;
    if (quadric)
      return at(x).value;
    return checked(callback ? callback->value(x) : value_program.value_at(x), x);
  }

  std::array<Vec, 3>
  Primitive::hessian(const Vec &x, const Vec &cell_size) const
  {
    if (quadric)
      return quadric->hessian;
    std::array<Vec, 3>    rows{};
    std::array<double, 9> results{};
    hessian_program.evaluate(x, results.data());
    for (std::size_t d = 0; d < std::size_t(dim); ++d)
      {
        std::copy_n(&results[3 * d], 3, rows[d].begin());
        if (callback)
          {
            // The Hessian only steers the choice of a direction, so a difference is good enough.
            Vec ahead = x;
            ahead[d] += difference_step * cell_size[d];
            rows[d] = (1 / (ahead[d] - x[d])) * (callback->gradient(ahead) - callback->gradient(x));
          }
      }
    return rows;
  }

  Interval
  Primitive::range(const Box &box) const
  {
    if (body)
      {
        const int sign = body->sign_on(box);
        return {sign > 0 ? 1. : -1., sign < 0 ? -1. : 1.};
      }
    if (quadric)
      return quadric->range(box);
    if (const std::optional<Interval> known =
          callback && callback->range ? callback->range(box) : std::nullopt)
      return *known;
    return callback ? sampled_bounds([this](const Vec &x) { return at(x); }, box).value :
                      value_program.bounds_on(box);
  }

  Bounds
  Primitive::bounds(const Box &box) const
  {
    assert(!body);
    if (quadric)
      return {quadric->range(box), quadric->gradient_range(box)};
    if (callback)
      {
        Bounds sampled = sampled_bounds([this](const Vec &x) { return at(x); }, box);
        sampled.value =
          callback->range ? callback->range(box).value_or(sampled.value) : sampled.value;
        return sampled;
      }
    std::array<Interval, 4> results;
    gradient_program.evaluate(box, results.data());
    return {results[0], {results[1], results[2], results[3]}};
  }

  void
  Primitive::refuse(const std::string &cause, const Vec &x, const std::string &remedy) const
  {
    throw InputError(name + " " + cause + " near " + point_text(x, dim) + "; " + remedy);
  }
} // namespace xhdg::internal
