#include <xhdg/fe/context.h>

namespace xhdg::internal
{
  Context::Context(Layout               layout,
                   std::vector<Unknown> fields,
                   const Settings      &settings,
                   MPI_Comm             comm)
    : Grid(std::move(layout), int(fields.size()), settings, comm)
    , fields(std::move(fields))
    , element(settings.discretization, n_fields, this->layout.box, cell_size(0))
    , data_rules(this->layout.box, geometry, element, cell_size(0), settings.time.end_time)
  {
    assert(std::all_of(this->fields.begin(), this->fields.end(), [&](const Unknown &field) {
      return int(field.is_fixed_on.size()) == this->layout.n_boundaries;
    }));
    keep_blas_to_one_thread();
  }
} // namespace xhdg::internal
