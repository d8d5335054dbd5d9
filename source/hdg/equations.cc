#include <xhdg/hdg/equations.h>

namespace xhdg::internal
{
  Condensation
  Equations::condense(const Batch            &batch,
                      const double            shift,
                      const std::vector<Pin> &pins,
                      Scratch & /*scratch*/) const
  {
    return condense_plainly(*this, batch, shift, pins);
  }

  void
  Equations::add_storage(const Batch  &batch,
                         const Matrix &u,
                         const double  factor,
                         const View   &load,
                         Scratch & /*scratch*/) const
  {
    // The bases are orthogonal, with mean square 1.
    for (const Batch::Slot &slot : batch.slots)
      {
        const int n = slot.u_of(context.n_fields) - slot.u;
        add(load.block(0, slot.u, load.rows, n), u.column_range(slot.u, n), factor * slot.volume);
      }
  }

  BatchState
  Equations::initial_state(const Batch &batch, Scratch & /*scratch*/) const
  {
    return {Matrix(batch.lanes(), batch.n_u), Matrix(batch.lanes(), batch.n_q), {}};
  }
} // namespace xhdg::internal
