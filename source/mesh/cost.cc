#include <xhdg/base/error.h>
#include <xhdg/internal/base/lattice.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/mesh/cost.h>
#include <xhdg/internal/mesh/refinement_rule.h>

#include <deal.II/base/types.h>

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

namespace xhdg::internal
{
  namespace
  {
    /// The memory of all nodes, or the limits that a scheduler has put on the job there.
    double
    total_memory(const Communicator &comm)
    {
      const double physical = double(sysconf(_SC_PHYS_PAGES)) * double(sysconf(_SC_PAGESIZE));
      double       bytes    = 0;
      comm.on_node([&](const Communicator &node) {
        bytes = node.is_root() ? std::min(physical, cgroup_memory_limit()) : 0;
      });
      return comm.sum(bytes);
    }

    /// A process may have limits on its address space and on its data. The ranks get equal shares,
    /// so the one with the least limit counts.
    double
    least_process_limit(const Communicator &comm)
    {
      double least = HUGE_VAL;
      for (const auto resource : {RLIMIT_AS, RLIMIT_DATA})
        if (rlimit limit{}; getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
          least = std::min(least, double(limit.rlim_cur));
      return comm.min(least);
    }

    std::string
    gibibytes(const double bytes)
    {
      return rounded_text(bytes / (1U << 30U), 3) + " GiB";
    }

    /// Returns the mean cost of the cells of level 0 or finer that a cell stands for. It descends
    /// by at most `look_ahead` levels.
    double
    mean_cost(const Grid &grid, const Geometry &geometry, const CellKey &key, const int look_ahead)
    {
      const int    dim   = grid.layout.dim;
      const double whole = (dim == 2 ? 16 : 8) * grid.face_unknowns();
      // A dry cell costs only its place in the mesh, and is not refined.
      if (const std::optional<Region> region = geometry.sole_region(box_of(key, grid)))
        return region->is_wet() ? whole : std::ldexp(8, dim * std::min(key.level, 0));
      if (key.level >= 0)
        return whole * (dim == 2 ? 12 : 20);
      if (look_ahead == 0)
        return whole;
      double sum = 0;
      for (int child = 0; child < 1 << dim; ++child)
        sum += mean_cost(grid, geometry, key.child(child), look_ahead - 1);
      return std::ldexp(sum, -dim);
    }
  } // namespace

