#include <xhdg/internal/geometry/implicit/connection.h>
#include <xhdg/internal/geometry/implicit/implicit_surface.h>
#include <xhdg/internal/geometry/implicit/partition.h>

#include <boost/container/flat_map.hpp>
#include <boost/container/small_vector.hpp>

#include <algorithm>
#include <cassert>
#include <iterator>
#include <map>
#include <numeric>
#include <optional>

namespace xhdg::internal
{
  namespace
  {
    /// A box whose cross-section or width is below this fraction of the cell's holds a negligible
    /// part of the surface.
    constexpr double negligible_side = 1e-11;

    /// A part of a face with less than this fraction of its area is negligible too.
    constexpr double negligible_area = 1e-13;

    /// The most boxes into which one cell is split before its level set is given up.
    constexpr int max_boxes = 40000;

    /// A box this small, relative to the cell, may be integrated badly.
    constexpr double negligible_volume = 1e-16;

    /// Where up to this many primitives meet in a point, all combinations of their signs are tried.
    constexpr std::size_t max_primitives_at_a_point = 8;

    /// A map whose key is the index of a primitive.
    template <typename Value>
    using SmallMap = boost::container::
      flat_map<int, Value, std::less<>, boost::container::small_vector<std::pair<int, Value>, 8>>;

    struct Partitioner
    {
      Partition
      run(const Scene &scene)
      {
        for (int d = 0; d < dim; ++d)
          if (!frame.spans(d))
            normal_axis = d;

        // All boxes are found before any is taken apart, so that a hopeless level set fails
        // quickly.
        subdivide(scene, {{}, frame.unit_coordinates(frame.upper)}, 0, !is_face());
        for (const Part &part : parts)
          {
            add_sectors(part, part.scene);
            if (surface_reduction.met_endless_roots || volume_reduction.met_endless_roots)
              give_up(part);
          }
        if (parts.size() == 1 && parts[0].primitives.size() == 1 &&
            parts[0].scene.primitives().size() == 1 &&
            surface_reduction.n_splits + volume_reduction.n_splits == 0)
          result.only_primitive = parts[0].primitives[0];
        return std::move(result);
      }

      /// A box on which all surfaces are graphs.
      struct Part
      {
        Scene scene;
        Box   box;
        /// The primitives that change sign or touch a face. Those that separate regions come first,
        /// and then those of patches.
        std::vector<const Primitive *> primitives = {};
        std::vector<SurfacePointer>    surfaces   = {};
        std::size_t                    n_cutting  = 0;
        /// The direction in which all are graphs, or -1 if that is left to the Reduction.
        int              axis           = 0;
        std::vector<int> own_axes       = {};
        bool             has_contact    = false;
        bool             gives_volume   = true;
        bool             gives_surfaces = false;
        /// If this is not empty, the part does not fill its box. The first primitives are then
        /// planes, and this tells for each whether the part lies on its negative side.
        std::vector<bool> is_below = {};

        bool
        contains(const Vec &x) const
        {
          for (std::size_t s = 0; s < is_below.size(); ++s)
            if ((surfaces[s]->at(x).value < 0) != is_below[s])
              return false;
          return true;
        }

        /// Returns the part with some of its primitives, in the given order. Those that separate
        /// regions must come first.
        Part
        with_primitives(const std::vector<std::size_t> &numbers) const
        {
          Part other = *this;
          other.primitives.clear();
          other.surfaces.clear();
          other.own_axes.clear();
          other.n_cutting = 0;
          for (const std::size_t s : numbers)
            {
              other.primitives.push_back(primitives[s]);
              other.surfaces.push_back(surfaces[s]);
              if (!own_axes.empty())
                other.own_axes.push_back(own_axes[s]);
              other.n_cutting += s < n_cutting ? 1 : 0;
            }
          return other;
        }
      };

      bool
      is_face() const
      {
        return normal_axis >= 0;
      }

      /// Returns a primitive's surface in unit coordinates. The reference is valid until the next
      /// call.
      const SurfacePointer &
      surface(const Primitive &primitive)
      {
        SurfacePointer &known = surfaces[primitive.index];
        if (!known)
          known = primitive_surface(primitive, frame, tolerance);
        return known;
      }

      [[noreturn]] void
      give_up(const Part &part) const
      {
        const Slopes slopes(part.surfaces, part.box);
        std::size_t  worst = 0;
        for (std::size_t s = 0; s < part.primitives.size(); ++s)
          if (!slopes.own_axis(s, slope_ratio.on_surfaces).second)
            worst = s;
        part.primitives[worst]->refuse(
          "cannot be resolved", frame.at(part.box.center()),
          "it oscillates without end, is zero over a region, or has far "
          "more detail than a cell can hold. Mend it, or use more cells");
      }

