#include <xhdg/base/error.h>
#include <xhdg/internal/app/command_line.h>
#include <xhdg/internal/base/text.h>

#include <charconv>
#include <map>

namespace xhdg::internal
{
  namespace
  {
    int
    whole_number(const std::string &option,
                 const std::string &text,
                 const int          least,
                 const int          most)
    {
      int value               = 0;
      const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
      if (error != std::errc() || end != text.data() + text.size() || value < least || value > most)
        throw InputError(option + " needs a whole number from " + std::to_string(least) + " to " +
                         std::to_string(most) + ", not " + in_quotes(text));
      return value;
    }

    using Action = CommandLine::Action;

    const std::map<std::string, Action> actions = {{"--validate", Action::validate},
                                                   {"--list", Action::list},
                                                   {"--template", Action::print_template},
                                                   {"--reference", Action::print_reference},
                                                   {"--help", Action::help},
                                                   {"-h", Action::help},
                                                   {"--version", Action::version}};
  } // namespace

  CommandLine::CommandLine(const std::vector<std::string> &arguments)
  {
    for (std::size_t i = 0; i < arguments.size(); ++i)
      {
        const std::string &argument = arguments[i];
        const std::string  option   = argument.substr(0, argument.find('='));
        const auto         value    = [&] {
          if (option != argument)
            return argument.substr(option.size() + 1);
          if (++i == arguments.size())
            throw InputError(option + " needs a value; see --help");
          return arguments[i];
        };
        if (actions.count(argument) > 0)
          action = actions.at(argument);
        else if (argument == "--resume")
          resume = true;
        else if (option == "--set")
          overrides.push_back(value());
        else if (option == "--threads")
          threads = whole_number(option, value(), 1, 1024);
        else if (option == "--case")
          only_case = whole_number(option, value(), 0, 1000000000);
        else if (option == "--groups")
          groups = whole_number(option, value(), 1, 1000000);
        else if (argument.rfind('-', 0) == 0)
          {
            std::vector<std::string> options = {"--set", "--threads", "--case", "--groups",
                                                "--resume"};
            for (const auto &entry : actions)
              options.push_back(entry.first);
            throw InputError("there is no option " + in_quotes(argument) + "; did you mean " +
                             nearest(argument, options) + "? --help lists them all");
          }
        else if (file.empty())
          file = argument;
        else
          throw InputError("one parameter file is needed, but both " + in_quotes(file) + " and " +
                           in_quotes(argument) + " are given; put a path with spaces in quotes");
      }
    if (file.empty() &&
        (action == Action::run || action == Action::validate || action == Action::list))
      throw InputError("no parameter file is given; run 'xhdg_cd params.prm', or start one with "
                       "'xhdg_cd --template > params.prm'");
  }

  std::string
  CommandLine::usage()
  {
    return R"(Usage: [mpirun -np N] xhdg_cd params.prm [options]

Solves convection-diffusion on a level-set domain by the X-HDG method.

  --set "Mesh/Cells=64"  override one parameter; may be repeated
  --set Constants/k=0.3  change one constant, and those that are made of it
  --validate             check the file and the geometry, print the size, solve nothing
  --threads N            threads a rank; the default shares a node's cores among its ranks
  --list                 list the cases of a sweep
  --case K               run case K alone (from 0), as one job of an array
  --groups G             split the ranks into G groups that run cases side by side
  --resume               go on from the last checkpoint, and skip finished cases
  --template             print a commented file with every parameter
  --reference            print the table of all parameters in Markdown
  --help, --version

Exit status: 0 done, 1 a run failed, 2 bad input.
)";
  }
} // namespace xhdg::internal
