#include <xhdg/internal/input/images/image.h>

namespace xhdg::internal
{
  namespace
  {
    /// A box that reaches into a voxel by less than this fraction of it does so only by round-off.
    constexpr double graze = 1e-11;
    /// A box with more voxels than this in some direction is not examined voxel by voxel, so that
    /// coarse cells load no slices.
    constexpr long most_voxels_looked_at = 2 * Image::brick + 2;

    class VoxelBody : public Body
    {
    public:
      VoxelBody(std::shared_ptr<const Image> source, Selection selection, const Box &box)
        : image(std::move(source))
        , selection(std::move(selection))
        , used(image->voxels_in(box, voxel_tolerance))
      {
        roughness = image->grain();

        // One layer stands for all that is outside the image.
        const Index   &last = image->all.last;
        const IndexBox padded{{-1, -1, -1}, {last[0] + 1, last[1] + 1, last[2] + 1}};
        used = {padded.clamped(used.first), padded.clamped(used.last)};
      }

      bool
      contains(const Vec &x) const override
      {
        return holds(image->voxels_in({x, x}).first);
      }

      int
      sign_on(const Box &box) const override
      {
        const IndexBox voxels = near(box, 0);
        const IndexBox within{image->all.clamped(voxels.first), image->all.clamped(voxels.last)};
        const int      sign = selection.sign_on(image->range_on(within));
        if (sign > 0 || (sign < 0 && within.first == voxels.first && within.last == voxels.last))
          return sign;
        for (int d = 0; d < 3; ++d)
          if (voxels.last[d] - voxels.first[d] > most_voxels_looked_at)
            return 0;
        const bool first = holds(voxels.first);
        if (voxels.any([&](const Index &i) { return holds(i) != first; }))
          return 0;
        return first ? -1 : 1;
      }

      void
      facets_near(const Box &box, std::vector<Facet> &facets) const override
      {
        const IndexBox voxels = near(box, graze);
        for (int axis = 0; axis < image->dim; ++axis)
          for (long number = voxels.first[axis] + 1; number <= voxels.last[axis]; ++number)
            add_rectangles(voxels, axis, number, facets);
      }

      bool
      lattice_in(const Box &box, std::array<std::vector<double>, 3> &planes) const override
      {
        const IndexBox voxels = near(box, graze);
        for (int axis = 0; axis < image->dim; ++axis)
          for (long number = voxels.first[axis] + 1; number <= voxels.last[axis]; ++number)
            planes[axis].push_back(image->coordinate(axis, double(number)));
        return true;
      }

    private:
      IndexBox
      near(const Box &box, const double margin) const
      {
        const IndexBox voxels = image->voxels_in(box, margin);
        return {used.clamped(voxels.first), used.clamped(voxels.last)};
      }

      bool
      holds(const Index &voxel) const
      {
        const Index i = used.clamped(voxel);
        return image->all.clamped(i) == i && selection.holds(image->value(i));
      }

      /// Covers the faces in one plane with few rectangles.
      void
      add_rectangles(const IndexBox     &voxels,
                     const int           axis,
                     const long          number,
                     std::vector<Facet> &facets) const
      {
        const int  a      = axis == 0 ? 1 : 0;
        const int  b      = axis == 2 ? 1 : 2;
        const long width  = voxels.last[a] - voxels.first[a] + 1;
        IndexBox   layer  = voxels;
        layer.first[axis] = layer.last[axis] = number;
        // For each face, the sign of its outward normal, or 0 if it is not on the surface.
        std::vector<int> ways;
        layer.any([&](Index i) {
          const bool above = holds(i);
          --i[axis];
          ways.push_back(int(holds(i)) - int(above));
          return false;
        });
        for (long first = 0; first < long(ways.size()); ++first)
          if (const int way = ways[first]; way != 0)
            {
              long columns = 1;
              while (first % width + columns < width && ways[first + columns] == way)
                ++columns;
              long rows = 0;
              for (long row = first; row < long(ways.size()) &&
                                     std::count(&ways[row], &ways[row] + columns, way) == columns;
                   row += width, ++rows)
                std::fill_n(&ways[row], columns, 0);

              Box        rectangle;
              const auto span = [&](const int d, const long from, const long count) {
                // The voxels go on beyond the box.
                const bool goes_on = count > 0 && d < image->dim;
                rectangle.lower[d] =
                  image->coordinate(d, double(from - (goes_on && from == used.first[d] ? 1 : 0)));
                rectangle.upper[d] = image->coordinate(
                  d, double(from + count + (goes_on && from + count > used.last[d] ? 1 : 0)));
              };
              span(axis, number, 0);
              span(a, voxels.first[a] + first % width, columns);
              span(b, voxels.first[b] + first / width, rows);
              facets.push_back({side_of(rectangle, 2 * axis + (way > 0 ? 1 : 0))});
            }
      }

      std::shared_ptr<const Image> image;
      Selection                    selection;
      /// The voxels in the box.
      IndexBox used;
    };
  } // namespace

  std::shared_ptr<const Body>
  voxel_body(std::shared_ptr<const Image> image, Selection selection, const Box &box)
  {
    return std::make_shared<const VoxelBody>(std::move(image), std::move(selection), box);
  }
} // namespace xhdg::internal
