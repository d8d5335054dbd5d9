#include <xhdg/fe/surface_products.h>
#include <xhdg/hdg/site.h>

namespace xhdg::internal
{
  namespace
  {
    /// Where the parts of a BatchVector begin.
    struct Columns
    {
      explicit Columns(const Batch &batch)
        : q(batch.n_u)
        , traces(q + batch.n_q)
        , given(traces + batch.n_traces())
        , expected(given + batch.n_u)
        , star(expected + (batch.cut ? batch.n_u : 0))
        , offsets(star + batch.n_star)
        , end(offsets + batch.n_traces())
      {
      }

      int q;
      int traces;
      int given;
      int expected;
      int star;
      int offsets;
      int end;
    };
  } // namespace

  int
  Site::Segment::first_column(const Batch &cells, const int field) const
  {
    const Columns columns(cells);
    if (part == Part::trace || part == Part::offset)
      return (part == Part::trace ? columns.traces : columns.offsets) +
             (owner * cells.element->n_fields + field) * cells.element->n_trace();
    const Batch::Slot &slot = cells.slots[owner];
    if (part == Part::q || part == Part::pressure)
      return columns.q + (part == Part::q ? slot.q_of(field, axis) : slot.pressure);
    if (part == Part::expected)
      return columns.expected + slot.u_of(field);
    return part == Part::star ? columns.star + slot.star_of(field) :
                                (part == Part::given ? columns.given : 0) + slot.u_of(field);
  }

  BatchVector::BatchVector(const Batch &batch)
    : batch(&batch)
  {
    const Columns first(batch);
    all.reinit(batch.lanes(), first.end);
    const auto part = [&](const int start, const int count) {
      return View{all.values().data() + std::ptrdiff_t(start) * all.rows(), all.rows(), count,
                  all.rows()};
    };
    u        = part(0, batch.n_u);
    q        = part(first.q, batch.n_q);
    traces   = part(first.traces, batch.n_traces());
    given    = part(first.given, batch.n_u);
    expected = part(first.expected, first.star - first.expected);
    star     = part(first.star, batch.n_star);
    offsets  = part(first.offsets, batch.n_traces());
  }

  Site::Site(const Batch &batch, const GridTable &grid)
    : weights(grid.weights)
    , lanes(batch.lanes())
    , own_batch(&batch)
  {
    const Element &element = *batch.element;
    batch.grid_points(grid, points);
    for (double &weight : weights)
      weight *= batch.slots[0].volume;
    add_piece(batch, 0, 0, append(grid.values));
    add_gradients(batch, 0);
    if (const int n = element.fine_star_values.columns(); &grid == &element.fine)
      segments[0][Quantity::star] = {{append(element.fine_star_values), n, Part::star, 0}};
    if (&grid == &element.collocation)
      add_lifted_gradients(batch);
  }

  Site::Site(const Batch &batch, const int face)
    : weights(batch.element->faces[face].weights)
    , lanes(batch.lanes())
    , own_batch(&batch)
  {
    const Element &element = *batch.element;
    batch.grid_points(element.faces[face], points, face);
    for (double &weight : weights)
      weight *= batch.slots[0].volume / batch.size[face / 2];
    add_piece(batch, 0, 0, append(element.faces[face].values));
    add_port(batch, face, element.trace_values, element.projections[face]);
  }

  Site::Site(
    const Batch &batch, const int lane, const int piece, const Rule &rule, const bool with_star)
    : points(batch.element->dim, batch.box(lane), rule.points)
    , weights(rule.weights)
    , first_lane(lane)
    , own_batch(&batch)
  {
    const Batch::Slot &slot = batch.slots[piece];
    table                   = slot.basis->values(rule.points);
    add_piece(batch, piece, 0, 0);
    add_gradients(batch, piece);
    if (const int n = slot.star_basis->size(); with_star)
      segments[0][Quantity::star] = {
        {slot.star_basis == slot.basis ? 0 : append(slot.star_basis->values(rule.points)), n,
         Part::star, piece}};
  }

