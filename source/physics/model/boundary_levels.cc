#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/physics/model/boundary_levels.h>

namespace xhdg::internal
{
  Interval
  boundary_levels(const Model &model)
  {
    Interval levels = Interval::empty();
    for (const BoundaryCondition &boundary : model.boundaries)
      {
        const FieldData &value = boundary.value.data();
        if (!boundary.draws_to_value() || value.callback || boundary.is_exact ||
            boundary.value.has_unknowns())
          continue;
        if (const Interval own = bounds_of(value.expression, model.box); std::isfinite(own.width()))
          levels.include(own);
      }
    return levels;
  }
} // namespace xhdg::internal
