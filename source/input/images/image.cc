#include <xhdg/internal/input/images/image.h>

namespace xhdg::internal
{
  namespace
  {
    /// Positions are clamped to this many voxels from the image.
    constexpr double far_away = 1e6;

    std::uint64_t
    hash_of(const std::vector<double> &values)
    {
      // Runs of equal values count once, with their end.
      std::uint64_t hash = 0;
      for (std::size_t i = 0; i < values.size(); ++i)
        if (i + 1 == values.size() || values[i] != values[i + 1])
          hash = mixed(hash + i, values[i]);
      return hash;
    }
  } // namespace

  Image::Image(const ImageFile &file, const int dim)
    : dim(dim)
    , origin{file.origin[0], file.origin[1], dim == 3 ? file.origin[2] : 0}
    , path(file.path)
    , stack(open_stack(file))
    , slices(stack->size[2])
  {
    const Index size = stack->size;
    if (dim == 2 && size[2] > 1)
      throw InputError("it has " + std::to_string(size[2]) +
                       " slices, but Dimension is 2; set Dimension = 3, or save one slice");
    voxel_size = chosen_voxel_size(file, stack->spacing, dim);
    unit       = file.uses_stated_spacing[0] && file.voxel_size[0] == 1 ? stack->spacing.unit : "";
    notes      = stack->notes;
    if (const std::optional<std::string> note = note_on_spacing(file, stack->spacing, dim))
      notes.push_back(*note);
    all.last = {size[0] - 1, size[1] - 1, size[2] - 1};
    std::vector<double> values;
    for (long k = 0; k < size[2]; ++k)
      {
        values.clear();
        stack->read(k, values);
        bricks.resize(brick_number({0, 0, k / brick + 1}), Interval::empty());
        auto level = counts.end();
        for (long j = 0, n = 0; j < size[1]; ++j)
          for (long i = 0; i < size[0]; ++i, ++n)
            {
              if (!(std::abs(values[n]) <= std::numeric_limits<float>::max()))
                throw InputError("its voxel " + point_text({double(i), double(j), double(k)}, dim) +
                                 " is no finite number; check its Type, or mend it");
              bricks[brick_number({i / brick, j / brick, k / brick})].include(values[n]);
              if (counts.size() <= max_grey_values)
                ++(level = level != counts.end() && level->first == values[n] ?
                             level :
                             counts.try_emplace(values[n]).first)
                    ->second;
            }
        hash = mixed(hash, slice_hashes.emplace_back(hash_of(values)));
      }
    for (int d = 0; d < 3; ++d)
      hash = mixed(mixed(mixed(hash, origin[d]), voxel_size[d]), double(size[d]));

    const std::string remedy = "; put it on an opaque ground of another grey, and save it again";
    if (stack->opacity.width() > 0 && counts.size() == 1)
      throw InputError("its pixels differ in their transparency alone, which is not used" + remedy);
    if (stack->opacity.width() > 0)
      notes.push_back("its transparency is not used, so each pixel has its stored grey, even where "
                      "that is not seen" +
                      remedy);

    if (counts.size() > max_grey_values)
      counts.clear();
    for (const auto &[level, count] : counts)
      grey_values.push_back(level);
    for (std::size_t b = 0; b < bricks.size() && grey_values.empty(); ++b)
      bricks[b] = {float(bricks[b].lower), float(bricks[b].upper)};
  }

  std::vector<double>
  Image::read(const long slice) const
  {
    std::vector<double> values;
    try
      {
        const std::lock_guard<std::mutex> lock(mutex);
        stack->read(slice, values);
      }
    catch (const InputError &)
      {
        values.clear();
      }
    if (values.empty() || hash_of(values) != slice_hashes[slice])
      throw InputError("'" + path + "' has changed while the run was reading it; start again");
    for (std::size_t i = 0; i < values.size() && grey_values.empty(); ++i)
      values[i] = float(values[i]);
    return values;
  }

  double
  Image::value(const Index &i) const
  {
    const Slice &slice = slices.at(i[2], [&] {
      const std::vector<double> values = read(i[2]);
      if (grey_values.empty())
        return Slice{{}, {values.begin(), values.end()}};
      Slice packed{std::vector<std::uint8_t>(values.size()), {}};
      for (std::size_t n = 0; n < values.size(); ++n)
        packed.numbers[n] =
          std::uint8_t(std::lower_bound(grey_values.begin(), grey_values.end(), values[n]) -
                       grey_values.begin());
      return packed;
    });
    const long   n     = i[0] + (all.last[0] + 1) * i[1];
    return grey_values.empty() ? slice.values[n] : grey_values[slice.numbers[n]];
  }

  Interval
  Image::range_on(const IndexBox &voxels) const
  {
    IndexBox coarse = voxels;
    for (int d = 0; d < 3; ++d)
      {
        coarse.first[d] /= brick;
        coarse.last[d] /= brick;
      }
    Interval range = Interval::empty();
    coarse.any([&](const Index &i) {
      range.include(bricks[brick_number(i)]);
      return false;
    });
    if (range.width() == 0 || voxels.count() > brick * brick)
      return range;
    range = Interval::empty();
    voxels.any([&](const Index &i) {
      range.include(value(i));
      return false;
    });
    return range;
  }

  IndexBox
  Image::voxels_in(const Box &box, const double margin) const
  {
    IndexBox voxels{};
    for (int d = 0; d < dim; ++d)
      {
        const auto number = [&](const double x, const double shift) {
          return long(std::floor(std::clamp((x - origin[d]) / voxel_size[d] + shift, -far_away,
                                            double(all.last[d]) + far_away)));
        };
        voxels.first[d] = number(box.lower[d], margin);
        voxels.last[d]  = std::max(number(box.upper[d], -margin), voxels.first[d]);
      }
    return voxels;
  }

  int
  Selection::sign_on(const Interval &values) const
  {
    int sign = 1;
    for (const Interval &range : ranges)
      if (range.lower <= values.lower && values.upper <= range.upper)
        return -1;
      else if (range.lower <= values.upper && values.lower <= range.upper)
        sign = 0;
    return sign;
  }
} // namespace xhdg::internal
