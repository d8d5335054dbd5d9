#pragma once

// The unit of work of all loops over cells, and the layout of its coefficients. A batch plays the
// part of a cell iterator together with its local DoF indices.

#include <xhdg/internal/fe/bases/element.h>
#include <xhdg/internal/fe/bases/face_store.h>
#include <xhdg/internal/geometry/motion/wall_motion.h>
#include <xhdg/internal/geometry/quadrature/pieces.h>

#include <deque>
#include <optional>

namespace xhdg::internal
{

  /// A cut cell with its bases.
  struct CutElement
  {
    /// Makes the bases of a cell that has been cut with these faces. Returns nothing if a piece has
    /// no quadrature rule, and its surface gives no accurate basis.
    static std::optional<CutElement>
    of(const Element &element, CutCell cell, const FaceElements &faces);

    CutCell cell;
    /// The bases of u and of the postprocessed solution u* on each piece.
    std::vector<Basis> bases;
    std::vector<Basis> star_bases;
    /// The basis of the trace on each face piece. The faces own these bases.
    std::vector<const Basis *> trace_bases;
    /// The motion of the walls, if a moving wall is near.
    std::optional<CellWalls> walls = {};
    /// A number that no other CutElement has, by which caches recognise the cell.
    long serial = 0;
  };

  /**
   * The unit of work: whole cells of one size and medium, or one cut cell. Coefficients on a batch
   * are matrices with a row, or *lane*, for each cell. The columns hold one piece after another,
   * and within a piece one field after another.
   */
  class Batch
  {
  public:
    static constexpr int max_lanes = 32;

    /// The DoF range of one piece: the columns in which its coefficients stand, and the bases that
    /// they refer to.
    struct DoFRange
    {
      int          medium;
      double       volume;
      const Basis *basis;
      const Basis *star_basis;
      /// The first columns of the first field. The components of q follow each other.
      int u    = 0;
      int q    = 0;
      int star = 0;
      /// That of the multiplier, which follows the last q.
      int multiplier = 0;

      int
      u_of(const int field) const
      {
        return u + field * basis->size();
      }

      int
      q_of(const int field, const int axis) const
      {
        return q + (field * basis->space().dim + axis) * basis->n_flux();
      }

      int
      star_of(const int field) const
      {
        return star + field * star_basis->size();
      }
    };

    /// Makes a batch of whole cells, with no lane yet.
    Batch(const Element &element, int medium, const Vec &size);

    Batch(const Element &element, std::shared_ptr<const CutElement> cell, int cell_number);

    /// Makes a batch with the cells of another, for another list of fields or a lower degree.
    Batch(const Element &element, const Batch &other);

    int
    lanes() const
    {
      return int(corners.size());
    }

    int
    n_pieces() const
    {
      return int(dof_ranges.size());
    }

    Box
    box(const int lane) const
    {
      assert(lane >= 0 && lane < lanes());
      return cut ? cut->cell.box : Box{corners[lane], corners[lane] + size};
    }

    /// Returns the bounding box of all lanes.
    Box
    bounding_box() const;

    /// Whether the cell's sectors are only good enough for output, and not for quadrature.
    bool
    has_output_mesh() const
    {
      return cut && cut->cell.has_output_mesh;
    }

    std::vector<Sector>
    sectors(const int piece) const
    {
      return cut ? cut->cell.pieces[piece].sectors :
                   std::vector{Sector::of(Box::unit(element->dim))};
    }

    /// Returns the sectors of a face piece, in the unit coordinates of the face.
    std::vector<Sector>
    face_piece_sectors(int face_piece) const;

    /// The quadrature on a piece. On a whole cell it has p + 2 points a direction.
    Rule
    rule(int piece) const;

    /// Returns the basis of the trace on a face piece.
    const Basis &
    trace_basis(const int face_piece) const
    {
      return !cut    ? element->face_basis :
             lowered ? (*lowered)[face_piece] :
                       *cut->trace_bases[face_piece];
    }

    /// Returns the immersed surfaces, which are the boundaries and interfaces within the cell.
    const std::vector<ImmersedSurface> &
    surfaces() const
    {
      static const std::vector<ImmersedSurface> none;
      return cut ? cut->cell.surfaces : none;
    }

    bool
    moves(const ImmersedSurface &surface) const
    {
      return cut->walls && cut->walls->moves(&surface - surfaces().data());
    }

    /// Whether any immersed surface of the cell moves.
    bool
    has_moving_surface() const;

    /// Returns the points of a rule on an immersed surface, with the surface's normals and
    /// velocities.
    Points
    points_on(const ImmersedSurface &surface, const Rule &rule) const;

    /// Returns the number of face pieces. A whole cell has one for each face.
    int
    n_face_pieces() const
    {
      return cut ? int(cut->cell.face_pieces.size()) : 2 * element->dim;
    }

    int
    face_of(const int face_piece) const
    {
      return cut ? cut->cell.face_pieces[face_piece].face : face_piece;
    }

    int
    piece_of(const int face_piece) const
    {
      return cut ? cut->cell.face_pieces[face_piece].piece : 0;
    }

    /// Returns the medium beyond a face piece, or -1 if the cell knows the face piece to be a
    /// boundary.
    int
    outer_medium(const int face_piece) const
    {
      return cut ? cut->cell.face_pieces[face_piece].outer_medium() : dof_ranges[0].medium;
    }

