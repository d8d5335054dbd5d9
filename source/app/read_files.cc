#include <xhdg/base/error.h>
#include <xhdg/internal/app/read_problem.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/coefficients/field_data.h>

namespace xhdg::internal
{
  namespace
  {
    constexpr long max_voxels_a_direction = 1L << 26U;

    /// One number for all directions, or one for each.
    Vec
    factors_of(const ValueReader &factors)
    {
      const std::vector<ValueReader> parts = factors.parts(',');
      return parts.size() == 1 ? parts[0].number() * Vec{1, 1, 1} : factors.point();
    }

    /// In Voxel size, the word `file` stands for the spacing that the file states. That is not
    /// known yet, so it is set to 1 and to 2, which tells its factor in each direction.
    void
    read_voxel_size(const Parameters::Entry &entry, Scope scope, ImageFile &image)
    {
      const bool is_constant =
        std::any_of(scope.constants.begin(), scope.constants.end(),
                    [](const auto &constant) { return lower_case(constant.first) == "file"; });
      const auto size_with = [&](const double spacing) {
        if (!is_constant)
          scope.constants.insert_or_assign("file", Expression(spacing));
        return factors_of(ValueReader(entry, scope));
      };
      image.voxel_size = size_with(1);
      const Vec twice  = size_with(2);
      for (int d = 0; d < scope.dim; ++d)
        {
          image.uses_stated_spacing[d] = twice[d] != image.voxel_size[d];
          if (image.uses_stated_spacing[d] && twice[d] != 2 * image.voxel_size[d])
            ValueReader(entry, scope)
              .fail("'file' may have a factor and no more, as in '1e-6 * file'");
        }
    }

    Vec
    vector_or_zero(const ValueReader &vector)
    {
      return vector.is_empty() ? Vec{} : vector.point();
    }

    /// Reads a vector whose components may depend on t.
    void
    read_placing(const ValueReader &vector, Vec &fixed, std::optional<std::array<Field, 3>> &moving)
    {
      const std::vector<ValueReader> components = vector.parts(',');
      std::array<Field, 3>           fields;
      bool                           moves = false;
      for (std::size_t d = 0; d < 3 && components.size() == 3; ++d)
        {
          fields[d] = components[d].field(time_variable);
          moves     = moves || !fields[d].data().expression.is_constant();
        }
      if (moves)
        moving = fields;
      else
        fixed = vector_or_zero(vector);
    }
  } // namespace

  Files
  read_files(const Parameters &parameters, const Scope &scope)
  {
    Files files(scope.dim);
    for (const std::string kind : {"Surface", "Image", "Data"})
      for (const std::string &section : parameters.sections_of(kind))
        {
          const auto at = [&](const std::string &name) {
            return ValueReader(parameters.get(section, name), scope);
          };
          const std::string name = section.substr(kind.size() + 1);
          const std::string path = parameters.file_of(parameters.get(section, "File"));
          if (kind == "Data")
            files.add(DataFile{name, path, parameters.get(section, "Array").value});
          else if (kind == "Surface")
            {
              SurfaceFile surface{name, path};
              if (scope.dim == 3)
                {
                  surface.scale = factors_of(at("Scale"));
                  if (at("Rotation").text.find('[') != std::string::npos)
                    at("Rotation").fail("it is in degrees, and takes no unit");
                  read_placing(at("Rotation"), surface.rotation, surface.moving_rotation);
                  read_placing(at("Translation"), surface.translation, surface.moving_translation);
                }
              files.add(surface);
            }
          else
            {
              ImageFile image{
                name,
                path,
                {},
                at("Type").text,
                {},
                vector_or_zero(at("Origin")),
                at("Surface").choice<ImageSurface>(
                  {{"voxels", ImageSurface::voxels}, {"smooth", ImageSurface::smooth}})};
              read_voxel_size(parameters.get(section, "Voxel size"), scope, image);
              const std::vector<ValueReader> counts = at("Size").parts(',');
              if (!counts.empty() && counts.size() != 3 && int(counts.size()) != scope.dim)
                at("Size").fail("give a count for each direction, with commas");
              for (std::size_t d = 0; d < counts.size(); ++d)
                image.size[d] = counts[d].integer(1, max_voxels_a_direction);
              files.add(image);
            }
        }
    return files;
  }

  void
  fit_box(const Parameters &parameters, const Scope &scope, Problem &problem)
  {
    const ValueReader shape(parameters.get("Mesh", "Fit to"), scope);
    if (shape.is_empty())
      return;
    if (!parameters.get("Mesh", "Lower corner").value.empty() ||
        !parameters.get("Mesh", "Upper corner").value.empty())
      shape.fail("it sets the box's corners; remove it, or Lower corner and Upper corner");
    try
      {
        const std::array<Vec, 2> corners = problem.files.bounds(shape.text);
        problem.lower_corner             = corners[0];
        problem.upper_corner             = corners[1];
      }
    catch (const InputError &error)
      {
        shape.fail(error.what());
      }
  }
} // namespace xhdg::internal
