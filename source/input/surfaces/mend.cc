#include <xhdg/base/error.h>
#include <xhdg/internal/base/containers.h>
#include <xhdg/internal/base/disjoint_sets.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/input/surfaces/edges.h>
#include <xhdg/internal/input/surfaces/polyhedron.h>

#include <map>
#include <optional>
#include <set>

namespace xhdg::internal
{
  namespace
  {
    /// Holes are closed if each has at most the fraction `small_hole` of the surface's area, and
    /// all together at most `small_holes`.
    constexpr double small_hole  = 0.005;
    constexpr double small_holes = 0.02;
    /// A shell is flat if its volume is less than this fraction of its area times the mesh's size.
    constexpr double least_thickness = 1e-12;
    /// A gap below this fraction of the mesh's size is round-off, and is not reported.
    constexpr double noticeable_gap     = 1e-12;
    constexpr double largest_coordinate = 1e30;
    /// A shell that passes through another by less than this share of the mesh's size touches it,
    /// as far as single precision can tell.
    constexpr double touching_depth = 1e-6;

    /// Removes the triangles that occur twice in one solid with the same orientation, and returns
    /// their number.
    long
    remove_copies(TriangleMesh &mesh, const Edges &edges)
    {
      std::map<std::pair<std::array<int, 3>, int>, int> firsts;
      edges.for_each([&](const Edges::Edge &edge) {
        for (const Edges::Use *use = edge.first; use != edge.last && edge.size() > 2; ++use)
          {
            TriangleMesh::Triangle &triangle = mesh.triangles[use->triangle];
            std::array<int, 3>      v        = triangle.vertices;
            std::rotate(v.begin(), std::min_element(v.begin(), v.end()), v.end());
            if (firsts.try_emplace({v, triangle.solid}, use->triangle).first->second !=
                use->triangle)
              triangle.shell = -1;
          }
      });
      return erase_where(mesh.triangles,
                         [](const TriangleMesh::Triangle &t) { return t.shell < 0; });
    }

    /// If every triangle stands twice in its solid, facing both ways, this drops one of each pair.
    /// Pairs among other triangles are faces at which two bodies touch, and stay.
    long
    remove_back_sides(TriangleMesh &mesh, const Edges &edges)
    {
      // Most edges of a two-sided surface have four triangles.
      std::size_t n_crowded = 0;
      edges.for_each(
        [&](const Edges::Edge &edge) { n_crowded += edge.size() > 2 ? edge.size() : 0; });
      if (2 * n_crowded < 3 * mesh.triangles.size())
        return 0;
      // Copies that face the same way are gone, so a triangle has one partner at most.
      std::set<std::pair<std::array<int, 3>, int>> seen;
      std::vector<TriangleMesh::Triangle>          fronts;
      for (int t = 0; t < int(mesh.triangles.size()) && 2 * fronts.size() <= mesh.triangles.size();
           ++t)
        {
          std::array<int, 3> v = mesh.triangles[t].vertices;
          std::sort(v.begin(), v.end());
          if (seen.emplace(v, mesh.triangles[t].solid).second)
            fronts.push_back(mesh.triangles[t]);
        }
      if (2 * fronts.size() != mesh.triangles.size())
        return 0;
      mesh.triangles = std::move(fronts);
      return long(mesh.triangles.size());
    }

