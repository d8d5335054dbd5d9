#include <xhdg/internal/input/images/smooth_field.h>

#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// A box with more voxels than this in some direction is not examined voxel by voxel.
    constexpr long most_looked_at = 2 * Image::brick + 3;

    /// The zero set of a SmoothField, triangulated by marching tetrahedra; see Doi and Koide (IEICE
    /// Trans. E74, 1991). Cube i reaches from the centre of voxel i to that of the next voxel in
    /// each direction.
    class SmoothBody : public Body
    {
    public:
      SmoothBody(std::shared_ptr<const Image> source,
                 Selection                    selection,
                 const Surroundings          &surroundings)
        : field(std::move(source), std::move(selection), surroundings)
        , image(*field.image)
        , all_cubes{{field.used.first[0] - 1, field.used.first[1] - 1,
                     image.dim == 3 ? field.used.first[2] - 1 : 0},
                    field.used.last}
      {
        roughness = image.grain();
      }

      bool
      contains(const Vec &x) const override
      {
        Index                                 corner = cubes_in({x, x}).first;
        std::array<std::pair<double, int>, 3> steps{};
        for (int d = 0; d < image.dim; ++d)
          steps[d] = {std::clamp((x[d] - center(corner)[d]) / image.voxel_size[d], 0., 1.), d};
        std::sort(steps.rbegin(), steps.rend());
        double last  = field.at(corner);
        double value = last;
        for (const auto &[share, axis] : steps)
          {
            ++corner[axis];
            const double next = field.at(corner);
            value += share * (next - std::exchange(last, next));
          }
        return value < 0;
      }

      int
      sign_on(const Box &box) const override
      {
        const IndexBox cubes = cubes_in(box);
        const IndexBox corners{cubes.first, corner_of(cubes.last, image.dim == 3 ? 7 : 3)};
        if (field.used.clamped(corners.first) == image.all.clamped(corners.first) &&
            field.used.clamped(corners.first) == corners.first &&
            field.used.clamped(corners.last) == image.all.clamped(corners.last) &&
            field.used.clamped(corners.last) == corners.last)
          if (const int sign = field.selection.sign_on(image.range_on(corners)); sign != 0)
            return sign;
        for (int d = 0; d < 3; ++d)
          if (corners.last[d] - corners.first[d] > most_looked_at)
            return 0;
        const bool first = field.at(corners.first) < 0;
        if (corners.any([&](const Index &i) { return (field.at(i) < 0) != first; }))
          return 0;
        return first ? -1 : 1;
      }

      void
      facets_near(const Box &box, std::vector<Facet> &facets) const override
      {
        cubes_in(box).any([&](const Index &cube) {
          std::array<double, 8> f{};
          for (unsigned c = 0; c < 8; ++c)
            f[c] = field.at(corner_of(cube, c));
          for (const std::array<unsigned, 4> &path : kuhn_tetrahedra)
            add_facets(cube, f, path, facets);
          return false;
        });
      }

    private:
      Vec
      center(const Index &i) const
      {
        return {image.coordinate(0, double(i[0]) + 0.5), image.coordinate(1, double(i[1]) + 0.5),
                image.coordinate(2, double(i[2]) + (image.dim == 3 ? 0.5 : 0))};
      }

      IndexBox
      cubes_in(const Box &box) const
      {
        const Vec      half  = 0.5 * image.voxel_size;
        const IndexBox cubes = image.voxels_in({box.lower - half, box.upper - half});
        return {all_cubes.clamped(cubes.first), all_cubes.clamped(cubes.last)};
      }

      void
      add_facets(const Index                 &cube,
                 const std::array<double, 8> &f,
                 std::array<unsigned, 4>      corners,
                 std::vector<Facet>          &facets) const
      {
        const long n_inside = std::partition(corners.begin(), corners.end(),
                                             [&](const unsigned c) { return f[c] < 0; }) -
                              corners.begin();
        if (n_inside % 4 == 0)
          return;
        Polygon                                 polygon;
        boost::container::small_vector<long, 4> numbers;
        for (long i = 0; i < n_inside; ++i)
          for (long k = n_inside; k < 4; ++k)
            {
              // With two corners inside, this order goes round the quadrilateral.
              const auto [from, to] =
                std::minmax(corners[i], corners[i == 1 && n_inside == 2 ? 5 - k : k]);
              const Index start = corner_of(cube, from);
              polygon.push_back(center(start) + (f[from] / (f[from] - f[to])) *
                                                  (center(corner_of(cube, to)) - center(start)));
              long number = from ^ to;
              for (int d = 0; d < 3; ++d)
                number = number * (all_cubes.last[d] - all_cubes.first[d] + 2) + start[d] -
                         all_cubes.first[d];
              numbers.push_back(number);
            }
        if (dot(vector_area(polygon),
                center(corner_of(cube, corners[3])) - center(corner_of(cube, corners[0]))) < 0)
          {
            std::reverse(polygon.begin(), polygon.end());
            std::reverse(numbers.begin(), numbers.end());
          }
        for (std::size_t i = 2; i < polygon.size() && image.dim == 3; ++i)
          facets.push_back(
            {{polygon[0], polygon[i - 1], polygon[i]}, {numbers[0], numbers[i - 1], numbers[i]}});
        for (std::size_t i = 0; i < polygon.size() && image.dim == 2; ++i)
          if (const Vec &a = polygon[i], &b = polygon[(i + 1) % polygon.size()];
              a[2] == 0 && b[2] == 0)
            facets.push_back({{a, b, b + Vec{0, 0, 1}, a + Vec{0, 0, 1}}});
      }

      const SmoothField field;
      const Image      &image;
      const IndexBox    all_cubes;
    };
  } // namespace

  std::shared_ptr<const Body>
  smooth_body(std::shared_ptr<const Image> image,
              Selection                    selection,
              const Surroundings          &surroundings)
  {
    return std::make_shared<const SmoothBody>(std::move(image), std::move(selection), surroundings);
  }
} // namespace xhdg::internal
