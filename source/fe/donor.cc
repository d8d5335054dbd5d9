#include <xhdg/fe/donor.h>

#include <algorithm>
#include <cstring>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// The most points that an Outline takes from one skin.
    constexpr int points_a_skin = 32;

    /// Puts things into a record, or takes them out in the same order.
    template <bool is_reading, typename Record>
    class Archive
    {
    public:
      explicit Archive(Record &record)
        : record(record)
      {
      }

      bool
      is_at_end() const
      {
        return next == record.size();
      }

      template <typename... Items>
      void
      operator()(Items &...items)
      {
        (pass(items), ...);
      }

    private:
      template <typename Item>
      void
      pass_plainly(Item *const items, const std::size_t count)
      {
        static_assert(std::is_trivially_copyable_v<Item>);
        const std::size_t bytes = count * sizeof(Item);
        const std::size_t first =
          std::exchange(next, next + (bytes + sizeof(double) - 1) / sizeof(double));
        if (count == 0)
          return;
        if constexpr (is_reading)
          std::memcpy(static_cast<void *>(items), &record[first], bytes);
        else
          {
            record.resize(next);
            std::memcpy(&record[first], items, bytes);
          }
      }

      template <typename Item>
      void
      pass(Item &item)
      {
        pass_plainly(&item, 1);
      }

      template <typename Item>
      void
      pass(std::vector<Item> &items)
      {
        std::size_t size = items.size();
        pass(size);
        items.resize(size);
        pass_plainly(items.data(), size);
      }

      void
      pass(Matrix &matrix)
      {
        std::array<int, 2> shape = {matrix.rows(), matrix.columns()};
        pass(shape);
        matrix.resize(shape[0], shape[1]);
        pass_plainly(matrix.values().data(), matrix.values().size());
      }

      Record     &record;
      std::size_t next = 0;
    };

    template <typename AnyArchive>
    void
    pass(AnyArchive &archive, Donor &donor)
    {
      archive(donor.box, donor.medium, donor.inner_point, donor.points, donor.label, donor.is_whole,
              donor.volume, donor.coefficients, donor.blocks);
      if (!donor.is_whole)
        archive(donor.frame, donor.legendre, donor.rule.points, donor.rule.weights, donor.moments);
    }

    Donor
    donor_of(const Cargo      &cargo,
             const Batch      &batch,
             const int         lane,
             const int         piece,
             const Donor::With with)
    {
      const Batch::Slot &slot     = batch.slots[piece];
      const int          n_fields = batch.element->n_fields;
      Donor              donor;
      static_cast<Outline &>(donor) = {batch, lane, piece};
      donor.label                   = cargo.labels[batch.number][lane + piece];
      donor.is_whole                = batch.is_whole(piece);
      donor.volume                  = slot.volume;
      donor.coefficients.resize(slot.basis->size(), int(cargo.functions.size()) * n_fields);
      for (int j = 0; j < donor.coefficients.columns(); ++j)
        for (int i = 0; i < donor.coefficients.rows(); ++i)
          donor.coefficients(i, j) =
            cargo.functions[j / n_fields][batch.number](lane, slot.u_of(j % n_fields) + i);

      for (int port = 0; port < batch.n_ports() && with == Donor::With::moments; ++port)
        if (const int block = cargo.skeleton.link(batch.number, lane, port).block;
            batch.piece_of(port) == piece && !cargo.skeleton.is_fixed(block))
          donor.blocks.push_back(cargo.skeleton.halo().global(block));
      if (donor.is_whole)
        return donor;

      Matrix rows;
      slot.basis->to_legendre(Matrix(donor.coefficients.t()), rows);
      donor.legendre = Matrix(rows.t());
      donor.frame    = slot.basis->frame();
      if (with == Donor::With::rule)
        donor.rule = batch.rule(piece);
      else
        donor.moments = full_cell_moments(*batch.element, *slot.basis, batch.rule(piece));
      return donor;
    }
  } // namespace

  Outline::Outline(const Batch &batch, const int lane, const int piece)
    : box(batch.box(lane))
    , medium(batch.slots[piece].medium)
    , inner_point(box.at(batch.inner_point(piece)))
  {
    for (const Skin &skin : batch.skins())
      {
        if (skin.piece != piece && skin.other != piece)
          continue;
        Rule some;
        for (int i = 0; i < skin.rule.size(); i += 1 + skin.rule.size() / points_a_skin)
          some.append(skin.rule.part(i, 1));
        std::vector<double> speeds = batch.points_on(skin, some).wall_speeds();
        speeds.resize(some.size());
        const double outward = skin.piece == piece ? 1 : -1;
        for (int i = 0; i < some.size(); ++i)
          points.push_back(
            {box.at(some.points[i]), scaled(some.normals[i], outward), outward * speeds[i]});
      }
  }

  const Outline::Point *
  Outline::nearest_of(const std::vector<Point> &points, const Vec &x)
  {
    const auto nearest =
      std::min_element(points.begin(), points.end(), [&](const Point &a, const Point &b) {
        return norm(difference(a.place, x)) < norm(difference(b.place, x));
      });
    return nearest == points.end() ? nullptr : &*nearest;
  }

  double
  Outline::remoteness(const Vec &x) const
  {
    double distance = 0;
    for (int d = 0; d < 3; ++d)
      distance = std::max({distance, box.lower[d] - x[d], x[d] - box.upper[d]});
    const Point *const nearest = nearest_of(points, x);
    return nearest == nullptr ?
             distance :
             std::max(distance, dot(difference(x, nearest->place), nearest->normal));
  }

  Matrix
  Donor::values(const Element &element, const std::vector<Vec> &unit_points) const
  {
    if (is_whole)
      return product(element.whole_basis.values(unit_points), coefficients);
    Matrix table;
    legendre_values(element.spaces.cut, frame, unit_points.data(), int(unit_points.size()), table);
    return product(table, legendre);
  }

  std::vector<double>
  donor_record(const Cargo &cargo, const Batch &batch, const int lane, const Donor::With with)
  {
    std::vector<double>                 record;
    Archive<false, std::vector<double>> archive(record);
    for (int piece = 0; piece < batch.n_pieces(); ++piece)
      {
        Donor donor = donor_of(cargo, batch, lane, piece, with);
        pass(archive, donor);
      }
    return record;
  }

  std::vector<Donor>
  donors_in(const std::vector<double> &record)
  {
    std::vector<Donor> donors;
    for (Archive<true, const std::vector<double>> archive(record); !archive.is_at_end();)
      pass(archive, donors.emplace_back());
    return donors;
  }

  Matrix
  full_cell_values(const Element &element, const std::vector<Vec> &unit_points)
  {
    return Basis(element.spaces.cut, Box::unit(element.dim)).values(unit_points);
  }

  Matrix
  full_cell_moments(const Element &element, const Basis &basis, const Rule &rule)
  {
    return basis.project(rule, full_cell_values(element, rule.points));
  }
} // namespace xhdg::internal
