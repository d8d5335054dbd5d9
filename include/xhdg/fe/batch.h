#pragma once

#include <xhdg/fe/element.h>
#include <xhdg/fe/face_store.h>
#include <xhdg/geometry/pieces.h>
#include <xhdg/geometry/wall_motion.h>

#include <any>

namespace xhdg::internal
{

  /// A cut cell with its bases.
  struct CutElement
  {
    /// The cell has been cut with these faces. Nothing if a piece has no rule, and its surface
    /// gives no accurate basis.
    static std::optional<CutElement>
    of(const Element &element, CutCell cell, const FaceElements &faces);

    CutCell cell;
    /// For each piece.
    std::vector<Basis> bases;
    std::vector<Basis> star_bases;
    /// For each port, within the cell's faces.
    std::vector<const Basis *> trace_bases;
    /// Nothing unless a moving wall is near.
    std::optional<CellWalls> walls = {};
    /// No other one has the same.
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

    /// Where a piece's coefficients stand, and what they mean.
    struct Slot
    {
      int          medium;
      double       volume;
      const Basis *basis;
      const Basis *star_basis;
      /// The first columns of the first field. The components of q follow each other.
      int u    = 0;
      int q    = 0;
      int star = 0;
      /// That of the pressure, which follows the last q.
      int pressure = 0;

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

    /// A batch of whole cells, with no lane yet.
    Batch(const Element &element, int medium, const Vec &size);

    Batch(const Element &element, std::shared_ptr<const CutElement> cell, int cell_number);

    /// The same cells for another number of fields.
    Batch(const Element &element, const Batch &other);

    int
    lanes() const
    {
      return int(corners.size());
    }

    int
    n_pieces() const
    {
      return int(slots.size());
    }

    Box
    box(const int lane) const
    {
      assert(lane >= 0 && lane < lanes());
      return cut ? cut->cell.box : Box{corners[lane], difference(corners[lane], scaled(size, -1))};
    }

    /// The box round all lanes.
    Box
    bounding_box() const;

    /// Whether its sectors are only good enough to draw.
    bool
    is_sketched() const
    {
      return cut && cut->cell.is_sketched;
    }

    std::vector<Sector>
    sectors(const int piece) const
    {
      return cut ? cut->cell.pieces[piece].sectors :
                   std::vector{Sector::of(Box::unit(element->dim))};
    }

    /// In the unit coordinates of the face.
    std::vector<Sector>
    port_sectors(int port) const;

    /// The quadrature on a piece. On a whole cell it has p + 2 points a direction.
    Rule
    rule(int piece) const;

    /// The boundaries and interfaces within the cell.
    const std::vector<Skin> &
    skins() const
    {
      static const std::vector<Skin> none;
      return cut ? cut->cell.skins : none;
    }

    bool
    moves(const Skin &skin) const
    {
      return cut->walls && cut->walls->moves(&skin - skins().data());
    }

    /// Whether any skin does.
    bool
    has_moving_skin() const;

    /// The points of a rule on a skin, with its normals and its velocity.
    Points
    points_on(const Skin &skin, const Rule &rule) const;

    /// A whole cell's ports are its faces.
    int
    n_ports() const
    {
      return cut ? int(cut->cell.ports.size()) : 2 * element->dim;
    }

    int
    face_of(const int port) const
    {
      return cut ? cut->cell.ports[port].face : port;
    }

    int
    piece_of(const int port) const
    {
      return cut ? cut->cell.ports[port].piece : 0;
    }

    /// The medium beyond a port, or -1 if the cell knows it to be a boundary.
    int
    outer_medium(const int port) const
    {
      return cut ? cut->cell.ports[port].outer_medium() : slots[0].medium;
    }

    bool
    is_on_interface(const int port) const
    {
      return outer_medium(port) >= 0 && outer_medium(port) != slots[piece_of(port)].medium;
    }

    /// On an interface, the trace is that of the upper side.
    bool
    is_below_interface(const int port) const
    {
      return face_of(port) % 2 == 1 && is_on_interface(port);
    }

    /// A cell has a block of the trace for each port, and within a port for each field.
    int
    n_blocks() const
    {
      return n_ports() * element->n_fields;
    }

    int
    n_traces() const
    {
      return n_blocks() * element->n_trace();
    }

    /// The mean pressures of a cell's pieces, which like its traces are not condensed.
    int
    n_means() const
    {
      return element->has_flow ? n_pieces() : 0;
    }

    /// A piece's share of its cell.
    double
    fraction(const int piece) const
    {
      return slots[piece].volume / Box{{}, size}.measure();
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

    /// The same along the normals of some points, or the grain of a rough surface if that is less.
    /// A longer length in its stabilisation would make such a surface a drag on the flux.
    std::vector<double>
    widths_along(const Points &points) const;

    /// The points of a table in all lanes. On a face they get its outward normal.
    void
    grid_points(const GridTable &table, Points &points, int face = -1) const;

    const Element *element;
    /// That of its Skeleton.
    const Geometry *geometry = nullptr;
    /// Its place among the batches of its Skeleton.
    std::size_t      number = 0;
    Vec              size;
    std::vector<Vec> corners;
    /// Each lane's number among the mesh's local cells.
    std::vector<int>                  cells;
    std::shared_ptr<const CutElement> cut;

    std::vector<Slot> slots;
    int               n_u    = 0;
    int               n_q    = 0;
    int               n_star = 0;

  private:
    void
    add_slot(Slot slot);
  };

  struct BatchVector;

  /// The solution on a batch.
  struct BatchState
  {
    Matrix u;
    Matrix q;
    Matrix u_star;
    /// Whatever else a physics keeps.
    std::any extra = {};
    /// A flow on the same cells that has been solved before, and carries these fields.
    std::shared_ptr<const BatchVector> carrier = nullptr;
    /// u as the equations gave it, if bounds or a balance have moved it since; or empty.
    Matrix unmoved = {};

    /// Where a skin moves: u as the earlier levels lead one to expect it; or empty.
    Matrix expected = {};

    /// The u that the fluxes belong to.
    const Matrix &
    solved_u() const
    {
      return unmoved.empty() ? u : unmoved;
    }
  };

  /// The quadrature on one port of one cell.
  struct PortRule
  {
    PortRule(const Batch &batch, int lane, int port);

    /// With another rule, in the unit coordinates of the face.
    PortRule(const Batch &batch, int lane, int port, const Rule &on_face);

    /// The trace's coefficients of the function with these values.
    Matrix
    project(const std::vector<double> &values) const;

    /// In the cell's unit coordinates, with outward normals.
    Rule   rule;
    Points points;
    /// A row for each point.
    Matrix trace_values;
  };
} // namespace xhdg::internal
