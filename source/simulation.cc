#include <xhdg/base/text.h>
#include <xhdg/drivers/adaptive.h>
#include <xhdg/drivers/estimator.h>
#include <xhdg/drivers/steady.h>
#include <xhdg/drivers/time_stepper.h>
#include <xhdg/results/field_files.h>
#include <xhdg/results/measure.h>
#include <xhdg/results/warnings.h>
#include <xhdg/simulation.h>
#include <xhdg/trace/forest.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_dgq.h>

namespace xhdg
{
  using namespace internal;

  namespace
  {
    /// u of a cell's largest piece at points of the full cell. A sliver's functions grow so much
    /// beyond it that the fastest are left out.
    Matrix
    extended_values(const Batch            &batch,
                    const Matrix           &u,
                    const int               lane,
                    const std::vector<Vec> &points)
    {
      const Batch::Slot &slot = *std::max_element(
        batch.slots.begin(), batch.slots.end(),
        [](const Batch::Slot &a, const Batch::Slot &b) { return a.volume < b.volume; });
      const Matrix table = slot.basis->values(points);
      Matrix       values(table.rows(), 1);
      for (int j = 0; j < table.columns(); ++j)
        if (std::all_of(&table(0, j), &table(0, j) + table.rows(),
                        [](const double value) { return std::abs(value) < 1e9; }))
          add(values, table.column_range(j, 1), u(lane, slot.u + j));
      return values;
    }
  } // namespace

  template <int dim>
  struct Simulation<dim>::State
  {
    State(const Problem &problem, const Settings &settings, MPI_Comm communicator)
      : context(problem, settings, communicator)
    {
    }

    const Solution &
    solved() const
    {
      if (current == nullptr)
        throw InputError("there is no solution yet; call Simulation::run() first");
      return *current;
    }

    Context                      context;
    std::vector<std::string>     notes;
    std::shared_ptr<Forest<dim>> mesh;
    Solution                     last;
    /// The solution that an observer sees, or the last one.
    const Solution                          *current = nullptr;
    std::unique_ptr<dealii::DoFHandler<dim>> dof_handler;
    std::map<std::string, FieldFiles>        files;
  };

  template <int dim>
  Simulation<dim>::Simulation(Problem problem, const Settings &settings, MPI_Comm communicator)
  {
    problem.dimension   = dim;
    state               = std::make_unique<State>(problem, settings, communicator);
    state->context.note = [this](const std::string &note) { state->notes.push_back(note); };
  }

  template <int dim>
  Simulation<dim>::~Simulation() = default;

  template <int dim>
  void
  Simulation<dim>::run(const std::function<void()> &observer)
  {
    Context &context = state->context;
    state->current   = nullptr;
    state->dof_handler.reset();
    state->notes.clear();
    context.solver = {};
    context.model.set_time(0);
    state->mesh        = std::make_shared<Forest<dim>>(context);
    const auto observe = [&](const Solution &solution) {
      state->current = &solution;
      try
        {
          if (observer)
            observer();
        }
      catch (...)
        {
          state->current = nullptr;
          throw;
        }
      state->current = nullptr;
    };

    if (context.is_steady())
      state->last = solve_adaptively(context, state->mesh, observe);
    else
      {
        TimeStepper stepper(context, make_skeleton(context, *state->mesh));
        while (!stepper.is_finished())
          {
            stepper.step();
            observe(stepper.solution);
          }
        state->last = std::move(stepper.solution);
      }
    state->current = &state->last;
  }

  template <int dim>
  Results
  Simulation<dim>::results() const
  {
    Results figures    = measure(state->context, state->solved());
    figures.resolution = estimate_resolution(state->context, state->solved()).value;
    return figures;
  }

  template <int dim>
  std::vector<std::string>
  Simulation<dim>::warnings() const
  {
    const Context           &context  = state->context;
    const Solution          &solution = state->solved();
    std::vector<std::string> all      = state->notes;
    for (const Remark &remark : remarks_on(context, solution, measure(context, solution),
                                           estimate_resolution(context, solution)))
      all.push_back(remark.text);
    return all;
  }