      Part
      examine(const Scene &outer, const Box &box)
      {
        SmallMap<Signs>          signs;
        SmallMap<SurfacePointer> contacts;
        const auto               sign = [&](const Primitive &primitive) {
          const auto [entry, is_new] = signs.try_emplace(primitive.index);
          if (is_new)
            entry->second = is_face() ? searched_signs(*surface(primitive), box) :
                                                      bounded_signs(*surface(primitive), box);
          if (is_new && is_face() && entry->second != Signs::both)
            if (SurfacePointer touch = contact(surface(primitive), box))
              {
                contacts[primitive.index] = std::move(touch);
                entry->second             = Signs::both;
              }
          return int(entry->second == Signs::positive) - int(entry->second == Signs::negative);
        };
        Part       part{outer.pruned(sign), box};
        const auto add = [&](const std::vector<const Primitive *> &primitives) {
          for (const Primitive *const primitive : primitives)
            if (signs[primitive->index] == Signs::both)
              {
                part.primitives.push_back(primitive);
                const bool touches = contacts.count(primitive->index) > 0;
                part.surfaces.push_back(touches ? contacts[primitive->index] : surface(*primitive));
                part.has_contact |= touches;
              }
        };
        add(part.scene.primitives());
        part.n_cutting = part.primitives.size();
        add(part.scene.patch_primitives(side));
        // On a face, patches split the face itself. In a cell they split only the boundaries within
        // it.
        if (is_face())
          part.n_cutting = part.primitives.size();
        return part;
      }

      /**
       * Bisects a box until its surfaces are graphs. Each surface needs only a height direction of
       * its own, and is taken from the first box that has one. The volume needs one direction that
       * suits all surfaces, and may need ever smaller boxes round a point. On boxes so small,
       * surfaces that touch could no longer be told apart.
       */
      void
      subdivide(const Scene &outer, const Box &box, const int depth, const bool needs_surfaces)
      {
        Part part = examine(outer, box);
        if (part.n_cutting == 0 || box.dimension() == 1)
          {
            parts.push_back(std::move(part));
            return;
          }

        const Slopes slopes(part.surfaces, box);
        // The reduction intersects every pair of primitives, so a box with many of them is bisected
        // first.
        const bool is_crowded = int(part.primitives.size()) > 2 * dim && depth < 6 * dim;
        // Boxes round a singular point shrink until the surface in them has a negligible measure.
        const int  split_axis    = slopes.split_axis();
        const bool is_negligible = box.measure() / box.size(split_axis) < negligible_side ||
                                   box.size(split_axis) < negligible_side ||
                                   (is_face() && box.measure() < negligible_area);

        bool are_graphs = !is_crowded;
        for (std::size_t s = 0; s < part.primitives.size() && needs_surfaces; ++s)
          {
            const auto [own_axis, is_graph] = slopes.own_axis(s, slope_ratio.on_surfaces);
            part.own_axes.push_back(own_axis);
            are_graphs = are_graphs && is_graph;
          }
        const auto [axis, suits_all] = slopes.common_axis(part.n_cutting, slope_ratio.in_volume);
        part.axis                    = axis;
        part.gives_surfaces          = needs_surfaces && (are_graphs || is_negligible);
        part.gives_volume            = (are_graphs && suits_all) || is_negligible ||
                            (!needs_surfaces && box.measure() < negligible_volume);
        const auto has_valley = [&](const SurfacePointer &s) {
          return sides_of_valley(s, box).has_value();
        };
        if (!part.gives_volume && is_face() && !is_crowded && n_boxes >= splits_before_valleys &&
            std::any_of(part.surfaces.begin(), part.surfaces.end(), has_valley))
          {
            part.axis         = -1;
            part.gives_volume = true;
          }
        if (part.gives_surfaces || part.gives_volume)
          parts.push_back(part);
        if (part.gives_volume)
          return;
        if (++n_boxes > max_boxes)
          give_up(part);
        for (const Box &half : bisect(box, split_axis))
          subdivide(part.scene, half, depth + 1, needs_surfaces && !part.gives_surfaces);
      }

