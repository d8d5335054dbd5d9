#include <xhdg/internal/base/text.h>
#include <xhdg/internal/mesh/forest.h>
#include <xhdg/internal/run/engine.h>
#include <xhdg/run.h>
#include <xhdg/simulation.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_dgq.h>

namespace xhdg
{
  using namespace internal;

  namespace
  {
    /// A function that grows past this on the full cell would bring more round-off than shape.
    constexpr double largest_growth = 1e9;

    /// u of a cell's largest piece at points of the full cell. A sliver's functions grow so much
    /// beyond it that the fastest are left out.
    Matrix
    extended_values(const Batch            &batch,
                    const Matrix           &u,
                    const int               lane,
                    const int               field,
                    const std::vector<Vec> &points)
    {
      const Batch::DoFRange &dofs = *std::max_element(
        batch.dof_ranges.begin(), batch.dof_ranges.end(),
        [](const Batch::DoFRange &a, const Batch::DoFRange &b) { return a.volume < b.volume; });
      const Matrix table = dofs.basis->values(points);
      Matrix       values(table.rows(), 1);
      for (int j = 0; j < table.columns(); ++j)
        if (std::all_of(&table(0, j), &table(0, j) + table.rows(),
                        [](const double value) { return std::abs(value) < largest_growth; }))
          add(values, table.column_range(j, 1), u(lane, dofs.u_of(field) + j));
      return values;
    }
  } // namespace

  template <int dim>
  struct Simulation<dim>::State
  {
    State(const Problem &problem, const Settings &settings, MPI_Comm communicator)
      : run(problem, settings, communicator)
      , engine(run.engine())
    {
      engine.keeps_mesh = true;
      run.on_note([this](const std::string &note) { notes.push_back(note); });
    }

    /// The solution that an observer sees, or the last one.
    const Solution &
    solved() const
    {
      if (!is_observed && !has_finished)
        throw InputError("there is no solution yet; call Simulation::run() first");
      return engine.solution();
    }

    xhdg::State
    view() const
    {
      solved();
      return run.state();
    }

    Run                                      run;
    Engine                                  &engine;
    std::vector<std::string>                 notes;
    bool                                     is_observed  = false;
    bool                                     has_finished = false;
    std::unique_ptr<dealii::DoFHandler<dim>> dof_handler;
  };

  template <int dim>
  Simulation<dim>::Simulation(Problem problem, const Settings &settings, MPI_Comm communicator)
  {
    problem.dimension = dim;
    state             = std::make_unique<State>(problem, settings, communicator);
  }

  template <int dim>
  Simulation<dim>::~Simulation() = default;

  template <int dim>
  void
  Simulation<dim>::run(const std::function<void()> &observer)
  {
    state->has_finished = false;
    state->dof_handler.reset();
    state->notes.clear();
    state->run.start();
    while (state->run.advance())
      {
        state->is_observed = true;
        try
          {
            if (observer)
              observer();
          }
        catch (...)
          {
            state->is_observed = false;
            throw;
          }
        state->is_observed = false;
      }
    state->has_finished = true;
  }

  template <int dim>
  Results
  Simulation<dim>::results() const
  {
    return state->view().results();
  }

  template <int dim>
  std::vector<std::string>
  Simulation<dim>::warnings() const
  {
    std::vector<std::string> all = state->notes;
    for (const Remark &remark : state->view().remarks(results()))
      all.push_back(remark.text);
    return all;
  }

  template <int dim>
  std::vector<std::optional<double>>
  Simulation<dim>::values(const std::vector<dealii::Point<dim>> &points) const
  {
    return values(points, "");
  }

  template <int dim>
  std::vector<std::optional<double>>
  Simulation<dim>::values(const std::vector<dealii::Point<dim>> &points,
                          const std::string                     &species) const
  {
    std::vector<Vec> places(points.size());
    std::transform(points.begin(), points.end(), places.begin(), to_vec<dealii::Point<dim>>);
    return state->view().values(places, species);
  }

  template <int dim>
  std::vector<std::optional<FlowValue>>
  Simulation<dim>::flow_values(const std::vector<dealii::Point<dim>> &points) const
  {
    std::vector<Vec> places(points.size());
    std::transform(points.begin(), points.end(), places.begin(), to_vec<dealii::Point<dim>>);
    return state->view().flow_values(places);
  }

