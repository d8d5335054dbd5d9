#pragma once

#include <optional>
#include <string>
#include <vector>

namespace xhdg::internal
{
  /// What the program's arguments ask for.
  struct CommandLine
  {
    enum class Action
    {
      run,
      validate,
      list,
      print_template,
      print_reference,
      help,
      version
    };

    /// Throws InputError.
    explicit CommandLine(const std::vector<std::string> &arguments);

    static std::string
    usage();

    Action                   action = Action::run;
    std::string              file;
    std::vector<std::string> overrides;
    /// Zero for the default.
    int                 threads = 0;
    std::optional<long> only_case;
    int                 groups = 1;
    bool                resume = false;
  };
} // namespace xhdg::internal
