// Reading the properties that a Substance gives defaults for.

#pragma once

#include <xhdg/internal/app/value_reader.h>
#include <xhdg/problem/substance.h>

namespace xhdg::internal
{
  /// Sections, of which the first that sets a parameter counts.
  using Chain = std::vector<std::string>;

  /// Reads the properties of one equation. In each section of the chain, a property that is set
  /// comes before the section's Substance, and that comes before all later sections.
  class PropertyReader
  {
  public:
    /// `species` is the section of the species, or empty. A species that sets its own Diffusivity,
    /// and no Specific heat or Substance, is no temperature, and takes those two from no other
    /// section.
    PropertyReader(const Parameters  &parameters,
                   const Scope       &scope,
                   Chain              chain,
                   const std::string &species = "");

    /// Diffusivity, under either of its names.
    ValueReader
    conductivity() const;

    /// Nothing if there is none, or if an earlier section sets a Capacity.
    std::optional<ValueReader>
    specific_heat() const;

    /// The default if an earlier section sets a Specific heat.
    ValueReader
    capacity() const;

    /// Nothing unless it is set, or a Substance is.
    std::optional<double>
    density() const;

    /// The first Substance, or null.
    const Substance *
    first_substance() const;

  private:
    /// An entry, and the number in the chain of its section.
    struct Found
    {
      Parameters::Entry entry;
      std::size_t       rank;
    };

    /// Finds the first of some names, or else a property of a Substance unless that is null.
    std::optional<Found>
    find(const std::vector<std::string> &names, double Substance::*property) const;

    const Substance *
    substance_in(const std::string &section) const;

    const Parameters &parameters;
    const Scope      &scope;
    Chain             chain;
    bool              is_heat;
  };
} // namespace xhdg::internal
