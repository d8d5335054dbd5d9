#include <xhdg/internal/geometry/motion/spline_lattice.h>

namespace xhdg::internal
{
  namespace
  {
    /// Sets the values and the slopes of the B-splines at a place in a cell, by de Boor's
    /// recurrence. The slopes are differences of the degree before the last.
    template <int degree>
    void
    set_splines(const double s, double *const values, double *const slopes)
    {
      std::array<double, degree + 1> own = {1};
#pragma GCC unroll 5
      for (int k = 1; k <= degree; ++k)
#pragma GCC unroll 6
        for (int j = k; j >= 0; --j)
          {
            const double left = j > 0 ? own[j - 1] : 0;
            slopes[j]         = left - own[j];
            own[j]            = ((s + k - j) * left + (j + 1 - s) * own[j]) * (1. / k);
          }
      std::copy(own.begin(), own.end(), values);
    }
  } // namespace

  SplineLattice::SplineLattice(const Box                 &box,
                               const std::array<bool, 3> &periodic,
                               const Index               &cells,
                               const int                  degree)
    : box(box)
    , dim(box.dimension())
    , periodic(periodic)
    , cells(cells)
    , degree(degree)
    , spacing{box.size(0) / cells[0], box.size(1) / cells[1], dim == 3 ? box.size(2) / cells[2] : 0}
  {
    assert(degree == 3 || degree == max_degree);
    for (int d = 0; d < dim; ++d)
      counts[d] = cells[d] + (periodic[d] ? 0 : 1);
  }

  Vec
  SplineLattice::vertex(const Index &index) const
  {
    return box.lower + stretched(spacing, {double(index[0]), double(index[1]), double(index[2])});
  }

  SplineLattice::Index
  SplineLattice::index_of(const std::size_t number) const
  {
    return {int(number % counts[0]), int(number / counts[0] % counts[1]),
            int(number / counts[0] / counts[1])};
  }

  std::size_t
  SplineLattice::offset_of(const int axis, int index) const
  {
    if (index < 0 || index >= counts[axis])
      {
        const int period = (periodic[axis] ? 1 : 2) * cells[axis];
        index            = (index % period + period) % period;
        index            = index > cells[axis] ? period - index : index;
      }
    return std::size_t(index) * (axis > 0 ? counts[0] : 1) * (axis > 1 ? counts[1] : 1);
  }

  std::size_t
  SplineLattice::number_of(const Index &index) const
  {
    return offset_of(0, index[0]) + offset_of(1, index[1]) + offset_of(2, index[2]);
  }

  std::array<SplineLattice::Line, 3>
  SplineLattice::lines_at(const Vec &x) const
  {
    std::array<Line, 3> lines;
    for (int d = 0; d < dim; ++d)
      {
        Line        &line  = lines[d];
        const double place = (x[d] - box.lower[d]) / spacing[d];
        const double cell  = std::floor(place);
        const double s     = place - cell;
        line.count         = degree + 1;
        (degree == 3 ? set_splines<3> : set_splines<max_degree>)(s, line.values.data(),
                                                                 line.slopes.data());
        for (int j = 0; j <= degree; ++j)
          line.offsets[j] = offset_of(d, int(cell) - degree / 2 + j);
      }
    return lines;
  }

  double
  SplineLattice::value(const Spline &spline, const Vec &x) const
  {
    const auto [a, b, c] = lines_at(x);
    double sum           = 0;
    for (int k = 0; k < c.count; ++k)
      for (int j = 0; j < b.count; ++j)
        {
          const double *const row   = &spline[c.offsets[k] + b.offsets[j]];
          double              along = 0;
          for (int i = 0; i < a.count; ++i)
            along += a.values[i] * row[a.offsets[i]];
          sum += c.values[k] * b.values[j] * along;
        }
    return sum;
  }

  Sample
  SplineLattice::at(const Spline &spline, const Vec &x) const
  {
    const auto [a, b, c] = lines_at(x);
    Sample sample;
    for (int k = 0; k < c.count; ++k)
      for (int j = 0; j < b.count; ++j)
        {
          const double *const row   = &spline[c.offsets[k] + b.offsets[j]];
          double              along = 0;
          double              slope = 0;
          for (int i = 0; i < a.count; ++i)
            {
              along += a.values[i] * row[a.offsets[i]];
              slope += a.slopes[i] * row[a.offsets[i]];
            }
          sample.value += c.values[k] * b.values[j] * along;
          sample.gradient +=
            Vec{c.values[k] * b.values[j] * slope, c.values[k] * b.slopes[j] * along,
                c.slopes[k] * b.values[j] * along};
        }
    for (int d = 0; d < dim; ++d)
      sample.gradient[d] /= spacing[d];
    return sample;
  }

  void
  SplineLattice::spread(const Vec &x, const double factor, Spline &sums) const
  {
    const auto [a, b, c] = lines_at(x);
    for (int k = 0; k < c.count; ++k)
      for (int j = 0; j < b.count; ++j)
        for (int i = 0; i < a.count; ++i)
          sums[c.offsets[k] + b.offsets[j] + a.offsets[i]] +=
            factor * c.values[k] * b.values[j] * a.values[i];
  }

  Interval
  SplineLattice::hull(const Spline &spline, const Box &region) const
  {
    Index first{};
    Index last{};
    for (int d = 0; d < dim; ++d)
      {
        const auto cell_of = [&](const double x) {
          return int(
            std::clamp(std::floor((x - box.lower[d]) / spacing[d]), -1. * cells[d], 2. * cells[d]));
        };
        first[d] = cell_of(region.lower[d]) - degree / 2;
        last[d]  = cell_of(region.upper[d]) + degree / 2 + 1;
      }
    Interval range = Interval::empty();
    for (int k = first[2]; k <= last[2]; ++k)
      for (int j = first[1]; j <= last[1]; ++j)
        {
          const double *const row = &spline[offset_of(2, k) + offset_of(1, j)];
          for (int i = first[0]; i <= last[0]; ++i)
            range.include(row[offset_of(0, i)]);
        }
    return range;
  }
} // namespace xhdg::internal
