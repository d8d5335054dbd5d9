// Solving a Problem one time step or adaptive cycle at a time, with checkpoints, and without
// deal.II's types.
#pragma once

#include <xhdg/base/error.h>
#include <xhdg/problem/problem.h>
#include <xhdg/problem/settings.h>
#include <xhdg/results/results.h>
#include <xhdg/results/seconds.h>

#include <mpi.h>

#include <cmath>
#include <cstdint>
#include <functional>

namespace xhdg
{
  namespace internal
  {
    struct CutStore;
    struct Engine;
    struct Solution;
  } // namespace internal

  /// The solution at one time, or of one adaptive cycle. It lives no longer than its Run. All
  /// members but time() and steps() are collective.
  class State
  {
  public:
    /// The time of the solution, which is zero if the problem is steady.
    double
    time() const;

    /// The time steps made.
    long
    steps() const;

    /// Results with the figures of the mesh alone, which the initial value has too.
    Results
    mesh_figures() const;

    /// The figures of the summary. The resolution costs about as much as all the others, and is NaN
    /// without it. The extrema of each boundary and material are then left out too, unless a figure
    /// uses them.
    Results
    results(bool with_resolution = true) const;

    /// The diagnostics of the solution, given its results().
    std::vector<Remark>
    remarks(const Results &figures) const;

    /// The value of u at some points, or nothing for a point outside the domain. All ranks must
    /// pass the same points. In 2D, z is zero.
    std::vector<std::optional<double>>
    values(const std::vector<std::array<double, 3>> &points) const;

    /// The value of the species of this name at some points.
    std::vector<std::optional<double>>
    values(const std::vector<std::array<double, 3>> &points, const std::string &species) const;

    /// The computed flow at some points. Throws InputError if there is none.
    std::vector<std::optional<FlowValue>>
    flow_values(const std::vector<std::array<double, 3>> &points) const;

    /// Adds the solution to `solution.pvd` and `boundary.pvd` in a directory.
    void
    write_fields(const std::string &directory) const;

    /// A copy that stays as it is when the run goes on.
    State
    frozen() const;

    /// @cond
    State(internal::Engine &engine, std::shared_ptr<const internal::Solution> solution)
      : engine(&engine)
      , solution(std::move(solution))
    {
    }
    /// @endcond

  private:
    /// Returns the solution, which is the latest of the run unless this is a frozen copy.
    const internal::Solution &
    shown() const;

    internal::Engine                         *engine;
    std::shared_ptr<const internal::Solution> solution;
  };

  /// What a checkpoint holds for the program that wrote it.
  struct CheckpointLabel
  {
    /// Any text, such as a digest of the input.
    std::string fingerprint;
    /// Any two numbers, such as the lengths of the program's own files.
    std::array<std::uint64_t, 2> marks{};
  };

  /// Carries the cut cells from one Run to the next, and holds their memory meanwhile. Copies share
  /// them. A level set that is a dealii::Function may have changed unseen, so its cells are not
  /// carried.
  class GeometryCache
  {
  public:
    GeometryCache();

  private:
    friend class Run;
    std::shared_ptr<internal::CutStore> store;
  };

  /**
   * Solves a Problem one step or cycle at a time, in either dimension. The program xhdg_cd is
   * written on it, and so is Simulation, which adds deal.II's types.
   *
   *     Run run(problem, settings);
   *     run.start();
   *     while (run.advance())
   *       use(run.state().results());
   *
   * All members are collective, and errors are thrown on all ranks alike: InputError for bad input,
   * RunError for a run that fails.
   */
  class Run
  {
  public:
    /// Checks the input. MPI must have been started.
    Run(const Problem &problem, const Settings &settings, MPI_Comm communicator = MPI_COMM_WORLD);

    ~Run();

    /// Sets a function that is told, on all ranks, of what the solver decides on the way.
    void
    on_note(std::function<void(const std::string &)> listener);

    /// Sets a function that is told what this rank is doing, many times a second, in words such as
    /// "assembling". Its second argument is true if they tell of a nonlinear step that has been
    /// made. It must not communicate.
    void
    on_progress(std::function<void(const std::string &, bool)> listener);

    /// Call it before start(). If the last Run with this cache had the same shapes, degree and
    /// scheme, the cells that the two meshes share are not cut again. The results are the same to
    /// the last bit.
    void
    use(const GeometryCache &cache);

    /// Checks the geometry and the data at time zero without solving, and returns the figures of
    /// the mesh.
    Results
    validate();

    /// Measures the domain without solving, and writes its level sets to `surface.vtu` in a
    /// directory, unless that is empty.
    DomainFigures
    survey(const std::string &directory = "");

    /// Builds the mesh, and in time the initial value. Another call starts anew.
    void
    start();

    /// Makes a time step, an adaptive cycle or the next solve for Settings::accuracy, or returns
    /// false if none is left. Adaptive steps do not pass `stop`; fixed ones keep to their grid.
    /// After a ConvergenceError, state() is the last good one.
    bool
    advance(double stop = HUGE_VAL);

    /**
     * With Settings::accuracy, a run in time is repeated on finer discretizations until the figures
     * at its end are known well enough. At the end time this starts the next repetition from the
     * initial value, or returns false if there is to be none. advance() calls it when it is due, so
     * a program needs it only to see each initial value.
     */
    bool
    begin_again();

    /// Sets a collective function that a run with Settings::accuracy asks now and then. If it
    /// returns true, the solve under way is dropped, and the run ends with the last complete one.
    void
    stop_if(std::function<bool()> is_asked);

    /// The names of what is transported: `u` if the problem names none, and nothing if the flow is
    /// alone.
    std::vector<std::string>
    species() const;

    /// Whether a run in time is at its end.
    bool
    is_at_end_time() const;

    /// The latest solution, as a view that changes when the run goes on.
    State
    state() const;

    /// Saves a run in time that has made a step, or how far a run with Settings::accuracy has come.
    /// The file appears whole or not at all.
    void
    write_checkpoint(const std::string &path, const CheckpointLabel &label = {}) const;

    /// Checks that a checkpoint is whole, and reads its label.
    CheckpointLabel
    read_label(const std::string &path) const;

    /**
     * After start(), goes on from a checkpoint of the same mesh, degree and geometry, on any number
     * of ranks. The field files in its directory go on too. Say whether the coefficients and the
     * data are those that it was written with.
     */
    void
    resume(const std::string &path, bool has_same_data = true);

    /// This rank's times so far.
    Seconds
    seconds() const;

    /// @cond
    internal::Engine &
    engine() const
    {
      return *parts;
    }
    /// @endcond

  private:
    std::unique_ptr<internal::Engine> parts;
  };
} // namespace xhdg
