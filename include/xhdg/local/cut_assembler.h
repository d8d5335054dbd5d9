#pragma once

#include <xhdg/local/data_rules.h>

namespace xhdg::internal
{
  /// The matrix of LocalSolver's equations on a cut cell. The unknowns are u of all pieces, q of
  /// all pieces, and the traces.
  Matrix
  assemble_cut_cell(const Model &model, const DataRules &rules, const Batch &batch, double shift);

  /// The unknowns of one piece: u, then q.
  std::vector<int>
  piece_indices(const Batch &batch, int piece);
} // namespace xhdg::internal