    /// If a triangle passes through another by more than the depth, these are points of it
    /// just before and just behind the other.
    std::vector<Vec>
    points_beside_crossing(const Polygon &own, const Polygon &other, const double depth)
    {
      const Vec normal = vector_area(other);
      if (norm(normal) == 0)
        return {};
      const Plane    plane   = Plane::through(other[0], normal);
      const Interval heights = plane.range_on(own);
      if (heights.lower > -depth || heights.upper < depth)
        return {};
      // The segment in which the plane cuts the triangle.
      std::vector<Vec> ends;
      for (int k = 0; k < 3; ++k)
        if (const double a = plane.at(own[k]), b = plane.at(own[(k + 1) % 3]); (a < 0) != (b < 0))
          ends.push_back(own[k] + (a / (a - b)) * (own[(k + 1) % 3] - own[k]));
      // The range of its parameter within the other triangle, or within the depth of that.
      Interval shares = {0, 1};
      for (int k = 0; k < 3; ++k)
        {
          const Plane side =
            Plane::through(other[k], cross(other[(k + 1) % 3] - other[k], plane.normal));
          const double a = side.at(ends[0]) - depth;
          const double b = side.at(ends[1]) - depth;
          if (a > 0 && b > 0)
            return {};
          if (a > 0)
            shares.lower = std::max(shares.lower, a / (a - b));
          if (b > 0)
            shares.upper = std::min(shares.upper, a / (a - b));
        }
      if (!(shares.lower < shares.upper))
        return {};
      const Vec        center = ends[0] + ((shares.lower + shares.upper) / 2) * (ends[1] - ends[0]);
      std::vector<Vec> points;
      for (const Vec &corner : own)
        if (const double height = std::abs(plane.at(corner)); height >= depth)
          points.push_back(center + (depth / height / 2) * (corner - center));
      return points;
    }

    struct Mender
    {
      std::vector<std::string>
      run()
      {
        const double gap = weld(mesh);
        if (mesh.triangles.empty())
          throw InputError("it has no triangles; export a closed surface, and no points or curves");
        size = norm(mesh.box().sizes());
        if (gap > noticeable_gap * size)
          notes.push_back("gaps of up to " + rounded_text(gap, 2) +
                          " between its triangles have been welded");
        Edges edges(mesh);
        if (const long count = remove_copies(mesh, edges); count > 0)
          {
            notes.push_back(std::to_string(count) +
                            " triangles that stand twice have been dropped");
            edges = Edges(mesh);
          }
        if (const long count = remove_back_sides(mesh, edges); count > 0)
          {
            notes.push_back("each triangle stands twice, facing both ways, so " +
                            std::to_string(count) + " have been dropped");
            edges = Edges(mesh);
          }
        is_flipped.assign(mesh.triangles.size(), false);
        orient_patches(edges);
        close_holes(edges);
        orient_shells();
        for (std::size_t t = 0; t < is_flipped.size(); ++t)
          if (is_flipped[t])
            std::swap(mesh.triangles[t].vertices[1], mesh.triangles[t].vertices[2]);
        if (const long count = std::count(is_flipped.begin(), is_flipped.end(), true); count > 0)
          notes.push_back(std::to_string(count) + " triangles that faced inwards have been turned");
        if (const long count = erase_where(
              mesh.triangles, [&](const TriangleMesh::Triangle &t) { return is_flat[t.shell]; });
            mesh.triangles.empty())
          throw InputError("it encloses no volume; give it a thickness");
        else if (count > 0)
          notes.push_back(std::to_string(count) + " triangles enclose no volume, and are left out");
        return notes;
      }

      /// Orients the triangles that are connected by edges of exactly two triangles, as the greater
      /// part of their area is oriented.
      void
      orient_patches(const Edges &edges)
      {
        // Member 2t is triangle t as it is, and 2t + 1 the same turned over.
        DisjointSets sides(2 * mesh.triangles.size());
        edges.for_each([&](const Edges::Edge &edge) {
          for (int k = 0; k < 2 && edge.size() == 2; ++k)
            sides.unite(2 * edge.first[0].triangle + k,
                        2 * edge.first[1].triangle +
                          (edge.first[0].way == edge.first[1].way ? 1 - k : k));
        });
        std::vector<double> votes(mesh.triangles.size());
        for (int t = 0; t < int(votes.size()); ++t)
          {
            if (sides.find(2 * t) == sides.find(2 * t + 1))
              throw InputError("its surface through " + point_text(middle(mesh.corners(t)), 3) +
                               " has one side alone, as a Moebius strip has; repair it there");
            votes[mesh.triangles[t].shell = sides.find(2 * t) / 2] +=
              (sides.find(2 * t) % 2 == 0 ? 1 : -1) * mesh.area(t);
            area += mesh.area(t);
          }
        for (int t = 0; t < int(votes.size()); ++t)
          is_flipped[t] = (sides.find(2 * t) % 2 == 1) != (votes[mesh.triangles[t].shell] < 0);
      }

