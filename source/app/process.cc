#include <xhdg/app/process.h>

#include <deal.II/base/mpi.h>

#include <sched.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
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
    /**
     * Open MPI keeps all of a user's processes on a node in one folder, which the last to end
     * removes. Of jobs that start and end side by side, as in an array, about one in a hundred then
     * fails to start. So a process that has no launcher names a folder of its own, which Open MPI
     * makes and removes.
     */
    void
    use_own_mpi_folder()
    {
      for (const char *const name : {"PMIX_RANK", "PMI_RANK", "OMPI_MCA_orte_tmpdir_base"})
        if (std::getenv(name) != nullptr)
          return;
      std::error_code             error;
      const std::filesystem::path folder =
        std::filesystem::temp_directory_path(error) /
        ("ompi.xhdg." + std::to_string(getuid()) + "." + std::to_string(getpid()));
      if (!error)
        setenv("OMPI_MCA_orte_top_session_dir", folder.c_str(), 0);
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

  } // namespace

  Process::Process(char **argv)
  {
    use_own_mpi_folder();
    // PETSc, which deal.II starts too, would act on options such as --help.
    int own_name_alone = 1;
    mpi = std::make_unique<dealii::Utilities::MPI::MPI_InitFinalize>(own_name_alone, argv, 1);
    Communicator(MPI_COMM_WORLD).on_node(tune_allocator);
  }

  Process::~Process() = default;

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

} // namespace xhdg::internal
