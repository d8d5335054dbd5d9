#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/expression/lookup.h>
#include <xhdg/internal/input/fields/vtk_field.h>
#include <xhdg/internal/input/loaded_file.h>

#include <mutex>

namespace xhdg::internal
{
  namespace
  {
    /// The step of a difference quotient, and the distance from the cells that draws a warning.
    /// Both are fractions of the mesh's size.
    constexpr double relative_step       = 1e-5;
    constexpr double noticeable_distance = 2e-3;

    class ComponentLookup : public Lookup
    {
    public:
      ComponentLookup(std::shared_ptr<const VtkField> source, const int component)
        : Lookup(mixed(source->hash, std::uint64_t(component)))
        , field(std::move(source))
        , component(component)

      {
        makes_shapes = false;
      }

      double
      value(const Vec &x) const override
      {
        const auto [value, distance] = field->at(x, component);
        if (distance > 0)
          if (const std::lock_guard<std::mutex> lock(field->mutex); distance > field->excursion)
            {
              field->excursion       = distance;
              field->excursion_place = x;
            }
        return value;
      }

      Interval
      bounds(const Box & /*arguments*/) const override
      {
        return field->ranges[component];
      }

      Expression
      slope(const Expression &call, const int argument) const override
      {
        return difference_quotient(call, argument, relative_step * norm(field->box.sizes()));
      }

    private:
      std::shared_ptr<const VtkField> field;
      int                             component;
    };

    class LoadedVtk : public LoadedFile
    {
    public:
      LoadedVtk(const DataFile &file, const int dim)
        : field(VtkField::read(file.path, file.array, dim))
        , dim(dim)
      {
        notes     = field->notes;
        is_vector = field->ranges.size() > 1;
        std::vector<std::string> ranges;
        for (const Interval &range : field->ranges)
          ranges.push_back(rounded_text(range.lower) + " to " + rounded_text(range.upper));
        description = (is_vector ? "the vector " : "the scalar ") + in_quotes(field->name) +
                      " on " + std::to_string(field->n_cells) + " cells " +
                      span_text(field->box, dim) + ", with values from " + join(ranges, ", ");
      }

      Expression
      meaning(const std::string &member, const std::vector<Expression> &arguments) const override
      {
        const std::size_t component =
          member.size() == 1 ? std::string("xyz").find(member) : std::string::npos;
        if (!arguments.empty() || (is_vector ? component >= field->ranges.size() : !member.empty()))
          throw InputError("'" + name +
                           (is_vector ?
                              "' is a vector of " + std::to_string(field->ranges.size()) +
                                " components; use it as a whole Velocity, or write one as '" +
                                name + ".x'" :
                              "' is a scalar field; write it with no dot and no arguments"));
        return at_place(
          std::make_shared<const ComponentLookup>(field, is_vector ? int(component) : 0), dim);
      }

      std::optional<std::string>
      warning(const Usage &usage) const override
      {
        const double distance = usage.comm.max(field->excursion);
        if (distance <= noticeable_distance * norm(field->box.sizes()))
          return {};
        return title + " is used outside its cells, up to " + rounded_text(distance, 2) +
               " away at " +
               usage.comm.broadcast(point_text(field->excursion_place, dim),
                                    usage.comm.rank_of_max(field->excursion)) +
               ". There it has the value of their nearest point. If that is not meant, check the "
               "units, and the domain's shape.";
      }

    private:
      std::shared_ptr<const VtkField> field;
      int                             dim;
    };
  } // namespace

  std::unique_ptr<LoadedFile>
  load_vtk(const DataFile &file, const int dim)
  {
    return std::make_unique<LoadedVtk>(file, dim);
  }
} // namespace xhdg::internal
