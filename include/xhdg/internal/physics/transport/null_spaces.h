// The levels that the equations of transport leave free.

#pragma once

#include <xhdg/internal/physics/transport/equation_block.h>
#include <xhdg/internal/solvers/nonlinear/newton.h>

namespace xhdg::internal
{
  /**
   * The connected components of the domain in which nothing fixes the level of a species, so that
   * the steady Jacobian has a null space. A component is *sealed* if the species has no sink in it
   * and no way out. Its data must then balance, and a uniform source takes up what their quadrature
   * misses by.
   *
   * In general the Jacobian gets a small storage term. That makes it regular, and makes each
   * correction keep the totals that the equations conserve, which are then those of the Initial
   * value. If the null space is known to be the constants, one penalty constraint for each
   * component does the same in a single solve.
   *
   * In time only the storage term holds such a level. A long step makes that term tiny, and
   * round-off of relative size eps nu dt / h^2 then shifts u by a constant, which is taken out.
   *
   * All members are collective.
   */
  class NullSpaces
  {
  public:
    NullSpaces(const EquationBlock &equation_block, const CutDoFHandler &dof_handler);

    /// Whether there may be a null space.
    bool
    may_exist() const;

    /// Whether a flow carries a single species out of each component, and brings none in but by a
    /// given flux. The level is then fixed after all. The residual must be affine.
    bool
    are_drained(const Solution &solution) const;

    /// Whether it is sure to be the constants on the components of a single species, if the
    /// residual is affine.
    bool
    are_constants() const;

    /// Returns the pieces whose first guess matters to the answer. An inflow flushes the others.
    /// Collective.
    ConnectedComponents
    kept(int field) const;

    /// Whether the mean in a sealed component is zero, whatever the Initial value is. The first
    /// release set it so, and that holds for the equations which it could state.
    bool
    has_zero_mean() const;

    /// Sets the constraints for a null space of constants. `rate` is the slowest of diffusion
    /// across the box.
    void
    constrain_by_penalty(Constraints &constraints, const Solution &solution, double rate);

    /// Sets those for any null space, at a first guess. The method must have these constraints.
    void
    constrain_by_storage(Constraints    &constraints,
                         Newton         &newton,
                         const Solution &guess,
                         double          rate);

    /// Gives each sealed component its mean, and tells the user of that. Throws InputError if its
    /// data do not balance.
    void
    conclude(Solution &solution) const;

    /// Sets the constraints for a stage of an affine problem. Unless they change, its coefficients
    /// are looked at only once.
    void
    keep_mass(Constraints    &constraints,
              const Solution &solution,
              double          shift,
              bool            do_coefficients_change);

  private:
    struct OfField
    {
      /// The components that no condition is sure to tie, and among them those that no sink ties
      /// either.
      ConnectedComponents loose;
      ConnectedComponents closed;

      /// For each closed component: whether it is sealed, its integral of the capacity, the sum of
      /// its data, and that sum without signs.
      std::vector<bool>   is_sealed  = {};
      std::vector<double> capacities = {};
      std::vector<double> imbalances = {};
      std::vector<double> inputs     = {};
    };

    /// Sets the masses and the capacities, and takes all closed components to be sealed.
    void
    weigh(const Solution &solution);

    /// Returns, for each closed component, the integral of the capacity times a field.
    std::vector<double>
    integrals(int field, const Solution &solution) const;

    /// Returns, for each closed component, the sum of its rows for v = 1 and m = 1, or of the sizes
    /// of all its rows.
    std::vector<double>
    row_sums(int field, const Data &data, bool is_gross) const;

    /// Adds a source, in proportion to the capacity, to each sealed component.
    void
    add_uniform(int field, const std::vector<double> &sources, Data &data) const;

    /// Makes a right-hand side sum to zero on each sealed component.
    void
    balance(Data &data);

    /// Adds a constant to a field in each sealed component, so that integrals() gives these values.
    void
    set_integrals(int field, const std::vector<double> &targets, Solution &solution) const;

    /// Unseals the components through whose boundary the velocity or a wall carries a field.
    void
    find_leaks(int field, const Solution &solution);

    const EquationBlock &equation_block;
    const CutDoFHandler &dof_handler;
    std::vector<OfField> fields;

    /// The moments of the capacity against each function; see mass_moments().
    CellField masses;

    /// The rate that the steady constraints have been given, or zero if there are none.
    double diffusion_rate = 0;
    bool   is_penalized   = false;

    /// Whether keep_mass() has looked at the coefficients.
    bool is_weighed = false;
  };
} // namespace xhdg::internal
