// A figure as a sum of functionals, from which its adjoint problem is made.
#pragma once

#include <xhdg/internal/physics/coupling/coupled_system.h>
#include <xhdg/internal/physics/coupling/integrals.h>
#include <xhdg/internal/results/figures.h>
#include <xhdg/internal/results/record.h>

#include <deque>

namespace xhdg::internal
{
  /**
   * The first-order change of a figure F(c_0, c_1, ...) about one steady solution. Each column c_i
   * of the summary is an integral, a quotient of two, or a value at a point, so the change is that
   * of a weighted sum of integrals and point values. An extremum counts as the value at its place.
   */
  class LinearizedFigure
  {
  public:
    /// The solution must outlive this object, and the results must be its own.
    LinearizedFigure(const CoupledSystem  &coupled_system,
                     const Solution       &solution,
                     const Results        &results,
                     const FigureFormulas &formulas,
                     std::size_t           number);

    /// The label under which integrand() reports.
    static constexpr Label label{"figure"};

    /// Returns the weighted integrands in terms of the unknowns of one block. The user's integrals
    /// are written for every block, so a sum over the blocks must take them only once.
    FormCache::Writer
    integrand(std::size_t block, bool has_user_integrals) const;

    struct PointTerm
    {
      std::size_t block;
      Quantity    quantity;
      Vec         point;
      /// The material in which the value is taken, or -1 for any.
      int    material;
      double factor;
    };

    /// Whether the figure has a term in the unknowns of a block.
    bool
    depends_on(std::size_t block) const;

    /// Whether it holds any of the user's integrals.
    bool
    has_user_integrals() const
    {
      return !user_forms.empty();
    }

    std::vector<PointTerm> points;
    /// False if the figure has no value, or depends on a column that is none of those kinds, such
    /// as the greatest speed.
    bool is_complete = true;

  private:
    using Region = std::function<bool(const Place &)>;

    struct IntegralTerm
    {
      std::size_t      block;
      const FormCache *form;
      Label            label;
      Region           region;
      double           factor;
      bool             is_users = false;
    };

    /// Each of these adds the terms of one column, and returns false if it does not know the
    /// column. The second takes the key and the name within one species.
    bool
    add_column(const Record::Key &key, double factor);
    bool
    add_species_column(int                species,
                       const std::string &prefix,
                       const Record::Key &key,
                       double             factor);
    bool
    add_flow_column(const Record::Key &key, double factor);

    /// Returns the number of a boundary, or of a material.
    int
    boundary_number(const std::string &name) const;
    int
    material_number(const std::string &name) const;

    /// Returns the volume of a material, or with -1 that of the domain.
    Region
    volume_of(int material) const;

    /// Returns the volume of the box, by which mean fluxes and velocities are divided.
    double
    box_volume() const;

    const CoupledSystem                &coupled_system;
    const Solution                     &solution;
    const std::map<std::string, double> values;
    /// This form reports the "measure" of every place.
    const FormCache           measure;
    std::deque<UserIntegrals> user_forms;
    std::vector<IntegralTerm> integrals;
  };
} // namespace xhdg::internal
