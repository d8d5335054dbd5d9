#pragma once

#include <xhdg/internal/mesh/mesh.h>
#include <xhdg/internal/mesh/refinement_rule.h>

#include <deal.II/distributed/tria.h>

#include <optional>

namespace xhdg::internal
{
  /// The implementation of Mesh by deal.II's distributed triangulation, which is a p4est forest of
  /// octrees; see Burstedde, Wilcox and Ghattas (SIAM J. Sci. Comput. 33, 2011). Its coarse cells
  /// have size 1, so deal.II's tolerances do not depend on the user's units.
  template <int dim>
  class Forest : public Mesh
  {
  public:
    explicit Forest(const Grid &grid);

    std::shared_ptr<const MeshNumbering>
    number(const std::vector<bool> &is_wet) const override;

    void
    adapt(const std::vector<Mark> &marks, const Geometry &geometry) override;

    /// Rebuilds the mesh as it was after this many calls of adapt().
    std::unique_ptr<Forest>
    after(int n_adaptations) const;

    int
    n_adaptations() const
    {
      return int(history.size());
    }

    /// Moves the vertices onto the layout's box, and returns the triangulation. The mesh can no
    /// longer be adapted afterwards.
    const dealii::parallel::distributed::Triangulation<dim> &
    in_physical_coordinates();

  private:
    using Triangulation = dealii::parallel::distributed::Triangulation<dim>;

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

    /// Repartitions the mesh by cost, unless the imbalance is below the tolerated one.
    void
    balance(double tolerated, const Geometry &geometry);

    const Grid &grid;
    /// The number of refinements that lead from the coarse mesh to level 0.
    int           base_depth = 0;
    Triangulation triangulation;

    /// The cost of each cell, by active_cell_index(). It is used only on several ranks.
    std::vector<unsigned int> costs;

    mutable std::shared_ptr<const MeshNumbering> kept_numbering;
    /// The marks of each call of adapt() in a steady run.
    std::vector<std::vector<Mark>> history;
  };
} // namespace xhdg::internal
