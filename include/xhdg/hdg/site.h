#pragma once

#include <xhdg/fe/batch.h>
#include <xhdg/hdg/cell_matrix.h>

namespace xhdg::internal
{
  /// Something linear in a cell's coefficients, at a point. It serves as a trial and as a test
  /// function.
  struct Quantity
  {
    enum Kind
    {
      value,
      /// The function in BatchVector::given.
      given,
      /// That in BatchVector::expected.
      expected,
      star,
      /// û, u - û and P u - û on a port.
      trace,
      jump,
      projected_jump,
      /// The function in BatchVector::offsets.
      offset,
      /// The outward q.n.
      normal_flux,
      /// ũ where it is no unknown. It is not linear: a Law solves for it.
      closure,
      /// The mean of u on its piece.
      mean,
      /// It belongs to no field. The next is the first component of its gradient.
      pressure,
      pressure_gradient,
      /// The first components of grad u, of grad u + lift(û - u), and of q.
      gradient        = pressure_gradient + 3,
      lifted_gradient = gradient + 3,
      flux            = lifted_gradient + 3,
      n_kinds         = flux + 3
    };

    int kind  = value;
    int field = 0;
    /// 1 for the piece beyond an interface.
    int side = 0;
    /// Whether it is taken from BatchVector::carrier.
    bool is_of_carrier = false;

    bool
    operator==(const Quantity &other) const
    {
      return kind == other.kind && field == other.field && side == other.side &&
             is_of_carrier == other.is_of_carrier;
    }

    bool
    is_of_pressure() const
    {
      return kind >= pressure && kind < gradient;
    }

    /// Whether it is made of what is solved for.
    bool
    is_unknown() const
    {
      return kind != given && kind != expected && kind != star && kind != offset && !is_of_carrier;
    }
  };

  /// All coefficients on a batch, with a row for each lane. The columns begin as those of
  /// CellMatrix.
  struct BatchVector
  {
    /// All zero.
    explicit BatchVector(const Batch &batch);

    BatchVector(const BatchVector &) = delete;

    BatchVector(BatchVector &&) = default;

    const Batch *batch;
    Matrix       all;
    View         u;
    View         q;
    View         traces;
    /// Another function in the space of u, such as the start of a stage.
    View given;
    /// See BatchState. It has no columns on whole cells.
    View expected;
    View star;
    /// What has been added to the traces, across a periodic side.
    View offsets;
    /// See BatchState.
    std::shared_ptr<const BatchVector> carrier;
  };

  /// Quadrature points on one piece or surface of some lanes, with the functions that each Quantity
  /// is made of.
  class Site
  {
  public:
    /// A grid in all cells of a whole batch.
    Site(const Batch &batch, const GridTable &grid);

    /// One face of all those cells.
    Site(const Batch &batch, int face);

    /// Points within a piece. The functions of u* are there only if asked for.
    Site(const Batch &batch, int lane, int piece, const Rule &rule, bool with_star = false);

    Site(const Batch &batch, int lane, int port, const PortRule &rule);

    Site(const Batch &batch, const Skin &skin, const Rule &rule);

    /// Values on the points are stored as in Points.
    void
    evaluate(const Quantity &quantity, const BatchVector &y, std::vector<double> &values) const;

    /// Adds the integrals of the values times each test function, and spoils the values.
    void
    integrate(const Quantity &test, std::vector<double> &values, BatchVector &moments) const;

    /// The integral of some values in one lane, counted from the site's first.
    double
    integral(const std::vector<double> &values, int lane = 0) const;

    /// How the factor of one test function changes with one trial function.
    struct Slope
    {
      Quantity            test;
      Quantity            trial;
      std::vector<double> values;
    };

    /// Adds the integrals of slope times trial times test, for a site of one lane.
    void
    add_to(Matrix &matrix, const std::vector<Slope> &slopes) const;

    Points              points;
    std::vector<double> weights;
    /// On a surface, the width of the cell along the normal at each point.
    std::vector<double> widths;
    int                 first_lane = 0;
    int                 lanes      = 1;
    /// On an interface, that of side 0.
    int piece = 0;

  private:
    /// The parts of a BatchVector.
    enum class Part
    {
      u,
      q,
      pressure,
      trace,
      given,
      expected,
      star,
      offset
    };

    /// Some columns of the table, times a map, times some coefficients.
    struct Segment
    {
      int  first_function;
      int  n_functions;
      Part part;
      /// The piece or the port.
      int    owner;
      double factor = 1;
      /// Empty for the identity.
      Matrix map = {};
      /// Of the first component of q.
      int axis = 0;

      /// The column of a field's first coefficient, on these cells with any list of fields.
      int
      first_column(const Batch &cells, int field) const;

      int
      n_coefficients() const
      {
        return map.empty() ? n_functions : map.columns();
      }
    };

    /// Returns the first new column.
    int
    append(const ConstView &functions);

    void
    add_piece(const Batch &batch, int piece, int side, int first_function);

    void
    add_gradients(const Batch &batch, int piece);

    void
    add_lifted_gradients(const Batch &batch);

    void
    add_port(const Batch &batch, int port, const Matrix &trace_values, const Matrix &projection);

    const Batch *own_batch;
    /// A row for each point.
    Matrix                                                             table;
    std::array<std::array<std::vector<Segment>, Quantity::n_kinds>, 2> segments;
  };
} // namespace xhdg::internal
