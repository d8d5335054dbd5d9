#include <xhdg/internal/fe/bases/surface_products.h>

#include <algorithm>
#include <deque>
#include <functional>

namespace xhdg::internal
{
  namespace
  {
    struct KnownProduct
    {
      SurfaceProducts::Functions test;
      SurfaceProducts::Functions trial;
      /// This is empty for the factor 1.
      std::vector<double> factor;
      Matrix              block;
    };

    bool
    holds(const SurfaceProducts::Functions &all, const SurfaceProducts::Functions &some)
    {
      return all.first == some.first && all.count >= some.count;
    }

    /// Returns 1 if two lists are equal, -1 if they are opposite, and otherwise 0.
    int
    sign_between(const std::vector<double> &a, const std::vector<double> &b)
    {
      if (a == b)
        return 1;
      return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                        [](const double x, const double y) { return x == -y; }) ?
               -1 :
               0;
    }
  } // namespace

  std::pair<ConstView, double>
  SurfaceProducts::operator()(const Functions           &test,
                              const std::vector<double> &factor,
                              const Functions           &trial)
  {
    assert(table.rows() == int(weights.size()) && factor.size() == weights.size());
    const bool   is_constant = std::equal(factor.begin() + 1, factor.end(), factor.begin());
    const double scale       = is_constant ? factor[0] : 1;
    if (scale == 0)
      return {};

    // The memory of the products is used again by the next object.
    thread_local std::deque<KnownProduct> known;
    for (std::size_t k = 0; k < n_known; ++k)
      {
        const KnownProduct &other     = known[k];
        const bool          is_direct = holds(other.test, test) && holds(other.trial, trial);
        if (!is_direct && !(holds(other.test, trial) && holds(other.trial, test)))
          continue;
        if (const int sign =
              is_constant ? int(other.factor.empty()) : sign_between(other.factor, factor);
            sign != 0)
          return {is_direct ? other.block.block(0, 0, test.count, trial.count) :
                              other.block.block(0, 0, trial.count, test.count).t(),
                  sign * scale};
      }

    KnownProduct &own = n_known++ < known.size() ? known[n_known - 1] : known.emplace_back();
    own.test          = test;
    own.trial         = trial;
    own.factor.assign(factor.begin(), is_constant ? factor.begin() : factor.end());
    thread_local std::vector<double> both;
    both = weights;
    if (!is_constant)
      std::transform(both.begin(), both.end(), factor.begin(), both.begin(), std::multiplies<>());

    // The weights go to the smaller set.
    const bool          weighs_test = test.count <= trial.count;
    const ConstView     tests       = table.column_range(test.first, test.count);
    const ConstView     trials      = table.column_range(trial.first, trial.count);
    const ConstView    &smaller     = weighs_test ? tests : trials;
    thread_local Matrix weighted;
    weighted.resize(smaller.rows, smaller.columns);
    for (int j = 0; j < smaller.columns; ++j)
      std::transform(both.begin(), both.end(), &smaller(0, j), &weighted(0, j),
                     std::multiplies<>());
    multiply(own.block, (weighs_test ? ConstView(weighted) : tests).t(),
             weighs_test ? trials : ConstView(weighted));
    return {own.block, scale};
  }
} // namespace xhdg::internal