  template <int dim>
  std::vector<std::optional<double>>
  Simulation<dim>::values(const std::vector<dealii::Point<dim>> &points) const
  {
    std::vector<Vec> places(points.size());
    std::transform(points.begin(), points.end(), places.begin(), to_vec<dealii::Point<dim>>);
    return point_values(state->context, state->solved(), places);
  }

  template <int dim>
  std::vector<BoundaryPoint<dim>>
  Simulation<dim>::boundary_points(const std::string &name) const
  {
    std::vector<std::string> names;
    for (const BoundaryCondition &boundary : state->context.model.boundaries)
      names.push_back(lower_case(boundary.name));
    const int id = int(std::find(names.begin(), names.end(), lower_case(name)) - names.begin());
    if (id == int(names.size()))
      throw InputError("there is no boundary " + in_quotes(name) + "; did you mean '" +
                       nearest(name, names) + "'?");

    std::vector<BoundaryPoint<dim>> points;
    for_each_boundary_sample(state->context, state->solved(), [&](const BoundarySample &sample) {
      for (int i = 0; i < sample.rule.size() && sample.boundary == id; ++i)
        {
          BoundaryPoint<dim> point{
            {}, {}, sample.rule.weights[i], sample.values.trace[i], sample.values.flux[i]};
          for (int d = 0; d < dim; ++d)
            {
              point.point[d]  = sample.batch.box(sample.lane).at(sample.rule.points[i])[d];
              point.normal[d] = sample.rule.normals[i][d];
            }
          points.push_back(point);
        }
    });
    return points;
  }

  template <int dim>
  const dealii::DoFHandler<dim> &
  Simulation<dim>::dof_handler() const
  {
    if (&state->solved() != &state->last)
      throw InputError("the FE_DGQ field is to be had only after Simulation::run() has returned");
    if (!state->dof_handler)
      {
        // The last mesh is not solved on if it turns out to have too many unknowns.
        if (state->mesh->n_adaptations() > state->last.cycle)
          state->mesh = state->mesh->after(state->last.cycle);
        state->dof_handler =
          std::make_unique<dealii::DoFHandler<dim>>(state->mesh->in_physical_coordinates());
        state->dof_handler->distribute_dofs(dealii::FE_DGQ<dim>(state->context.element.degree + 1));
      }
    return *state->dof_handler;
  }

  template <int dim>
  dealii::LinearAlgebra::distributed::Vector<double>
  Simulation<dim>::dg_vector() const
  {
    const dealii::DoFHandler<dim>                     &dofs = dof_handler();
    dealii::LinearAlgebra::distributed::Vector<double> vector(
      dofs.locally_owned_dofs(), dealii::DoFTools::extract_locally_relevant_dofs(dofs),
      state->context.comm.get());
    std::vector<typename dealii::DoFHandler<dim>::active_cell_iterator> cells;
    for (const auto &cell : dofs.active_cell_iterators())
      if (cell->is_locally_owned())
        cells.push_back(cell);
    std::vector<Vec> nodes;
    for (const dealii::Point<dim> &node : dofs.get_fe().get_unit_support_points())
      nodes.push_back(to_vec(node));

    std::vector<dealii::types::global_dof_index> indices(nodes.size());
    for (std::size_t b = 0; b < state->last.states.size(); ++b)
      {
        const Batch &batch = state->last.skeleton->batches[b];
        for (int lane = 0; lane < batch.lanes(); ++lane)
          {
            const Matrix values = extended_values(batch, state->last.states[b].u, lane, nodes);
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
    const Solution &solution = state->solved();
    state->context.comm.on_root([&] { prepare_directory(directory); });
    state->files.try_emplace(directory, directory)
      .first->second.write(state->context, solution,
                           state->context.is_steady() ? solution.cycle : solution.time);
  }

  template class Simulation<2>;
  template class Simulation<3>;
} // namespace xhdg
