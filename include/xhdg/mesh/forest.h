#pragma once

#include <xhdg/mesh/mesh.h>

#include <deal.II/distributed/tria.h>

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

    MeshNumbering
    number(const std::vector<bool> &is_wet) const override;

    void
    adapt(const std::vector<Mark> &marks) override;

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

    void
    make_coarse_mesh();

    void
    list_cells();

    void
    execute(const std::vector<Mark> &marks);

    /// Sets `costs` and `imbalance`.
    void
    weigh();

    /// Repartitions by cost, unless the imbalance is below this.
    void
    balance(double tolerated);

    /// Refines the cells of one level that are `wanted`.
    void
    refine(int level, const std::function<bool(const Box &)> &wanted);

    const Grid &grid;
    /// The refinements that lead from the coarse mesh to level 0.
    int                  base_depth = 0;
    Triangulation        triangulation;
    std::vector<CellKey> keys;
    /// By active_cell_index(), on several ranks.
    std::vector<unsigned int> costs;
    double                    imbalance = 1;
    /// The marks of each call of adapt().
    std::vector<std::vector<Mark>> history;
  };
} // namespace xhdg::internal