      /// Closes small holes. Also joins the patches that close each other into shells, and numbers
      /// the shells.
      void
      close_holes(const Edges &edges)
      {
        DisjointSets shells(mesh.triangles.size());
        // For a vertex, the ends of the sides that are missing, each with the triangle that it
        // lacks.
        std::multimap<int, std::pair<int, int>> missing;
        edges.for_each([&](const Edges::Edge &edge) {
          if (edge.size() == 2)
            return;
          std::map<int, int> by_patch;
          int                sum = 0;
          for (const Edges::Use *use = edge.first; use != edge.last; ++use)
            {
              const int way = is_flipped[use->triangle] ? -use->way : use->way;
              by_patch[mesh.triangles[use->triangle].shell] += way;
              sum += way;
            }
          int first = -1;
          for (const auto &[patch, own] : by_patch)
            if (own != 0)
              shells.unite(patch, first = first < 0 ? patch : first);
          for (int k = 0; k < std::abs(sum); ++k)
            missing.insert({sum > 0 ? edge.first->upper : edge.lower,
                            {sum > 0 ? edge.lower : edge.first->upper, edge.first->triangle}});
        });
        fill(std::move(missing), shells);

        std::vector<int> numbers(mesh.triangles.size(), -1);
        for (TriangleMesh::Triangle &triangle : mesh.triangles)
          {
            int &number    = numbers[shells.find(triangle.shell)];
            triangle.shell = number = number < 0 ? n_shells++ : number;
          }
      }

      void
      fill(std::multimap<int, std::pair<int, int>> missing, DisjointSets &shells)
      {
        const std::size_t                          n_open = missing.size();
        std::multimap<double, Vec, std::greater<>> holes;
        while (!missing.empty())
          {
            const TriangleMesh::Triangle beside = mesh.triangles[missing.begin()->second.second];
            std::vector<int>             loop   = {missing.begin()->first};
            // As many sides leave each vertex as reach it, so the walk ends where it began.
            do
              {
                const auto side = missing.find(loop.back());
                loop.push_back(side->second.first);
                shells.unite(beside.shell, mesh.triangles[side->second.second].shell);
                missing.erase(side);
              }
            while (loop.back() != loop.front());
            loop.pop_back();
            const Vec   place = mesh.vertices[loop[0]];
            double      own   = loop.size() > max_polygon_corners ? HUGE_VAL : 0;
            std::size_t t     = mesh.triangles.size();
            if (own == 0)
              mesh.add_polygon(std::move(loop), beside.solid);
            for (; t < mesh.triangles.size(); ++t)
              {
                own += mesh.area(t);
                mesh.triangles[t].shell = beside.shell;
              }
            holes.emplace(own, place);
          }
        is_flipped.resize(mesh.triangles.size());
        if (holes.empty())
          return;

        double                   total = 0;
        std::vector<std::string> places;
        for (const auto &[own, place] : holes)
          if (total += own; places.size() < 3)
            places.push_back(point_text(place, 3));
        const std::string where =
          std::to_string(n_open) + " open edges round " + std::to_string(holes.size()) +
          (holes.size() == 1 ? " hole, at " : " holes, the largest at ") + join(places, ", ");
        if (!(holes.begin()->first <= small_hole * area && total <= small_holes * area))
          throw InputError("the surface is not closed. It has " + where +
                           " in the file's coordinates, and only holes of up to " +
                           rounded_text(100 * small_hole) + "% of its area, and " +
                           rounded_text(100 * small_holes) +
                           "% in all, are closed here; close it in a CAD or mesh program");
        notes.push_back("it had " + where + ". They have been closed, with " +
                        rounded_text(100 * total / area, 2) + "% of its area");
      }

