#pragma once

#include <xhdg/fe/cell_loop.h>
#include <xhdg/fe/context.h>
#include <xhdg/fe/donor.h>

#include <set>

namespace xhdg::internal
{
  CellField
  zero_field(const Skeleton &skeleton);

  /// A Cargo on another Skeleton.
  struct Transfer
  {
    /// All zero.
    Transfer(const Skeleton &to, std::size_t n_functions);

    /// Sets a piece from columns like those of Donor::coefficients.
    void
    set(const Batch &batch, int lane, int piece, const Matrix &coefficients);

    std::vector<CellField> functions;

    /// An old label and a new one.
    using Descent = std::set<std::pair<int, int>>;
    /// Those of this rank's new pieces and of the old ones that they come from, and of old ones
    /// that were merely near.
    Descent heirs;
    Descent bystanders;
  };

  /// The functions on a batch where nothing is near to take them from.
  using NewValues = std::function<Matrix(const Batch &, Scratch &)>;

  /// To another mesh of the same shapes, by L2 projection. Collective.
  Transfer
  transfer_to_mesh(const Context     &context,
                   const Cargo       &cargo,
                   const Skeleton    &to,
                   const PieceLabels &labels);

  /// To the same mesh once its walls have moved, by less than a cell. Collective.
  Transfer
  transfer_with_walls(const Context     &context,
                      const Cargo       &cargo,
                      const Skeleton    &to,
                      const PieceLabels &labels,
                      const NewValues   &new_values);
} // namespace xhdg::internal
