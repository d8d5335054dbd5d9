#include <xhdg/internal/coefficients/zones.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/expression/lookup.h>
#include <xhdg/internal/expression/program.h>

#include <algorithm>
#include <cassert>
#include <map>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    constexpr std::size_t max_zones     = 4096;
    constexpr int         max_decisions = 40000;

    /// Regions with the same formulas are one zone, but each is a piece of its own, and a cell's
    /// local solver costs the cube of its pieces. More than max_zones regions are therefore made
    /// only if a cell has no more than this many on average.
    constexpr double max_regions_in_cell = 64;

    bool
    is_jump(const Op op)
    {
      return op == Op::less || op == Op::equal || op == Op::floor;
    }

    /// Returns the outermost floor or condition that depends on the place alone.
    std::optional<Expression>
    first_jump(const Expression &e)
    {
      const auto makes_no_shape = [](const Expression &part) {
        return part.lookup() && !part.lookup()->makes_shapes;
      };
      return find_part(e, [&](const Expression &part) {
        const bool       is_choice = part.op() == Op::select;
        const Expression condition = is_choice ? part.argument(0) : part;
        return (is_choice || is_jump(part.op())) && depends_only_on(condition, space_variables) &&
               !find_part(condition, makes_no_shape);
      });
    }

    struct Splitter
    {
      using Formulas = Zones::Formulas;

      /// Splits the formulas at their jumps, and returns false if that gives too many zones. The
      /// formulas are valid only within the `boxes`.
      bool
      split(Formulas formulas, const std::vector<Box> &boxes)
      {
        for (std::size_t f = 0; f < n_leading;)
          {
            const std::optional<Expression> jump = first_jump(formulas[f]);
            if (!jump)
              {
                ++f;
                continue;
              }
            if (++n_decisions > max_decisions)
              return false;
            if (jump->op() == Op::floor)
              {
                const Interval steps = bounds_of(*jump, box);
                if (!(steps.width() < max_zones && steps.magnitude() < 1e15))
                  {
                    zones.first_jumper = f;
                    return false;
                  }
                const Expression stairs = staircase(jump->argument(0), steps.lower, steps.upper);
                for (Expression &formula : formulas)
                  formula = with_part_replaced(formula, *jump, stairs);
                continue;
              }

            const Expression condition = jump->op() == Op::select ? jump->argument(0) : *jump;
            const Program    program({condition});
            std::array<std::vector<Box>, 2> sides;
            for (const Box &part : boxes)
              {
                const Interval truth = program.bounds_on(part);
                if (!(truth.distance_from_zero() > 0))
                  sides[0].push_back(part);
                if (truth.magnitude() != 0)
                  sides[1].push_back(part);
              }
            if (sides[0].empty() || sides[1].empty())
              {
                formulas = decided(formulas, condition, sides[0].empty());
                continue;
              }

            if (!std::exchange(has_jumped, true))
              zones.first_jumper = f;
            std::array<int, 2> nodes{};
            for (const int holds : {0, 1})
              {
                if (!split(decided(formulas, condition, holds == 1), sides[holds]))
                  return false;
                nodes[holds] = int(zones.tree.nodes.size()) - 1;
              }
            zones.tree.nodes.push_back({condition, nodes[1], nodes[0]});
            return true;
          }
        // Regions with the same formulas are one zone.
        std::vector<std::uint64_t> key;
        for (const Expression &formula : formulas)
          key.push_back(formula.hash());
        const auto [known, is_new] = numbers.try_emplace(key, int(zones.branches.size()));
        if (is_new)
          zones.branches.push_back(formulas);

        zones.tree.nodes.push_back({0, -1, -1, known->second});
        return zones.branches.size() <= max_zones && ++n_regions <= max_regions;
      }

      static Formulas
      decided(Formulas formulas, const Expression &condition, const bool holds)
      {
        for (Expression &formula : formulas)
          if (condition.op() == Op::less || condition.op() == Op::equal)
            formula = with_part_replaced(formula, condition, holds ? 1 : 0);
          else
            formula = formula.rewritten([&](const Expression &e) {
              return e.op() == Op::select && e.argument(0).hash() == condition.hash() ?
                       std::optional(e.argument(holds ? 1 : 2)) :
                       std::nullopt;
            });
        return formulas;
      }

      std::size_t n_leading;
      const Box  &box;
      double      max_regions;
      Zones      &zones;

      int                                       n_regions   = 0;
      int                                       n_decisions = 0;
      bool                                      has_jumped  = false;
      std::map<std::vector<std::uint64_t>, int> numbers     = {};
    };

    /// Returns a grid of boxes. Bounds on them show which conditions exclude each other.
    std::vector<Box>
    grid_of(const Box &box)
    {
      const int        n = box.dimension() == 2 ? 32 : 10;
      std::vector<Box> boxes;
      for (int k = 0; k < (box.spans(2) ? n : 1); ++k)
        for (int j = 0; j < n; ++j)
          for (int i = 0; i < n; ++i)
            boxes.push_back({box.at((1. / n) * Vec{1. * i, 1. * j, 1. * k}),
                             box.at((1. / n) * Vec{i + 1., j + 1., k + 1.})});
      return boxes;
    }
  } // namespace

  Zones::Zones(const Formulas   &formulas,
               const std::size_t n_leading,
               const Box        &box,
               const double      n_cells)
  {
    assert(n_leading <= formulas.size());
    if (std::none_of(formulas.begin(), formulas.begin() + long(n_leading),
                     [](const Expression &e) { return first_jump(e).has_value(); }))
      return;
    const double max_regions = std::max(double(max_zones), max_regions_in_cell * n_cells);
    are_too_many = !Splitter{n_leading, box, max_regions, *this}.split(formulas, grid_of(box));
    if (are_too_many)
      {
        tree.nodes.clear();
        branches.clear();
      }
  }

  bool
  has_moving_jump(const Expression &e)
  {
    const auto moves = [](const Expression &part) {
      return is_jump(part.op()) && depends_on(part, space_variables) &&
             depends_on(part, time_variable);
    };
    return find_part(e, moves).has_value();
  }
} // namespace xhdg::internal