      /// A shell that lies within an odd number of others is a cavity, unless it is a solid of its
      /// own that faces outwards.
      void
      orient_shells()
      {
        std::vector<double>           volumes(n_shells);
        std::vector<double>           areas(n_shells);
        std::vector<std::vector<int>> members(n_shells);
        for (int t = 0; t < int(mesh.triangles.size()); ++t)
          {
            const int shell = mesh.triangles[t].shell;
            members[shell].push_back(t);
            const Polygon corners = mesh.corners(t);
            const Vec     own     = vector_area(corners);
            volumes[shell] += (is_flipped[t] ? -1 : 1) *
                              dot(own, corners[0] - mesh.corners(members[shell][0])[0]) / 3;
            areas[shell] += norm(own);
          }
        std::optional<Polyhedron> all;
        if (n_shells > 1)
          all.emplace(mesh);
        for (int shell = 0; shell < n_shells; ++shell)
          {
            is_flat.push_back(std::abs(volumes[shell]) <= least_thickness * areas[shell] * size);
            const std::set<int> outer  = all ? shells_round(*all, members[shell]) : std::set<int>();
            const auto          counts = [&](const int other) {
              return volumes[shell] < 0 || mesh.names[mesh.triangles[members[other][0]].solid] ==
                                             mesh.names[mesh.triangles[members[shell][0]].solid];
            };
            if ((std::count_if(outer.begin(), outer.end(), counts) % 2 == 1) !=
                (volumes[shell] < 0))
              for (const int t : members[shell])
                is_flipped[t] = !is_flipped[t];
          }
      }

      /// Returns the other shells that enclose the shell with these triangles.
      std::set<int>
      shells_round(const Polyhedron &all, const std::vector<int> &triangles) const
      {
        const auto holding = [&](const Vec &x) {
          std::set<int> shells;
          all.for_each_crossing(x, [&](const int other, int /*way*/) {
            if (shells.erase(mesh.triangles[other].shell) == 0)
              shells.insert(mesh.triangles[other].shell);
          });
          return shells;
        };
        std::set<int> outer = holding(middle(mesh.corners(triangles[0])));
        outer.erase(mesh.triangles[triangles[0]].shell);
        for (auto t = triangles.begin(); t != triangles.end() && !outer.empty(); ++t)
          {
            // The middle of a triangle may be inside while a corner or an edge sticks out.
            const Polygon corners = mesh.corners(*t);

            std::vector<Vec> points = {middle(corners)};
            all.tree.for_each_near(mesh.box_of(*t), [&](const int other) {
              if (outer.count(mesh.triangles[other].shell) > 0)
                for (const Vec &x :
                     points_beside_crossing(corners, mesh.corners(other), touching_depth * size))
                  points.push_back(x);
            });
            for (const Vec &x : points)
              {
                const std::set<int> shells = holding(x);
                for (auto shell = outer.begin(); shell != outer.end();)
                  shell = shells.count(*shell) > 0 ? std::next(shell) : outer.erase(shell);
              }
          }
        return outer;
      }

      TriangleMesh &mesh;

      double                   size       = 0;
      double                   area       = 0;
      int                      n_shells   = 0;
      std::vector<bool>        is_flipped = {};
      std::vector<bool>        is_flat    = {};
      std::vector<std::string> notes      = {};
    };
  } // namespace

  std::vector<std::string>
  mend(TriangleMesh &mesh)
  {
    for (const Vec &x : mesh.vertices)
      if (!(norm(x) < largest_coordinate))
        throw InputError("it has a vertex at " + point_text(x, 3) +
                         ", so it is damaged; export it again");
    return Mender{mesh}.run();
  }
} // namespace xhdg::internal
