// The table of all parameters, with their defaults and descriptions.
#pragma once

#include <string>
#include <vector>

namespace xhdg::internal
{
  /// One parameter, as the manual lists it.
  struct Declaration
  {
    std::string name;
    std::string default_value;
    std::string description;
    /// Whether other parameters, such as a Substance, may give it another default. Files are then
    /// written with no value for it.
    bool has_weak_default = false;
  };

  /// One subsection of the parameter file.
  struct SectionDeclaration
  {
    /// The kind of subsection, which is empty for the top level.
    std::string name;
    /// Whether the user adds a name, as in "Boundary hole", and may have any number of them.
    bool                     is_named;
    std::vector<Declaration> parameters;
  };

  /// Ends the name of a subsection within another, as in "Boundary/Species", whose titles are like
  /// "Boundary hole/Species A".
  inline const std::string nested_species = "/Species";

  /// The title of the section round a nested one, and otherwise nothing.
  std::string
  enclosing_section(const std::string &section);

  /// Every parameter. The reader, the template and the reference page are all made from this table.
  const std::vector<SectionDeclaration> &
  declarations();

  /// The declaration of a section as Parameters spells it, such as "Mesh" or "Boundary hole".
  const SectionDeclaration &
  declaration_of(const std::string &section);
} // namespace xhdg::internal
