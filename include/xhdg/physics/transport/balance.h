#pragma once

#include <xhdg/base/communicator.h>

#include <algorithm>
#include <cmath>

namespace xhdg::internal
{
  /// The terms of storage + reaction + outward flux = source.
  class Balance
  {
  public:
    /// A far better conductor than the poorest only passes on what the others let through.
    static constexpr double allowed_contrast = 1e3;

    /// See add_floor().
    static constexpr double floor_share = 0.01;

    enum Term
    {
      storage,
      reaction,
      source,
      flux,
      floor,
      n_terms
    };

    void
    add(const Term term, const double net, const double gross)
    {
      sums[term] += gross;
      sums[n_terms] += net;
    }

    void
    add(const Term term, const double value)
    {
      add(term, value, std::abs(value));
    }

    /// Where all terms vanish, as for a constant u, they are compared with a hundredth of those
    /// that u's size could drive.
    void
    add_floor(const double size)
    {
      add(floor, 0, floor_share * std::abs(size));
    }

    double
    relative_miss(const Communicator &comm)
    {
      comm.sum(sums);
      const double largest = *std::max_element(sums.begin(), sums.begin() + n_terms);
      return largest > 0 ? std::abs(sums[n_terms]) / largest : 0;
    }

  private:
    std::vector<double> sums = std::vector<double>(n_terms + 1);
  };
} // namespace xhdg::internal
