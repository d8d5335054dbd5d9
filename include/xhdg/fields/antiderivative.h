#pragma once

#include <xhdg/expression/program.h>

#include <memory>
#include <mutex>

namespace xhdg::internal
{
  /**
   * The integral of a formula in x from an origin, to ten digits. Bounds find its peaks and jumps,
   * however narrow. It is tabulated as far as it is asked for. Thread-safe.
   */
  class Antiderivative
  {
  public:
    Antiderivative(const Expression &formula, double origin);

    /// Replaces each value by the integral up to it. Where the formula is not finite, it counts as
    /// zero.
    void
    operator()(std::vector<double> &values) const;

  private:
    static constexpr int n_points = 10;

    /// Distances from the origin over which the formula is a polynomial.
    struct Stretch
    {
      Interval span;
      /// The integral up to its start.
      double before;
      /// The Legendre coefficients of the integral from there.
      std::array<double, n_points + 1> coefficients;
    };

    using Table = std::vector<Stretch>;

    /// The stretches below the origin, or those above, up to at least a distance.
    std::shared_ptr<const Table>
    table(int side, double distance) const;

    void
    append(int side, const Interval &span, int &budget, Table &stretches) const;

    double                                              origin;
    Program                                             program;
    mutable std::mutex                                  mutex;
    mutable std::array<std::shared_ptr<const Table>, 2> tables;
  };
} // namespace xhdg::internal
