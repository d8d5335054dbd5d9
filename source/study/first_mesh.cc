#include <xhdg/internal/study/first_mesh.h>

namespace xhdg::internal
{
  namespace
  {
    /// In 2D and in 3D: the cells of the domain on the first mesh, and the most that a thin domain
    /// or a long box gets.
    constexpr std::array<double, 2> usual_cells = {25, 64};
    constexpr std::array<double, 2> most_cells  = {400, 1500};
    /// The shapes are sampled on so many lines along each axis, at so many points on each.
    constexpr int n_lines   = 16;
    constexpr int n_samples = 48;

    /// What lines through the box show of the shapes.
    struct Chords
    {
      double wet_share;
      /// The mean length for which a line stays in one medium of the domain, or in the fluid of a
      /// flow, not counting the sides of the box.
      double length;
    };

    Chords
    sample_chords(const SpatialDiscretization &grid)
    {
      const Box &box = grid.layout.box;
      // These steps give a sequence that fills the unit cube evenly.
      constexpr Vec steps = {0.8191725134, 0.6710436067, 0.5497004779};
      double        n_wet = 0;
      // For each medium, the length of the lines in it, and how often they enter or leave it.
      std::map<int, std::pair<double, double>> media;
      for (int axis = 0; axis < grid.layout.dim; ++axis)
        for (int line = 0; line < n_lines; ++line)
          {
            Vec unit = off_center + line * steps;
            for (double &coordinate : unit)
              coordinate -= std::floor(coordinate);
            std::optional<int> last;
            for (int i = 0; i < n_samples; ++i)
              {
                unit[axis]  = (i + off_center[axis]) / n_samples;
                const Vec x = box.at(unit);
                const int medium =
                  grid.geometry.sole_region({x, x}).value_or(Region{last.value_or(-1)}).medium;
                if (last && *last != medium)
                  for (const int own : {*last, medium})
                    ++media[own].second;
                n_wet += medium >= 0 ? 1 : 0;
                media[medium].first += box.size(axis) / n_samples;
                last = medium;
              }
          }
      // Cut cells follow a thin solid, but a channel needs cells of its own width.
      media.erase(media.begin(), media.lower_bound(0));
      double length = 0;
      double n_ends = 0;
      for (const auto &[medium, own] : media)
        if (!grid.element.has_multiplier || medium == 0)
          {
            length += own.first;
            n_ends += own.second;
          }
      return {std::max(n_wet, 1.) / (grid.layout.dim * n_lines * n_samples),
              n_ends > 0 ? 2 * length / n_ends : HUGE_VAL};
    }
  } // namespace

  std::array<int, 3>
  first_cells(const SpatialDiscretization &grid)
  {
    const int  dim = grid.layout.dim;
    const Box &box = grid.layout.box;
    Chords     chords{};
    grid.comm.together([&] { chords = sample_chords(grid); });

    // A periodic direction needs two cells, and any other is given as many, so that faces show the
    // error across it.
    std::array<int, 3> cells     = {1, 1, 1};
    const auto         wet_cells = [&](const double size) {
      double count = chords.wet_share;
      for (int d = 0; d < dim; ++d)
        count *= cells[d] = int(std::clamp(std::round(box.size(d) / size), 2., 1e5));
      return count;
    };
    double size = std::min(
      std::pow(chords.wet_share * box.measure() / usual_cells[dim - 2], 1. / dim), chords.length);
    while (wet_cells(size) > most_cells[dim - 2])
      size *= 1.05;
    return cells;
  }
} // namespace xhdg::internal
