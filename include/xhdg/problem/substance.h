// The properties of some common substances, which a Problem may take as its coefficients.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace xhdg
{
  /// The properties of a substance at room temperature and 1 atm, in SI units. docs/engineering.md
  /// has their sources.
  struct Substance
  {
    /// Its name, in lower case.
    std::string name;
    /// In kg/m^3.
    double density = 0;
    /// In J/(kg K).
    double specific_heat = 0;
    /// In W/(m K).
    double conductivity = 0;
    /// In Pa s. A solid has none.
    std::optional<double> viscosity = {};
  };

  /// All substances that are known.
  const std::vector<Substance> &
  substances();

  /// The substance of a name, in any case. Throws InputError, with a suggestion, if there is none.
  const Substance &
  substance(const std::string &name);
} // namespace xhdg
