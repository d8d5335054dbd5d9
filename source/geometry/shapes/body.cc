#include <xhdg/internal/geometry/shapes/body.h>

namespace xhdg::internal
{
  namespace
  {
    /// A box that crosses a periodic side by less than this fraction of the period does not count
    /// as crossing it.
    constexpr double least_overhang = 1e-14;

    class TurnedBody : public Body
    {
    public:
      TurnedBody(std::shared_ptr<const Body> body, const Placing &placing)
        : body(std::move(body))
        , placing(placing)
      {
        is_thin = this->body->is_thin;
      }

      bool
      contains(const Vec &x) const override
      {
        return body->contains(image_of({x, x}).lower);
      }

      int
      sign_on(const Box &box) const override
      {
        return body->sign_on(image_of(box));
      }

      void
      facets_near(const Box &box, std::vector<Facet> &facets) const override
      {
        const std::size_t first = facets.size();
        body->facets_near(image_of(box), facets);
        for (std::size_t f = first; f < facets.size(); ++f)
          for (Vec &x : facets[f].corners)
            {
              const Vec own = x - placing.shift;
              x = own[0] * placing.rows[0] + own[1] * placing.rows[1] + own[2] * placing.rows[2];
            }
      }

    private:
      /// Returns the bounding box of the image of a box.
      Box
      image_of(const Box &box) const
      {
        Box image{placing.shift, placing.shift};
        for (int i = 0; i < 3; ++i)
          for (int j = 0; j < 3; ++j)
            {
              const double factor = placing.rows[i][j];
              image.lower[i] += factor * (factor > 0 ? box.lower : box.upper)[j];
              image.upper[i] += factor * (factor > 0 ? box.upper : box.lower)[j];
            }
        return image;
      }

      std::shared_ptr<const Body> body;
      Placing                     placing;
    };

    class PlacedBody : public Body
    {
    public:
      PlacedBody(std::shared_ptr<const Body> body,
                 const Vec                  &shift,
                 const Surroundings         &surroundings)
        : body(std::move(body))
        , shift(shift)
        , surroundings(surroundings)
      {
        is_thin   = this->body->is_thin;
        roughness = this->body->grain();
      }

      bool
      contains(const Vec &x) const override
      {
        bool result = false;
        for_each_part({x, x}, shift, 0, [&](const Box &point, const Vec & /*offset*/) {
          result = body->contains(point.lower);
        });
        return result;
      }

      int
      sign_on(const Box &box) const override
      {
        Interval signs = Interval::empty();
        for_each_part(box, shift, 0, [&](const Box &part, const Vec & /*offset*/) {
          signs.include(body->sign_on(part));
        });
        return signs.width() == 0 ? int(signs.lower) : 0;
      }

      void
      facets_near(const Box &box, std::vector<Facet> &facets) const override
      {
        for_each_part(box, shift, 0, [&](const Box &part, const Vec &offset) {
          const std::size_t first = facets.size();
          body->facets_near(part, facets);
          for (std::size_t f = first; f < facets.size(); ++f)
            for (Vec &x : facets[f].corners)
              x -= offset;
        });
        // The two ends of the body may differ where they meet.
        for (int side = 0; side < 6; ++side)
          if (const int d = side / 2; passes(box, side) && box.size(d) > 0)
            {
              Box wall      = box.flattened(d, surroundings.box.face(side).lower[d]);
              wall.upper[2] = surroundings.box.spans(2) ? wall.upper[2] : 1;
              facets.push_back({side_of(wall, side)});
            }
      }

      bool
      lattice_in(const Box &box, std::array<std::vector<double>, 3> &planes) const override
      {
        bool is_lattice = true;
        for_each_part(box, shift, 0, [&](const Box &part, const Vec &offset) {
          std::array<std::vector<double>, 3> own;
          is_lattice = is_lattice && body->lattice_in(part, own);
          for (int d = 0; d < 3; ++d)
            {
              own[d].push_back(part.lower[d]);
              for (const double x : own[d])
                planes[d].push_back(x - offset[d]);
            }
        });
        return is_lattice;
      }

    private:
      bool
      passes(const Box &box, const int side) const
      {
        const int  d      = side / 2;
        const Box &period = surroundings.box;
        return surroundings.periodic[d] &&
               (side % 2 == 0 ? period.lower[d] - box.lower[d] : box.upper[d] - period.upper[d]) >
                 least_overhang * period.size(d);
      }

      /// Splits a box at the periodic sides. Visits each part in the body's own coordinates, with
      /// the offset that took it there.
      template <typename Visit>
      void
      for_each_part(Box box, const Vec &offset, const int first_side, const Visit &visit) const
      {
        for (int side = first_side; side < 6; ++side)
          if (passes(box, side))
            {
              const int    d      = side / 2;
              const double wall   = surroundings.box.face(side).lower[d];
              Box          beyond = box;
              if (side % 2 == 0)
                beyond.upper[d] = std::min(box.upper[d], box.lower[d] = wall);
              else
                beyond.lower[d] = std::max(box.lower[d], box.upper[d] = wall);
              for_each_part(beyond, offset - surroundings.box.size(d) * face_normal(side),
                            2 * d + 2, visit);
              if (box.size(d) < 0)
                return;
            }
        visit({box.lower + offset, box.upper + offset}, offset);
      }

      std::shared_ptr<const Body> body;
      Vec                         shift;
      Surroundings                surroundings;
    };
  } // namespace

  std::shared_ptr<const Body>
  placed(std::shared_ptr<const Body> body, const Placing &placing, const Surroundings &surroundings)
  {
    const bool is_turned = placing.rows != Placing().rows;
    if (is_turned)
      body = std::make_shared<const TurnedBody>(std::move(body), placing);
    const Vec shift = is_turned ? Vec{} : placing.shift;
    if (shift == Vec{} && surroundings.periodic == std::array<bool, 3>{})
      return body;
    return std::make_shared<const PlacedBody>(std::move(body), shift, surroundings);
  }
} // namespace xhdg::internal
