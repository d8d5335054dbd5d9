#pragma once

#include <xhdg/physics/flow/incompressible.h>
#include <xhdg/physics/transport/group.h>

namespace xhdg::internal
{
  /**
   * All species of a Problem. Those that depend on each other form a Group: a Transport if it can
   * be, and otherwise a GeneralTransport. The groups share the mesh and its cut cells, and each has
   * a trace system of its own. A computed flow is the first group, with the species that act back
   * on it. All members are collective.
   */
  class Mixture
  {
  public:
    /// Throws InputError, the same on all ranks.
    Mixture(const Problem &problem, const Settings &settings, MPI_Comm comm);

    /// That of all species, in their order, and then of the velocity.
    Context &
    context() const
    {
      return own_context ? *own_context : groups[0]->context;
    }

    std::unique_ptr<Solver>
    make_solver(std::shared_ptr<const Skeleton> skeleton) const;

    void
    set_time(double time) const;

    /// See Group.
    void
    check_data(const std::shared_ptr<const Skeleton> &skeleton) const;

    /// All but the resolution.
    Results
    figures(const Solution &solution) const;

    /// That of the species that is resolved worst.
    Resolution
    resolution(const Solution &solution) const;

    /// Of entries that act nowhere on some cells, and of what has to be guessed.
    std::vector<Remark>
    remarks_on_entries(const Skeleton &skeleton) const;

    /// Those, and what concerns a solution, given its figures.
    std::vector<Remark>
    remarks(const Solution &solution, const Results &results) const;

    void
    sample_boundaries(const Solution                                    &solution,
                      int                                                species,
                      const std::function<void(const BoundarySample &)> &visit) const;

    /// The first for an empty name. Throws InputError.
    int
    species_number(const std::string &name) const;

    const Solution &
    solution_of(const std::size_t group, const Solution &whole) const
    {
      return groups.size() == 1 ? whole : whole.groups[group];
    }

    std::vector<std::unique_ptr<Group>> groups;
    /// The fields of each.
    std::vector<std::vector<int>> members;
    /// The first group, or null.
    Incompressible *flow = nullptr;
    /// For each group, whether the flow is solved before it and carries it.
    std::vector<bool> is_carried;

    /// Any species, for the names and the weight that all have in common.
    const Model &
    shape() const
    {
      return flow != nullptr ? flow->book.shape : groups[0]->model_of(0);
    }

  private:
    /// Sets `members`.
    void
    sort_into_groups(const std::vector<Model> &models, const Fluid *fluid);

    /// Null if there is one group.
    std::unique_ptr<Context> own_context;
    bool                     has_names;
    std::vector<Integral>    integrals;
    /// The input as it was given, with the entries that no model keeps.
    Problem  given_problem;
    Settings given_settings;
  };
} // namespace xhdg::internal
