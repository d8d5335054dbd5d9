#pragma once

#include <xhdg/internal/geometry/facets/facet_frame.h>
#include <xhdg/internal/geometry/quadrature/pieces.h>

namespace xhdg::internal
{
  // The algorithms that cut a cell or a face by bodies. Geometry chooses among them. Each CutCell
  // that is passed in has its box, faces and goal set, and no pieces yet. The rules are exact for
  // polynomials of the total degree `degree`.

  /// A piece with more sectors than this gets landmarks.
  constexpr std::size_t few_sectors = 12;
  /// A cell with more straight subcells than this keeps only an output mesh.
  constexpr long most_subcells = 200;

  bool
  has_body(const std::vector<const Primitive *> &primitives);

  /// Returns whether each primitive is a body or a plane. All algorithms except cut_mixed() require
  /// this.
  bool
  is_all_flat(const std::vector<const Primitive *> &primitives);

  /// Cuts a cell into ConvexCells, and joins those into pieces. This works for any facets.
  CutCell
  cut_convexly(CutCell cell, const Scene &scene, const FacetFrame &frame, int degree);

  /// Cuts a face in the same way, as the middle plane of a thin slab.
  CutFace
  cut_face_convexly(const Scene &scene, const FacetFrame &frame, int side, int degree);

  /// Finds the pieces and their moments from the surface alone, which is much faster. Returns
  /// nothing unless a single body cuts the cell with many triangles, in components that do not
  /// meet.
  std::optional<CutCell>
  cut_by_surface_components(CutCell cell, const Scene &scene, const FacetFrame &frame, int degree);

  /// These two cut a cell or a face along the lattice of some voxels, with no polyhedra. They
  /// return nothing unless all primitives are voxels in 3D, few of them are in the cell, and none
  /// marks a patch.
  std::optional<CutCell>
  cut_by_voxels(CutCell cell, const Scene &scene, const FacetFrame &frame, int degree);
  std::optional<CutFace>
  cut_face_by_voxels(const Scene &scene, const FacetFrame &frame, int side, int degree);

  /// Makes the rules of all pieces and surfaces from their straight sectors.
  void
  make_exact_rules(CutCell &cell, const FacetFrame &frame, int degree);
  /// Does the same for a face. One piece of a face that `is_full` becomes the whole face.
  void
  make_exact_rules(CutFace &face, bool is_full, const FacetFrame &frame, int degree);

  /// Cuts a 3D cell that curved primitives cut too. The tolerance is a physical length along each
  /// axis.
  CutCell
  cut_mixed(
    CutCell cell, const Scene &scene, const FacetFrame &frame, const Vec &tolerance, int degree);

  /// Replaces the output mesh of a cut cell by its exact sectors.
  CutCell
  retraced(CutCell cell, const Scene &scene, const FacetFrame &frame);

  /// Gives a cell an output mesh: a few sectors that approximate its pieces and immersed surfaces
  /// well enough to draw them. `piece_at` returns the piece at a point, or -1 outside the domain.
  void
  make_output_mesh(CutCell                               &cell,
                   const FacetFrame                      &frame,
                   const std::vector<Splitter>           &facets,
                   const std::function<int(const Vec &)> &piece_at);

  /// Returns the scene near a cell or a face with each body replaced by a Shape made of planes,
  /// which partition() can handle. Throws InputError if that takes too many planes.
  Scene
  with_planes_for_bodies(const Scene &scene, const FacetFrame &frame);
} // namespace xhdg::internal
