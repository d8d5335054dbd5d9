#include <xhdg/base/error.h>
#include <xhdg/internal/app/process.h>
#include <xhdg/internal/base/dense.h>
#include <xhdg/internal/base/failure.h>

#include <deal.II/base/mpi.h>

#include <sched.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <csignal>
#include <exception>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <optional>
#include <thread>
#ifdef __GLIBC__
#  include <malloc.h>
#  include <sys/mman.h>
#  include <sys/resource.h>
#endif

namespace xhdg::internal
{
  namespace
  {
    /// Lets shares of a core that sum to one count as one.
    constexpr double round_off = 1e-6;

    /**
     * Open MPI keeps all of a user's processes on a node in one folder, which the last to end
     * removes. Of jobs that start and end side by side, as in an array, about one in a hundred then
     * fails to start. So a process that has no launcher names a folder of its own, which Open MPI
     * makes and removes. Being alone, it also does without a daemon, and without the libraries for
     * networks and accelerators, which take as long to load as all others. Returns the
     * folder, or nothing if there is a launcher.
     */
    std::filesystem::path
    prepare_lone_start()
    {
      for (const char *const name : {"PMIX_RANK", "PMI_RANK", "OMPI_MCA_orte_tmpdir_base"})
        if (std::getenv(name) != nullptr)
          return {};
      std::error_code             error;
      const std::filesystem::path folder =
        std::filesystem::temp_directory_path(error) /
        ("ompi.xhdg." + std::to_string(getuid()) + "." + std::to_string(getpid()));
      if (!error)
        setenv("OMPI_MCA_orte_top_session_dir", folder.c_str(), 0);

      // srun may join its tasks in ways that the names above do not show.
      if (std::getenv("SLURM_STEP_NUM_TASKS") == nullptr)
        for (const auto &[name, value] : {std::pair("OMPI_MCA_ess_singleton_isolated", "1"),
                                          {"OMPI_MCA_pml", "ob1"},
                                          {"OMPI_MCA_btl", "self"},
                                          {"OMPI_MCA_osc", "^ucx"},
                                          {"HWLOC_PLUGINS_PATH", "/dev/null"}})
          setenv(name, value, 0);
      return error ? std::filesystem::path() : folder;
    }

#if defined(OMPI_MAJOR_VERSION) && OMPI_MAJOR_VERSION >= 5
    /// Open MPI 5 has no name for that folder, and makes its own within TMPDIR.
    constexpr bool needs_own_tmpdir = true;
#else
    constexpr bool needs_own_tmpdir = false;
#endif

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

    /// A count that the environment gives, or zero.
    int
    count_in(const char *const variable)
    {
      const char *const text = std::getenv(variable);
      return text == nullptr ? 0 : int(std::clamp(std::strtol(text, nullptr, 10), 0L, 1000000000L));
    }

    [[noreturn]] void
    end_job()
    {
      const Communicator world(MPI_COMM_WORLD);

      // Where many ranks fail at once, the first to speak ends the others in their sleep.
      static_cast<void>(std::signal(SIGTERM, SIG_DFL));
      if (!world.is_root())
        std::this_thread::sleep_for(std::chrono::duration<double>(2 * std::log2(world.rank() + 1)));

      std::cerr << "xhdg_cd: error: ";
      if (world.size() > 1)
        std::cerr << "rank " << world.rank() << ": ";
      try
        {
          if (const std::exception_ptr error = std::current_exception())
            std::rethrow_exception(error);
          std::cerr << "the program was terminated\n";
        }
      catch (const std::bad_alloc &)
        {
          std::cerr << out_of_memory << '\n';
        }
      catch (const InputError &error)
        {
          std::cerr << error.what() << '\n';
        }
      catch (const RunError &error)
        {
          std::cerr << error.what() << '\n';
        }
      catch (const std::exception &error)
        {
          std::cerr << unexpected_failure(error.what()) << '\n';
        }
      catch (...)
        {
          std::cerr << "a library has failed, most likely for lack of memory\n";
        }

      if (world.size() > 1)
        MPI_Abort(MPI_COMM_WORLD, 1);
      std::_Exit(1);
    }

    bool
    has_room_for(const std::size_t bytes)
    {
      void *const room =
        mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
      return room != MAP_FAILED && munmap(room, bytes) == 0;
    }