      /// Returns what lies just behind and just ahead of a point, along a physical direction.
      /// `given` prescribes for some primitives whether they are negative.
      Sides
      sides_at(const Part                              &part,
               const Vec                               &x,
               const Vec                               &direction,
               const std::map<const Primitive *, bool> &given = {})
      {
        const Scene     &scene                 = part.scene;
        const Primitive *vanishing             = nullptr;
        bool             vanishing_is_negative = false;
        const auto       looking               = [&](const int way) -> Scene::IsNegative {
          return [&, way](const Primitive &primitive) {
            if (const auto entry = given.find(&primitive); entry != given.end())
              return entry->second;
            const Sample sample = surface(primitive)->at(x);
            // A primitive that crosses a face, at however small an angle, belongs to the cells
            // beside the face and does not lie on it.
            if (!sample.is_near_zero() ||
                (is_face() &&
                 std::count(part.primitives.begin(), part.primitives.end(), &primitive) > 0))
              return sample.value < 0;
            const Vec    gradient = primitive.at(frame.at(x)).gradient;
            const double slope    = way * dot(gradient, direction);
            if (std::abs(slope) > 0.1 * norm(gradient))
              return slope < 0;
            if (sample.value != 0 || sample.noise != 0)
              return sample.value < 0;
            vanishing = &primitive;
            return vanishing_is_negative;
          };
        };
        const std::array<Scene::IsNegative, 2> looks = {looking(-1), looking(1)};
        std::array<Region, 2> regions = {scene.region(looks[0]), scene.region(looks[1])};
        if (vanishing != nullptr && norm(direction) == 0)
          {
            vanishing_is_negative = true;
            if (scene.region(looks[0]).medium != regions[0].medium)
              vanishing->refuse("is zero over a region", frame.at(x),
                                "make it negative inside and positive outside");
          }
        return sides_between(scene, regions, looks, side);
      }

      /// Returns whether a region other than `sides` reaches a point of a face. The cells at the
      /// face may then have different pieces on either side of that point. Primitives that are
      /// hidden there do not count, so that a face and its children agree.
      bool
      is_pinched(const Part &part, const Vec &x, const Vec &direction, const Sides &sides)
      {
        std::vector<const Primitive *> vanishing;
        for (const Primitive *const primitive : part.primitives)
          if (vanishing.size() < max_primitives_at_a_point &&
              surface(*primitive)->at(x).is_near_zero())
            vanishing.push_back(primitive);
        for (unsigned signs = 0; signs < 1U << vanishing.size() && !vanishing.empty(); ++signs)
          {
            std::map<const Primitive *, bool> given;
            for (unsigned k = 0; k < vanishing.size(); ++k)
              given[vanishing[k]] = (signs >> k & 1U) != 0;
            if (!(sides_at(part, x, direction, given) == sides))
              return true;
          }
        return false;
      }

      /**
       * Adds the sectors of a part. Only the primitives of the scene `visible` matter.
       *
       * Where a pipe continues as a bend, or a flat wall as a fillet, a plane switches from one
       * primitive to another. The two are tangent there, so their intersection is ill-conditioned,
       * and they cannot be told apart on a band as wide as the square root of the tolerance. Each
       * side of such a plane is therefore split on its own, without the primitives of the other
       * side.
       */
      void
      add_sectors(const Part &part, const Scene &visible)
      {
        const std::size_t first = part.is_below.size();
        for (std::size_t s = first; s < part.n_cutting; ++s)
          if (const std::optional<std::array<Scene, 2>> scenes = scenes_beside(part, s, visible))
            {
              std::vector<std::size_t> order(part.primitives.size());
              std::iota(order.begin(), order.end(), 0);
              std::swap(order[first], order[s]);
              const Part both = part.with_primitives(order);
              if (both.gives_surfaces)
                add_flat_sectors(both, first);
              for (const int k : {0, 1})
                {
                  Part half = both.with_primitives(primitives_in(both, (*scenes)[k], first + 1));
                  half.is_below.push_back(k == 0);
                  add_sectors(half, (*scenes)[k]);
                }
              return;
            }
        if (part.gives_volume)
          add_wet_sectors(part);
        for (std::size_t s = first; s < part.n_cutting && part.gives_surfaces; ++s)
          add_flat_sectors(part, s);
      }

      /// Returns the numbers of a part's first `n_kept` primitives, and of those others that the
      /// scene has.
      std::vector<std::size_t>
      primitives_in(const Part &part, const Scene &scene, const std::size_t n_kept) const
      {
        const std::vector<const Primitive *> all = scene.all_primitives(side);
        std::vector<std::size_t>             numbers;
        for (std::size_t s = 0; s < part.primitives.size(); ++s)
          if (s < n_kept || std::count(all.begin(), all.end(), part.primitives[s]) > 0)
            numbers.push_back(s);
        return numbers;
      }

