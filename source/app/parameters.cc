#include <xhdg/base/error.h>
#include <xhdg/internal/app/constants.h>
#include <xhdg/internal/app/declarations.h>
#include <xhdg/internal/app/parameters.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/base/text_file.h>
#include <xhdg/internal/input/input.h>

#include <boost/crc.hpp>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {
    std::string
    single_spaced(const std::string &text)
    {
      std::string result = trimmed(plain_spaces(text));
      result.erase(std::unique(result.begin(), result.end(),
                               [](const char a, const char b) { return a == ' ' && b == ' '; }),
                   result.end());
      return result;
    }

    /// The digest of a file as it was when first asked for. It stands for what the run has read,
    /// whatever happens to the file later.
    std::string
    first_digest_of(const std::filesystem::path &path)
    {
      static std::map<std::filesystem::path, std::uint64_t> digests;
      const auto [known, is_new] = digests.try_emplace(path);
      return std::to_string(known->second = is_new ? digest_of(path) : known->second);
    }

    std::string
    unknown_parameter(const SectionDeclaration &section, const std::string &name)
    {
      std::vector<std::string> names;
      names.reserve(section.parameters.size());
      for (const Declaration &parameter : section.parameters)
        names.push_back(parameter.name);
      std::vector<std::string> homes;
      for (const SectionDeclaration &other : declarations())
        for (const Declaration &parameter : other.parameters)
          if (lower_case(parameter.name) == lower_case(name) &&
              other.name.find(nested_species) == std::string::npos)
            homes.push_back(other.name.empty() ? "the top level" : "subsection " + other.name);
      const std::string message =
        "there is no parameter " + in_quotes(name) +
        (section.name.empty() ? " at the top level" : " in subsection " + section.name);
      if (!homes.empty())
        return message + "; it belongs in " + join(homes, " or ") +
               " (is an 'end' missing, or one too many?)";
      return message + "; did you mean '" + nearest(name, names) + "'?";
    }
  } // namespace

  bool
  may_hold_species(const std::string &section)
  {
    const std::string name = declaration_of(section).name + nested_species;
    return std::any_of(declarations().begin(), declarations().end(),
                       [&](const SectionDeclaration &d) { return d.name == name; });
  }

  std::string
  Parameters::remembered(const std::string &title, const std::string &origin)
  {
    const auto [known, is_new] =
      sections_by_lower_title.try_emplace(lower_case(title), named_sections.size());
    if (is_new)
      named_sections.push_back({title, origin});
    return named_sections[known->second].title;
  }

  std::string
  Parameters::open_section(const std::string &title, const std::string &origin)
  {
    const std::string text = single_spaced(title);
    if (const std::size_t at = lower_case(text).rfind(lower_case(nested_species) + " ");
        at != std::string::npos)
      {
        const std::string outer = open_section(text.substr(0, at), origin);
        if (!may_hold_species(outer))
          throw InputError(origin + "subsection " + outer +
                           " cannot hold a subsection Species; those stand at the top level, or in "
                           "a Boundary, a Material or a Point source");
        return remembered(outer + nested_species + text.substr(at + nested_species.size()), origin);
      }
    const std::string point = "point ";
    const std::size_t space = std::min(
      text.find(' ', lower_case(text).rfind(point, 0) == 0 ? point.size() : 0), text.size());
    std::string kind = lower_case(text.substr(0, space));
    if (kind == "discretisation")
      kind = "discretization";

    std::vector<std::string> kinds;
    for (const SectionDeclaration &section : declarations())
      {
        if (section.name.empty() || section.name.find(nested_species) != std::string::npos)
          continue;
        kinds.push_back(section.name);
        if (lower_case(section.name) != kind)
          continue;
        if (section.is_named != (space < text.size()))
          throw InputError(origin + "subsection " + section.name +
                           (section.is_named ?
                              " needs a name, as in '" + section.name + " hole'" :
                              " takes no name; remove " + in_quotes(text.substr(space + 1))));
        if (!section.is_named)
          return section.name;
        return remembered(section.name + text.substr(space), origin);
      }
    throw InputError(origin + "there is no subsection " + in_quotes(text) + "; did you mean '" +
                     nearest(kind, kinds) + "'?");
  }

  Parameters::Entry &
  Parameters::entry(const std::string &section, const std::string &name, const std::string &origin)
  {
    const SectionDeclaration &declaration = declaration_of(section);
    for (const Declaration &parameter : declaration.parameters)
      if (lower_case(parameter.name) == lower_case(single_spaced(name)))
        {
          const Entry fresh{section, parameter.name, "", ""};
          const auto [known, is_new] = entries_by_path.try_emplace(fresh.path(), entries.size());
          return is_new ? entries.emplace_back(fresh) : entries[known->second];
        }
    throw InputError(origin + unknown_parameter(declaration, single_spaced(name)));
  }

  void
  Parameters::override_with(const std::string &assignment)
  {
    std::string text = plain_spaces(as_utf8(assignment));
    std::replace_if(
      text.begin(), text.end(), [](const char c) { return c == '\n' || c == '\r'; }, ' ');
    const std::string origin = "--set " + in_quotes(text) + ": ";
    const std::size_t equals = text.find('=');
    if (equals == std::string::npos)
      throw InputError(origin + "an '=' is missing; write it as --set \"Mesh/Cells=64\"");
    const std::size_t slash = text.rfind('/', equals);
    const std::size_t start = slash == std::string::npos ? 0 : slash + 1;
    const std::string name  = trimmed(text.substr(start, equals - start));
    const std::string value = trimmed(text.substr(equals + 1));
    if (start > 0 && lower_case(trimmed(text.substr(0, slash))) == "constants")
      {
        Entry &constants = entry("", "Constants", origin);
        changed_constants.push_back(change_constant(constants.value, name, value, origin));
        // A fault may now lie in either place.
        constants.origin += origin;
        return;
      }

    Entry &target =
      entry(start == 0 ? "" : open_section(text.substr(0, slash), origin), name, origin);
    if (target.path() == "Constants")
      {
        changed_constants.clear();
        if (const std::vector<std::string> dropped = dropped_constants(target.value, value);
            !dropped.empty())
          warnings.push_back(
            origin + "this replaces all constants, and so drops " + join(dropped, ", ") +
            "; to change one and keep the others, write --set Constants/NAME=VALUE");
      }
    target.value  = value;
    target.origin = origin;
    target.folder.reset();
  }

  Parameters::Entry
  Parameters::get(const std::string &section, const std::string &name) const
  {
    Entry result{section, name, "", ""};
    if (const auto known = entries_by_path.find(result.path()); known != entries_by_path.end())
      result = entries[known->second];
    for (const Declaration &parameter : declaration_of(section).parameters)
      if (parameter.name == name && result.value.empty())
        result.value = parameter.default_value;
    return result;
  }

  bool
  Parameters::is_given(const std::string &section, const std::string &name) const
  {
    const auto known = entries_by_path.find(Entry{section, name, "", ""}.path());
    return known != entries_by_path.end() && !entries[known->second].value.empty();
  }

  std::vector<std::string>
  Parameters::sections_of(const std::string &kind) const
  {
    std::vector<std::string> titles;
    for (const NamedSection &section : named_sections)
      if (declaration_of(section.title).name == kind)
        titles.push_back(section.title);
    return titles;
  }

  std::string
  Parameters::located(const std::string &message) const
  {
    for (const Entry &entry : entries)
      if (message.rfind(entry.path() + " ", 0) == 0 || message.rfind(entry.path() + ":", 0) == 0)
        return entry.origin + message;
    for (const NamedSection &section : named_sections)
      if (message.rfind(section.title + " ", 0) == 0)
        return section.origin + message;
    return message;
  }

  std::filesystem::path
  Parameters::file_of(const Entry &entry) const
  {
    if (entry.value.empty())
      return {};
    const bool is_quoted =
      entry.value.size() > 2 && entry.value.front() == '"' && entry.value.back() == '"';
    const std::string typed =
      is_quoted ? entry.value.substr(1, entry.value.size() - 2) : entry.value;
    std::string with_slashes = typed;
    std::replace(with_slashes.begin(), with_slashes.end(), '\\', '/');
    // A path from the command line may also count from the working directory.
    std::error_code error;
    for (const std::filesystem::path &path :
         {entry.folder.value_or(folder) / typed, entry.folder.value_or(folder) / with_slashes,
          entry.folder.value_or("") / typed})
      if (std::filesystem::exists(path, error))
        return path;
    return entry.folder.value_or(folder) / typed;
  }

  std::string
  Parameters::fingerprint(const std::vector<std::string> &ignored_prefixes) const
  {
    // Defaults are left out, so that a later release with more parameters finds the same
    // fingerprint.
    std::vector<std::string> lines;
    lines.reserve(named_sections.size());
    for (const NamedSection &section : named_sections)
      lines.push_back(section.title);
    for (const auto &[path, index] : entries_by_path)
      {
        const Entry &entry       = entries[index];
        const auto   begins_path = [&](const std::string &prefix) {
          return entry.path().rfind(prefix, 0) == 0;
        };
        if (std::none_of(ignored_prefixes.begin(), ignored_prefixes.end(), begins_path) &&
            !entry.value.empty() &&
            entry.value != Parameters().get(entry.section, entry.name).value)
          lines.push_back(path + "=" +
                          (entry.names_a_file() ? first_digest_of(file_of(entry)) : entry.value));
      }
    const std::string                           text = join(lines, "\n");
    boost::crc_optimal<64, 0x42F0E1EBA9EA3693U> checksum;
    checksum.process_bytes(text.data(), text.size());
    return std::to_string(checksum.checksum());
  }
} // namespace xhdg::internal
