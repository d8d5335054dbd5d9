#pragma once

#include <cmath>
#include <cstring>

// SIMD arithmetic on four doubles at once, through the vector extension of GCC and Clang. Functions
// that are overloaded for double let one template serve both types.

namespace xhdg::internal
{
  constexpr int pack_width = 4;

  /// Four numbers that are processed together. deal.II's VectorizedArray has the width that deal.II
  /// was built for, which is 1 in Debian's package.
  using Pack = double __attribute__((vector_size(pack_width * sizeof(double))));

  inline Pack
  load(const double *const source)
  {
    Pack pack;
    std::memcpy(&pack, source, sizeof(pack));
    return pack;
  }

  inline Pack
  load(const float *const source)
  {
    return Pack{source[0], source[1], source[2], source[3]};
  }

  inline void
  store(const Pack &pack, double *const target)
  {
    std::memcpy(target, &pack, sizeof(pack));
  }

  inline Pack
  filled(const double value)
  {
    return Pack{value, value, value, value};
  }

  inline double
  sum_of(const Pack &pack)
  {
    return (pack[0] + pack[2]) + (pack[1] + pack[3]);
  }

  template <typename Number>
  Number
  magnitude_of(const Number &number)
  {
    return number < 0 ? -number : number;
  }

  inline double
  root_of(const double number)
  {
    return std::sqrt(number);
  }

  inline Pack
  root_of(const Pack &pack)
  {
#if defined(__AVX__) && !defined(__clang__)
    return __builtin_ia32_sqrtpd256(pack);
#else
    return Pack{std::sqrt(pack[0]), std::sqrt(pack[1]), std::sqrt(pack[2]), std::sqrt(pack[3])};
#endif
  }
} // namespace xhdg::internal
