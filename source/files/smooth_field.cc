#include <xhdg/files/smooth_field.h>

#include <numeric>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    constexpr long radius = 4;
    /// The width of the blur, in voxels.
    constexpr double sigma = 1.1;
    /// The field stays this far from zero at each centre. It is 1/2 far from the surface.
    constexpr double least_value = 0.01;
    /// The share of the box by which the volume may miss.
    constexpr double volume_tolerance = 1e-8;

    /// Twice a Gaussian, less that applied twice. It has no second moment, so curved surfaces do
    /// not shrink.
    const std::array<float, 2 * radius + 1> &
    kernel()
    {
      static const std::array<float, 2 *radius + 1> weights = [] {
        std::array<float, 2 * radius + 1> all{};
        for (long i = -radius; i <= radius; ++i)
          {
            const double square = double(i * i) / (sigma * sigma);
            all[i + radius] =
              float(2 * std::exp(-square / 2) - std::exp(-square / 4) / std::sqrt(2.));
          }
        const float sum = std::accumulate(all.begin(), all.end(), 0.F);
        for (float &weight : all)
          weight /= sum;
        return all;
      }();
      return weights;
    }

    /// The share of a tetrahedron on which a linear function is negative.
    double
    negative_share(std::array<double, 4> f)
    {
      std::sort(f.begin(), f.end());
      const auto tip = [&](const int k) {
        return f[k] * f[k] * f[k] /
               ((f[k] - f[(k + 1) % 4]) * (f[k] - f[(k + 2) % 4]) * (f[k] - f[(k + 3) % 4]));
      };
      if (f[0] > 0 || f[3] < 0)
        return f[0] > 0 ? 0 : 1;
      if (f[1] > 0 || f[2] < 0)
        return f[1] > 0 ? tip(0) : 1 - tip(3);
      const auto [a, b, c, d] = f;
      return (a * a * b * b - a * b * (a + b) * (c + d) + (a * a + a * b + b * b) * c * d) /
             ((c - a) * (d - a) * (c - b) * (d - b));
    }

    double
    negative_share(const std::array<double, 8> &f)
    {
      if (const long count =
            std::count_if(f.begin(), f.end(), [](const double value) { return value < 0; });
          count % 8 == 0)
        return double(count) / 8;
      double sum = 0;
      for (const std::array<unsigned, 4> &path : kuhn_tetrahedra)
        sum += negative_share(std::array{f[path[0]], f[path[1]], f[path[2]], f[path[3]]});
      return sum / 6;
    }

    IndexBox
    used_voxels(const Image &image, const Box &box)
    {
      const IndexBox voxels = image.voxels_in(box, voxel_tolerance);
      const Index   &last   = image.all.last;
      const IndexBox padded{{-radius, -radius, -radius},
                            {last[0] + radius, last[1] + radius, last[2] + radius}};
      return {padded.clamped(voxels.first), padded.clamped(voxels.last)};
    }
  } // namespace

  SmoothField::SmoothField(std::shared_ptr<const Image> source,
                           Selection                    selection,
                           const Surroundings          &surroundings)
    : image(std::move(source))
    , selection(std::move(selection))
    , used(used_voxels(*image, surroundings.box))
    , slices(length(2))
  {
    for (int d = 0; d < image->dim; ++d)
      repeats[d] = surroundings.periodic[d] &&
                   std::abs(surroundings.box.size(d) / image->voxel_size[d] - double(length(d))) <
                     2 * voxel_tolerance;

    // The secant method. Rounding gives some voxels and all the others the very same surface.
    std::array<double, 2> last = {0, excess(0)};
    shift                      = last[1] == 0 ? 0 : std::copysign(least_value, last[1]);
    for (int step = 0; step < 20 && shift != last[0]; ++step)
      {
        const double miss = excess(shift);
        if (std::abs(miss) < volume_tolerance || miss == last[1])
          break;
        const double next =
          std::clamp(shift - miss * (shift - last[0]) / (miss - last[1]), -0.45, 0.45);
        last = {std::exchange(shift, std::ldexp(std::round(std::ldexp(next, 30)), -30)), miss};
      }
  }

  long
  SmoothField::fold(const int axis, const long number) const
  {
    const long n     = length(axis);
    const long place = ((number - used.first[axis]) % (2 * n) + 2 * n) % (2 * n);
    return repeats[axis] || place < n ? place % n : 2 * n - 1 - place;
  }

  const SmoothField::Slice &
  SmoothField::plain_slice(const long number) const
  {
    const auto [entry, is_new] = window.try_emplace(number);
    Slice &own                 = entry->second;
    if (!is_new)
      return own;
    const Index              &last = image->all.last;
    const long                k    = used.first[2] + number;
    const std::vector<double> values =
      k >= 0 && k <= last[2] ? image->read(k) : std::vector<double>();
    IndexBox{{used.first[0], used.first[1], k}, {used.last[0], used.last[1], k}}.any(
      [&](const Index &i) {
        own.is_inside.push_back(image->all.clamped(i) == i &&
                                selection.holds(values[i[0] + (last[0] + 1) * i[1]]));
        return false;
      });

    const long         width = length(0);
    std::vector<float> along_x(own.is_inside.size());
    std::vector<float> row(width + 2 * radius);
    for (long j = 0; j < length(1); ++j)
      {
        for (long i = -radius; i < width + radius; ++i)
          row[i + radius] =
            own.is_inside[j * width + (i >= 0 && i < width ? i : fold(0, used.first[0] + i))] ?
              -0.5F :
              0.5F;
        for (long i = 0; i < width; ++i)
          along_x[j * width + i] =
            std::inner_product(kernel().begin(), kernel().end(), &row[i], 0.F);
      }
    own.blurred.resize(along_x.size());
    for (long j = 0; j < length(1); ++j)
      for (long r = -radius; r <= radius; ++r)
        {
          const float *const other  = &along_x[fold(1, used.first[1] + j + r) * width];
          const float        weight = kernel()[r + radius];
          for (long i = 0; i < width; ++i)
            own.blurred[j * width + i] += weight * other[i];
        }
    return own;
  }

  SmoothField::Slice
  SmoothField::slice(const long number) const
  {
    Slice own{std::vector<float>(length(0) * length(1)), plain_slice(number).is_inside};
    for (long r = -radius; r <= radius; ++r)
      {
        const std::vector<float> &other  = plain_slice(fold(2, used.first[2] + number + r)).blurred;
        const float               weight = kernel()[r + radius];
        for (std::size_t i = 0; i < other.size(); ++i)
          own.blurred[i] += weight * other[i];
      }
    for (auto entry = window.begin(); entry != window.end();)
      entry = std::abs(entry->first - number) > radius ? window.erase(entry) : std::next(entry);
    return own;
  }

  double
  SmoothField::value(const Slice &slice, const std::size_t place, const double shift)
  {
    const double blurred = slice.blurred[place] + shift;
    return slice.is_inside[place] ? std::min(blurred, -least_value) :
                                    std::max(blurred, least_value);
  }

  double
  SmoothField::at(const Index &voxel) const
  {
    const long k = fold(2, voxel[2]);
    return value(slices.at(k, [&] { return slice(k); }),
                 fold(0, voxel[0]) + length(0) * fold(1, voxel[1]), shift);
  }

  double
  SmoothField::excess(const double trial_shift) const
  {
    // The box holds half of each cube at its sides.
    std::array<std::vector<std::pair<std::array<long, 2>, double>>, 3> cubes;
    for (int d = 0; d < 3; ++d)
      for (long i = used.first[d] - 1; i <= used.last[d]; ++i)
        cubes[d].push_back(
          {{fold(d, i), fold(d, i + 1)}, i < used.first[d] || i == used.last[d] ? 0.5 : 1});
    double               sum  = 0;
    std::array<Slice, 2> both = {Slice(), slice(cubes[2][0].first[0])};
    for (const auto &[k, depth] : cubes[2])
      {
        both       = {std::move(both[1]), slice(k[1])};
        double own = 0;
        for (const auto &[j, height] : cubes[1])
          for (const auto &[i, width] : cubes[0])
            {
              std::array<double, 8> f{};
              double                voxels = 0;
              for (unsigned c = 0; c < 8; ++c)
                {
                  f[c] = value(both[c / 4], i[c % 2] + length(0) * j[c / 2 % 2], trial_shift);
                  voxels += f[c] < 0 ? 1 : 0;
                }
              own += width * height * (negative_share(f) - voxels / 8);
            }
        sum += depth * own;
      }
    return sum / double(used.count());
  }
} // namespace xhdg::internal
