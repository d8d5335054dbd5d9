// The terms in which forms are written: the quantities at a point, and the places of points.

#pragma once

#include <tuple>

namespace xhdg::internal
{
  /// Something that is linear in a cell's coefficients, taken at a point. It serves as a trial and
  /// as a test function.
  struct Quantity
  {
    enum Kind
    {
      /// The field u.
      value,
      /// The two parts of u; see Deviation. A form that subtracts values of u on a surface keeps
      /// its digits with these. On a face piece, side 1 gives the two parts of the trace.
      deviation,
      level,
      /// The functions in BatchVector::given, BatchVector::expected and BatchVector::star.
      given,
      expected,
      star,
      /// û, u - û and P u - û on a face piece, where P is the projection on the space of û.
      trace,
      jump,
      projected_jump,
      /// The function in BatchVector::offsets.
      offset,
      /// The outward q.n.
      normal_flux,
      /// u - ũ, where the trace ũ is no unknown and is eliminated point by point; see
      /// CompiledForm::close().
      eliminated_trace,
      /// The mean of u on its piece.
      mean,
      /// The Lagrange multiplier, which belongs to no field. The next is the first component of its
      /// gradient.
      multiplier,
      multiplier_gradient,
      /// The first components of grad u, of grad u + lift(û - u), and of q.
      gradient        = multiplier_gradient + 3,
      lifted_gradient = gradient + 3,
      flux            = lifted_gradient + 3,
      n_kinds         = flux + 3
    };

    int kind  = value;
    int field = 0;

    /// It is 1 for the piece beyond an interface.
    int side = 0;

    /// Whether the coefficients are those of BatchVector::advecting_flow.
    bool is_of_advecting_flow = false;

    bool
    operator==(const Quantity &other) const
    {
      return kind == other.kind && field == other.field && side == other.side &&
             is_of_advecting_flow == other.is_of_advecting_flow;
    }

    bool
    is_of_multiplier() const
    {
      return kind >= multiplier && kind < gradient;
    }

    /// Whether the quantity is made of what is solved for.
    bool
    is_unknown() const
    {
      return kind != level && kind != given && kind != expected && kind != star && kind != offset &&
             !is_of_advecting_flow;
    }
  };

  /// The kind of place at which a form is evaluated. It holds all that the formulas may depend on
  /// beside the points themselves, so one compiled form serves all equal places.
  struct Place
  {
    enum Kind
    {
      volume,
      /// The p + 1 Gauss points a direction on which a whole cell's q is eliminated.
      collocation,
      /// A face piece, as its cell sees it.
      face_piece,
      /// The boundary condition on a face piece, which the equation of the trace takes.
      boundary_face_piece,
      /// A boundary or an interface within a cell, or the lower side of an interface on a face.
      surface
    };

    Kind kind   = volume;
    int  medium = 0;

    /// The number of the cell's face, or -1 within the cell.
    int face = -1;

    /// The number of the boundary, or -1.
    int boundary = -1;

    /// The medium beyond an interface, or -1, and the resistance of the interface.
    int    other                = -1;
    double interface_resistance = 0;

    /// Whether q is eliminated on the cell, so that the form is one of u and û alone.
    bool is_reduced = false;

    /// Whether an immersed surface moves.
    bool moves = false;

    bool
    is_surface() const
    {
      return kind >= face_piece;
    }

    bool
    operator<(const Place &that) const
    {
      const auto key = [](const Place &p) {
        return std::tie(p.kind, p.medium, p.face, p.boundary, p.other, p.interface_resistance,
                        p.is_reduced, p.moves);
      };
      return key(*this) < key(that);
    }
  };
} // namespace xhdg::internal
