#include <xhdg/internal/base/text.h>
#include <xhdg/internal/geometry/motion/rigid_motion.h>
#include <xhdg/internal/physics/flow/guessed_motion.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>

namespace xhdg::internal
{
  namespace
  {
    /// The motion is looked at so many times in a run.
    constexpr int n_inspections = 8;

    /// A wall that is still there so many boxes away has no end.
    constexpr double boxes_away = 1e4;

    /// A component below this share of a velocity is the round-off of its fit.
    constexpr double least_component = 1e-6;

    bool
    may_cross(const Movers &movers, const Movers::Shape &shape, const Box &box, const double time)
    {
      if (!shape.formula)
        return movers.walls[shape.wall].may_meet(box, {time, time});
      Interval values;
      shape.formula->evaluate(box, &values, {time, time});
      return !(values.lower > 0 || values.upper < 0);
    }

    /// Whether a wall goes on without end along an axis, as a wave does. A body has ends, and so
    /// leaves no doubt that it travels.
    bool
    is_endless(const Movers &movers, const Movers::Shape &shape, const int axis, const double time)
    {
      const auto goes_on = [&](const int side) {
        const Vec shift = boxes_away * movers.box.size(axis) * face_normal(side);
        return may_cross(movers, shape, {movers.box.lower + shift, movers.box.upper + shift}, time);
      };
      return goes_on(2 * axis) && goes_on(2 * axis + 1);
    }

    /// What is taken of a part's motion at a time, if that is in doubt.
    std::optional<std::string>
    guess_of(const Movers &movers, const RigidPart &part, const double time)
    {
      const auto is_body = [&](const int wall) { return movers.walls[wall].is_body(); };
      if (std::any_of(part.walls.begin(), part.walls.end(), is_body) ||
          !may_cross(movers, *part.shape, movers.box, time))
        return {};
      if (!part.motion)
        return "changes its form, and is taken to move along its normal alone";
      // A function need not be defined outside the box.
      const Vec &velocity = part.motion->translation;
      for (int d = 0; d < movers.box.dimension() && !movers.has_functions; ++d)
        if (part.motion->spin == Vec{} &&
            std::abs(velocity[d]) > least_component * norm(velocity) &&
            is_endless(movers, *part.shape, d, time))
          return std::string("is taken for a rigid wall that slides along ") + "xyz"[d] +
                 ", and not for a wall that flexes in a travelling wave";
      return {};
    }

    std::optional<std::string>
    guess_in_run(const Movers &movers, const Movers::Shape &shape, const double end_time)
    {
      for (int i = 0; i < n_inspections; ++i)
        {
          const double time = end_time * (i + off_center[0]) / n_inspections;
          for (const RigidPart &part : rigid_parts(movers, shape, time))
            if (std::optional<std::string> guess = guess_of(movers, part, time))
              return guess;
        }
      return {};
    }
  } // namespace

  std::vector<Remark>
  remarks_on_guessed_motion(const Incompressible &flow)
  {
    const Domain       &domain = flow.domain;
    const Movers       &movers = flow.discretization.movers;
    std::vector<Remark> list;
    // The shapes are in the order of the level sets that move.
    auto next_shape = movers.shapes.begin();
    for (const LevelSet &level_set : domain.level_sets)
      {
        if (!level_set.moves)
          continue;
        const Movers::Shape &shape       = *next_shape++;
        const bool           is_material = level_set.role == LevelSet::Role::material;
        if (shape.is_patch || level_set.freedom != LevelSet::Freedom::none ||
            !(is_material ||
              (flow.fluid->walls[level_set.id].drags &&
               flow.fluid->walls[level_set.id].condition == FlowCondition::velocity)))
          continue;
        if (const auto guess =
              guess_in_run(movers, shape, flow.discretization.settings.time.end_time))
          list.push_back(
            {(is_material ? "Material " + in_quotes(domain.material_names[level_set.id]) :
                            "Boundary " + in_quotes(domain.boundary_names[level_set.id])) +
             " " + *guess +
             ". The fluid sticks to it, but a level set does not tell how a wall moves along "
             "itself. To say so, " +
             (is_material ? "make it a Boundary with" : "give it") + " a Flow velocity."});
      }
    return list;
  }
} // namespace xhdg::internal
