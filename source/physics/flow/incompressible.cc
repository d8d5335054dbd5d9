#include <xhdg/base/error.h>
#include <xhdg/expression/analysis.h>
#include <xhdg/physics/flow/flow_problem.h>
#include <xhdg/physics/flow/incompressible.h>
#include <xhdg/physics/flow/saddle_operator.h>
#include <xhdg/physics/general/sites.h>
#include <xhdg/physics/general/whole_jacobian.h>
#include <xhdg/physics/transport/species.h>

#include <algorithm>
#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// In a piece below this share of its cell, a pressure of mu v / h makes the fluid yield by so
    /// much of v.
    constexpr double sliver_fraction = 1e-3;
    constexpr double sliver_yield    = 1e-10;

    Settings
    without_time(Settings settings)
    {
      settings.time             = {};
      settings.adaptivity.every = 0;
      return settings;
    }

    /// The problem whose steady flow is the initial value of another's.
    Problem
    first_problem(Problem problem)
    {
      const Problem own = problem_of(problem, 0);
      problem.flow      = own.flow;
      for (Field *const field : fields_of(problem.flow))
        {
          FieldData data  = field->data();
          data.expression = with_unknowns(data.expression, [&](const int variable) {
            const Equation  equation = problem_of(own, variable - first_species).equation;
            const FieldData value =
              (equation.initial_value.data().is_exact ? equation.exact_solution.value_or(0) :
                                                        equation.initial_value)
                .data();
            if (value.callback)
              throw InputError("Flow/Initial velocity can be 'steady' only if the Initial values "
                               "that the flow depends on are formulas");
            return value.expression;
          });
          *field          = Field(data);
        }
      problem.flow.starts_steady = false;
      return problem;
    }

    /// A whole cell's matrix of (u, p, û) with room for the mean, from that of (u, û). The pressure
    /// has (grad p, w) - <p n, m>, and minus the transpose.
    Matrix
    with_pressure(const Batch &batch, const Matrix &matrix, const bool is_solid)
    {
      const Element &element = *batch.element;
      const int      n       = batch.n_u;
      const int      k       = element.n_q();
      const int      m       = batch.n_traces();
      Matrix         all(n + k + m + 1, n + k + m + 1);
      add(all.block(0, 0, n, n), matrix.block(0, 0, n, n));
      add(all.block(0, n + k, n, m), matrix.block(0, n, n, m));
      add(all.block(n + k, 0, m, n), matrix.block(n, 0, m, n));
      add(all.block(n + k, n + k, m, m), matrix.block(n, n, m, m));
      for (int i = batch.slots[0].u_of(element.n_scalars); i < n + k && is_solid; ++i)
        all(i, i) = 1;

      const auto couple = [&](const int first, const ConstView &block, const double factor) {
        add(all.block(first, n, block.rows, k), block, factor);
        add(all.block(n, first, k, block.rows), block.t(), -factor);
      };
      for (int d = 0; d < element.dim && !is_solid; ++d)
        {
          const int    field = element.n_scalars + d;
          const double area  = batch.slots[0].volume / batch.size[d];
          couple(batch.slots[0].u_of(field), element.derivatives[d].column_range(0, k), area);
          for (const int face : {2 * d, 2 * d + 1})
            couple(n + k + (face * element.n_fields + field) * element.n_trace(),
                   element.projections[face].column_range(0, k), -area * face_normal(face)[d]);
        }
      return all;
    }
  } // namespace

  Incompressible::Members
  Incompressible::members_of(const Problem            &problem,
                             const Model              &shape,
                             const std::vector<Model> &species,
                             const Settings           &settings)
  {
    std::vector<int> numbers(species.size());
    std::transform(species.begin(), species.end(), numbers.begin(), std::mem_fn(&Model::species));
    const auto fluid    = std::make_shared<Fluid>(problem, settings, shape);
    fluid->hydrostatics = {fluid->zones.at(0).force, shape, species};
    return {fluid, std::make_shared<FlowLaws>(fluid, shape, numbers)};
  }

  Incompressible::Incompressible(const Members            &members,
                                 const Model              &shape,
                                 const std::vector<Model> &species,
                                 const Settings           &settings,
                                 MPI_Comm                  comm)
    : GeneralTransport(shape,
                       species,
                       members.fluid->unknowns(),
                       members.laws,
                       members.fluid->is_steady ? without_time(settings) : settings,
                       comm)
    , fluid(members.fluid)
    , laws(members.laws)
    , has_q_in_conditions(
        fluid->has_full_stress &&
        std::any_of(fluid->walls.begin(), fluid->walls.end(), [](const Fluid::Wall &wall) {
          return wall.condition == FlowCondition::pressure;
        }))
  {
  }

  Incompressible::Incompressible(const Problem            &problem,
                                 const Model              &shape,
                                 const std::vector<Model> &species,
                                 const Settings           &settings,
                                 MPI_Comm                  comm)
    : Incompressible(members_of(problem, shape, species, settings), shape, species, settings, comm)
  {
    if (!problem.flow.starts_steady || fluid->is_steady)
      return;
    // It keeps the zones of this flow, so that the two share their cells.
    Model first = shape;
    for (auto &[medium, flow] : first.flows)
      {
        Problem own = problem;
        own.flow    = flow;
        flow        = first_problem(own).flow;
      }

    first_flow = std::make_unique<Incompressible>(
      first_problem(problem), first, std::vector<Model>(), without_time(settings), comm);
    first_flow->needs_stable_state = false;
  }

  double
  Incompressible::compliance(const Batch &batch, const int piece, const double shift) const
  {
    if (batch.fraction(piece) > sliver_fraction || fluid->is_solid(batch.slots[piece].medium))
      return 0;
    const Box    box = batch.box(0);
    const double mu  = flux_scale(batch, 0, piece, context.n_fields - 1) +
                      fluid->density * shift * std::pow(batch.size[0], 2);
    return sliver_yield * box.measure() * fluid->weight_at(box.center()) / mu;
  }

  void
  Incompressible::add_boundary_terms(const Batch       &batch,
                                     const int          lane,
                                     const BatchVector &y,
                                     Matrix            &matrix) const
  {
    const std::vector<BoundaryPort> &ports = point.solution->skeleton->boundary_ports;
    auto port = std::partition_point(ports.begin(), ports.end(), [&](const BoundaryPort &other) {
      return std::pair(other.batch, other.lane) < std::pair(int(batch.number), lane);
    });
    for (; port != ports.end() && port->batch == int(batch.number) && port->lane == lane; ++port)
      {
        Site site(batch, lane, port->port, port_rule(*this, batch, *port));
        const std::vector<Site::Slope> slopes =
          book(Purpose::equations, place_of_condition(batch, *port)).slopes(site, y, moment());
        if (!is_reduced(batch))
          {
            site.add_to(matrix, slopes);
            continue;
          }
        CellMatrix form(batch);
        site.add_to(form.matrix, slopes);
        const int n = batch.n_u;
        const int m = batch.n_traces();
        add(matrix.block(n, 0, m, n), form.matrix.block(n + batch.n_q, 0, m, n));
        add(matrix.block(n, n, m, m), form.matrix.block(n + batch.n_q, n + batch.n_q, m, m));
      }
  }

  void
  Incompressible::weak_form(const Batch &batch,
                            const int    lane,
                            const double shift,
                            CellMatrix  &form) const
  {
    GeneralTransport::weak_form(batch, lane, shift, form);
    if (has_q_in_conditions)
      add_boundary_terms(batch, lane, present(batch), form.matrix);
    for (int piece = 0; piece < batch.n_pieces(); ++piece)
      {
        const bool                is_solid = fluid->is_solid(batch.slots[piece].medium);
        const CellMatrix::Indices pressure = form.pressure(piece);
        const double              diagonal = is_solid ? 1 : compliance(batch, piece, shift);
        for (std::size_t i = is_solid ? 0 : 1; i < pressure.size(); ++i)
          form.matrix(pressure[i], pressure[i]) += diagonal;
        for (int field = context.element.n_scalars; field < context.n_fields && is_solid; ++field)
          for (const int i : form.u_and_q(piece, field))
            form.matrix(i, i) = 1;
      }
  }

  Load
  Incompressible::load(const Batch &batch, Scratch &scratch) const
  {
    Load load = GeneralTransport::load(batch, scratch);
    for (int piece = 0; piece < batch.n_pieces() && batch.cut; ++piece)
      {
        const Batch::Slot &slot = batch.slots[piece];
        const int          n    = slot.basis->n_flux() - 1;
        add(load.cell.column_range(batch.n_u + slot.pressure + 1, n),
            point.solution->states[batch.number].q.column_range(slot.pressure + 1, n),
            -compliance(batch, piece, point.shift));
      }
    return load;
  }

  Matrix
  Incompressible::boundary_matrix(const Batch &batch, const BoundaryPort &port) const
  {
    return has_q_in_conditions ? Matrix() : GeneralTransport::boundary_matrix(batch, port);
  }

  Condensation
  Incompressible::condense(const Batch            &batch,
                           const double            shift,
                           const std::vector<Pin> &pins,
                           Scratch                &scratch) const
  {
    if (!is_reduced(batch))
      return condense_plainly(*this, batch, shift, pins);
    const BatchVector y = present(batch);
    return condense_whole(
      *this, tables, batch, y, shift, scratch, [&](const int lane, Matrix &matrix) {
        if (has_q_in_conditions)
          add_boundary_terms(batch, lane, y, matrix);
        matrix = with_pressure(batch, matrix, fluid->is_solid(batch.slots[0].medium));
        release_means(matrix, {batch.n_u});
      });
  }

  bool
  Incompressible::is_uniform(const int medium) const
  {
    return !has_q_in_conditions && GeneralTransport::is_uniform(medium);
  }

  void
  Incompressible::set_time(const double time)
  {
    GeneralTransport::set_time(time);
    fluid->set_time(time);
  }

  bool
  Incompressible::matrix_depends_on_time() const
  {
    const auto varies = [](const Coefficient *const datum) {
      return datum->depends_on_time() &&
             (datum->has_unknowns() || datum->allowed_sign() == Coefficient::Sign::positive);
    };
    const std::vector<const Coefficient *> data = fluid->data();
    return GeneralTransport::matrix_depends_on_time() ||
           std::any_of(data.begin(), data.end(), varies);
  }

  std::vector<const Coefficient *>
  Incompressible::data_in_time() const
  {
    std::vector<const Coefficient *> all = GeneralTransport::data_in_time();
    for (const Coefficient *const datum : fluid->data())
      all.push_back(datum);
    return all;
  }

  std::unique_ptr<LinearOperator>
  Incompressible::make_operator(const TraceSystem &system,
                                const Skeleton    &skeleton,
                                const double       shift) const
  {
    return std::make_unique<SaddleOperator>(*this, system, skeleton, shift);
  }

  std::unique_ptr<Solver>
  Incompressible::make_solver(std::shared_ptr<const Skeleton> skeleton)
  {
    return std::make_unique<FlowProblem>(*this, std::move(skeleton));
  }
} // namespace xhdg::internal