  Site::Site(const Batch &batch, const int lane, const int port, const PortRule &rule)
    : points(rule.points)
    , weights(rule.rule.weights)
    , first_lane(lane)
    , own_batch(&batch)
  {
    table           = batch.slots[batch.piece_of(port)].basis->values(rule.rule.points);
    Matrix weighted = rule.trace_values;
    scale_rows(weighted, weights.data());
    Matrix projection(weighted.columns(), table.columns());
    add_product(projection, weighted.t(), table, 1 / rule.rule.measure());
    add_piece(batch, batch.piece_of(port), 0, 0);
    add_port(batch, port, rule.trace_values, projection);
    if (!batch.cut && batch.element->has_flow)
      add_lifted_gradients(batch);
  }

  Site::Site(const Batch &batch, const Skin &skin, const Rule &rule)
    : points(batch.points_on(skin, rule))
    , weights(rule.weights)
    , widths(batch.widths_along(points))
    , own_batch(&batch)
  {
    const int dim = batch.element->dim;
    for (int side = 0; side < (skin.other < 0 ? 1 : 2); ++side)
      {
        const int          piece  = side == 0 ? skin.piece : skin.other;
        const Batch::Slot &slot   = batch.slots[piece];
        const int          n      = slot.basis->n_flux();
        const Matrix       values = slot.basis->values(rule.points);
        Matrix             fluxes(rule.size(), dim * n);
        for (int d = 0; d < dim; ++d)
          add_scaled_rows(fluxes.column_range(d * n, n), points.normals[d].data(),
                          values.column_range(0, n));
        add_piece(batch, piece, side, append(values));
        segments[side][Quantity::expected]    = {{segments[side][Quantity::value][0].first_function,
                                                  slot.basis->size(), Part::expected, piece}};
        segments[side][Quantity::normal_flux] = {
          {append(fluxes), dim * n, Part::q, piece, 1. - 2 * side}};
      }
  }

  int
  Site::append(const ConstView &functions)
  {
    const int first = table.columns();
    table.resize(functions.rows, first + functions.columns);
    add(table.column_range(first, functions.columns), functions);
    return first;
  }

  void
  Site::add_piece(const Batch &batch, const int piece, const int side, const int first_function)
  {
    if (side == 0)
      this->piece = piece;
    const Batch::Slot &slot = batch.slots[piece];
    const int          dim  = batch.element->dim;
    const int          n    = slot.basis->size();
    const int          n_q  = slot.basis->n_flux();
    auto              &of   = segments[side];
    of[Quantity::value]     = {{first_function, n, Part::u, piece}};
    of[Quantity::mean]      = {{first_function, 1, Part::u, piece}};
    of[Quantity::given]     = {{first_function, n, Part::given, piece}};
    of[Quantity::pressure]  = {{first_function, n_q, Part::pressure, piece}};
    for (int d = 0; d < dim; ++d)
      of[Quantity::flux + d] = {{first_function, n_q, Part::q, piece, 1, {}, d}};
  }

  void
  Site::add_gradients(const Batch &batch, const int piece)
  {
    const int n_q = batch.slots[piece].basis->n_flux();
    for (int d = 0; d < batch.element->dim; ++d)
      {
        const Matrix map =
          batch.cut ? batch.slots[piece].basis->derivative(d) : batch.element->derivatives[d];
        segments[0][Quantity::gradient + d] = {{0, n_q, Part::u, piece, 1 / batch.size[d], map}};
        if (batch.element->has_flow)
          segments[0][Quantity::pressure_gradient + d] = {
            {0, n_q, Part::pressure, piece, 1 / batch.size[d], Matrix(map.column_range(0, n_q))}};
      }
  }

  void
  Site::add_lifted_gradients(const Batch &batch)
  {
    const Element &element = *batch.element;
    const int      n       = element.n_u();
    const int      m       = element.n_trace();
    for (int d = 0; d < element.dim; ++d)
      {
        const Matrix         &map  = element.lifted_derivatives[d];
        std::vector<Segment> &list = segments[0][Quantity::lifted_gradient + d];
        list.push_back(
          {0, element.n_q(), Part::u, 0, 1 / batch.size[d], Matrix(map.column_range(0, n))});
        for (const int end : {0, 1})
          list.push_back({0, element.n_q(), Part::trace, 2 * d + end, 1 / batch.size[d],
                          Matrix(map.column_range(n + end * m, m))});
      }
  }

