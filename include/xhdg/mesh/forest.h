#pragma once

#include <xhdg/mesh/mesh.h>
#include <xhdg/mesh/refinement_rule.h>

#include <deal.II/distributed/tria.h>

#include <optional>

namespace xhdg::internal
{
  /// The Mesh. Its triangulation has coarse cells of size 1, so deal.II's tolerances never meet the
  /// user's units.
  template <int dim>
  class Forest : public Mesh
  {
  public:
    explicit Forest(const Grid &grid);

    const std::vector<CellKey> &
    cells() const override
    {
      return keys;
    }

    double
    load_imbalance() const override
    {
      return imbalance;
    }

    std::shared_ptr<const MeshNumbering>
    number(const std::vector<bool> &is_wet) const override;

    void
    adapt(const std::vector<Mark> &marks, const Geometry &geometry) override;

    /// A new mesh like this one was after so many calls of adapt().
    std::unique_ptr<Forest>
    after(int n_adaptations) const;

    int
    n_adaptations() const
    {
      return int(history.size());
    }

    /// Moves the vertices onto the layout's box and hands the triangulation out. The mesh can then
    /// no longer be adapted.
    const dealii::parallel::distributed::Triangulation<dim> &
    in_physical_coordinates();

  private:
    using Triangulation = dealii::parallel::distributed::Triangulation<dim>;

    CellKey
    key_of(const typename Triangulation::cell_iterator &cell) const;

    MeshNumbering
    distribute(const std::vector<bool> &is_wet) const;

    void
    make_coarse_mesh();

    void
    list_cells();

    void
    execute(const std::vector<Mark> &marks);

    /// Sets `costs` and `imbalance`.
    void
    weigh(const Geometry &geometry);

    /// Repartitions by cost, unless the imbalance is below this.
    void
    balance(double tolerated, const Geometry &geometry);

    /// Refines the cells of one level as the rule asks.
    void
    refine(int level, const RefinementRule &rule);

    const Grid &grid;
    /// The refinements that lead from the coarse mesh to level 0.
    int                  base_depth = 0;
    Triangulation        triangulation;
    std::vector<CellKey> keys;
    /// By active_cell_index(), on several ranks.
    std::vector<unsigned int>                    costs;
    double                                       imbalance = 1;
    mutable std::shared_ptr<const MeshNumbering> kept_numbering;
    /// The marks of each call of adapt() in a steady run.
    std::vector<std::vector<Mark>> history;
  };
} // namespace xhdg::internal
