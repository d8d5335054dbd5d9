#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/physics/model/energy.h>

namespace xhdg::internal
{
  namespace
  {
    constexpr std::size_t max_products = 64;

    /// Pairs of a(x) and b(u).
    using Products = std::vector<std::array<Expression, 2>>;

    /// Empty if the formula is no such sum.
    Products
    separated(const Expression &e)
    {
      if (!depends_on(e, ~space_variables))
        return {{e, 1}};
      if (depends_only_on(e, unknown_variables))
        return {{1, e}};
      const Op op = e.op();
      if (op != Op::negate && (op < Op::add || op > Op::divide))
        return {};
      const Products left  = op == Op::negate ? Products{{-1, 1}} : separated(e.argument(0));
      const Products right = separated(e.argument(op == Op::negate ? 0 : 1));
      if (left.empty() || right.empty() || left.size() * right.size() > max_products ||
          (op == Op::divide && right.size() > 1))
        return {};

      const bool is_sum = op == Op::add || op == Op::subtract;
      Products   result = is_sum ? left : Products();
      for (const auto &[a, b] : right)
        if (is_sum)
          result.push_back({op == Op::add ? a : -a, b});
        else
          for (const auto &[c, d] : left)
            result.push_back(op == Op::divide ? std::array{c / a, d / b} :
                                                std::array{c * a, d * b});
      return result;
    }
  } // namespace

  std::vector<Energy>
  energies_of(const Model &model)
  {
    std::vector<Energy> energies(model.media.size());
    std::map<std::pair<std::uint64_t, double>, std::shared_ptr<const Antiderivative>> known;
    for (std::size_t m = 0; m < energies.size(); ++m)
      {
        const Medium     &medium   = model.media[m];
        const Expression &capacity = medium.capacity.data().expression;
        if (unknowns_in(capacity) != std::set{first_species + model.species})
          continue;

        // H is counted from a value that u takes, since a capacity may have a pole at zero.
        const FieldData &initial = medium.initial_value.data();
        const Vec        x       = model.box.at(off_center);
        double           origin =
          initial.callback ? initial.callback->value(x) : Program({initial.expression}).value_at(x);
        // A wall that moves sweeps up all the energy, so that must be zero with u.
        origin = std::isfinite(origin) && !model.moves() ? origin : 0;
        for (const auto &[a, b] : separated(capacity))
          {
            std::shared_ptr<const Antiderivative> &integral = known[{b.hash(), origin}];
            if (!integral)
              integral = std::make_shared<const Antiderivative>(
                with_unknowns(b, [](int /*variable*/) { return Expression::variable(var_x); }),
                origin);
            energies[m].terms.push_back(
              {{{a, {}, false, medium.capacity.data().origin}, medium.capacity.label()}, integral});
          }
      }
    return energies;
  }
} // namespace xhdg::internal
