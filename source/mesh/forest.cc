#include <xhdg/internal/base/work_stream.h>
#include <xhdg/internal/mesh/cost.h>
#include <xhdg/internal/mesh/forest.h>
#include <xhdg/internal/mesh/refinement_rule.h>

#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_face.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/hp/fe_collection.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    constexpr unsigned int wet_element = 0;
    constexpr unsigned int dry_element = 1;

    /// Moving cells between ranks takes deal.II several times as long as refining them.
    constexpr double tolerated_imbalance = 1.02;

    /// Generous bounds of what distribute_dofs() takes for a cell, and for each unknown of one.
    constexpr std::size_t numbering_bytes_per_cell    = 512;
    constexpr std::size_t numbering_bytes_per_unknown = 8 * sizeof(dealii::types::global_dof_index);

    /// Throws std::bad_alloc unless this much memory can be allocated. deal.II 9.4 drops the
    /// exception of a task that returns nothing, so distribute_dofs() would continue with
    /// incomplete tables.
    void
    demand_room(const std::size_t bytes)
    {
      void *volatile const room = ::operator new(bytes);

      ::operator delete(room);
    }

    /// The trace on a hanging face is the coarse cell's, and on a periodic face the lower side's.
    template <typename Iterator>
    TraceFace
    trace_face_of(const Iterator &cell, const unsigned int f)
    {
      const bool is_periodic = cell->has_periodic_neighbor(f);
      if (is_periodic || !cell->at_boundary(f))
        {
          const auto neighbor   = cell->neighbor_or_periodic_neighbor(f);
          const bool is_coarser = neighbor->level() < cell->level();
          if ((is_coarser || (is_periodic && f % 2 == 1)) && neighbor->is_active() &&
              neighbor->active_fe_index() == wet_element)
            return {long(neighbor->face(f ^ 1U)->dof_index(0, wet_element)), is_coarser};
        }
      return {long(cell->face(f)->dof_index(0, wet_element)), false};
    }

    /// The implementation of Mesh by deal.II's distributed triangulation, which is a p4est forest
    /// of octrees; see Burstedde, Wilcox and Ghattas (SIAM J. Sci. Comput. 33, 2011). Its coarse
    /// cells have size 1, so deal.II's tolerances do not depend on the user's units.
    template <int dim>
    class Forest : public Mesh
    {
    public:
      explicit Forest(const Grid &grid)
        : grid(&grid)
        , triangulation(
            grid.comm.get(), Triangulation::none, Triangulation::no_automatic_repartitioning)
      {
        make_coarse_mesh();
        triangulation.signals.weight.connect(
          [this](const typename Triangulation::cell_iterator &cell, auto /*status*/) {
            return costs[cell->active_cell_index()];
          });
        list_cells();
        balance(tolerated_imbalance, grid.geometry);

        const RefinementRule rule(grid);
        for (int level = -base_depth; level < rule.depth(); ++level)
          {
            std::vector<Mark> marks(keys.size(), Mark::keep);
            work_stream<NoScratch>(grid.comm, keys,
                                   [&](const CellKey &key, NoScratch & /*scratch*/) {
                                     if (key.level == level && rule.refines(key, grid.geometry))
                                       marks[&key - keys.data()] = Mark::refine;
                                   });
            execute(marks);
            balance(tolerated_imbalance, grid.geometry);
          }
      }

      std::shared_ptr<const MeshNumbering>
      number(const std::vector<bool> &is_wet) const override
      {
        if (grid->movers.empty())
          return std::make_shared<const MeshNumbering>(distribute(is_wet));
        if (!kept_numbering)
          kept_numbering =
            std::make_shared<const MeshNumbering>(distribute(std::vector<bool>(keys.size(), true)));
        return kept_numbering;
      }

      void
      adapt(const std::vector<Mark> &marks, const Geometry &geometry) override
      {
        execute(marks);
        // Siblings can be coarsened only on one rank, where a new partition puts them.
        balance(0, geometry);
        if (!grid->has_changing_cells())
          history.push_back(marks);
      }

      void
      turn_to(const Grid &other) override
      {
        grid = &other;
        kept_numbering.reset();
      }

      int
      n_adaptations() const override
      {
        return int(history.size());
      }

      /// Moves the vertices onto the layout's box, and returns the triangulation.
      const dealii::Triangulation<dim> &
      in_physical_coordinates()
      {
        const Vec size = grid->cell_size(-base_depth);
        dealii::GridTools::transform(
          [&](dealii::Point<dim> x) {
            for (int d = 0; d < dim; ++d)
              x[d] = grid->layout.box.lower[d] + x[d] * size[d];
            return x;
          },
          triangulation);
        return triangulation;
      }

      /// Rebuilds the mesh as it was after this many calls of adapt(). Returns null if there have
      /// been no more.
      std::unique_ptr<Forest>
      rewound(const int n_adaptations) const
      {
        if (int(history.size()) <= n_adaptations)
          return nullptr;
        auto earlier = std::make_unique<Forest>(*grid);
        for (int k = 0; k < n_adaptations; ++k)
          earlier->adapt(history[k], grid->geometry);
        return earlier;
      }

    private:
      using Triangulation = dealii::parallel::distributed::Triangulation<dim>;

      void
      make_coarse_mesh()
      {
        // Every rank holds the coarse mesh, so it is as small as the cell counts allow.
        check_size_in_advance(*grid);
        base_depth = cell_counts(*grid).depth();
        std::vector<unsigned int> counts(dim);
        dealii::Point<dim>        corner;
        for (int d = 0; d < dim; ++d)
          {
            counts[d] = grid->settings.mesh.cells[d] / (1 << base_depth);
            corner[d] = counts[d];
          }
        dealii::GridGenerator::subdivided_hyper_rectangle(triangulation, counts,
                                                          dealii::Point<dim>(), corner, true);

        std::vector<dealii::GridTools::PeriodicFacePair<typename Triangulation::cell_iterator>>
          pairs;
        for (int d = 0; d < dim; ++d)
          if (grid->layout.periodic[d])
            dealii::GridTools::collect_periodic_faces(triangulation, 2 * d, 2 * d + 1, d, pairs);
        if (!pairs.empty())
          triangulation.add_periodicity(pairs);
      }

      void
      list_cells()
      {
        kept_numbering.reset();
        keys.clear();
        for (const auto &cell : triangulation.active_cell_iterators())
          if (cell->is_locally_owned())
            {
              CellKey key{cell->level() - base_depth};
              for (int d = 0; d < dim; ++d)
                key.index[d] =
                  std::int64_t(cell->vertex(0)[d] * double(std::int64_t(1) << cell->level()));
              keys.push_back(key);
            }
      }

      /// Sets `costs` and `imbalance`.
      void
      weigh(const Geometry &geometry)
      {
        std::vector<unsigned int> own(keys.size());
        work_stream<NoScratch>(grid->comm, keys, [&](const CellKey &key, NoScratch & /*scratch*/) {
          own[&key - keys.data()] = cell_cost(*grid, geometry, key);
        });
        costs.assign(triangulation.n_active_cells(), 0);
        auto cost = own.begin();
        for (const auto &cell : triangulation.active_cell_iterators())
          if (cell->is_locally_owned())
            costs[cell->active_cell_index()] = *cost++;
        const double sum = std::accumulate(own.begin(), own.end(), 0.);
        imbalance        = grid->comm.max(sum) * grid->comm.size() / grid->comm.sum(sum);
      }

      /// Repartitions the mesh by cost, unless the imbalance is below the tolerated one.
      void
      balance(const double tolerated, const Geometry &geometry)
      {
        if (grid->comm.size() == 1)
          return;
        weigh(geometry);
        if (imbalance < tolerated)
          return;
        triangulation.repartition();
        list_cells();
        weigh(geometry);
      }

      void
      execute(const std::vector<Mark> &marks)
      {
        // p4est's coordinates are integers of 30 bits in 2D, and of 19 in some 3D builds.
        constexpr int deepest   = dim == 2 ? 29 : 18;
        double        n_refined = 0;
        auto          mark      = marks.begin();
        for (const auto &cell : triangulation.active_cell_iterators())
          if (cell->is_locally_owned())
            {
              if (*mark == Mark::refine && cell->level() < deepest)
                {
                  cell->set_refine_flag();
                  ++n_refined;
                }
              else if (*mark == Mark::coarsen && cell->level() > base_depth)
                cell->set_coarsen_flag();
              ++mark;
            }
        check_size(*grid, grid->comm.sum(n_refined) * (1U << dim));
        triangulation.execute_coarsening_and_refinement();
        list_cells();
      }

      MeshNumbering
      distribute(const std::vector<bool> &is_wet) const
      {
        dealii::DoFHandler<dim> traces(triangulation);
        auto                    flag = is_wet.begin();
        for (const auto &cell : traces.active_cell_iterators())
          if (cell->is_locally_owned())
            cell->set_active_fe_index(*flag++ ? wet_element : dry_element);
        const dealii::FE_FaceQ<dim> element(grid->settings.discretization.degree);
        const std::size_t           n_wet = std::count(is_wet.begin(), is_wet.end(), true);
        demand_room(numbering_bytes_per_cell * triangulation.n_cells() +
                    numbering_bytes_per_unknown * n_wet * element.n_dofs_per_cell());
        traces.distribute_dofs(dealii::hp::FECollection<dim>(element, dealii::FE_Nothing<dim>()));

        MeshNumbering numbering;
        numbering.offsets = grid->comm.offsets(traces.n_locally_owned_dofs());
        for (const auto &cell : traces.active_cell_iterators())
          if (cell->is_locally_owned())
            for (unsigned int f = 0; f < 2 * dim; ++f)
              numbering.trace_faces.push_back(
                cell->active_fe_index() == wet_element ? trace_face_of(cell, f) : TraceFace());

        dealii::DoFHandler<dim> vertices(triangulation);
        demand_room(numbering_bytes_per_cell * triangulation.n_cells());
        vertices.distribute_dofs(dealii::FE_Q<dim>(1));
        for (const auto &cell : vertices.active_cell_iterators())
          if (cell->is_locally_owned())
            for (unsigned int v = 0; v < 1U << dim; ++v)
              numbering.vertices.push_back(int(cell->vertex_dof_index(v, 0)));
        return numbering;
      }

      const Grid *grid;
      /// The number of refinements that lead from the coarse mesh to level 0.
      int           base_depth = 0;
      Triangulation triangulation;

      /// The cost of each cell, by active_cell_index(). It is used only on several ranks.
      std::vector<unsigned int> costs;

      mutable std::shared_ptr<const MeshNumbering> kept_numbering;
      /// The marks of each call of adapt(), unless the cells change during a run in time.
      std::vector<std::vector<Mark>> history;
    };
  } // namespace

  Box
  box_of(const CellKey &key, const Grid &grid)
  {
    const Box &domain = grid.layout.box;
    Box        box;
    for (int d = 0; d < grid.layout.dim; ++d)
      {
        const double count      = std::ldexp(grid.settings.mesh.cells[d], key.level);
        const auto   coordinate = [&](const double i) {
          return i == count ? domain.upper[d] : domain.lower[d] + i / count * domain.size(d);
        };
        box.lower[d] = coordinate(double(key.index[d]));
        box.upper[d] = coordinate(double(key.index[d] + 1));
      }
    return box;
  }

  template <int dim>
  const dealii::Triangulation<dim> &
  physical_triangulation(std::shared_ptr<Mesh> &mesh, const int n_adaptations)
  {
    if (std::unique_ptr<Mesh> earlier =
          dynamic_cast<const Forest<dim> &>(*mesh).rewound(n_adaptations))
      mesh = std::move(earlier);
    return dynamic_cast<Forest<dim> &>(*mesh).in_physical_coordinates();
  }

  template const dealii::Triangulation<2> &
  physical_triangulation<2>(std::shared_ptr<Mesh> &, int);
  template const dealii::Triangulation<3> &
  physical_triangulation<3>(std::shared_ptr<Mesh> &, int);

  std::unique_ptr<Mesh>
  Mesh::create(const Grid &grid)
  {
    if (grid.layout.dim == 2)
      return std::make_unique<Forest<2>>(grid);
    return std::make_unique<Forest<3>>(grid);
  }
} // namespace xhdg::internal
