#include <xhdg/internal/base/communicator.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/study/sweep.h>

#include <nlohmann/json.hpp>

#include <exception>
#include <tuple>

namespace xhdg
{
  using namespace internal;

  namespace
  {
    void
    solve_case(const SweepCase &input, const Sweep &sweep, SweepRow &row)
    {
      Run run(input.problem, input.settings, sweep.group());
      run.on_note([&](const std::string &text) { row.warnings.push_back(text); });
      run.use(sweep.geometry());
      run.start();
      while (run.advance())
        continue;
      const Results results = run.state().results();
      for (const Remark &remark : run.state().remarks(results))
        row.warnings.push_back(remark.text);
      row.columns = columns(results);
    }
  } // namespace

  struct Sweep::Groups
  {
    long         n_cases;
    Communicator world;
    int          count;
    /// The number of this rank's group, and its ranks.
    int           own      = 0;
    MPI_Comm      comm     = MPI_COMM_NULL;
    GeometryCache geometry = {};
  };

  Sweep::Sweep(const long n_cases, MPI_Comm communicator, const int n_groups)
    : groups(std::make_unique<Groups>(Groups{n_cases, Communicator(communicator), n_groups}))
  {
    const Communicator &world = groups->world;
    if (n_cases < 0 || n_groups < 1)
      throw InputError(
        "a sweep needs at least one group, and a number of cases that is not negative");
    if (n_groups > world.size())
      throw InputError("--groups " + std::to_string(n_groups) +
                       " needs at least that many ranks, but there are " +
                       std::to_string(world.size()) + "; start more with mpirun");
    groups->own = int(long(world.rank()) * n_groups / world.size());
    MPI_Comm_split(communicator, groups->own, world.rank(), &groups->comm);
  }

  Sweep::~Sweep()
  {
    MPI_Comm_free(&groups->comm);
  }

  MPI_Comm
  Sweep::group() const
  {
    return groups->comm;
  }

  const GeometryCache &
  Sweep::geometry() const
  {
    return groups->geometry;
  }

  void
  Sweep::for_each_case(const std::function<void(long)> &work)
  {
    // The ranks of a group throw these two errors alike, and the other groups must learn of them.
    std::exception_ptr error;
    try
      {
        for (long number = groups->own; number < groups->n_cases; number += groups->count)
          work(number);
      }
    catch (const InputError &)
      {
        error = std::current_exception();
      }
    catch (const RunError &)
      {
        error = std::current_exception();
      }
    groups->world.together([&] {
      if (error)
        std::rethrow_exception(error);
    });
  }

  std::vector<SweepRow>
  Sweep::solve(const std::function<SweepCase(long)> &make_case)
  {
    std::vector<SweepRow> rows(groups->n_cases);
    for_each_case([&](const long number) {
      try
        {
          // Each rank reads the case's files for itself, and one may fail alone.
          SweepCase input;
          Communicator(group()).together([&] { input = make_case(number); });
          solve_case(input, *this, rows[number]);
        }
      catch (const InputError &error)
        {
          rows[number].error = error.what();
        }
      catch (const RunError &error)
        {
          rows[number].error = error.what();
        }
    });

    // The first rank of each group tells all ranks of the group's rows.
    const long n_groups = groups->count;
    for (long number = 0; number < groups->n_cases && n_groups > 1; ++number)
      {
        const int first = int((number % n_groups * groups->world.size() + n_groups - 1) / n_groups);

        // The binary format keeps every bit of a number, and also NaN.
        SweepRow   &row = rows[number];
        std::string bytes;
        nlohmann::json::to_cbor(std::tuple(row.error, row.warnings, row.columns), bytes);
        const nlohmann::json told =
          nlohmann::json::from_cbor(groups->world.broadcast(bytes, first));
        told[0].get_to(row.error);
        told[1].get_to(row.warnings);
        told[2].get_to(row.columns);
      }
    return rows;
  }
} // namespace xhdg
