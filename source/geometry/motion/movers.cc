#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/geometry/motion/movers.h>
#include <xhdg/internal/geometry/shapes/primitive.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {
    /// A cell is cut by any surface within a few tolerances of it. This margin, as a fraction of
    /// the box, is wider than that.
    constexpr double margin = 1e-9;

    /// The step of a difference quotient, as a share of the end time.
    constexpr double difference_step = 1e-6;

    /// Samples are trusted to bound a C++ function only on a box of at most this many cells in each
    /// direction.
    constexpr double sampled_cells = 8;

    Program
    slopes_of(const Expression &e)
    {
      return Program(
        {e, e.derivative(var_x), e.derivative(var_y), e.derivative(var_z), e.derivative(var_t)});
    }

    /// Appends the operands of a chain of one operation, such as min(a, min(b, c)).
    void
    collect(const Expression &e, const Op op, std::vector<Expression> &operands)
    {
      if (e.op() != op)
        return operands.push_back(e);
      collect(e.argument(0), op, operands);
      collect(e.argument(1), op, operands);
    }
  } // namespace

  Wall::Wall(const Expression &formula)
    : value({formula})
  {
    if (dynamic_cast<const BodyLookup *>(formula.lookup().get()) == nullptr)
      gauges.push_back(slopes_of(formula));
    else
      for (int d = 0; d < 3; ++d)
        gauges.push_back(slopes_of(formula.argument(d)));
  }

  Wall::Wall(Callback function, const double time_step)
    : function(std::move(function))
    , time_step(time_step)
  {
  }

  std::vector<Gauge>
  Wall::gauges_at(const Points &points, const double time) const
  {
    const std::vector<double> zeros(points.size());
    std::vector<Gauge> all(function ? 1 : gauges.size(), {zeros, {zeros, zeros, zeros}, zeros});
    for (std::size_t k = 0; k < gauges.size(); ++k)
      {
        const std::array<double *, 5> results = {all[k].values.data(), all[k].gradient[0].data(),
                                                 all[k].gradient[1].data(),
                                                 all[k].gradient[2].data(), all[k].rates.data()};
        gauges[k].evaluate(points, time, results.data());
      }
    if (!function)
      return all;

    const Callback now     = function->held_at(time);
    const Callback earlier = now.rate ? now : function->held_at(time - time_step);
    const Callback later   = now.rate ? now : function->held_at(time + time_step);
    for (int i = 0; i < points.size(); ++i)
      {
        const Vec gradient = now.gradient(points[i]);
        all[0].values[i]   = now.value(points[i]);
        all[0].rates[i]    = now.rate ?
                               now.rate(points[i]) :
                               (later.value(points[i]) - earlier.value(points[i])) / (2 * time_step);
        for (int d = 0; d < 3; ++d)
          all[0].gradient[d][i] = gradient[d];
      }
    return all;
  }

  std::vector<double>
  Wall::distances(const Points &points, const double time) const
  {
    std::vector<double> result(points.size());
    if (is_body())
      result = value.values_at(points, time);
    else
      {
        const Gauge slopes = gauges_at(points, time)[0];
        for (std::size_t i = 0; i < result.size(); ++i)
          result[i] = slopes.values[i] / norm(slopes.gradient_at(i));
      }
    for (double &distance : result)
      distance = std::abs(distance);
    return result;
  }

  bool
  Wall::may_meet(const Box &box, const Interval &times) const
  {
    if (!function)
      return value.bounds_on(box, times).sign() == 0;
    Interval values = Interval::empty();
    for (const double time : {times.lower, times.upper})
      {
        const Callback held = function->held_at(time);
        const auto sample   = [&](const Vec &x) { return Sample{held.value(x), held.gradient(x)}; };
        const std::optional<Interval> known = held.range ? held.range(box) : std::nullopt;
        values.include(known ? *known : sampled_bounds(sample, box).value);
        if (times.width() == 0)
          break;
      }
    return !(values.lower > 0 || values.upper < 0);
  }

  Movers::Movers(const Layout &layout, const Vec &cell_size, const double end_time)
    : box(layout.box)
    , periodic(layout.periodic)
    , cell_size(cell_size)
  {
    for (const LevelSet &level_set : layout.level_sets)
      {
        if (!level_set.moves)
          continue;
        const FieldData &field = level_set.field;
        has_free_shapes        = has_free_shapes || level_set.freedom != LevelSet::Freedom::none;
        if (field.callback)
          {
            has_functions = true;
            shapes.push_back({{}, int(walls.size())});
            walls.emplace_back(*field.callback, difference_step * end_time);
          }
        else
          shapes.push_back(
            take_apart(field.expression, level_set.role == LevelSet::Role::boundary ? 1 : -1));
        shapes.back().is_patch = level_set.role == LevelSet::Role::patch;

        for_each_part(field.expression, [&](const Expression &part) {
          const bool is_clock = depends_only_on(part, time_variable);
          if (is_clock)
            clocks.emplace_back(FieldData{part}, level_set.name);
          return !is_clock;
        });
      }
  }

  Movers::Shape
  Movers::add_wall(const Expression &formula)
  {
    // If the time alone changes the sign, a shape appears or vanishes at once.
    if (depends_only_on(formula, time_variable))
      clocks.emplace_back(FieldData{absolute(formula)}, "a level set");
    walls.emplace_back(formula);
    return {{}, int(walls.size()) - 1};
  }

  void
  Movers::add_jumps(const Expression &formula, Shape &shape)
  {
    for_each_part(formula, [&](const Expression &part) {
      if (!depends_on(part, time_variable))
        return false;
      if (part.op() == Op::less)
        shape.parts.push_back(add_wall(part.argument(0) - part.argument(1)));
      else if (part.op() == Op::floor)
        shape.parts.push_back(
          add_wall(part.argument(0) - Expression::make(Op::floor, part.argument(0) + 0.5)));
      return true;
    });
  }

  Movers::Shape
  Movers::take_apart(const Expression &formula, const int solid)
  {
    const Op op = formula.op();
    if (op == Op::negate)
      return take_apart(formula.argument(0), -solid);
    for (const int i : {0, 1})
      if ((op == Op::multiply || (op == Op::divide && i == 1)) && formula.argument(i).is_constant())
        return take_apart(formula.argument(1 - i),
                          formula.argument(i).number() < 0 ? -solid : solid);

    Shape                   shape{Program({formula})};
    std::vector<Expression> operands;
    if (op == Op::min || op == Op::max ||
        (op == Op::multiply && depends_on(formula.argument(0), space_variables) &&
         depends_on(formula.argument(1), space_variables)))
      {
        collect(formula, op, operands);
        shape.is_one_body = op == (solid > 0 ? Op::min : Op::max);
      }
    else if (op == Op::select)
      {
        operands = {formula.argument(1), formula.argument(2)};
        add_jumps(formula.argument(0), shape);
      }
    else
      {
        shape.parts.push_back(add_wall(formula));
        add_jumps(formula, shape);
        return shape.parts.size() == 1 ? shape.parts[0] : shape;
      }

    // A face of a body that slides along itself has no time in its formula, but moves with the
    // body.
    for (const Expression &operand : operands)
      if (depends_on(operand, time_variable) ||
          ((shape.is_one_body || !depends_on(formula, time_variable)) &&
           depends_on(operand, space_variables) &&
           !find_part(operand, [](const Expression &e) { return e.op() == Op::lookup; })))
        shape.parts.push_back(take_apart(operand, solid));
    return shape;
  }

  bool
  Movers::may_reach(const Shape    &shape,
                    const Box      &region,
                    const Interval &times,
                    const int       first_axis) const
  {
    for (int d = first_axis; d < 3; ++d)
      for (const int side : {2 * d, 2 * d + 1})
        if (periodic[d] &&
            (side % 2 == 0 ? region.lower[d] <= box.lower[d] : region.upper[d] >= box.upper[d]))
          {
            const Vec shift = -box.size(d) * face_normal(side);
            Box       beyond{region.lower + shift, region.upper + shift};
            (side % 2 == 0 ? beyond.upper : beyond.lower)[d] = box.face(side ^ 1).lower[d];
            if (may_reach(shape, beyond, times, d + 1))
              return true;
          }
    return may_meet(shape, region.widened(margin * box.sizes()), times, nullptr);
  }

  bool
  Movers::may_meet(const Shape            &shape,
                   const Box              &region,
                   const Interval         &times,
                   std::vector<int> *const found) const
  {
    if (!shape.formula)
      {
        const bool is_wide = has_functions && (region.size(0) > sampled_cells * cell_size[0] ||
                                               region.size(1) > sampled_cells * cell_size[1] ||
                                               region.size(2) > sampled_cells * cell_size[2]);
        const bool meets   = is_wide || walls[shape.wall].may_meet(region, times);
        if (meets && found != nullptr)
          found->push_back(shape.wall);
        return meets;
      }

    // The parts are tested first, since the whole formula may hold much that is at rest.
    const std::size_t n_before = found != nullptr ? found->size() : 0;
    bool              meets    = false;
    for (std::size_t i = 0; i < shape.parts.size() && (!meets || found != nullptr); ++i)
      meets = may_meet(shape.parts[i], region, times, found) || meets;
    meets = meets && shape.formula->bounds_on(region, times).sign() == 0;
    if (!meets && found != nullptr)
      found->resize(n_before);
    return meets;
  }

  bool
  Movers::may_pass(const Box &box, const Interval &times) const
  {
    return std::any_of(shapes.begin(), shapes.end(),
                       [&](const Shape &shape) { return may_reach(shape, box, times); });
  }

  bool
  Movers::may_be_walled(const Box &box, const Interval &times) const
  {
    return std::any_of(shapes.begin(), shapes.end(), [&](const Shape &shape) {
      return !shape.is_patch && may_reach(shape, box, times);
    });
  }

  std::vector<int>
  Movers::walls_near(const Box &box, const double time) const
  {
    std::vector<int> found;
    for (const Shape &shape : shapes)
      if (!shape.is_patch)
        may_meet(shape, box.widened(margin * this->box.sizes()), {time, time}, &found);
    return found;
  }
} // namespace xhdg::internal