  void
  Site::add_port(const Batch  &batch,
                 const int     port,
                 const Matrix &trace_values,
                 const Matrix &projection)
  {
    auto         &of    = segments[0];
    const int     face  = batch.face_of(port);
    const int     m     = trace_values.columns();
    const int     first = append(trace_values);
    const Segment u     = of[Quantity::value][0];
    const Segment minus_trace{first, m, Part::trace, port, -1};

    of[Quantity::trace]          = {{first, m, Part::trace, port}};
    of[Quantity::offset]         = {{first, m, Part::offset, port}};
    of[Quantity::jump]           = {u, minus_trace};
    of[Quantity::projected_jump] = {{first, m, Part::u, u.owner, 1, projection}, minus_trace};
    of[Quantity::normal_flux]    = of[Quantity::flux + face / 2];
    of[Quantity::normal_flux][0].factor = face_normal(face)[face / 2];
    widths.assign(points.size(), batch.size[face / 2]);
  }

  void
  Site::evaluate(const Quantity &quantity, const BatchVector &y, std::vector<double> &values) const
  {
    assert(!segments[quantity.side][quantity.kind].empty());
    assert(!quantity.is_of_carrier || y.carrier);
    const BatchVector &source = quantity.is_of_carrier ? *y.carrier : y;
    values.assign(points.size(), 0.);
    Matrix mapped;
    for (const Segment &segment : segments[quantity.side][quantity.kind])
      {
        ConstView coefficients =
          source.all.block(first_lane, segment.first_column(*source.batch, quantity.field), lanes,
                           segment.n_coefficients());
        if (!segment.map.empty())
          {
            multiply(mapped, coefficients, segment.map.t());
            coefficients = mapped;
          }
        add_product({values.data(), lanes, table.rows(), lanes}, coefficients,
                    table.column_range(segment.first_function, segment.n_functions).t(),
                    segment.factor);
      }
  }

  void
  Site::integrate(const Quantity &test, std::vector<double> &values, BatchVector &moments) const
  {
    for (std::size_t i = 0; i < weights.size(); ++i)
      for (int lane = 0; lane < lanes; ++lane)
        values[i * lanes + lane] *= weights[i];
    const ConstView weighted{values.data(), lanes, table.rows(), lanes};
    for (const Segment &segment : segments[test.side][test.kind])
      {
        const View target =
          moments.all.block(first_lane, segment.first_column(*moments.batch, test.field), lanes,
                            segment.n_coefficients());
        const ConstView functions = table.column_range(segment.first_function, segment.n_functions);
        if (segment.map.empty())
          add_product(target, weighted, functions, segment.factor);
        else
          add_product(target, product(weighted, functions), segment.map, segment.factor);
      }
  }

  double
  Site::integral(const std::vector<double> &values, const int lane) const
  {
    double sum = 0;
    for (std::size_t i = 0; i < weights.size(); ++i)
      sum += weights[i] * values[i * lanes + lane];
    return sum;
  }

  void
  Site::add_to(Matrix &matrix, const std::vector<Slope> &slopes) const
  {
    assert(lanes == 1);
    // Within a skin hardly a factor is constant.
    const SurfaceProducts products(table, weights,
                                   widths.empty() || !segments[0][Quantity::trace].empty());
    // The components of a vector share most of their products.
    struct Product
    {
      std::array<int, 4>         functions;
      const std::vector<double> *factor;
      Matrix                     block;
    };
    std::vector<Product> known;
    const auto           product_of = [&](const Segment &test, const std::vector<double> &factor,
                                const Segment &trial) {
      const std::array<int, 4> functions = {test.first_function, test.n_functions,
                                            trial.first_function, trial.n_functions};
      for (const Product &other : known)
        if (other.functions == functions && *other.factor == factor)
          return other.block;
      known.push_back(
                  {functions, &factor,
         products({functions[0], functions[1]}, factor, {functions[2], functions[3]})});
      return known.back().block;
    };

    for (const Slope &slope : slopes)
      for (const Segment &test : segments[slope.test.side][slope.test.kind])
        for (const Segment &trial : segments[slope.trial.side][slope.trial.kind])
          {
            Matrix block = product_of(test, slope.values, trial);
            if (block.empty())
              continue;
            if (!test.map.empty())
              block = product(test.map.t(), block);
            if (!trial.map.empty())
              block = product(block, trial.map);
            add(matrix.block(test.first_column(*own_batch, slope.test.field),
                             trial.first_column(*own_batch, slope.trial.field), block.rows(),
                             block.columns()),
                block, test.factor * trial.factor);
          }
  }
} // namespace xhdg::internal
