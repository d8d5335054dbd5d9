#include <xhdg/fe/point_values.h>
#include <xhdg/solvers/linear_problem.h>
#include <xhdg/solvers/physics.h>
#include <xhdg/solvers/system.h>

namespace xhdg::internal
{
  std::unique_ptr<Preconditioner>
  Physics::make_preconditioner(const BlockMatrix &matrix, const Skeleton &skeleton) const
  {
    return two_level_preconditioner(matrix, skeleton);
  }

  std::unique_ptr<LinearOperator>
  Physics::make_operator(const TraceSystem &system,
                         const Skeleton    &skeleton,
                         double /*shift*/) const
  {
    return plain_operator(system.matrix(), [this, &system, &skeleton] {
      return make_preconditioner(system.matrix(), skeleton);
    });
  }

  std::unique_ptr<System>
  Physics::make_system(std::shared_ptr<const Skeleton> skeleton)
  {
    return std::make_unique<System>(*this, std::move(skeleton));
  }

  std::unique_ptr<Solver>
  Physics::make_solver(std::shared_ptr<const Skeleton> skeleton)
  {
    return std::make_unique<LinearProblem>(*this, std::move(skeleton));
  }

  void
  Physics::estimate_error(Solution & /*solution*/) const
  {
    throw InputError("Adaptivity/Cycles needs an estimate of the error, which this physics lacks; "
                     "use Mesh/Refinement region");
  }

  std::vector<std::string>
  Physics::output_names() const
  {
    std::vector<std::string> names;
    for (const Unknown &field : context.fields)
      names.push_back(field.name);
    return names;
  }

  OutputRows
  Physics::output_values(const Batch            &batch,
                         const BatchState       &state,
                         const int               lane,
                         const int               piece,
                         const std::vector<Vec> &points) const
  {
    OutputRows rows;
    for (int field = 0; field < context.n_fields; ++field)
      rows.push_back(PointValues(batch, state.u, {}, lane, piece, points, field).u);
    return rows;
  }
} // namespace xhdg::internal
