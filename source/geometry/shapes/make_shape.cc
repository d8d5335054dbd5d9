#include <xhdg/base/error.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/expression/table.h>
#include <xhdg/internal/geometry/shapes/shape.h>

#include <map>
#include <unordered_set>
#include <utility>

// Implements make_shape(). The set {e < c} is built by undoing the outermost operation of e, as in
// {min(a, b) < c} = {a < c} or {b < c}. Where that is impossible, the innermost kink is split into
// its cases. What remains is a smooth primitive.

namespace xhdg::internal
{
  namespace
  {
    /// Shapes are made for a box that is wider by this fraction, since a face looks at both of its
    /// sides.
    constexpr double box_margin = 1e-6;
    /// The most case distinctions that one level set may need.
    constexpr int max_branches = 20000;

    Shape
    complement(const Shape &a)
    {
      return Shape::choice(a, false, true);
    }

    Shape
    either(const Shape &a, const Shape &b)
    {
      return Shape::choice(a, true, b);
    }

    Shape
    both(const Shape &a, const Shape &b)
    {
      return Shape::choice(a, b, false);
    }

    /// Returns a kink that has no other kink inside it.
    std::optional<Expression>
    innermost_kink(const Expression &e, std::unordered_set<const void *> &smooth)
    {
      if (smooth.count(e.identity()) > 0)
        return {};
      for (int i = 0; i < arity(e.op()); ++i)
        if (std::optional<Expression> kink = innermost_kink(e.argument(i), smooth))
          return kink;
      if (const Op op = e.op();
          op == Op::min || op == Op::max || op == Op::abs || op == Op::less || op == Op::select)
        return e;
      smooth.insert(e.identity());
      return {};
    }

    struct ShapeMaker
    {
      /// Returns the set in which a level set is negative, or else that in which a condition holds.
      Shape
      make(const FieldData &field, const bool is_condition)
      {
        if (field.callback)
          return primitive(field);
        const Expression formula =
          field.expression.rewritten([this](const Expression &e) { return as_choice(e); });
        return is_condition ? truth(formula) : below(formula, 0);
      }

      /// Tells whether a region in which a formula equals its threshold counts as below or above. A
      /// level set must have no such region.
      enum Ties
      {
        ties_below = -1,
        no_ties,
        ties_above
      };

      /// Calls below() with this rule for ties.
      Shape
      below_with(const int rule, const Expression &e, const double c)
      {
        const int outer = std::exchange(ties, rule);
        Shape     shape = below(e, c);
        ties            = outer;
        return shape;
      }

      void
      count_branches(const double count)
      {
        if (!(count <= max_branches - n_branches))
          throw InputError(name + " has too many kinks or jumps within its formulas; build the "
                                  "shape by min and max of simple shapes");
        n_branches += int(count);
      }

      /// Rewrites the functions that jump as choices between smooth ones.
      std::optional<Expression>
      as_choice(const Expression &e)
      {
        if (const Table *const table = Table::of(e))
          {
            count_branches(double(table->places.size()));
            return table->formula(e.argument(0));
          }
        // Two smooth formulas are not equal on any region of positive volume.
        if (e.op() == Op::equal)
          {
            const Expression gap = e.argument(0) - e.argument(1);
            return has_cases(gap) ? if_less(gap, 0, 0, if_less(0, gap, 0, 1)) : 0;
          }
        // |a|^n has no smooth branch that continues beyond a = 0, so it stays one primitive.
        if ((e.op() == Op::sqrt || e.op() == Op::power) && e.argument(0).op() == Op::abs)
          {
            const Expression n = e.op() == Op::sqrt ? 0.5 : e.argument(1);
            if (n.is_constant() && n.number() != std::floor(n.number()))
              return Expression::make(Op::power, square(e.argument(0).argument(0)), n / 2);
          }
        if (e.op() == Op::floor)
          {
            const Interval steps = bounds_of(e, box);
            count_branches(steps.magnitude() < 1e15 ? steps.width() : HUGE_VAL);
            return staircase(e.argument(0), steps.lower, steps.upper);
          }
        if (e.op() != Op::atan2)
          return {};
        // Each half plane gets an angle whose jump lies in the other half.
        const Expression y = e.argument(0);
        const Expression x = e.argument(1);
        return if_less(y, 0, Expression::make(Op::atan2, x, -y) - pi / 2,
                       Expression::make(Op::atan2, -x, y) + pi / 2);
      }

