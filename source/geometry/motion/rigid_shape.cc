#include <xhdg/base/error.h>
#include <xhdg/internal/geometry/geometry.h>
#include <xhdg/internal/geometry/motion/rigid_shape.h>

namespace xhdg::internal
{
  namespace
  {
    /// The integrands have this degree in each direction, and curved directions get so many points.
    constexpr int moment_degree    = 2;
    constexpr int points_if_curved = 6;
    /// Each sector of the surface gives so many points along a side.
    constexpr int points_a_side = 4;

    /// Sums the moments of the volume about the middle of the box.
    struct MomentSums
    {
      void
      add(const Box &box, const Rule &rule)
      {
        for (int i = 0; i < rule.size(); ++i)
          {
            const Vec    x      = box.at(rule.points[i]);
            const Vec    r      = x - layout.box.center();
            const double weight = rule.weights[i] * (is_axisymmetric ? 2 * pi * x[0] : 1);
            volume += weight;
            first += weight * r;
            for (int d = 0; d < 3; ++d)
              second[d] += weight * r[d] * r;
          }
        for (int d = 0; d < layout.dim; ++d)
          reaches_side[d] = reaches_side[d] || box.lower[d] == layout.box.lower[d] ||
                            box.upper[d] == layout.box.upper[d];
      }

      void
      visit(const Box &box)
      {
        if (const std::optional<Region> region = geometry.sole_region(box))
          {
            if (region->is_wet())
              add(box, Sector::of(Box::unit(layout.dim)).rule(box, 0, moment_degree + 1));
            return;
          }
        for (int d = 0; d < layout.dim; ++d)
          if (box.size(d) > cell[d])
            {
              // No typed wall is likely to lie on such a plane.
              std::array<Box, 2> halves = {box, box};
              halves[0].upper[d] = halves[1].lower[d] = box.at(off_center)[d];
              visit(halves[0]);
              return visit(halves[1]);
            }
        const CutCell cut = geometry.cut_cell(box);
        for (int piece = 0; piece < int(cut.pieces.size()); ++piece)
          add(box, cut.volume_rule(piece));
        for (const ImmersedSurface &surface : cut.surfaces)
          for (std::size_t s = 0; s < surface.sectors.size(); ++s)
            for (const Vec &x : surface.sectors[s].grid(points_a_side))
              {
                points.push_back(box.at(x));
                normals.push_back(surface.signs[s] * surface.sectors[s].normal(x, box));
              }
      }

      const Layout &layout;
      bool          is_axisymmetric;
      Vec           cell;
      Geometry      geometry{
        layout, moment_degree, points_if_curved, {2 * moment_degree, 4 * moment_degree}};
      double              volume = 0;
      Vec                 first{};
      std::array<Vec, 3>  second{};
      std::array<bool, 3> reaches_side{};
      std::vector<Vec>    points  = {};
      std::vector<Vec>    normals = {};
    };
  } // namespace

  RigidShape::RigidShape(const Layout      &layout,
                         const bool         is_axisymmetric,
                         const Expression  &solid,
                         const std::string &name,
                         const Vec         &cell)
    : has_images(layout.periodic)
  {
    for (bool is_endless = true; is_endless;)
      {
        Vec margin{};
        for (int d = 0; d < layout.dim; ++d)
          margin[d] = has_images[d] ? layout.box.size(d) / 2 + 2 * cell[d] : 0;
        Layout alone(layout.box.widened(margin));
        alone.add_boundary({solid}, name);
        MomentSums sums{alone, is_axisymmetric, cell};
        sums.visit(alone.box);
        if (!(sums.volume > 0))
          throw InputError(
            name + " is a free body, but has no volume in the box; check its place and its sign");

        is_endless = false;
        for (int d = 0; d < layout.dim; ++d)
          if (has_images[d] && sums.reaches_side[d])
            std::tie(has_images[d], is_endless) = std::pair(false, true);
        volume           = sums.volume;
        const Vec offset = (1 / volume) * sums.first;
        centroid         = alone.box.center() + offset;
        centroid[0]      = is_axisymmetric ? 0 : centroid[0];
        double trace     = 0;
        for (int d = 0; d < 3; ++d)
          {
            inertia[d] = volume * offset[d] * offset - sums.second[d];
            trace -= inertia[d][d];
          }
        for (int d = 0; d < 3; ++d)
          inertia[d][d] += trace;
        points  = std::move(sums.points);
        normals = std::move(sums.normals);
      }
    for (Vec &x : points)
      x -= centroid;
  }

  Vec
  Rotation::operator()(const Vec &x) const
  {
    const Vec v = {q[1], q[2], q[3]};
    return x + (2 / (q[0] * q[0] + dot(v, v))) * cross(v, cross(v, x) + q[0] * x);
  }

  std::array<double, 4>
  Rotation::rate_at(const Vec &spin) const
  {
    const Vec v    = {q[1], q[2], q[3]};
    const Vec rest = 0.5 * (q[0] * spin + cross(spin, v));
    return {-dot(spin, v) / 2, rest[0], rest[1], rest[2]};
  }

  Vec
  Rotation::spin_at(const double *const rate) const
  {
    const Vec v      = {q[1], q[2], q[3]};
    const Vec change = {rate[1], rate[2], rate[3]};
    return (2 / (q[0] * q[0] + dot(v, v))) * (q[0] * change - rate[0] * v + cross(v, change));
  }
} // namespace xhdg::internal
