#pragma once

#include <xhdg/geometry/facet_frame.h>
#include <xhdg/geometry/pieces.h>

namespace xhdg::internal
{
  // Cuts by bodies. The cells that are passed in have a box, faces and a goal, and no pieces yet.
  // Rules are exact for a total degree.

  bool
  has_body(const std::vector<const Leaf *> &leaves);

  /// Whether each is a body or a plane.  All cuts but cut_mixed() need that.
  bool
  is_all_flat(const std::vector<const Leaf *> &leaves);

  /// By ConvexCells, which can take anything.
  CutCell
  cut_convexly(CutCell cell, const Scene &scene, const FacetFrame &frame, int degree);

  CutFace
  cut_face_convexly(const Scene &scene, const FacetFrame &frame, int side, int degree);

  /// From the surface alone, which is far quicker. Nothing unless one body cuts the cell with many
  /// triangles, in sheets that do not meet.
  std::optional<CutCell>
  cut_along_sheets(CutCell cell, const Scene &scene, const FacetFrame &frame, int degree);

  /// For a cube with curved leaves too. `tolerance` is physical.
  CutCell
  cut_mixed(
    CutCell cell, const Scene &scene, const FacetFrame &frame, const Vec &tolerance, int degree);

  /// A cell that has been cut and sketched, with its true sectors.
  CutCell
  retraced(CutCell cell, const Scene &scene, const FacetFrame &frame);

  /// Gives a cell a few sectors that look like its pieces and skins. `piece_at` is -1 where it is
  /// dry.
  void
  sketch(CutCell                               &cell,
         const FacetFrame                      &frame,
         const std::vector<Splitter>           &facets,
         const std::function<int(const Vec &)> &piece_at);

  /// The scene near a cell or a face, with each body as a Shape of planes. Throws InputError if
  /// they are too many.
  Scene
  with_planes_for_bodies(const Scene &scene, const FacetFrame &frame);
} // namespace xhdg::internal
