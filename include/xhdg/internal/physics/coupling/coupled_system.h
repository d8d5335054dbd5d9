#pragma once

#include <xhdg/internal/physics/flow/incompressible.h>
#include <xhdg/internal/physics/transport/equation_block.h>

namespace xhdg::internal
{
  class FreeShapes;

  /**
   * All species of a Problem. Those that depend on each other form an EquationBlock. The blocks
   * share the mesh and its cut cells, and each has a trace system of its own. A computed flow is
   * the first block, with the species that act back on it. All members are collective.
   */
  class CoupledSystem
  {
  public:
    /// Throws InputError, the same on all ranks.
    CoupledSystem(const Problem &problem, const Settings &settings, MPI_Comm comm);

    /// That of all species, in their order, and then of the velocity.
    SpatialDiscretization &
    discretization() const
    {
      return own_discretization ? *own_discretization : equation_blocks[0]->discretization;
    }

    std::unique_ptr<Solver>
    make_solver(std::shared_ptr<const CutDoFHandler> dof_handler) const;

    void
    set_time(double time) const;

    /// Hands the flow of a solution, as it is now, to the blocks that it carries.
    void
    lend_flow(Solution &solution) const;

    /// See Solver::check_data().
    void
    check_data(const std::shared_ptr<const CutDoFHandler> &dof_handler) const;

    /// Returns all figures but the resolution. See species_figures() for `is_detailed`.
    Results
    figures(const Solution &solution, bool is_detailed = true) const;

    /// What the problem remembers beside its fields, by name, which a checkpoint stores.
    NamedStates
    lumped_states(const Solution &solution) const;

    /// Lets the free shapes take some trajectories, or start again if there are none.
    void
    follow(const std::vector<Trajectory> &shapes) const;

    /// Goes on from such states, at a time.
    void
    restore(const NamedStates &states, double time) const;

    /// That of the species that is resolved worst.
    Resolution
    resolution(const Solution &solution) const;

    /// Of entries that act nowhere on some cells, and of what has to be guessed.
    std::vector<Remark>
    remarks_on_entries(const CutDoFHandler &dof_handler) const;

    /// Those, and what concerns a solution, given its figures.
    std::vector<Remark>
    remarks(const Solution &solution, const Results &results) const;

    /// Whether a coefficient has a peak or a dip that the cells do not show, and that no estimate
    /// from the solution can know of.
    bool
    has_hidden_features(const Solution &solution) const;

    /// See EquationBlock::sample_boundaries().
    void
    sample_boundaries(const Solution                                    &solution,
                      int                                                species,
                      const std::function<void(const BoundarySample &)> &visit,
                      const std::function<bool(int)>                    &is_wanted) const;

    /// The first for an empty name. Throws InputError.
    int
    species_number(const std::string &name) const;

    const Solution &
    solution_of(const std::size_t equation_block, const Solution &whole) const
    {
      return equation_blocks.size() == 1 ? whole : whole.equation_blocks[equation_block];
    }

    std::vector<std::unique_ptr<EquationBlock>> equation_blocks;
    /// The fields of each.
    std::vector<std::vector<int>> members;
    /// The first block, or null.
    Incompressible *flow = nullptr;
    /// For each block, whether the flow is solved before it, and carries it or stands in its
    /// formulas.
    std::vector<bool> is_carried;

    /// The shapes that the solution moves.
    std::shared_ptr<FreeShapes> free_shapes;
    /// What all species have in common.
    Domain domain;
    /// The user's integrals, with `u` standing for the first species.
    std::vector<Integral> integrals;
    /// The problem as it was given, with the entries that no model keeps.
    Problem given_problem;

    /// Returns the block of a species, and its field there.
    std::pair<std::size_t, int>
    place_of_species(int species) const;

  private:
    CoupledSystem(const std::shared_ptr<FreeShapes> &shapes,
                  const Settings                    &settings,
                  MPI_Comm                           comm);

    CoupledSystem(const Problem     &problem,
                  const Settings    &settings,
                  MPI_Comm           comm,
                  std::vector<Model> models);

    /// Sets `members`.
    void
    sort_into_blocks(const std::vector<Model> &models, const Fluid *fluid);

    /// Null if there is one block.
    std::unique_ptr<SpatialDiscretization> own_discretization;
    bool                                   has_names;
    /// The settings as they were given.
    Settings given_settings;
  };
} // namespace xhdg::internal