      /// Returns the scenes below and above primitive s if it is such a plane: each side has a
      /// primitive that the other lacks, and one of those is curved.
      std::optional<std::array<Scene, 2>>
      scenes_beside(const Part &part, const std::size_t s, const Scene &visible) const
      {
        const auto is_curved = [](const Primitive *const primitive) {
          return !primitive->is_plane();
        };
        if (part.n_cutting < 3 || part.box.dimension() == 1 || is_curved(part.primitives[s]) ||
            std::none_of(part.primitives.begin(), part.primitives.end(), is_curved))
          return {};
        const auto beside = [&](const int sign) {
          return visible.pruned([&](const Primitive &primitive) {
            return &primitive == part.primitives[s] ? sign : 0;
          });
        };
        std::array<Scene, 2>                          scenes = {beside(-1), beside(1)};
        const std::array<std::vector<std::size_t>, 2> lists  = {primitives_in(part, scenes[0], 0),
                                                                primitives_in(part, scenes[1], 0)};
        bool                                          has_curved = false;
        for (const int k : {0, 1})
          {
            std::vector<std::size_t> own;
            std::set_difference(lists[k].begin(), lists[k].end(), lists[1 - k].begin(),
                                lists[1 - k].end(), std::back_inserter(own));
            if (own.empty())
              return {};
            for (const std::size_t number : own)
              has_curved = has_curved || is_curved(part.primitives[number]);
          }
        return has_curved ? std::optional(std::move(scenes)) : std::nullopt;
      }

      void
      add_wet_sectors(const Part &part)
      {
        const std::vector<SurfacePointer> cutting(part.surfaces.begin(),
                                                  part.surfaces.begin() + long(part.n_cutting));
        const bool is_stacked = !cutting.empty() && part.box.dimension() > 1 && part.axis >= 0;
        const Vec  direction  = is_face() ? face_normal(2 * normal_axis + 1) : Vec{};
        std::vector<Sector> sectors =
          is_stacked ? volume_reduction.stacked_sectors(cutting, part.box, part.axis,
                                                        Slopes(cutting, part.box)) :
                       volume_reduction.sectors(cutting, part.box);
        std::vector<LabelledSector> wet;
        wet.reserve(sectors.size());
        for (Sector &sector : sectors)
          {
            const Vec sample = sector.sample();
            if (!part.contains(sample))
              continue;
            const Sides sides = sides_at(part, sample, direction);
            if (sides.is_dry())
              {
                result.is_full = false;
                continue;
              }
            std::vector<Vec> pinches;
            if (is_face() && (part.primitives.size() > 1 || part.has_contact))
              for (const Vec &x : side_middles(sector, 0))
                if (is_pinched(part, x, direction, sides))
                  pinches.push_back(x);
            wet.push_back({std::move(sector), sides, std::move(pinches)});
          }
        if (!is_face() && cutting.size() > 1 && !part.scene.has_discontinuities())
          join_sectors(wet);
        std::move(wet.begin(), wet.end(), std::back_inserter(result.wet));
      }

      void
      add_flat_sectors(const Part &part, const std::size_t s)
      {
        for (Sector &sector : surface_reduction.flat_sectors(part.surfaces[s], part.surfaces,
                                                             part.box, part.own_axes[s]))
          {
            // Where primitives coincide, the first one carries the surface.
            const Vec x = sector.sample();
            if (!part.contains(x) ||
                std::any_of(
                  part.surfaces.begin(), part.surfaces.begin() + long(s),
                  [&](const SurfacePointer &other) { return other->at(x).is_near_zero(); }))
              continue;
            const Sides sides = sides_at(part, x, sector.normal(x, frame));
            if (sides.media[0] != sides.media[1])
              result.flat.push_back({std::move(sector), sides});
          }
      }

      Box         frame;
      int         dim;
      int         side;
      Vec         tolerance;
      SlopeRatios slope_ratio;

      int                      normal_axis = -1;
      int                      n_boxes     = 0;
      Reduction                surface_reduction{slope_ratio.on_surfaces};
      Reduction                volume_reduction{slope_ratio.in_volume};
      SmallMap<SurfacePointer> surfaces{};
      std::vector<Part>        parts  = {};
      Partition                result = {};
    };
  } // namespace

  Sides
  sides_between(const Scene                            &scene,
                std::array<Region, 2>                   regions,
                const std::array<Scene::IsNegative, 2> &looks,
                const int                               side)
  {
    // Beyond the box is the side's own boundary, unless a level set lies on it.
    if (side >= 0 && regions[side % 2].is_wet())
      regions[side % 2] = {-1, side};
    else if (side >= 0 && !regions[1 - side % 2].is_wet())
      return {{-1, -1}};

    Sides sides{{regions[0].medium, regions[1].medium}};
    for (const int wet : {0, 1})
      if (regions[wet].is_wet() && !regions[1 - wet].is_wet())
        sides.boundary = scene.patch(regions[1 - wet].boundary, looks[wet]);
    if (sides.boundary < 0 && sides.media[0] != sides.media[1])
      sides.interface_resistance = scene.interface_resistance(looks[0], looks[1]);
    return sides;
  }

  Partition
  partition(const Scene       &scene,
            const Box         &frame,
            const int          dim,
            const int          side,
            const Vec         &tolerance,
            const SlopeRatios &slope_ratio)
  {
    assert(side >= -1 && side < 2 * dim);
    return Partitioner{frame, dim, side, tolerance, slope_ratio}.run(scene);
  }
} // namespace xhdg::internal
