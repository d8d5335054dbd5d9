#include <xhdg/internal/geometry/implicit/implicit_surface.h>
#include <xhdg/internal/mesh/refinement_rule.h>
#include <xhdg/internal/problem/limits.h>

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

namespace xhdg::internal
{
  namespace
  {
    /// A cell that a region enters by less than this share of its size only touches it.
    constexpr double region_margin = 1e-6;

    /// cells_in_region() halves no more boxes than this at a time.
    constexpr std::size_t max_undecided_boxes = 4096;
  } // namespace

  RefinementRule::RefinementRule(const Grid &grid)
    : grid(grid)
  {
    const MeshSettings &settings = grid.settings.mesh;
    if (!settings.refinement_region)
      return;
    int n_primitives = 0;
    region           = make_shape(settings.refinement_region->data(), "Mesh/Refinement region",
                                  {grid.layout.box}, n_primitives, false);
    region_levels    = settings.region_refinements;
  }

  int
  RefinementRule::depth() const
  {
    return std::max(grid.settings.mesh.boundary_refinements + grid.settings.mesh.corner_refinements,
                    region_levels);
  }

  double
  RefinementRule::cells_in_region() const
  {
    if (region_levels == 0)
      return 0;
    const int        dim       = grid.layout.dim;
    const double     all_cells = finest_cell_count(grid.settings.mesh, dim);
    double           count     = 0;
    std::vector<Box> boxes     = {grid.layout.box};
    for (int halvings = 0; !boxes.empty(); ++halvings)
      {
        const bool is_last =
          boxes.size() > max_undecided_boxes || std::ldexp(all_cells, -halvings) < 2;
        std::vector<Box> undecided;
        for (const Box &box : boxes)
          {
            const Shape part =
              region.pruned([&](const Primitive &primitive) { return primitive.sign_on(box); });
            if (part.is(false) || !grid.geometry.may_be_wet(box))
              continue;
            // A box in the region that a boundary may pass is judged by one point in the end.
            if (const Vec x = box.at(off_center);
                part.is(true) && (is_last || grid.geometry.sole_region(box)))
              count += grid.geometry.may_be_wet({x, x}) ?
                         all_cells * box.measure() / grid.layout.box.measure() :
                         0;
            else if (!is_last)
              for (const Box &half : bisect(box, halvings % dim))
                undecided.push_back(half);
          }
        boxes = std::move(undecided);
      }
    return count;
  }

  bool
  RefinementRule::refines(const CellKey &key, const Geometry &geometry) const
  {
    const Box      box = box_of(key, grid);
    const Interval all_times{0, grid.settings.time.end_time};
    const auto     may_get_wet = [&] {
      return geometry.may_be_wet(box) || grid.movers.has_functions || grid.movers.has_free_shapes ||
             grid.movers.may_be_walled(box, all_times);
    };
    if (key.level < 0)
      return may_get_wet();

    const Box           inner    = box.widened(-region_margin * box.sizes());
    const MeshSettings &settings = grid.settings.mesh;
    return (key.level < region_levels &&
            !region.pruned([&](const Primitive &primitive) { return primitive.sign_on(inner); })
               .is(false) &&
            may_get_wet()) ||
           (key.level < settings.boundary_refinements && geometry.is_touched(box)) ||
           (settings.corner_refinements > 0 &&
            key.level < settings.boundary_refinements + settings.corner_refinements &&
            geometry.may_have_corner(box));
  }

  bool
  RefinementRule::follows_wall(const CellKey  &key,
                               const double    n_cells,
                               const Interval &times) const
  {
    const int finest = grid.settings.mesh.boundary_refinements;
    return key.level >= 0 && key.level < finest &&
           grid.movers.may_be_walled(box_of(key, grid).widened(n_cells * grid.cell_size(finest)),
                                     times);
  }
} // namespace xhdg::internal
