#include <xhdg/base/error.h>
#include <xhdg/internal/app/read_properties.h>
#include <xhdg/internal/base/text.h>

namespace xhdg::internal
{
  PropertyReader::PropertyReader(const Parameters  &parameters,
                                 const Scope       &scope,
                                 Chain              chain,
                                 const std::string &species)
    : parameters(parameters)
    , scope(scope)
    , chain(std::move(chain))
    , is_heat(species.empty() || !parameters.is_given(species, "Diffusivity") ||
              parameters.is_given(species, "Specific heat") ||
              parameters.is_given(species, "Substance"))
  {
  }

  const Substance *
  PropertyReader::substance_in(const std::string &section) const
  {
    if (!is_heat || !parameters.is_given(section, "Substance"))
      return nullptr;
    const ValueReader name(parameters.get(section, "Substance"), scope);
    try
      {
        return &substance(name.text);
      }
    catch (const InputError &error)
      {
        name.fail(error.what());
      }
  }

  const Substance *
  PropertyReader::first_substance() const
  {
    for (const std::string &section : chain)
      if (const Substance *const own = substance_in(section))
        return own;
    return nullptr;
  }

  std::optional<PropertyReader::Found>
  PropertyReader::find(const std::vector<std::string> &names,
                       double Substance::*const property) const
  {
    for (std::size_t rank = 0; rank < chain.size(); ++rank)
      {
        const std::string &section = chain[rank];
        if (names.size() > 1 && parameters.is_given(section, names[0]) &&
            parameters.is_given(section, names[1]))
          ValueReader(parameters.get(section, names[1]), scope)
            .fail("it is another name for " + names[0] + ", which is set too; remove one");
        for (const std::string &name : names)
          if (parameters.is_given(section, name))
            return Found{parameters.get(section, name), rank};
        if (const Substance *const own = substance_in(section);
            own != nullptr && property != nullptr)
          {
            Parameters::Entry entry = parameters.get(section, "Substance");
            entry.value             = exact_text(own->*property);
            return Found{entry, rank};
          }
      }
    return {};
  }

  ValueReader
  PropertyReader::conductivity() const
  {
    const std::optional<Found> found =
      find({"Diffusivity", "Conductivity"}, &Substance::conductivity);
    return {found ? found->entry : parameters.get(chain.back(), "Diffusivity"), scope};
  }

  std::optional<ValueReader>
  PropertyReader::specific_heat() const
  {
    const std::optional<Found> found    = find({"Specific heat"}, &Substance::specific_heat);
    const std::optional<Found> capacity = find({"Capacity"}, nullptr);
    if (!is_heat || !found || (capacity && capacity->rank < found->rank))
      return {};
    return ValueReader(found->entry, scope);
  }

  ValueReader
  PropertyReader::capacity() const
  {
    const std::optional<Found> found = find({"Capacity"}, nullptr);
    const std::optional<Found> heat =
      is_heat ? find({"Specific heat"}, &Substance::specific_heat) : std::nullopt;
    return {found && !(heat && heat->rank < found->rank) ? found->entry :
                                                           Parameters().get("Equation", "Capacity"),
            scope};
  }

  std::optional<double>
  PropertyReader::density() const
  {
    const std::optional<Found> found = find({"Density"}, &Substance::density);
    return found ? std::optional(ValueReader(found->entry, scope).number()) : std::nullopt;
  }
} // namespace xhdg::internal
