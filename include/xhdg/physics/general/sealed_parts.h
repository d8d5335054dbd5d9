#pragma once

#include <xhdg/fe/parts.h>
#include <xhdg/physics/general/general_transport.h>

namespace xhdg::internal
{
  /**
   * The parts of the domain in which nothing fixes the level of a steady species. The Jacobian then
   * gets a small storage term, which makes it regular, and makes each correction keep the totals
   * that the equations conserve. So those are the Initial value's. In a *sealed* part the species
   * has no sink at all, and its data must balance. All members are collective.
   */
  class SealedParts
  {
  public:
    SealedParts(const GeneralTransport &physics, const Skeleton &skeleton);

    /// The pieces whose first guess matters to the answer.
    const Parts &
    kept(int field) const
    {
      return fields.size() > 1 ? fields[field].loose : fields[field].closed;
    }

    /// Sets up Newton's method for a first guess. `rate` is the slowest of diffusion across the
    /// box.
    void
    attach(Newton &newton, const Solution &guess, double rate);

    /// Throws InputError if a sealed part's data do not balance, and otherwise tells what has been
    /// chosen.
    void
    conclude(const Solution &solution) const;

  private:
    struct OfField
    {
      /// No condition is sure to tie them; and nothing but a flow may.
      Parts loose;
      Parts closed;
      /// For each closed part.
      std::vector<bool>   is_sealed  = {};
      std::vector<double> volumes    = {};
      std::vector<double> imbalances = {};
      std::vector<double> inputs     = {};
    };

    /// For each closed part, the integral of a field.
    std::vector<double>
    integrals(int field, const Solution &solution) const;

    /// For each closed part, the sum of its rows for v = 1 and m = 1, or of the sizes of all its
    /// rows.
    std::vector<double>
    row_sums(int field, const Data &data, bool is_gross) const;

    void
    add_uniform(int field, const std::vector<double> &sources, Data &data) const;

    /// A flow may carry a closed part's species away.
    void
    find_sealed(Newton &newton, const Solution &guess);

    const GeneralTransport &physics;
    const Skeleton         &skeleton;
    std::vector<OfField>    fields;
    /// The integrals of the weight times each function.
    CellField masses;
    double    shift = 0;
  };
} // namespace xhdg::internal