    /// They are made beforehand, since a signal handler must not allocate.
    std::string memory_message;
    std::string crash_message;

    /// C libraries crash when memory runs out, and so does a stack that cannot grow. Any other
    /// crash is told of, and takes its course.
    void
    on_crash(const int signal)
    {
      const bool                     lacks_memory = errno == ENOMEM || !has_room_for(16U << 20U);
      const std::string             &message      = lacks_memory ? memory_message : crash_message;
      [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, message.data(), message.size());
      if (lacks_memory)
        _exit(1);
      static_cast<void>(std::raise(signal));
    }

    void
    explain_crashes(const Communicator &world)
    {
      const std::string opening = "xhdg_cd: error: rank " + std::to_string(world.rank()) + ": ";
      memory_message            = opening + out_of_memory + "\n";
      crash_message             = opening + unexpected_failure("the process has crashed") + "\n";
      static std::array<char, 1U << 16U> spare_stack;
      stack_t                            stack{};
      stack.ss_sp   = spare_stack.data();
      stack.ss_size = spare_stack.size();
      sigaltstack(&stack, nullptr);
      struct sigaction action
      {
      };
      action.sa_handler = on_crash;
      action.sa_flags   = SA_ONSTACK | SA_RESETHAND;
      for (const int signal : {SIGSEGV, SIGBUS, SIGABRT})
        sigaction(signal, &action, nullptr);
    }

    /// OpenBLAS takes its buffer at its first use, and tries for ever if memory has run out by
    /// then.
    void
    warm_up_blas()
    {
      constexpr std::size_t buffer_bytes = 140U << 20U;
      if (!has_room_for(buffer_bytes))
        throw std::bad_alloc();

      keep_blas_to_one_thread();
      Matrix a(2, 2);
      a(0, 0) = a(1, 1) = 1;
      LuFactors().factorize(a);
    }
  } // namespace

  Process::Process(char **argv)
  {
    const char *const                tmpdir = std::getenv("TMPDIR");
    const std::optional<std::string> usual_tmpdir =
      tmpdir != nullptr ? std::optional<std::string>(tmpdir) : std::nullopt;
    if (const std::filesystem::path folder = prepare_lone_start();
        needs_own_tmpdir && !folder.empty())
      {
        own_tmpdir = folder;
        setenv("TMPDIR", folder.c_str(), 1);
      }
    // PETSc, which deal.II starts too, would act on options such as --help.
    int own_name_alone = 1;
    mpi = std::make_unique<dealii::Utilities::MPI::MPI_InitFinalize>(own_name_alone, argv, 1);
    if (usual_tmpdir)
      setenv("TMPDIR", usual_tmpdir->c_str(), 1);
    else
      unsetenv("TMPDIR");
    std::set_terminate(end_job);
    explain_crashes(Communicator(MPI_COMM_WORLD));
    warm_up_blas();
    Communicator(MPI_COMM_WORLD).on_node(tune_allocator);
  }

  Process::~Process()
  {
    mpi.reset();
    std::error_code ignored;
    if (!own_tmpdir.empty())
      std::filesystem::remove_all(own_tmpdir, ignored);
  }

  void
  check_launch(const Communicator &world)
  {
    // Under mpirun, Slurm's tasks are its daemons.
    if (world.size() > 1 || count_in("OMPI_COMM_WORLD_SIZE") > 0)
      return;
    for (const char *const variable : {"SLURM_STEP_NUM_TASKS", "PMI_SIZE"})
      if (const int tasks = count_in(variable); tasks > 1)
        throw InputError(std::to_string(tasks) + " tasks were started (" + variable +
                         "), but each is an MPI job of one rank, and all would do the same work. "
                         "Use 'srun --mpi=pmix', or the mpirun of the MPI that xhdg_cd was built "
                         "with. If copies are meant, unset that variable");
  }

  int
  cores_per_rank(const Communicator &world)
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
    if (const int granted = count_in("SLURM_CPUS_PER_TASK"); granted > 0)
      share = std::min(share, double(granted));
    return std::max(int(world.min(share) + round_off), 1);
  }

  int
  default_threads(const int cores)
  {
    const int limit = count_in("OMP_NUM_THREADS");
    return limit > 0 ? std::min(cores, limit) : cores;
  }
} // namespace xhdg::internal
