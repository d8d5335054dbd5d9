#include <xhdg/base/error.h>
#include <xhdg/internal/app/parameters.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/base/text_file.h>

#include <algorithm>
#include <utility>

// ParameterHandler's reader knows no line numbers once it has read, lets a second setting win
// unnoticed, minds case, and needs every subsection declared beforehand. The syntax is small enough
// to read here.
namespace xhdg::internal
{
  namespace
  {
    using Path = std::filesystem::path;

    /// "\#" is a '#' that starts no comment.
    std::string
    without_comment(const std::string &line)
    {
      std::string text;
      for (std::size_t i = 0; i < line.size() && line[i] != '#'; ++i)
        text += line.compare(i, 2, "\\#") == 0 ? line[++i] : line[i];
      return trimmed(plain_spaces(text));
    }

    struct Reader
    {
      void
      read(const Path &file, const std::string &origin)
      {
        const Path normal = file.lexically_normal();
        if (std::find(open_files.begin(), open_files.end(), normal) != open_files.end())
          throw InputError(origin + "'" + file.string() +
                           "' includes itself, which makes a cycle; remove one include");
        if (int(open_files.size()) >= max_include_depth || ++n_files > max_included_files)
          throw InputError(
            origin + "includes nest more than 32 deep or number more than 1000; look for a cycle");
        std::vector<std::string> lines;
        try
          {
            lines = source(file);
          }
        catch (const InputError &error)
          {
            throw InputError(origin + error.what());
          }
        for (const std::string &line : lines)
          n_bytes += line.size();
        if (n_bytes > 2 * max_input_bytes)
          throw InputError(
            origin + "the included files together are larger than 32 MiB, which is the limit");

        open_files.push_back(normal);
        const std::string outer_section = section;
        for (std::size_t next = 0; next < lines.size();)
          {
            const std::string place     = file.string() + ":" + std::to_string(next + 1) + ": ";
            std::string       statement = without_comment(lines[next++]);
            while (!statement.empty() && statement.back() == '\\')
              {
                statement.pop_back();
                if (next < lines.size())
                  statement += without_comment(lines[next++]);
              }
            if (!trimmed(statement).empty())
              execute(trimmed(statement), file, place);
          }
        if (section != outer_section && !section.empty())
          throw InputError(section_origin + "subsection " + section + " has no 'end'; add one");
        open_files.pop_back();
      }

      void
      execute(const std::string &statement, const Path &file, const std::string &origin)
      {
        const std::size_t space   = std::min(statement.find(' '), statement.size());
        const std::string keyword = lower_case(statement.substr(0, space));
        const std::string rest    = trimmed(statement.substr(space));
        if (keyword == "set")
          set(rest, file, origin);
        else if (keyword == "subsection")
          {
            const bool is_nested = !section.empty() && may_hold_species(section) &&
                                   lower_case(rest).rfind("species ", 0) == 0;
            if (!section.empty() && !is_nested)
              throw InputError(origin + "subsection " + section + ", opened at " + section_origin +
                               "has no 'end'; add one before this line");
            enclosing = {section, section_origin};
            section   = parameters.open_section(is_nested ? section + "/" + rest : rest, origin);
            section_origin = origin;
          }
        else if (keyword == "end" && rest.empty())
          {
            if (section.empty())
              throw InputError(origin + "this 'end' closes no subsection; remove it");
            std::tie(section, section_origin) = std::exchange(enclosing, {});
          }
        else if (keyword == "include" && !rest.empty())
          {
            const bool is_quoted = rest.size() > 1 && rest.front() == '"' && rest.back() == '"';
            read(file.parent_path() / (is_quoted ? rest.substr(1, rest.size() - 2) : rest), origin);
          }
        else
          throw InputError(origin + "cannot read " + in_quotes(statement) +
                           "; a line is 'set NAME = VALUE', 'subsection NAME', 'end' or 'include "
                           "FILE', and goes on after a '\\'");
      }

      void
      set(const std::string &assignment, const Path &file, const std::string &origin)
      {
        const std::size_t equals = assignment.find('=');
        if (equals == std::string::npos)
          throw InputError(origin + "an '=' is missing; write 'set NAME = VALUE'");
        Parameters::Entry &entry = parameters.entry(section, assignment.substr(0, equals), origin);
        // A file may override what it has included, which is what including is for.
        std::size_t &depth = depths[entry.path()];
        if (!entry.origin.empty() && depth <= open_files.size())
          throw InputError(origin + entry.path() + " is set twice, first at " + entry.origin +
                           "remove one");
        depth        = open_files.size();
        entry.value  = trimmed(assignment.substr(equals + 1));
        entry.origin = origin;
        entry.folder = file.parent_path();
      }

      const LineSource &source;

      Parameters        parameters     = {};
      std::vector<Path> open_files     = {};
      int               n_files        = 0;
      std::size_t       n_bytes        = 0;
      std::string       section        = {};
      std::string       section_origin = {};

      /// The title and the origin of the section round the present one.
      std::pair<std::string, std::string> enclosing = {};

      /// How deep in includes each parameter was set.
      std::map<std::string, std::size_t> depths = {};
    };
  } // namespace

  Parameters
  parse_parameters(const Path &file, const LineSource &source)
  {
    Reader reader{source};
    reader.read(file, "");
    reader.parameters.folder = file.parent_path();
    return std::move(reader.parameters);
  }

  Parameters
  read_parameters(const Path &file, const Communicator &comm)
  {
    return parse_parameters(file, [&](const Path &path) {
      std::string text;
      comm.on_root([&] { text = join(read_lines(path), "\n"); });
      return decode_lines(comm.broadcast(text), path.string());
    });
  }
} // namespace xhdg::internal