    bool
    is_on_interface(const int face_piece) const
    {
      return outer_medium(face_piece) >= 0 &&
             outer_medium(face_piece) != dof_ranges[piece_of(face_piece)].medium;
    }

    /// On an interface, the trace is that of the upper side.
    bool
    is_below_interface(const int face_piece) const
    {
      return face_of(face_piece) % 2 == 1 && is_on_interface(face_piece);
    }

    /// A cell has a block of the trace for each face piece, and within a face piece for each field.
    int
    n_blocks() const
    {
      return n_face_pieces() * element->n_fields;
    }

    int
    n_traces() const
    {
      return n_blocks() * element->n_trace();
    }

    /// The multiplier's means of a cell's pieces, which like its traces are not condensed.
    int
    n_means() const
    {
      return element->has_multiplier ? n_pieces() : 0;
    }

    /// Returns the fraction of its cell's volume that a piece fills.
    double
    fraction(const int piece) const
    {
      return dof_ranges[piece].volume / Box{{}, size}.measure();
    }

    bool
    is_whole(const int piece) const
    {
      return !cut || cut->cell.pieces[piece].is_whole;
    }

    /// A point within a piece, in unit coordinates.
    Vec
    inner_point(const int piece) const
    {
      return cut ? cut->cell.pieces[piece].inner_point : Vec{0.5, 0.5, 0.5};
    }

    /// The width of the full cell along a unit vector.
    double
    width_along(const Vec &normal) const
    {
      return 1 / norm({normal[0] / size[0], normal[1] / size[1],
                       size[2] > 0 ? normal[2] / size[2] : 0});
    }

    /// Returns the width of the cell along the normal at each point, or the grain of a rough
    /// surface if that is less. A greater length in the stabilization would make a rough surface
    /// resist the flux.
    std::vector<double>
    widths_along(const Points &points) const;

    /// Sets the points of a table in all lanes. On a face they get its outward normal.
    void
    grid_points(const GridTable &table, Points &points, int face = -1) const;

    const Element *element;
    /// The geometry of the CutDoFHandler that holds this batch.
    const Geometry *geometry = nullptr;
    /// This batch's index in CutDoFHandler::batches.
    std::size_t      number = 0;
    Vec              size;
    std::vector<Vec> corners;
    /// Each lane's number among the mesh's local cells.
    std::vector<int>                  cells;
    std::shared_ptr<const CutElement> cut;

    std::vector<DoFRange> dof_ranges;
    int                   n_u    = 0;
    int                   n_q    = 0;
    int                   n_star = 0;

    /// Unless this is empty, it has a rule for each piece that the equations take in place of
    /// rule(); see SpatialDiscretization::takes_short_rules.
    std::vector<Rule> short_rules;

  private:
    void
    add_dof_range(DoFRange dofs);

    /// The bases of a cut cell at a lower degree than it was cut for, or null. Those of the face
    /// pieces come first.
    std::shared_ptr<const std::deque<Basis>> lowered;
  };

  struct BatchVector;

  /**
   * A solution on a batch, split into a constant on each piece and the deviation from it. In a very
   * good conductor u varies by less than it is rounded, so the fluxes can be had only from the
   * deviation. See Inclusions.
   */
  struct Deviation
  {
    /// The constants, with a row for each lane. The columns run over the pieces, or over the face
    /// pieces, and within each over the fields.
    Matrix levels;
    Matrix trace_levels;

    /// The coefficients of u and of the traces, less those constants.
    Matrix u;
    Matrix traces;
  };

  /// The solution on a batch.
  struct BatchState
  {
    Matrix u;
    Matrix q;
    Matrix u_star;

    /// The more accurate form of u and the traces, on the batches that touch a high-contrast
    /// inclusion.
    std::optional<Deviation> deviation = {};

    /// q as it is shown, if a physics has repaired it on slivers; otherwise empty.
    Matrix repaired_q = {};

    /// A velocity on the same cells that has been solved for before, and advects these fields.
    std::shared_ptr<const BatchVector> advecting_flow = nullptr;

    /// u as the equations gave it, if bounds or a mass correction have moved it since; otherwise
    /// empty.
    Matrix unmoved = {};

    /// Where an immersed surface moves, u as the earlier time steps predict it; otherwise empty.
    Matrix expected = {};

    /// Returns the u that the fluxes belong to.
    const Matrix &
    solved_u() const
    {
      return unmoved.empty() ? u : unmoved;
    }
  };

  /// The quadrature on one face piece of one cell.
  struct FacePieceRule
  {
    FacePieceRule(const Batch &batch, int lane, int face_piece);

    /// Uses another rule, which is given in the unit coordinates of the face.
    FacePieceRule(const Batch &batch, int lane, int face_piece, const Rule &on_face);

    /// Returns the L2 projection onto the trace space of the function with these values at the
    /// points.
    Matrix
    project(const std::vector<double> &values) const;

    /// The rule is in the cell's unit coordinates, and has outward normals.
    Rule   rule;
    Points points;
    /// The values of the trace functions, with a row for each point.
    Matrix trace_values;
  };
} // namespace xhdg::internal