      Shape
      primitive(const FieldData &field)
      {
        if (cuts_cells &&
            find_part(field.expression, [](const Expression &e) { return e.op() == Op::lookup; }))
          throw InputError(name +
                           " computes with the data of a file, which then make no shape. Combine "
                           "a Surface or an Image with others by min, max and a minus sign, "
                           "compare grey values with a number, and use no field of Data here");
        return Shape(std::make_shared<const Primitive>(field, name, n_primitives++, box));
      }

      /// Returns the set in which data from a file are below c, if that set is a Body.
      std::optional<Shape>
      body_below(const Expression &e, const double c)
      {
        const auto *const data = dynamic_cast<const BodyLookup *>(e.lookup().get());
        if (data == nullptr)
          return {};
        // The arguments are the coordinates, which periodic directions and motion may have changed.
        Placing placing;
        for (int i = 0; i < box.dimension(); ++i)
          {
            const Expression argument = e.argument(i);
            placing.shift[i]          = Program({argument}).value_at({});
            for (int j = 0; j < box.dimension(); ++j)
              placing.rows[i][j] = Program({argument.derivative(j)}).value_at({});
            if (!std::isfinite(placing.shift[i] + norm(placing.rows[i])))
              throw InputError(name + " uses a Surface whose Rotation or Translation is not a "
                                      "number; look for a division by zero");
          }
        std::shared_ptr<const Body> body = data->below(c, ties == ties_below, surroundings);
        if (!body)
          return {};
        return Shape(std::make_shared<const Primitive>(
          placed(std::move(body), placing, surroundings), name, n_primitives++, box.dimension()));
      }

      /// Returns the set in which e < c.
      Shape
      below(const Expression &e, const double c)
      {
        if (e.is_constant() && e.number() != c && !std::isunordered(e.number(), c))
          return e.number() < c;
        if (e.is(c) && ties != no_ties)
          return ties == ties_below;
        const Expression level_set = e - c;
        const std::pair  key(level_set.hash(), has_cases(e) ? ties : no_ties);
        if (const auto known = shapes.find(key); known != shapes.end())
          return known->second;
        std::optional<Shape> shape = peeled(e, c);
        if (!shape)
          shape = split_at_kink(e, c);
        return shapes[key] = shape ? *shape : primitive({level_set});
      }

      Shape
      above(const Expression &e, const double c)
      {
        return complement(below_with(-ties, e, c));
      }

      bool
      is_below_every_magnitude(const Expression &e, const double c) const
      {
        return c < 0 || (c == 0 && !(ties == ties_below && has_cases(e)));
      }

      Shape
      within(const Expression &e, const double c)
      {
        return is_below_every_magnitude(e, c) ? false : both(below(e, c), above(e, -c));
      }

      /// Returns the set in which factor * e < c.
      Shape
      scaled_below(const Expression &e, const double factor, const double c)
      {
        return factor > 0 ? below(e, c / factor) : above(e, c / factor);
      }

      /// Returns the set in which a b < 0. The deeper tree becomes the condition, since it then
      /// occurs only once.
      Shape
      signs_differ(const Expression &a, const Expression &b)
      {
        if (a.depth() < b.depth())
          return signs_differ(b, a);
        const Shape negative = below(b, 0);
        return Shape::choice(below(a, 0), complement(negative), negative);
      }

      /// Returns the set in which a condition holds.
      Shape
      truth(const Expression &e)
      {
        if (e.op() == Op::less)
          return below_with(ties_above, e.argument(0) - e.argument(1), 0);
        if (e.op() == Op::select)
          return Shape::choice(truth(e.argument(0)), truth(e.argument(1)), truth(e.argument(2)));
        return has_cases(e) ? either(below_with(ties_above, e, 0), below_with(ties_above, -e, 0)) :
                              !e.is(0);
      }

