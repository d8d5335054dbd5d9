#include <xhdg/internal/input/images/smooth_field.h>

#include <numeric>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    constexpr long radius = 4;
    /// The width of the blur, in voxels.
    constexpr double sigma = 1.1;
    /// A slab has about `usual_slab_voxels` voxels. It has at least `least_slab_slices` slices,
    /// unless that would exceed the greatest number of voxels.
    constexpr long usual_slab_voxels = 1L << 23U;
    constexpr long least_slab_slices = 32;
    constexpr long most_slab_voxels  = 1L << 30U;

    /// Returns the filter 2 G - G * G for a Gaussian G. Its second moment is zero, so curved
    /// surfaces do not shrink.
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

    IndexBox
    used_voxels(const Image &image, const Box &box)
    {
      const IndexBox voxels = image.voxels_in(box, voxel_tolerance);
      const Index   &last   = image.all.last;
      const IndexBox padded{{-radius, -radius, -radius},
                            {last[0] + radius, last[1] + radius, last[2] + radius}};
      return {padded.clamped(voxels.first), padded.clamped(voxels.last)};
    }

    /// The directions that are periodic, and in which the box ends between voxels.
    std::array<bool, 3>
    repeating_directions(const Image &image, const IndexBox &used, const Surroundings &surroundings)
    {
      std::array<bool, 3> repeats{};
      for (int d = 0; d < image.dim; ++d)
        repeats[d] = surroundings.periodic[d] &&
                     std::abs(surroundings.box.size(d) / image.voxel_size[d] -
                              double(used.last[d] - used.first[d] + 1)) < 2 * voxel_tolerance;
      return repeats;
    }

    void
    add_multiple(const float weight, const float *const from, float *const to, const long count)
    {
      for (long i = 0; i < count; ++i)
        to[i] += weight * from[i];
    }

    /// Turns the body into its complement.
    void
    invert(VoxelValues &field)
    {
      for (float &value : field.values)
        value = -value;
      for (char &is_inside : field.is_inside)
        is_inside = char(1 - is_inside);
    }
  } // namespace

  SmoothField::SmoothField(std::shared_ptr<const Image> source,
                           Selection                    selection,
                           const Surroundings          &surroundings)
    : image(std::move(source))
    , selection(std::move(selection))
    , used(used_voxels(*image, surroundings.box))
    , repeats(repeating_directions(*image, used, surroundings))
    , n_slabs(count_slabs())
    , slabs{LazySlices<std::vector<float>>(n_slabs), LazySlices<std::vector<float>>(n_slabs)}
  {
  }

  long
  SmoothField::fold(const int axis, const long number) const
  {
    const long n = length(axis);
    if (number >= used.first[axis] && number <= used.last[axis])
      return number - used.first[axis];
    const long place = ((number - used.first[axis]) % (2 * n) + 2 * n) % (2 * n);
    return repeats[axis] || place < n ? place % n : 2 * n - 1 - place;
  }

  long
  SmoothField::count_slabs() const
  {
    const long area = length(0) * length(1);
    const long depth =
      std::min(std::max(usual_slab_voxels / area, least_slab_slices), most_slab_voxels / area);
    const long count = (length(2) + depth - 1) / depth;
    return count == 1 ? 1 : count + count % 2;
  }

  long
  SmoothField::start_of(const long slab) const
  {
    // If the slices repeat, the last of several slabs ends with the first slice.
    const long last = length(2) - (repeats[2] && n_slabs > 1 ? 0 : 1);
    return slab * last / n_slabs;
  }

  std::vector<VoxelStep>
  SmoothField::steps_along(const int axis, const long first, const long last) const
  {
    std::vector<VoxelStep> steps;
    steps.reserve(last - first + 1);
    for (long i = 0; i < last - first; ++i)
      steps.push_back({{i, i + 1}, 1});
    if (repeats[axis] && first == 0 && last == length(axis) - 1)
      steps.push_back({{last, 0}, 1});
    if (!repeats[axis] && first == 0)
      steps.push_back({{0, 0}, 0.5});
    if (!repeats[axis] && last == length(axis) - 1)
      steps.push_back({{last - first, last - first}, 0.5});
    return steps;
  }

  std::vector<char>
  SmoothField::selected(const long slice) const
  {
    std::vector<char> is_inside(length(0) * length(1));
    const Index      &last = image->all.last;
    const long        k    = used.first[2] + slice;
    if (k < 0 || k > last[2])
      return is_inside;
    const std::vector<double> values = image->read(k);
    for (long j = std::max(used.first[1], 0L); j <= std::min(used.last[1], last[1]); ++j)
      for (long i = std::max(used.first[0], 0L); i <= std::min(used.last[0], last[0]); ++i)
        is_inside[i - used.first[0] + length(0) * (j - used.first[1])] =
          char(selection.holds(values[i + (last[0] + 1) * j]));
    return is_inside;
  }

  std::vector<float>
  SmoothField::blurred_within(const std::vector<char> &is_inside) const
  {
    const long         width = length(0);
    std::vector<float> along_x(is_inside.size());
    std::vector<float> row(width + 2 * radius);
    for (long j = 0; j < length(1); ++j)
      {
        for (long i = -radius; i < width + radius; ++i)
          row[i + radius] = 0.5F - float(is_inside[j * width + fold(0, used.first[0] + i)]);
        for (long r = 0; r <= 2 * radius; ++r)
          add_multiple(kernel()[r], &row[r], &along_x[j * width], width);
      }
    std::vector<float> result(is_inside.size());
    for (long j = 0; j < length(1); ++j)
      for (long r = -radius; r <= radius; ++r)
        add_multiple(kernel()[r + radius], &along_x[fold(1, used.first[1] + j + r) * width],
                     &result[j * width], width);
    return result;
  }

  VoxelValues
  SmoothField::blurred(const long first, const long last) const
  {
    const long  area  = length(0) * length(1);
    const long  depth = last - first + 1;
    VoxelValues field{{length(0), length(1), depth},
                      std::vector<float>(area * depth),
                      std::vector<char>(area * depth),
                      std::vector<bool>(depth),
                      {steps_along(0, 0, length(0) - 1), steps_along(1, 0, length(1) - 1),
                       steps_along(2, first, last)}};
    // Each slice is blurred within itself, and then added to those that the kernel reaches.
    std::vector<char>  is_inside;
    std::vector<float> slice;
    long               number = -1;
    for (long k = -radius; k < depth + radius; ++k)
      {
        if (const long own = fold(2, used.first[2] + first + k); std::exchange(number, own) != own)
          {
            is_inside = selected(own);
            slice     = blurred_within(is_inside);
          }
        if (k >= 0 && k < depth)
          std::copy(is_inside.begin(), is_inside.end(), &field.is_inside[k * area]);
        for (long to = std::max(k - radius, 0L); to <= std::min(k + radius, depth - 1); ++to)
          add_multiple(kernel()[k - to + radius], slice.data(), &field.values[to * area], area);
      }
    return field;
  }

  const std::vector<float> &
  SmoothField::slab(const long number) const
  {
    return slabs[number % 2].at(number, [&] {
      VoxelValues field = blurred(start_of(number), start_of(number + 1));
      const long  area  = length(0) * length(1);
      if (number % 2 == 1)
        {
          const std::vector<float> &before = slab(number - 1);
          std::copy(before.end() - area, before.end(), field.values.begin());
          field.is_fixed.front() = true;
        }
      if (number % 2 == 1 && (number + 1 < n_slabs || repeats[2]))
        {
          std::copy_n(slab((number + 1) % n_slabs).begin(), area, field.values.end() - area);
          field.is_fixed.back() = true;
        }
      // A set of voxels and its complement must get exactly the same surface. So both are computed
      // as the one of the two that lacks the first voxel.
      const bool is_inverted = field.is_inside[0] != 0;
      if (is_inverted)
        invert(field);
      restore_volumes(field);
      if (is_inverted)
        invert(field);
      return std::move(field.values);
    });
  }

  double
  SmoothField::at(const Index &voxel) const
  {
    const long k      = fold(2, voxel[2]);
    long       number = k * n_slabs / length(2);
    while (number + 1 < n_slabs && k >= start_of(number + 1) + (number % 2 == 0 ? 1 : 0))
      ++number;
    return slab(number)[fold(0, voxel[0]) +
                        length(0) * (fold(1, voxel[1]) + length(1) * (k - start_of(number)))];
  }
} // namespace xhdg::internal
