#pragma once

#include <xhdg/fe/skeleton.h>
#include <xhdg/hdg/lane_matrices.h>

namespace xhdg::internal
{
  /**
   * What the mean pressures add to a trace system: with the trace matrix A, it is
   *
   *     [ A  G ]
   *     [ D  C ]
   *
   * A mean belongs to one cell, so no other rank needs it. The means are numbered by batch, and
   * then by lane or piece.
   */
  class MeanCoupling
  {
  public:
    explicit MeanCoupling(const Skeleton &skeleton);

    /// Takes a batch's share from its condensed matrices.
    void
    set(const Batch &batch, const LaneMatrices &condensed);

    int
    size() const
    {
      return first.back();
    }

    int
    number(const std::size_t batch, const int lane, const int piece) const
    {
      return first[batch] + lane + piece;
    }

    /// Adds factor G means to a trace vector of the skeleton.
    void
    add_gradient(const double *means, double factor, std::vector<double> &traces) const;

    /// Adds factor (D traces + C means) to `balances`. Null means are zero.
    void
    add_divergence(const std::vector<double> &traces,
                   const double              *means,
                   double                     factor,
                   double                    *balances) const;

    struct Blocks
    {
      LaneMatrices g;
      LaneMatrices d;
      LaneMatrices c;
    };

    /// For each batch.
    std::vector<Blocks> blocks;

  private:
    /// The means of a batch, with a row for each lane.
    Matrix
    of_batch(const Batch &batch, const double *means) const;

    const Skeleton  &skeleton;
    std::vector<int> first = {0};
  };
} // namespace xhdg::internal