  double
  cgroup_memory_limit(const std::string &root)
  {
    double        bytes = HUGE_VAL;
    std::ifstream groups(root + "/proc/self/cgroup");
    // A line is number:controllers:path. Version 2 names no controllers.
    for (std::string number, controllers, path; std::getline(groups, number, ':') &&
                                                std::getline(groups, controllers, ':') &&
                                                std::getline(groups, path);)
      {
        const std::vector<std::string> names = split(controllers, ',');
        if (!controllers.empty() && std::count(names.begin(), names.end(), "memory") == 0)
          continue;
        const std::string top =
          root + (controllers.empty() ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory");
        const char *const file = controllers.empty() ? "/memory.max" : "/memory.limit_in_bytes";
        for (path += '/'; path.find('/') != std::string::npos;)
          {
            path.resize(path.rfind('/'));
            if (double limit = 0;
                std::ifstream(std::string(top).append(path).append(file)) >> limit)
              bytes = std::min(bytes, limit);
          }
      }
    return bytes;
  }

  double
  usable_memory(const Communicator &comm)
  {
    const double limit = least_process_limit(comm) * comm.size();
    return std::min(total_memory(comm), limit);
  }

  double
  peak_memory(const Communicator &comm)
  {
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    return comm.sum(1024. * double(usage.ru_maxrss));
  }

  unsigned int
  cell_cost(const Grid &grid, const Geometry &geometry, const CellKey &key)
  {
    return unsigned(std::ceil(mean_cost(grid, geometry, key, grid.layout.dim == 2 ? 3 : 2)));
  }

  void
  check_size(const Grid &grid, const double wet_cells)
  {
    const int    dim      = grid.layout.dim;
    const double m        = grid.face_unknowns();
    const double unknowns = wet_cells * dim * m;
    const double entries  = unknowns * (4 * dim - 1) * m;
    // The first term counts the matrix and its incomplete factors in single precision, and the
    // second the vectors and the mesh.
    const double bytes = 12 * entries + 250 * unknowns;
    if (bytes < 2e8)
      return;

    const std::string size =
      "the problem would have about " + rounded_text(unknowns, 3) + " trace unknowns";
    constexpr double largest_index = std::numeric_limits<int>::max();
    // deal.II hands its indices to Trilinos as signed ones.
    if (unknowns > largest_index && sizeof(dealii::types::global_dof_index) == sizeof(int))
      throw InputError(size + ", but this deal.II's 32-bit indices end at 2.1e9; use fewer cells, "
                              "a lower degree, or a deal.II built with DEAL_II_WITH_64BIT_INDICES");
    if (wet_cells * grid.n_fields > 0.9 * largest_index)
      throw InputError(size + ", and the 32-bit indices of the multigrid end at 1.9e9 cells; use "
                              "fewer cells of a higher degree");
    const double memory = total_memory(grid.comm);
    if (bytes > memory)
      throw InputError(size + " and need at least " + gibibytes(bytes) + ", but there are " +
                       gibibytes(memory) +
                       "; use fewer cells or refinements, a lower degree or more nodes");

    if (const double limit = least_process_limit(grid.comm); bytes > limit * grid.comm.size())
      throw InputError(
        size + " and need at least " + gibibytes(bytes / grid.comm.size()) +
        " of memory a rank, but 'ulimit -v' or 'ulimit -d' allows " + gibibytes(limit) +
        "; raise that limit, or use fewer cells or refinements, a lower degree or more ranks");
    if (entries / grid.comm.size() > 0.9 * largest_index)
      throw InputError(size +
                       ", too many for Trilinos's 32-bit indices on one rank; use at least " +
                       rounded_text(std::ceil(entries / (0.9 * largest_index))) + " ranks");
  }

  void
  check_size_in_advance(const Grid &grid)
  {
    double cells = 1;
    for (int d = 0; d < grid.layout.dim; ++d)
      cells *= grid.settings.mesh.cells[d];
    if (finest_cell_count(grid.settings.mesh, grid.layout.dim) > 1e5)
      {
        const std::vector<Vec> samples =
          lattice_in(grid.layout.box, grid.layout.dim == 2 ? 32 : 10);
        const long n_wet = std::count_if(samples.begin(), samples.end(), [&](const Vec &x) {
          return grid.geometry.may_be_wet({x, x});
        });
        check_size(grid, std::max(cells * double(n_wet) / double(samples.size()),
                                  RefinementRule(grid).cells_in_region()));
      }
    if (const CellCounts counts = cell_counts(grid); counts.n_coarse_cells() > max_coarse_cells)
      throw InputError("every rank would hold a coarse mesh of " +
                       rounded_text(counts.n_coarse_cells(), 3) + " cells, and the limit is 5e6; " +
                       counts.remedy());
  }

  CellCounts
  cell_counts(const Grid &grid)
  {
    return {grid.settings.mesh.cells, grid.layout.periodic, grid.layout.dim};
  }

  std::optional<std::string>
  coarse_mesh_note(const Grid &grid)
  {
    const CellCounts counts = cell_counts(grid);
    if (grid.comm.size() == 1 || counts.n_coarse_cells() > max_coarse_cells ||
        counts.rounded().cells == counts.cells)
      return {};
    return "Every rank holds a coarse mesh of " + rounded_text(counts.n_coarse_cells(), 3) +
           " cells, which more ranks do not share. To save that memory and time, " +
           counts.remedy() + ".";
  }
} // namespace xhdg::internal
