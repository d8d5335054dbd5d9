#include <xhdg/base/error.h>
#include <xhdg/internal/app/application.h>
#include <xhdg/internal/app/process.h>
#include <xhdg/internal/app/run_case.h>
#include <xhdg/internal/app/run_sweep.h>
#include <xhdg/parameter_file.h>

#include <deal.II/base/multithread_info.h>

namespace xhdg::internal
{
  namespace
  {
    using Action = CommandLine::Action;

    int
    run(const CommandLine &command, const Communicator &world)
    {
      Log screen(world.is_root());
      if (command.action != Action::run && command.action != Action::validate &&
          command.action != Action::list)
        {
          if (world.is_root())
            std::cout << (command.action == Action::help ?
                            CommandLine::usage() :
                          command.action == Action::print_template ?
                            template_text() :
                          command.action == Action::print_reference ?
                            reference_text() :
                            "xhdg_cd " XHDG_VERSION " (deal.II " DEAL_II_PACKAGE_VERSION ")\n");
          return 0;
        }

      const ParameterFile file(command.file, command.overrides, world.get());
      if (world.is_root())
        for (const std::string &warning : file.warnings())
          print_warning(warning);
      const CaseList &cases = *file.cases;
      cases.check_number(command.only_case.value_or(0));

      if (command.action == Action::run)
        check_launch(world);
      const int cores = cores_per_rank(world);
      if (command.threads > cores && world.is_root())
        print_warning("--threads is " + std::to_string(command.threads) + ", but a rank has only " +
                      std::to_string(cores) + (cores == 1 ? " core" : " cores") +
                      "; use fewer threads, or give each rank more cores with 'mpirun --bind-to "
                      "none' or 'srun --cpus-per-task'");
      dealii::MultithreadInfo::set_thread_limit(command.threads > 0 ? command.threads :
                                                                      default_threads(cores));
      if (command.action == Action::run)
        return run_sweep(cases, command, world, int(dealii::MultithreadInfo::n_threads()));

      for (long number = 0; number < cases.size(); ++number)
        {
          if (command.only_case.value_or(number) != number)
            continue;
          const std::string title = std::to_string(number) + ": " + cases.describe(number);
          if (command.action == Action::list)
            screen.line(title);
          else
            screen.line((cases.has_lists() ? "Case " + title + ": " : "The input is valid: ") +
                        validate_case(cases[number], cases.folder_of(number), world));
        }
      return 0;
    }
  } // namespace

  int
  run_application(int argc, char **argv)
  {
    const std::vector<std::string> arguments(argv + 1, argv + argc);
    const Process                  process(argv);
    const Communicator             world(MPI_COMM_WORLD);
    const auto                     report = [&](const std::exception &error, const int status) {
      if (world.is_root())
        print_error(error.what());
      return status;
    };
    try
      {
        return run(CommandLine(arguments), world);
      }
    catch (const InputError &error)
      {
        return report(error, 2);
      }
    catch (const RunError &error)
      {
        return report(error, 1);
      }
  }
} // namespace xhdg::internal
