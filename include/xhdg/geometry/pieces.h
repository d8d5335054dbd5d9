#pragma once

#include <xhdg/geometry/partition.h>
#include <xhdg/geometry/sector_rules.h>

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

  /// A face's pieces, and the box in whose unit coordinates they are given.
  struct CutFace
  {
    Box                    frame;
    std::vector<FacePiece> pieces;
  };

  /// A cell's faces, which its neighbours share.
  using CutFaces = std::vector<std::shared_ptr<const CutFace>>;

  /// A connected wet part of a cell, in one medium.
  struct Piece
  {
    int                 medium = 0;
    std::vector<Sector> sectors;
    /// Whether it is all of the cell.
    bool is_whole = false;

    /// Empty where the piece's surface stands for it; see CutCell::cones() and
    /// CutCell::volume_rule().
    Rule   rule   = {};
    double volume = 0;
    Vec    centroid{};
    Vec    inner_point{};
    /// If facets have left it many sectors, or a mere sketch: its corners, where extrema are looked
    /// for.
    std::vector<Vec> landmarks = {};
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
    /// Flat sectors, and for each the sign that turns its normal into the skin's.
    std::vector<Sector> sectors = {};
    std::vector<int>    signs   = {};
    Rule                rule    = {};
  };

  /// A face piece on which a piece of the cell borders.
  struct Port
  {
    int face = 0;
    /// Its number among the pieces of that face, which is the same from both sides.
    int index = 0;
    int piece = 0;
    /// Within the cell's `faces`.
    const FacePiece &shape;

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
    CutFaces           faces;
    /// What its rules are made for.
    RuleGoal goal;
    /// What the divergence theorem misses, relative to the full cell.
    double defect = 0;

    /// The least Body::grain() of what cuts it.
    double grain = HUGE_VAL;
    /// Whether the sectors of the pieces and skins are only good enough to draw; see
    /// Geometry::with_true_sectors().
    bool is_sketched = false;

    /// Whether it is one whole piece with whole faces and no interface on them, after all.
    bool
    is_plain() const;

    /// A piece's rule. If none was kept, one is made now, which may be less accurate.
    Rule
    volume_rule(int piece) const;

    /**
     * The cones from a point to the points of a piece's surface, with the weights (x - apex).n dS.
     * By the divergence theorem, they integrate a polynomial that is homogeneous of degree k about
     * the apex to k + dim times its integral over the piece.
     */
    Rule
    cones(int piece, const Vec &apex) const;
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

  /// The point of a rule with the greatest weight, which is well inside its sector.
  Vec
  heaviest_point(const Rule &rule);

  /// Sets a piece's volume and centroid from its rule.
  void
  measure_by_rule(Piece &piece);

  /// The skin with the pieces, the boundary and the coating of this one, which is added if it is
  /// new.
  Skin &
  skin_like(CutCell &cell, const Skin &key);

  /// Gives a cell its ports, given the piece in a medium at a point of its faces, or -1.
  void
  add_ports(CutCell &cell, const std::function<int(int, const Vec &)> &piece_at);

  /// Sets a piece's volume and centroid from its surface. Returns false if it is too thin or too
  /// bent for its integrals to be taken there.
  bool
  measure_by_surface(CutCell &cell, int piece);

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
