#include <xhdg/internal/base/text.h>
#include <xhdg/internal/coefficients/field_data.h>
#include <xhdg/internal/expression/program.h>
#include <xhdg/internal/input/input.h>
#include <xhdg/internal/input/loaded_file.h>
#include <xhdg/internal/input/surfaces/edges.h>
#include <xhdg/internal/input/surfaces/polyhedron.h>

#include <set>

namespace xhdg::internal
{
  namespace
  {
    constexpr std::uintmax_t max_surface_bytes = 84 + 50 * max_triangles;
    /// The step of a difference quotient, as a share of the surface's size.
    constexpr double relative_step = 1e-7;

    class SignedDistance : public BodyLookup
    {
    public:
      SignedDistance(TriangleMesh mesh, const bool is_closed)
        : BodyLookup(hash_of(mesh))
        , triangles(std::make_shared<const Polyhedron>(std::move(mesh)))
        , body(is_closed ? triangles : thin_body(triangles))
      {
      }

      double
      value(const Vec &x) const override
      {
        return (body->contains(x) ? -1 : 1) * triangles->distance(x);
      }

      Interval
      bounds(const Box &box) const override
      {
        const double radius = norm(box.sizes()) / 2;
        if (!std::isfinite(radius))
          return {-HUGE_VAL, HUGE_VAL};
        const double middle = value(box.center());
        return {middle - radius, middle + radius};
      }

      Expression
      slope(const Expression &call, const int argument) const override
      {
        return difference_quotient(call, argument,
                                   relative_step * norm(triangles->tree.box().sizes()));
      }

      std::shared_ptr<const Body>
      below(const double threshold,
            bool /*or_equal*/,
            const Surroundings & /*surroundings*/) const override
      {
        return threshold == 0 ? body : nullptr;
      }

      const std::shared_ptr<const Polyhedron> triangles;

    private:
      static std::uint64_t
      hash_of(const TriangleMesh &mesh)
      {
        std::uint64_t hash = 1;
        for (const Vec &x : mesh.vertices)
          hash = mixed(mixed(mixed(hash, x[0]), x[1]), x[2]);
        for (const TriangleMesh::Triangle &t : mesh.triangles)
          hash =
            mixed(mixed(hash, std::uint64_t(t.vertices[0]) << 32U | std::uint64_t(t.vertices[1])),
                  std::uint64_t(t.vertices[2]));
        return hash;
      }

      std::shared_ptr<const Body> body;
    };

    /// The result is exact at multiples of a right angle, so that faces stay aligned with the axes.
    std::array<double, 2>
    cosine_and_sine(const double degrees)
    {
      const double          quarters = std::round(degrees / 90);
      const double          rest     = (degrees - 90 * quarters) * pi / 180;
      std::array<double, 2> both     = {std::cos(rest), std::sin(rest)};
      for (int k = 0; k < (int(std::fmod(quarters, 4)) + 4) % 4; ++k)
        both = {-both[1], both[0]};
      return both;
    }

    void
    place(TriangleMesh &mesh, const SurfaceFile &file)
    {
      for (Vec &x : mesh.vertices)
        x = stretched(x, file.scale);
      for (int axis = 0; axis < 3; ++axis)
        {
          const auto [c, s] = cosine_and_sine(file.rotation[axis]);
          for (Vec &x : mesh.vertices)
            {
              const double a    = x[(axis + 1) % 3];
              const double b    = x[(axis + 2) % 3];
              x[(axis + 1) % 3] = c * a - s * b;
              x[(axis + 2) % 3] = s * a + c * b;
            }
        }
      for (Vec &x : mesh.vertices)
        x += file.translation;
      for (std::size_t t = 0;
           t < mesh.triangles.size() && file.scale[0] * file.scale[1] * file.scale[2] < 0; ++t)
        std::swap(mesh.triangles[t].vertices[1], mesh.triangles[t].vertices[2]);
    }

    /// Returns the formulas that move a surface, or its fixed numbers if it does not move.
    std::array<Expression, 3>
    formulas_of(const std::optional<std::array<Field, 3>> &moving, const Vec &fixed)
    {
      std::array<Expression, 3> formulas;
      for (int d = 0; d < 3; ++d)
        formulas[d] = moving ? (*moving)[d].data().expression : fixed[d];
      return formulas;
    }

    /// The coordinates that the point x, y, z has in a surface before it is turned and moved.
    std::array<Expression, 3>
    own_coordinates(const SurfaceFile &file)
    {
      std::array<Expression, 3> x = formulas_of(file.moving_translation, file.translation);
      for (int d = 0; d < 3; ++d)
        x[d] = Expression::variable(d) - x[d];
      const std::array<Expression, 3> degrees = formulas_of(file.moving_rotation, file.rotation);
      for (int axis = 2; axis >= 0; --axis)
        {
          const Expression &angle = degrees[axis];
          const auto        part  = [&](const Op op, const int i) {
            return angle.is_constant() ? cosine_and_sine(angle.number())[i] :
                                                 Expression::make(op, angle * (pi / 180));
          };
          const Expression a = x[(axis + 1) % 3];
          const Expression b = x[(axis + 2) % 3];
          x[(axis + 1) % 3]  = part(Op::cos, 0) * a + part(Op::sin, 1) * b;
          x[(axis + 2) % 3]  = part(Op::cos, 0) * b - part(Op::sin, 1) * a;
        }
      return x;
    }

