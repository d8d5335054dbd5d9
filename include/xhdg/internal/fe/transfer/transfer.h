#pragma once

// The solution transfer between meshes, and between two positions of the walls. deal.II's
// SolutionTransfer does not serve, since a cell has any number of pieces.

#include <xhdg/internal/fe/bases/cell_loop.h>
#include <xhdg/internal/fe/dofs/discretization.h>
#include <xhdg/internal/fe/transfer/source_piece.h>

#include <set>

namespace xhdg::internal
{
  /// Returns the function zero in the space of u.
  CellField
  zero_field(const CutDoFHandler &dof_handler);

  /// Returns the label zero for each piece.
  PieceLabels
  zero_labels(const CutDoFHandler &dof_handler);

  /// The transferred functions on the new CutDoFHandler.
  struct Transfer
  {
    /// Makes functions that are zero.
    Transfer(const CutDoFHandler &to, std::size_t n_functions);

    /// Sets a piece from columns like those of SourcePiece::coefficients.
    void
    set(const Batch &batch, int lane, int piece, const Matrix &coefficients);

    std::vector<CellField> functions;

    /// An old label and a new one.
    using LabelPairs = std::set<std::pair<int, int>>;
    /// `successors` pairs the labels of this rank's new pieces with those of the old pieces that
    /// they come from. `neighbors` pairs them with those of old pieces that were merely near.
    LabelPairs successors;
    LabelPairs neighbors;
  };

  /// The functions on a batch where nothing is near to take them from.
  using NewValues = std::function<Matrix(const Batch &, Scratch &)>;

  /// Transfers to another mesh or degree with the same shapes, by L2 projection. `labels` are those
  /// of the new pieces. Collective.
  Transfer
  transfer_to_mesh(const SpatialDiscretization &discretization,
                   const SourceData            &data,
                   const CutDoFHandler         &to,
                   const PieceLabels           &labels);

  /// Transfers to the same mesh after its walls have moved by less than a cell. Near a wall, the
  /// new polynomial is the weighted least-squares fit to the old pieces around it, which extends
  /// the old solution into the newly covered region. Collective.
  Transfer
  transfer_with_walls(const SpatialDiscretization &discretization,
                      const SourceData            &data,
                      const CutDoFHandler         &to,
                      const PieceLabels           &labels,
                      const NewValues             &new_values);
} // namespace xhdg::internal
