#pragma once

#include <xhdg/fe/skeleton.h>
#include <xhdg/mesh/cell_records.h>

namespace xhdg::internal
{
  /// Where a piece lies, as far as its cell and some points of its skins tell.
  struct Outline
  {
    Outline() = default;
    Outline(const Batch &batch, int lane, int piece);

    /// About how far a point lies outside the piece.
    double
    remoteness(const Vec &x) const;

    struct Point
    {
      Vec place;
      /// Outward, and the skin's speed along it.
      Vec    normal;
      double speed;
    };

    /// Null if there are no points.
    static const Point *
    nearest_of(const std::vector<Point> &points, const Vec &x);

    Box                box;
    int                medium = 0;
    Vec                inner_point{};
    std::vector<Point> points;
  };

  /// Several functions in the space of u on one Skeleton, with a label on each piece.
  struct Cargo
  {
    const Skeleton               &skeleton;
    const std::vector<CellField> &functions;
    const PieceLabels            &labels;
  };

  /// A piece with its share of a Cargo, as it is handed to other cells on any rank.
  struct Donor : Outline
  {
    /// What it holds beside the functions.
    enum class With
    {
      rule,
      moments
    };

    /// The functions at some points, in the unit coordinates of its cell.
    Matrix
    values(const Element &element, const std::vector<Vec> &unit_points) const;

    int    label    = 0;
    bool   is_whole = true;
    double volume   = 0;
    /// In its own basis, with a column for each field of each function.
    Matrix coefficients;

    /// These are for a piece that is not whole. The coefficients in the Legendre products of a
    /// frame.
    Frame  frame;
    Matrix legendre;
    Rule   rule;
    /// The Legendre products of the space of cut cells on the full cell, in its own basis.
    Matrix moments;

    /// The global blocks of the trace on its ports.
    std::vector<long> blocks;
  };

  /// The record of a wet cell's pieces.
  std::vector<double>
  donor_record(const Cargo &cargo, const Batch &batch, int lane, Donor::With with);

  std::vector<Donor>
  donors_in(const std::vector<double> &record);

  /// Donor::moments of a basis that a rule goes with.
  Matrix
  full_cell_moments(const Element &element, const Basis &basis, const Rule &rule);

  /// The Legendre products of the space of cut cells on the full cell: a row for each point.
  Matrix
  full_cell_values(const Element &element, const std::vector<Vec> &unit_points);
} // namespace xhdg::internal