  template <int dim>
  std::vector<BoundaryPoint<dim>>
  Simulation<dim>::boundary_points(const std::string &name) const
  {
    return boundary_points(name, "");
  }

  template <int dim>
  std::vector<BoundaryPoint<dim>>
  Simulation<dim>::boundary_points(const std::string &name, const std::string &species) const
  {
    const CoupledSystem     &coupled_system = *state->engine.physics;
    std::vector<std::string> names;
    names.reserve(coupled_system.domain.boundary_names.size());
    for (const std::string &boundary : coupled_system.domain.boundary_names)
      names.push_back(lower_case(boundary));
    const int id = int(std::find(names.begin(), names.end(), lower_case(name)) - names.begin());
    if (id == int(names.size()))
      throw InputError("there is no boundary " + in_quotes(name) + "; did you mean '" +
                       nearest(name, names) + "'?");

    std::vector<BoundaryPoint<dim>> points;
    coupled_system.sample_boundaries(
      state->solved(), coupled_system.species_number(species),
      [&](const BoundarySample &sample) {
        for (int i = 0; i < sample.size(); ++i)
          {
            BoundaryPoint<dim> point{
              {}, {}, sample.weight(i), sample["trace"][i], sample["flux"][i]};
            for (int d = 0; d < dim; ++d)
              {
                point.point[d]  = sample.evaluator.points[i][d];
                point.normal[d] = sample.evaluator.points.normals[d][i];
              }
            points.push_back(point);
          }
      },
      [&](const int boundary) { return boundary == id; });
    return points;
  }

  template <int dim>
  const dealii::DoFHandler<dim> &
  Simulation<dim>::dof_handler() const
  {
    const int cycle = state->solved().cycle;
    if (!state->has_finished)
      throw InputError("the FE_DGQ field is to be had only after Simulation::run() has returned");
    if (!state->dof_handler)
      {
        // The last mesh is not solved on if it turns out to have too many unknowns.
        state->dof_handler = std::make_unique<dealii::DoFHandler<dim>>(
          physical_triangulation<dim>(state->engine.mesh, state->engine.n_adaptations + cycle));
        state->dof_handler->distribute_dofs(
          dealii::FE_DGQ<dim>(state->engine.discretization().element.degree + 1));
      }
    return *state->dof_handler;
  }

  template <int dim>
  dealii::LinearAlgebra::distributed::Vector<double>
  Simulation<dim>::dg_vector() const
  {
    return dg_vector("");
  }

  template <int dim>
  dealii::LinearAlgebra::distributed::Vector<double>
  Simulation<dim>::dg_vector(const std::string &species) const
  {
    const std::vector<Unknown> &fields = state->engine.discretization().fields;
    const auto component = std::find_if(fields.begin(), fields.end(), [&](const Unknown &each) {
      return each.axis >= 0 && each.name == species;
    });
    const int  field     = component != fields.end() ? int(component - fields.begin()) :
                                                       state->engine.physics->species_number(species);
    const dealii::DoFHandler<dim>                     &dofs = dof_handler();
    dealii::LinearAlgebra::distributed::Vector<double> vector(
      dofs.locally_owned_dofs(), dealii::DoFTools::extract_locally_relevant_dofs(dofs),
      state->engine.discretization().comm.get());
    std::vector<typename dealii::DoFHandler<dim>::active_cell_iterator> cells;
    for (const auto &cell : dofs.active_cell_iterators())
      if (cell->is_locally_owned())
        cells.push_back(cell);
    std::vector<Vec> nodes;
    for (const dealii::Point<dim> &node : dofs.get_fe().get_unit_support_points())
      nodes.push_back(to_vec(node));

    std::vector<dealii::types::global_dof_index> indices(nodes.size());
    const Solution                              &solution = state->solved();
    for (const Batch &batch : solution.dof_handler->batches)
      {
        for (int lane = 0; lane < batch.lanes(); ++lane)
          {
            const Matrix values =
              extended_values(batch, solution.states[batch.number].u, lane, field, nodes);
            cells[batch.cells[lane]]->get_dof_indices(indices);
            for (int i = 0; i < values.rows(); ++i)
              vector[indices[i]] = values(i, 0);
          }
      }
    vector.update_ghost_values();
    return vector;
  }

  template <int dim>
  void
  Simulation<dim>::write_fields(const std::string &directory)
  {
    state->view().write_fields(directory);
  }

  template class Simulation<2>;
  template class Simulation<3>;
} // namespace xhdg
