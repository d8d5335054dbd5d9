#pragma once

#include <xhdg/geometry/partition.h>

namespace xhdg::internal
{
  /// A connected wet part of a face, with the same media and the same boundary all over it.
  struct FacePiece
  {
    /// The media below and above the face.
    Sides               sides;
    std::vector<Sector> sectors;
    Rule                rule;
    /// Whether it is all of the face.
    bool is_whole = false;
  };

  /// A connected wet part of a cell, in one medium.
  struct Piece
  {
    int                 medium = 0;
    std::vector<Sector> sectors;
    Rule                rule;
    /// Whether it is all of the cell.
    bool is_whole = false;
  };

  /// A piece's share of a boundary, or the interface between two pieces, within a cell.
  struct Skin
  {
    /// The piece out of which the normals point.
    int piece = 0;
    /// The piece into which they point, or -1 on a boundary.
    int    other    = -1;
    int    boundary = -1;
    double coating  = 0;
    /// Flat sectors, each with the sign that turns its normal into the skin's.
    std::vector<std::pair<Sector, int>> sectors = {};
    Rule                                rule    = {};
  };

  /// A face piece on which a piece of the cell borders.
  struct Port
  {
    int face = 0;
    /// Its number among the pieces of that face, which is the same from both sides.
    int       index = 0;
    int       piece = 0;
    FacePiece shape;

    /// The medium on the other side of the face.
    int
    outer_medium() const
    {
      return shape.sides.media[face % 2];
    }

    /// The quadrature points in the cell's unit coordinates.
    std::vector<Vec>
    cell_points() const;
  };

  /// The geometry of a cell near a boundary or an interface.
  struct CutCell
  {
    Box                box;
    std::vector<Piece> pieces;
    std::vector<Skin>  skins;
    std::vector<Port>  ports;
    /// What the divergence theorem misses, relative to the full cell.
    double defect = 0;

    /// Whether it is one whole piece with whole faces and no interface on them, after all.
    bool
    is_plain() const;
  };

  /// The piece, among those that `is_eligible`, that is nearest to a point, and its distance. -1 if
  /// none is eligible.
  template <typename AnyPiece, typename Filter>
  std::pair<int, double>
  nearest_piece(const std::vector<AnyPiece> &pieces, const Vec &x, const Filter &is_eligible)
  {
    std::pair<int, double> best{-1, HUGE_VAL};
    for (int i = 0; i < int(pieces.size()); ++i)
      if (is_eligible(pieces[i]))
        for (const Sector &sector : pieces[i].sectors)
          if (const double distance = sector.distance(x, best.second); distance < best.second)
            best = {i, distance};
    return best;
  }

  /// Checks each piece's rules against the divergence theorem, for polynomials of the given degree.
  double
  divergence_defect(const CutCell &cell, int degree);

  /**
   * Fills in the rules of a cell that one leaf cuts into at most one piece a side, by deal.II's
   * NonMatching::QuadratureGenerator. Returns false if the cut is too near a vertex for that.
   */
  bool
  generate_smooth_rules(CutCell &cell, const Leaf &leaf, int n_points);
} // namespace xhdg::internal