      /// Undoes the outermost operation, if that can be done exactly.
      std::optional<Shape>
      peeled(const Expression &e, const double c)
      {
        if (arity(e.op()) == 0)
          return {};
        const Expression a = e.argument(0);
        const Expression b = arity(e.op()) > 1 ? e.argument(1) : 0;
        if (std::isnan(a.number()) || std::isnan(b.number()))
          return {};
        switch (e.op())
          {
            case Op::lookup:
              return body_below(e, c);
            case Op::negate:
              return above(a, -c);
            case Op::min:
              return either(below(a, c), below(b, c));
            case Op::max:
              return both(below(a, c), below(b, c));
            case Op::select:
              return Shape::choice(truth(a), below(b, c), below(e.argument(2), c));
            case Op::abs:
              return within(a, c);
            case Op::square:
              return within(a, c < 0 ? c : std::sqrt(c));
            case Op::sqrt:
              // The square of a distance is smooth at the centre, and has tighter bounds.
              if (bounds_of(a, box).lower >= 0)
                return is_below_every_magnitude(a, c) ? false : below(a, c * c);
              return {};
            default:
              return peeled_arithmetic(e.op(), a, b, c);
          }
      }

      std::optional<Shape>
      peeled_arithmetic(const Op op, const Expression &a, const Expression &b, const double c)
      {
        if (!a.is_constant() && !b.is_constant())
          return op == Op::multiply && c == 0 && (ties == no_ties || !has_cases(a * b)) ?
                   std::optional(signs_differ(a, b)) :
                   std::nullopt;
        const Expression &rest   = a.is_constant() ? b : a;
        const double      number = (a.is_constant() ? a : b).number();
        if (op == Op::add)
          return below(rest, c - number);
        if (op == Op::subtract)
          return a.is_constant() ? above(b, number - c) : below(a, c + number);
        if (op == Op::multiply)
          return scaled_below(rest, number, c);
        if (op == Op::divide && b.is_constant() && number != 0)
          return scaled_below(a, 1 / number, c);
        return {};
      }

      /// f(min(a, b)) is f(a) where a < b, and f(b) elsewhere; likewise for the other kinks.
      std::optional<Shape>
      split_at_kink(const Expression &e, const double c)
      {
        std::unordered_set<const void *> smooth;
        const std::optional<Expression>  kink = innermost_kink(e, smooth);
        if (!kink)
          return {};
        count_branches(1);
        const auto branch = [&](const Expression &value) {
          return below(with_part_replaced(e, *kink, value), c);
        };
        const Expression a = kink->argument(0);
        const Expression b = kink->op() == Op::abs ? 0 : kink->argument(1);
        if (kink->op() == Op::select)
          return branch(b);

        std::array<Expression, 2> values = {1, 0};
        if (kink->op() == Op::abs)
          values = {-a, a};
        else if (kink->op() == Op::min)
          values = {a, b};
        else if (kink->op() == Op::max)
          values = {b, a};
        const Shape first  = branch(values[0]);
        const Shape second = branch(values[1]);
        return Shape::choice(a.hash() == b.hash() ? false : below(a - b, 0), first, second);
      }

      const std::string  &name;
      const Surroundings &surroundings;
      int                &n_primitives;
      const bool          cuts_cells;

      const Box box        = surroundings.box.widened(box_margin * surroundings.box.sizes());
      int       n_branches = 0;
      int       ties       = no_ties;

      std::map<std::pair<std::uint64_t, int>, Shape> shapes = {};
    };
  } // namespace

  Shape
  make_shape(const FieldData    &level_set,
             const std::string  &name,
             const Surroundings &surroundings,
             int                &n_primitives,
             const bool          cuts_cells)
  {
    return ShapeMaker{name, surroundings, n_primitives, cuts_cells}.make(level_set, false);
  }

  Shape
  make_condition_shape(const Expression   &condition,
                       const std::string  &name,
                       const Surroundings &surroundings,
                       int                &n_primitives)
  {
    return ShapeMaker{name, surroundings, n_primitives, true}.make({condition}, true);
  }
} // namespace xhdg::internal
