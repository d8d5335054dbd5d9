#pragma once

#include <xhdg/geometry/pieces.h>
#include <xhdg/local/element.h>

namespace xhdg::internal
{
  /// The trace's basis on a piece of a face.
  Basis
  face_basis(const Element &element, const Box &face, const FacePiece &piece);

  /// A cut cell with its bases.
  struct CutElement
  {
    CutElement(const Element &element, CutCell geometry);

    CutCell cell;
    /// For each piece.
    std::vector<Basis> bases;
    std::vector<Basis> star_bases;
    /// For each port.
    std::vector<Basis> trace_bases;
  };

  /**
   * The unit of work: whole cells of one size and medium, or one cut cell. Coefficients on a batch
   * are matrices with a row, or *lane*, for each cell. The columns hold one piece after another.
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
      int          u = 0;
      /// The components follow each other.
      int q    = 0;
      int star = 0;
    };

    /// A batch of whole cells, with no lane yet.
    Batch(const Element &element, int medium, const Vec &size);

    Batch(const Element &element, CutCell cell, int number);

    int
    lanes() const
    {
      return int(corners.size());
    }

    Box
    box(const int lane) const
    {
      return cut ? cut->cell.box : Box{corners[lane], difference(corners[lane], scaled(size, -1))};
    }

    /// The box round all lanes.
    Box
    bounding_box() const;

    std::vector<Sector>
    sectors(const int piece) const
    {
      return cut ? cut->cell.pieces[piece].sectors :
                   std::vector{Sector::of(Box::unit(element->dim))};
    }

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

    int
    n_traces() const
    {
      return n_ports() * element->n_trace();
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
      return cut ? cut->cell.pieces[piece].rule.points[0] : Vec{0.5, 0.5, 0.5};
    }

    /// The width of the full cell along a unit vector.
    double
    width_along(const Vec &normal) const
    {
      return 1 / norm({normal[0] / size[0], normal[1] / size[1],
                       size[2] > 0 ? normal[2] / size[2] : 0});
    }

    /// The points of a table in all lanes. On a face they get its outward normal.
    void
    grid_points(const GridTable &table, Points &points, int face = -1) const;

    const Element   *element;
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

  /**
   * Where the diffusivity is huge, u is all but constant, and its rounding would drown q. The
   * unknown there is the deviation of u from a level. Empty lists stand for zeros.
   */
  struct Levels
  {
    double
    of(const int lane, const int piece) const
    {
      return pieces.empty() ? 0 : pieces[lane + piece];
    }

    /// For each lane or piece; a batch never has several of both.
    std::vector<double> pieces;
    /// For each port of a cut cell, its trace's level less its piece's.
    std::vector<double> steps;
  };

  /// u and the traces on a batch, less their levels.
  struct Deviation
  {
    Levels levels;
    Matrix u;
    Matrix traces;
  };

  /// The solution on a batch.
  struct BatchState
  {
    Matrix u;
    Matrix q;
    Matrix u_star;
    /// Null unless the batch has levels.
    std::shared_ptr<const Deviation> deviation = nullptr;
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
