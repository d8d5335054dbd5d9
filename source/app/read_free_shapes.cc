#include <xhdg/internal/app/read_free_shapes.h>
#include <xhdg/internal/app/value_reader.h>

namespace xhdg::internal
{
  namespace
  {
    constexpr unsigned in_front_laws =
      space_variables | time_variable | normal_variables | unknown_variables | free_shape_variables;

    std::optional<FreeBody>
    read_body(const Parameters            &parameters,
              const Scope                 &scope,
              const std::string           &section,
              const std::optional<double> &density)
    {
      const auto at = [&](const std::string &name) {
        return ValueReader(parameters.get(section, name), scope);
      };
      if (!at("Motion").choice<bool>({{"given", false}, {"free", true}}))
        {
          for (const char *const name : {"Body force", "Body torque", "Held"})
            if (!at(name).is_empty())
              at(name).fail("it belongs to a free body; set 'Motion = free' too");
          return {};
        }
      if (!density)
        at("Motion").fail("a free body needs a Density; set one");
      FreeBody                       body{density.value()};
      const std::vector<ValueReader> force = at("Body force").components();
      for (std::size_t d = 0; d < force.size(); ++d)
        body.force[d] = force[d].field(time_variable | free_shape_variables);
      const std::vector<ValueReader> torque =
        scope.dim == 3 ? at("Body torque").components() : at("Body torque").parts(';');
      if (scope.dim == 2 && torque.size() > 1)
        at("Body torque").fail("in 2D it is one expression");
      for (std::size_t d = 0; d < torque.size(); ++d)
        body.torque[scope.dim == 2 ? 2 : d] = torque[d].field(time_variable | free_shape_variables);
      for (const ValueReader &word : at("Held").parts(','))
        {
          const int axis = word.choice<int>({{"x", 0}, {"y", 1}, {"z", 2}, {"rotation", 3}});
          if (axis == 2 && scope.dim == 2)
            word.fail("'z' is used, but Dimension is 2; remove it or set Dimension = 3");
          (axis == 3 ? body.is_rotation_held : body.is_held[axis]) = true;
        }
      return body;
    }
  } // namespace

  void
  read_free_shape(const Parameters  &parameters,
                  const Scope       &scope,
                  const std::string &section,
                  Boundary          &boundary)
  {
    const ValueReader density(parameters.get(section, "Density"), scope);
    boundary.body = read_body(parameters, scope, section,
                              density.is_empty() ? std::nullopt : std::optional(density.number()));
    if (!density.is_empty() && !boundary.body)
      density.fail("it belongs to a free body; set 'Motion = free' too");
    boundary.front_speed =
      ValueReader(parameters.get(section, "Front speed"), scope).optional_field(in_front_laws);
  }

  void
  read_free_shape(const Parameters  &parameters,
                  const Scope       &scope,
                  const std::string &section,
                  Material          &material)
  {
    const auto at = [&](const std::string &name) {
      return ValueReader(parameters.get(section, name), scope);
    };
    material.body           = read_body(parameters, scope, section, material.density);
    material.front_speed    = at("Front speed").optional_field(in_front_laws);
    const ValueReader point = at("Melting point");
    if (!at("Latent heat").is_empty())
      material.melting = {at("Latent heat").number(),
                          point.optional_field(in_front_laws).value_or(0)};
    else if (!point.is_empty())
      point.fail("it belongs to a material that melts; set a Latent heat too");
  }
} // namespace xhdg::internal
