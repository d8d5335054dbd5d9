// The parameter file as text: reading it, overriding its entries, and writing it out again.
#pragma once

#include <xhdg/internal/base/communicator.h>

#include <filesystem>
#include <optional>

namespace xhdg::internal
{
  /// The parameters as text, under their declared names, each with the place where it was set.
  class Parameters
  {
  public:
    struct Entry
    {
      std::string section;
      std::string name;
      std::string value;
      /// Where it was set, such as "params.prm:12: ".
      std::string origin;
      /// The folder of the parameter file in which it was set. There is none for --set.
      std::optional<std::filesystem::path> folder = {};

      /// Whether its value is the name of a file to read.
      bool
      names_a_file() const
      {
        return name == "File" && !value.empty();
      }

      std::string
      path() const
      {
        return section.empty() ? name : section + "/" + name;
      }
    };

    /// The declared spelling of a section's title. A named section is added if it is new.
    std::string
    open_section(const std::string &title, const std::string &origin);

    /// The entry of a parameter, however it is spelt. A new one has no origin yet.
    Entry &
    entry(const std::string &section, const std::string &name, const std::string &origin);

    /// Applies the argument of --set, such as "Mesh/Cells=64", or "Constants/k=0.3" for one
    /// constant.
    void
    override_with(const std::string &assignment);

    /// What was set, or else the default. An empty value stands for the default.
    Entry
    get(const std::string &section, const std::string &name) const;

    /// Whether the user has given it a value, even one that equals its default.
    bool
    is_given(const std::string &section, const std::string &name) const;

    /// The titles of the named sections of a kind, in the user's order.
    std::vector<std::string>
    sections_of(const std::string &kind) const;

    /// Puts the place before a message that begins with a parameter's or a section's name.
    std::string
    located(const std::string &message) const;

    /// Where the file is that an entry names.
    std::filesystem::path
    file_of(const Entry &entry) const;

    /// A short stand-in for all values, and what their files hold, but those whose paths begin with
    /// one of the prefixes.
    std::string
    fingerprint(const std::vector<std::string> &ignored_prefixes) const;

    /// The entries, in the order in which they were set.
    std::vector<Entry> entries;
    /// The folder of the parameter file.
    std::filesystem::path folder;
    /// The constants that --set has changed one by one. Their values are in the entry Constants.
    std::vector<std::string> changed_constants;
    /// What the user should be told about the file and the arguments of --set.
    std::vector<std::string> warnings;

  private:
    struct NamedSection
    {
      std::string title;
      std::string origin;
    };

    /// The title as it was first spelt.
    std::string
    remembered(const std::string &title, const std::string &origin);

    std::vector<NamedSection>          named_sections;
    std::map<std::string, std::size_t> sections_by_lower_title;
    std::map<std::string, std::size_t> entries_by_path;
  };

  /// Whether a subsection Species may stand within this one.
  bool
  may_hold_species(const std::string &section);

  constexpr int max_include_depth  = 32;
  constexpr int max_included_files = 1000;

  /// Returns the lines of a file, or throws InputError.
  using LineSource = std::function<std::vector<std::string>(const std::filesystem::path &)>;

  /// Reads deal.II's .prm syntax. Throws InputError with the file and the line.
  Parameters
  parse_parameters(const std::filesystem::path &file, const LineSource &source);

  /// Parses a parameter file, which the first rank reads and broadcasts. Collective.
  Parameters
  read_parameters(const std::filesystem::path &file, const Communicator &comm);

  /// Every parameter, in a file that reproduces the run.
  std::string
  parameters_text(const Parameters &parameters);

  /// A commented file with every parameter, which runs as it is.
  std::string
  template_text();

  /// The table of all parameters for the manual.
  std::string
  reference_text();
} // namespace xhdg::internal
