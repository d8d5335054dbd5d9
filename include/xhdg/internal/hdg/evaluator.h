// The evaluation of quantities at quadrature points, and their integration against test functions.

#pragma once

#include <xhdg/internal/hdg/batch_vector.h>
#include <xhdg/internal/hdg/quantity.h>

namespace xhdg::internal
{
  /**
   * Quadrature points on one piece or surface of some lanes, with the functions that each Quantity
   * is made of. It plays the part of deal.II's FEEvaluation. Tables are made when a quantity first
   * needs them.
   *
   * A *modal* evaluator has a "point" for each basis function of a piece, at which a quantity has
   * that function's coefficient. The bases are orthogonal, so by Parseval's identity it integrates
   * the product of two quantities exactly, with no quadrature rule. See CompiledForm::is_modal().
   */
  class Evaluator
  {
  public:
    /// A grid in all cells of a whole batch.
    Evaluator(const Batch &batch, const GridTable &grid);

    /// One face of all cells of a whole batch.
    Evaluator(const Batch &batch, int face);

    /// Points within a piece of one cell.
    Evaluator(const Batch &batch, int lane, int piece, const Rule &rule);

    /// A face piece of one cell.
    Evaluator(const Batch &batch, int lane, int face_piece, const FacePieceRule &rule);

    /// An immersed surface.
    Evaluator(const Batch &batch, const ImmersedSurface &surface, const Rule &rule);

    /// The modal evaluator of a piece, in some lanes.
    static Evaluator
    modal(const Batch &batch, int first_lane, int lanes, int piece);

    Evaluator(const Evaluator &) = delete;
    Evaluator(Evaluator &&)      = default;

    /// Sets the values of a quantity at the points, in the order of Points. The vector may be one
    /// of other fields on the same cells.
    void
    evaluate(const Quantity &quantity, const BatchVector &y, std::vector<double> &values);

    /// Adds the integrals of the values times each test function, and spoils the values. The
    /// moments may be those of other fields on the same cells.
    void
    integrate(const Quantity &test, std::vector<double> &values, BatchVector &moments);

    /// Returns the integral of some values in one lane, which is counted from `first_lane`.
    double
    integral(const std::vector<double> &values, int lane = 0) const;

    /// The derivative of the factor of one test function by one trial function, at the points.
    struct Derivative
    {
      Quantity            test;
      Quantity            trial;
      std::vector<double> values;
    };

    /// Adds the integrals of derivative times trial times test function to the matrix of one lane.
    /// `places` has the matrix's row and column for each column of a BatchVector, or -1.
    void
    add_to(const View                    &matrix,
           const std::vector<int>        &places,
           const std::vector<Derivative> &derivatives);

    const Batch        *batch;
    Place               place;
    Points              points;
    std::vector<double> weights;

    /// On a surface, the width of the cell along the normal at each point.
    std::vector<double> widths;

    int first_lane = 0;
    int lanes      = 1;

    /// On an interface, this is the piece on side 0.
    int piece = 0;

    bool is_modal = false;

  private:
    explicit Evaluator(const Batch &batch)
      : batch(&batch)
    {
    }

    /// The parts of a BatchVector.
    enum class Part
    {
      u,
      q,
      multiplier,
      trace,
      given,
      expected,
      star,
      offset
    };

    /// Some columns of the table, times a map, times some coefficients. A quantity is a sum of
    /// these.
    struct Segment
    {
      int  first_function;
      int  n_functions;
      Part part;

      /// The piece or the face piece.
      int    owner;
      double factor = 1;

      /// The map is the identity if it has no rows.
      ConstView map = {};

      /// The first component of q that is taken.
      int axis = 0;

      /// Returns the column of a field's first coefficient, on these cells with any list of fields.
      int
      first_column(const Batch &cells, int field) const;

      /// Returns the basis of the coefficients on some cells, and how many of its functions a
      /// component has.
      std::pair<const Basis *, int>
      basis_and_size(const Batch &cells) const;

      int
      n_coefficients() const
      {
        return map.rows == 0 ? n_functions : map.columns;
      }
    };

    const std::vector<Segment> &
    segments_of(const Quantity &quantity);

    std::vector<Segment>
    make_segments(int kind, int side);

    /// Appends columns to the table, and returns the first of them.
    int
    append(const ConstView &functions);

    /// Returns the first column of the basis on one side.
    int
    basis_column(int side);

    /// Returns the derivatives of the piece's basis along a unit coordinate, in the space of q.
    ConstView
    derivative(int axis, int side);

    /// Returns the trace coefficients of P u from those of u.
    ConstView
    projection();

    /// Returns the coefficients of a segment in the evaluator's lanes. Those of a vector of another
    /// degree are projected.
    ConstView
    coefficients_of(const Segment &segment, const BatchVector &source, int field) const;

    /// The transpose of coefficients_of(): adds moments against a segment's coefficients.
    void
    add_moments(const Segment   &segment,
                const ConstView &own,
                int              field,
                BatchVector     &moments) const;

    /// Returns the evaluator of the same points for cells of a higher degree, if this one is on an
    /// immersed surface. The flow rate through that would not survive a projection.
    std::optional<Evaluator>
    raised_to(const Batch &cells) const;

    /// Adds what the levels of a Deviation contribute to a quantity.
    void
    add_levels(const Quantity &quantity, const BatchVector &y, std::vector<double> &values) const;

    /// The grid of all lanes, or else the points in the cell's unit coordinates.
    const GridTable *grid = nullptr;
    std::vector<Vec> unit_points;

    /// The face piece, and the piece beyond an interface; or -1.
    int face_piece  = -1;
    int other_piece = -1;

    /// The functions, with a row for each point. On a face piece those of the trace come first.
    Matrix             table;
    std::array<int, 2> basis_columns = {-1, -1};

    /// The maps that segments point into: the projection, and three derivatives for each side.
    std::array<Matrix, 7> maps;

    std::array<std::array<std::vector<Segment>, Quantity::n_kinds>, 2> segments;
  };
} // namespace xhdg::internal
