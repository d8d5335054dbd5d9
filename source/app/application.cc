#include <xhdg/app/application.h>
#include <xhdg/app/run_case.h>
#include <xhdg/app/run_sweep.h>
#include <xhdg/base/error.h>

#include <deal.II/base/mpi.h>
#include <deal.II/base/multithread_info.h>

#include <sched.h>

#include <fstream>
#include <thread>
#ifdef __GLIBC__
#  include <malloc.h>
#  include <sys/mman.h>
#  include <sys/resource.h>
#  include <unistd.h>
#endif

namespace xhdg::internal
{
  namespace
  {
    using Action = CommandLine::Action;

    /// This rank's share of the cores that the node's ranks may run on, and no more than
    /// OMP_NUM_THREADS.
    int
    default_threads(const Communicator &world)
    {
      std::vector<double> users(std::max(std::thread::hardware_concurrency(), 1U), 1.);
#ifdef __linux__
      cpu_set_t allowed;
      if (sched_getaffinity(0, sizeof(allowed), &allowed) == 0)
        {
          users.resize(CPU_SETSIZE);
          for (std::size_t core = 0; core < users.size(); ++core)
            users[core] = CPU_ISSET(core, &allowed) ? 1 : 0;
        }
#endif
      const std::vector<double> mine = users;
      world.on_node([&](const Communicator &node) { node.sum(users); });
      double share = 0;
      for (std::size_t core = 0; core < users.size(); ++core)
        share += mine[core] > 0 ? 1 / users[core] : 0;
      if (const char *const limit = std::getenv("OMP_NUM_THREADS");
          limit != nullptr && std::strtod(limit, nullptr) >= 1)
        share = std::min(share, std::strtod(limit, nullptr));
      return std::max(int(world.min(share) + 1e-6), 1);
    }

    /**
     * A fresh page costs more than the arithmetic done on it, above all in a virtual machine. So
     * freed memory is kept for reuse, and this rank's share of the node is marked for huge pages.
     * Nothing is touched, and nothing is done where address space is rationed.
     */
    void
    tune_allocator([[maybe_unused]] const Communicator &node)
    {
#ifdef __GLIBC__
      int overcommit = 2;
      std::ifstream("/proc/sys/vm/overcommit_memory") >> overcommit;
      rlimit address_space{};
      rlimit data{};
      getrlimit(RLIMIT_AS, &address_space);
      getrlimit(RLIMIT_DATA, &data);
      if (overcommit == 2 || address_space.rlim_cur != RLIM_INFINITY ||
          data.rlim_cur != RLIM_INFINITY)
        return;

      constexpr std::size_t huge_page = 1U << 21U;
      const std::size_t     marked =
        sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE) / (node.size() + 1) / huge_page * huge_page;
      mallopt(M_MMAP_MAX, 0);
      mallopt(M_TRIM_THRESHOLD, -1);
      if (void *const heap = std::aligned_alloc(huge_page, marked))
        {
          madvise(heap, marked, MADV_HUGEPAGE);
          std::free(heap);
        }
#endif
    }

    std::string
    text_for(const Action action)
    {
      if (action == Action::help)
        return CommandLine::usage();
      if (action == Action::version)
        return "xhdg_cd " XHDG_VERSION " (deal.II " DEAL_II_PACKAGE_VERSION ")\n";
      return action == Action::print_template ? template_text() : reference_text();
    }

    int
    run(const CommandLine &command, const Communicator &world)
    {
      Log screen(world.is_root());
      if (command.action != Action::run && command.action != Action::validate &&
          command.action != Action::list)
        {
          if (world.is_root())
            std::cout << text_for(command.action);
          return 0;
        }

      Parameters parameters = read_parameters(command.file, world);
      for (const std::string &assignment : command.overrides)
        parameters.override_with(assignment);
      const Sweep sweep(std::move(parameters));
      if (command.only_case >= sweep.size())
        throw InputError("there is no case " + std::to_string(command.only_case.value_or(0)) +
                         ": the cases are 0 to " + std::to_string(sweep.size() - 1) +
                         ", as --list shows");

      dealii::MultithreadInfo::set_thread_limit(command.threads > 0 ? command.threads :
                                                                      default_threads(world));
      if (command.action == Action::run)
        return run_sweep(sweep, command, world, int(dealii::MultithreadInfo::n_threads()));

      for (long number = 0; number < sweep.size(); ++number)
        {
          if (command.only_case.value_or(number) != number)
            continue;
          const std::string title = std::to_string(number) + ": " + sweep.describe(number);
          if (command.action == Action::list)
            screen.line(title);
          else
            screen.line((sweep.has_lists() ? "Case " + title + ": " : "The input is valid: ") +
                        validate_case(sweep[number], world));
        }
      return 0;
    }
  } // namespace

  int
  run_application(int argc, char **argv)
  {
    const std::vector<std::string> arguments(argv + 1, argv + argc);
    // PETSc, which deal.II starts too, would act on options such as --help.
    int                                            own_name_alone = 1;
    const dealii::Utilities::MPI::MPI_InitFinalize mpi(own_name_alone, argv, 1);
    const Communicator                             world(MPI_COMM_WORLD);
    world.on_node(tune_allocator);
    const auto report = [&](const std::exception &error, const int status) {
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
    catch (const std::exception &error)
      {
        // Anything else may have struck one rank alone, and the others would wait for it for ever.
        print_error(dynamic_cast<const std::bad_alloc *>(&error) != nullptr ?
                      "out of memory; use fewer cells, a lower degree or more nodes" :
                      error.what());
        if (world.size() > 1)
          MPI_Abort(MPI_COMM_WORLD, 1);
        return 1;
      }
  }
} // namespace xhdg::internal
