#pragma once

#include <xhdg/fe/cell_loop.h>
#include <xhdg/fe/data_rules.h>
#include <xhdg/physics/transport/model.h>

// Integrals over the volume of a batch: each function is one formula.

namespace xhdg::internal
{
  /// Evaluates every coefficient, which throws InputError at a NaN or a wrong sign.
  void
  check_coefficients(const Model &model,
                     const Batch &batch,
                     bool         with_initial_value,
                     Scratch     &scratch);

  /// Adds (f, v) to a load that is zero.
  void
  add_source(const Model     &model,
             const DataRules &rules,
             const Batch     &batch,
             const View      &load,
             Scratch         &scratch,
             int              field = 0);

  /// Adds factor (capacity u, v).
  void
  add_storage(const Model  &model,
              const Batch  &batch,
              const Matrix &u,
              double        factor,
              const View   &load,
              Scratch      &scratch);

  /// nu at one point of a piece.
  double
  diffusivity_within(const Model &model, const Batch &batch, int lane, int piece);

  /// About how strongly diffusion and convection tie the mean of u in a cell to its neighbours', if
  /// nu is taken to be at most `largest_nu`.
  double
  coupling_strength(const Model &model, const Batch &batch, int lane, int piece, double largest_nu);

  /// Sets a field that is zero to the L2 projection of the initial value.
  void
  project_initial_value(const Model     &model,
                        const DataRules &rules,
                        const Batch     &batch,
                        Matrix          &u,
                        Scratch         &scratch,
                        int              field = 0);

  /// The L2 projection of -nu grad u: the flux of a state that has no traces yet.
  Matrix
  gradient_flux(const Model &model, const Batch &batch, const Matrix &u, Scratch &scratch);

  /// Sets u*, of one degree more: (grad u*, grad v) = -(q / nu, grad v), with the mean of u.
  void
  postprocess(const Model &model, const Batch &batch, BatchState &state, Scratch &scratch);

  /// The same for all fields, given -grad u* in the space of q.
  void
  postprocess(const Batch &batch, const Matrix &descent, BatchState &state, Scratch &scratch);
} // namespace xhdg::internal
