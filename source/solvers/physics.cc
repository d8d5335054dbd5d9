#include <xhdg/internal/fe/bases/point_values.h>
#include <xhdg/internal/solvers/physics.h>
#include <xhdg/internal/solvers/system.h>

namespace xhdg::internal
{
  std::unique_ptr<Preconditioner>
  Physics::make_preconditioner(const BlockMatrix &matrix, const CutDoFHandler &dof_handler) const
  {
    return two_level_preconditioner(matrix, dof_handler);
  }

  std::unique_ptr<LinearOperator>
  Physics::make_operator(const TraceSystem &system, const Linearization &point) const
  {
    const CutDoFHandler &dof_handler = *point.solution->dof_handler;
    return plain_operator(system.matrix(), [this, &system, &dof_handler] {
      return make_preconditioner(system.matrix(), dof_handler);
    });
  }

  std::vector<std::string>
  Physics::output_names() const
  {
    std::vector<std::string> names;
    names.reserve(discretization.fields.size());
    for (const Unknown &field : discretization.fields)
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
    for (int field = 0; field < discretization.n_fields; ++field)
      rows.push_back(PointValues(batch, state.u, {}, lane, piece, points, field).u);
    return rows;
  }
} // namespace xhdg::internal