    /// The box round a moving surface at time zero.
    Box
    first_box(TriangleMesh mesh, const SurfaceFile &file)
    {
      SurfaceFile                     first;
      const std::array<Expression, 3> degrees = formulas_of(file.moving_rotation, file.rotation);
      const std::array<Expression, 3> shifts =
        formulas_of(file.moving_translation, file.translation);
      Program({degrees.begin(), degrees.end()}).evaluate(Vec{}, first.rotation.data());
      Program({shifts.begin(), shifts.end()}).evaluate(Vec{}, first.translation.data());
      place(mesh, first);
      return mesh.box();
    }

    TriangleMesh
    read_mesh(const std::string &path)
    {
      const std::string ending = ending_of(path);
      checked_size(path, max_surface_bytes);
      if (ending != ".stl" && ending != ".obj" && ending != ".ply")
        throw InputError("its ending is none of .stl, .obj and .ply; export it as one of these");
      std::string bytes = read_bytes(path, max_surface_bytes);
      if (ending == ".ply")
        return parse_ply(bytes);
      return (ending == ".stl" ? parse_stl : parse_obj)(std::move(bytes));
    }

    class LoadedSurface : public LoadedFile
    {
    public:
      explicit LoadedSurface(const SurfaceFile &file)
      {
        TriangleMesh mesh = read_mesh(file.path);
        notes             = mend(mesh);
        has_end_faces     = true;
        const Box own     = mesh.box();
        // The faces are aligned before the user's rotation, which must not be taken for noise.
        mesh.align_faces();
        const bool moves = file.moving_rotation || file.moving_translation;
        place(mesh, moves ? SurfaceFile{{}, {}, file.scale} : file);
        const Box first      = moves ? first_box(mesh, file) : mesh.box();
        coordinates          = own_coordinates(moves ? file : SurfaceFile());
        double        volume = 0;
        double        area   = 0;
        std::set<int> shells;
        for (std::size_t t = 0; t < mesh.triangles.size(); ++t)
          {
            const Polygon corners = mesh.corners(t);
            volume += dot(vector_area(corners), corners[0] - mesh.vertices[0]) / 3;
            area += mesh.area(t);
            shells.insert(mesh.triangles[t].shell);
          }

        // Formulas spell the names of solids with letters, digits and '_'.
        for (std::vector<std::string> *const names : {&mesh.names, &mesh.objects})
          for (std::string &own_name : *names)
            for (char &c : own_name)
              c = std::isalnum(static_cast<unsigned char>(c)) != 0 ? c : '_';

        whole                    = std::make_shared<const SignedDistance>(std::move(mesh), true);
        const Polyhedron &placed = *whole->triangles;
        box                      = first;
        description              = std::to_string(placed.mesh.triangles.size()) + " triangles in " +
                      std::to_string(shells.size()) +
                      (shells.size() == 1 ? " closed surface " : " closed surfaces ") +
                      span_text(first, 3) + (moves ? " at t = 0" : "") + ", with the volume " +
                      rounded_text(volume, 10) + " and the area " + rounded_text(area, 10) +
                      ". The file has no units; in its own it reaches " + span_text(own, 3);
        if (const std::vector<std::string> names = solid_names(); names.size() > 1)
          description += ". Its solids are " + in_quotes(join(names, ", "));
      }

      Expression
      meaning(const std::string &member, const std::vector<Expression> &arguments) const override
      {
        if (!arguments.empty())
          throw InputError("'" + name +
                           "' is a surface, and takes no arguments; write a solid of it as '" +
                           name + ".NAME'");
        return Expression::look_up(member.empty() ? whole : solid(member), coordinates[0],
                                   coordinates[1], coordinates[2]);
      }

    private:
      /// The names of the solids, objects and groups that have triangles, each once.
      std::vector<std::string>
      solid_names() const
      {
        const TriangleMesh &all = whole->triangles->mesh;
        std::vector<bool>   is_used(all.names.size());
        for (const TriangleMesh::Triangle &triangle : all.triangles)
          is_used[triangle.solid] = true;
        std::vector<std::string> names;
        std::set<std::string>    seen = {""};
        for (std::size_t s = 0; s < is_used.size(); ++s)
          for (const std::string &own : {all.objects[s], all.names[s]})
            if (is_used[s] && seen.insert(own).second)
              names.push_back(own);
        return names;
      }

      std::shared_ptr<const SignedDistance>
      solid(const std::string &member) const
      {
        const TriangleMesh &all = whole->triangles->mesh;
        TriangleMesh        own{all.vertices, {}, all.names, all.objects};
        std::vector<bool>   is_meant(all.names.size());
        for (std::size_t s = 0; s < is_meant.size(); ++s)
          is_meant[s] = lower_case(all.names[s]) == lower_case(member) ||
                        lower_case(all.objects[s]) == lower_case(member);
        std::copy_if(all.triangles.begin(), all.triangles.end(), std::back_inserter(own.triangles),
                     [&](const TriangleMesh::Triangle &t) { return is_meant[t.solid]; });
        if (own.triangles.empty())
          throw InputError("the surface '" + name + "' has no solid " + in_quotes(member) +
                           (solid_names().empty() ?
                              "; only text STL and OBJ files have names" :
                              "; did you mean '" + nearest(member, solid_names()) + "'?"));
        bool is_closed = true;
        Edges(own).for_each(
          [&](const Edges::Edge &edge) { is_closed = is_closed && edge.size() % 2 == 0; });
        // Taken by itself, the wall of a cavity encloses a body, and must be oriented as one.
        if (is_closed)
          mend(own);
        return std::make_shared<const SignedDistance>(std::move(own), is_closed);
      }

      std::shared_ptr<const SignedDistance> whole;
      std::array<Expression, 3>             coordinates;
    };
  } // namespace

  std::unique_ptr<LoadedFile>
  load_surface(const SurfaceFile &file)
  {
    return std::make_unique<LoadedSurface>(file);
  }
} // namespace xhdg::internal
