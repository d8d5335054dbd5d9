#include <xhdg/base/error.h>
#include <xhdg/internal/fe/data/supports.h>

namespace xhdg::internal
{
  namespace
  {
    /// The share of the measure that the new sectors may miss. Their rules are not converged, so
    /// this only tells whether any is lost.
    constexpr double measure_tolerance = 1e-4;
    constexpr int    measuring_points  = 10;

    /// Replaces a support's sectors by those that `choose` takes from the partition along the
    /// discontinuities.
    Support
    split(const Batch                                             &batch,
          const Profile                                           &profile,
          Support                                                  whole,
          const double                                             measure,
          const std::function<void(const Partition &, Support &)> &choose)
    {
      Support parts{whole.frame, {}, {}, whole.normal, profile.has_all_discontinuities};
      try
        {
          const std::optional<Partition> partition =
            batch.geometry->split_along(profile.discontinuities, whole.frame);
          whole.ends_on_discontinuities = !partition && profile.has_all_discontinuities;
          if (!partition)
            return whole;
          choose(*partition, parts);
        }
      catch (const InputError &)
        {
          return whole;
        }
      double sum = 0;
      for (const Sector &sector : parts.sectors)
        sum += sector.rule(whole.frame, measuring_points, 1).measure();
      return std::abs(sum - measure) <= measure_tolerance * measure ? parts : whole;
    }

    bool
    lies_in(const Batch &batch, const int piece, const Sector &sector)
    {
      const auto has_its_medium = [&](const Piece &other) {
        return other.medium == batch.dof_ranges[piece].medium;
      };
      return !batch.cut ||
             nearest_piece(batch.cut->cell.pieces, sector.sample(), has_its_medium).first == piece;
    }
  } // namespace

  Support
  piece_support(const Profile &profile, const Batch &batch, const int lane, const int piece)
  {
    return split(
      batch, profile,
      {batch.box(lane), batch.has_output_mesh() ?
                          batch.geometry->with_true_sectors(batch.cut->cell).pieces[piece].sectors :
                          batch.sectors(piece)},
      batch.dof_ranges[piece].volume, [&](const Partition &partition, Support &support) {
        for (const LabelledSector &wet : partition.wet)
          if (wet.sides.media[0] == batch.dof_ranges[piece].medium &&
              lies_in(batch, piece, wet.sector))
            support.sectors.push_back(wet.sector);
      });
  }

  Support
  surface_support(const Profile &profile, const Batch &batch, const ImmersedSurface &surface)
  {
    const ImmersedSurface own = batch.has_output_mesh() ?
                                  batch.geometry->with_true_sectors(batch.cut->cell)
                                    .surfaces[&surface - batch.surfaces().data()] :
                                  surface;
    const Support         whole{batch.box(0), own.sectors, own.signs};
    return split(batch, profile, whole, surface.rule.measure(),
                 [&](const Partition &partition, Support &support) {
                   for (const LabelledSector &flat : partition.flat)
                     if (const std::array<int, 2> &media = flat.sides.media;
                         flat.sides.boundary == surface.boundary &&
                         std::max(media[0], media[1]) == batch.dof_ranges[surface.piece].medium &&
                         lies_in(batch, surface.piece, flat.sector))
                       {
                         support.sectors.push_back(flat.sector);
                         support.signs.push_back(media[0] > media[1] ? 1 : -1);
                       }
                 });
  }

  Support
  face_piece_support(const Profile &profile,
                     const Batch   &batch,
                     const int      lane,
                     const int      face_piece)
  {
    const Box              face = batch.box(lane).face(batch.face_of(face_piece));
    const FacePiece *const shape =
      batch.cut ? &batch.cut->cell.face_pieces[face_piece].shape : nullptr;
    const Support whole{
      face, batch.face_piece_sectors(face_piece), {}, face_normal(batch.face_of(face_piece))};
    const double near = 4 * batch.geometry->unit_tolerance(face);
    return split(
      batch, profile, whole, shape != nullptr ? shape->rule.measure() : face.measure(),
      [&](const Partition &partition, Support &support) {
        for (const LabelledSector &wet : partition.wet)
          if (std::any_of(whole.sectors.begin(), whole.sectors.end(), [&](const Sector &own) {
                return own.distance(wet.sector.sample(), near) <= near;
              }))
            support.sectors.push_back(wet.sector);
      });
  }
} // namespace xhdg::internal
