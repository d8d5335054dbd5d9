#include <xhdg/internal/fe/bases/surface_products.h>
#include <xhdg/internal/hdg/evaluator.h>

#include <numeric>

namespace xhdg::internal
{
  int
  Evaluator::Segment::first_column(const Batch &cells, const int field) const
  {
    const BatchVector::Columns columns(cells);
    if (part == Part::trace || part == Part::offset)
      return (part == Part::trace ? columns.traces : columns.offsets) +
             (owner * cells.element->n_fields + field) * cells.element->n_trace();
    const Batch::DoFRange &dofs = cells.dof_ranges[owner];
    if (part == Part::q || part == Part::multiplier)
      return columns.q + (part == Part::q ? dofs.q_of(field, axis) : dofs.multiplier);
    if (part == Part::expected)
      return columns.expected + dofs.u_of(field);
    return part == Part::star ? columns.star + dofs.star_of(field) :
                                (part == Part::given ? columns.given : 0) + dofs.u_of(field);
  }

  std::pair<const Basis *, int>
  Evaluator::Segment::basis_and_size(const Batch &cells) const
  {
    const bool         is_of_face = part == Part::trace || part == Part::offset;
    const Basis *const basis      = is_of_face         ? &cells.trace_basis(owner) :
                                    part == Part::star ? cells.dof_ranges[owner].star_basis :
                                                         cells.dof_ranges[owner].basis;
    return {basis, part == Part::q || part == Part::multiplier ? basis->n_flux() : basis->size()};
  }

  Evaluator::Evaluator(const Batch &batch, const GridTable &grid)
    : batch(&batch)
    , weights(grid.weights)
    , lanes(batch.lanes())
    , grid(&grid)
  {
    assert(!batch.cut);
    batch.grid_points(grid, points);
    for (double &weight : weights)
      weight *= batch.dof_ranges[0].volume;
  }

  Evaluator::Evaluator(const Batch &batch, const int face)
    : batch(&batch)
    , weights(batch.element->faces[face].weights)
    , lanes(batch.lanes())
    , grid(&batch.element->faces[face])
    , face_piece(face)
    , table(batch.element->trace_values)
  {
    assert(!batch.cut);
    batch.grid_points(*grid, points, face);
    for (double &weight : weights)
      weight *= batch.dof_ranges[0].volume / batch.size[face / 2];
    widths.assign(points.size(), batch.size[face / 2]);
  }

  Evaluator::Evaluator(const Batch &batch, const int lane, const int piece, const Rule &rule)
    : batch(&batch)
    , points(batch.element->dim, batch.box(lane), rule.points)
    , weights(rule.weights)
    , first_lane(lane)
    , piece(piece)
    , unit_points(rule.points)
  {
  }

  Evaluator::Evaluator(const Batch         &batch,
                       const int            lane,
                       const int            face_piece,
                       const FacePieceRule &rule)
    : batch(&batch)
    , points(rule.points)
    , weights(rule.rule.weights)
    , widths(weights.size(), batch.size[batch.face_of(face_piece) / 2])
    , first_lane(lane)
    , piece(batch.piece_of(face_piece))
    , unit_points(rule.rule.points)
    , face_piece(face_piece)
    , table(rule.trace_values)
  {
  }

  Evaluator::Evaluator(const Batch &batch, const ImmersedSurface &surface, const Rule &rule)
    : batch(&batch)
    , points(batch.points_on(surface, rule))
    , weights(rule.weights)
    , widths(batch.widths_along(points))
    , piece(surface.piece)
    , unit_points(rule.points)
    , other_piece(surface.other)
  {
  }

  Evaluator
  Evaluator::modal(const Batch &batch, const int first_lane, const int lanes, const int piece)
  {
    Evaluator evaluator(batch);
    evaluator.first_lane = first_lane;
    evaluator.lanes      = lanes;
    evaluator.piece      = piece;
    evaluator.is_modal   = true;
    evaluator.weights.assign(batch.dof_ranges[piece].basis->size(), batch.dof_ranges[piece].volume);

    // No formula depends on the position, which serves only for messages.
    const Vec x            = batch.box(first_lane).at(batch.inner_point(piece));
    evaluator.points.dim   = batch.element->dim;
    evaluator.points.lanes = lanes * int(evaluator.weights.size());
    for (int d = 0; d < 3; ++d)
      evaluator.points.coordinates[d].assign(evaluator.points.lanes, x[d]);
    return evaluator;
  }

  int
  Evaluator::append(const ConstView &functions)
  {
    const int first = table.columns();
    table.resize(functions.rows, first + functions.columns);
    std::copy_n(functions.data, std::ptrdiff_t(functions.rows) * functions.columns,
                &table(0, first));
    return first;
  }

  int
  Evaluator::basis_column(const int side)
  {
    int &first = basis_columns[side];
    if (is_modal)
      return 0;
    if (first < 0 && grid != nullptr)
      first = append(grid->values);
    if (first < 0)
      {
        const Basis &basis = *batch->dof_ranges[side == 0 ? piece : other_piece].basis;
        first              = table.columns();
        table.resize(int(weights.size()), first + basis.size());
        basis.values(unit_points.data(), table.column_range(first, basis.size()));
      }
    return first;
  }

  ConstView
  Evaluator::derivative(const int axis, const int side)
  {
    if (!batch->cut)
      return batch->element->derivatives[axis];
    Matrix &map = maps[1 + 3 * side + axis];
    if (map.empty())
      map = batch->dof_ranges[side == 0 ? piece : other_piece].basis->derivative(axis);
    return map;
  }

  ConstView
  Evaluator::projection()
  {
    if (!batch->cut)
      return batch->element->projections[face_piece];
    const int n     = batch->dof_ranges[piece].basis->size();
    const int first = basis_column(0);
    Matrix    weighted(table.column_range(0, batch->element->n_trace()));
    scale_rows(weighted, weights.data());
    maps[0].reinit(weighted.columns(), n);
    add_product(maps[0], weighted.t(), table.column_range(first, n),
                1 / std::accumulate(weights.begin(), weights.end(), 0.));
    return maps[0];
  }

  const std::vector<Evaluator::Segment> &
  Evaluator::segments_of(const Quantity &quantity)
  {
    std::vector<Segment> &known = segments[quantity.side][quantity.kind];
    if (known.empty())
      known = make_segments(quantity.kind, quantity.side);
    return known;
  }

  std::vector<Evaluator::Segment>
  Evaluator::make_segments(const int kind, const int side)
  {
    const Element &element = *batch->element;
    const int      m       = element.n_trace();
    if (kind == Quantity::trace || kind == Quantity::offset || (face_piece >= 0 && side == 1))
      {
        assert(face_piece >= 0);
        return {{0, m, kind == Quantity::offset ? Part::offset : Part::trace, face_piece}};
      }

    const int own = side == 0 ? piece : other_piece;
    assert(own >= 0);
    const Batch::DoFRange &dofs  = batch->dof_ranges[own];
    const int              first = basis_column(side);
    const int              n     = dofs.basis->size();
    const int              n_q   = dofs.basis->n_flux();
    const Segment          minus_trace{0, m, Part::trace, face_piece, -1};
    if (kind >= Quantity::flux)
      return {{first, n_q, Part::q, own, 1, {}, kind - Quantity::flux}};
    if (const int d = kind - Quantity::lifted_gradient; d >= 0)
      {
        assert(!batch->cut);
        const Matrix &map    = element.lifted_derivatives[d];
        const double  factor = 1 / batch->size[d];
        return {{first, n_q, Part::u, 0, factor, map.column_range(0, n)},
                {first, n_q, Part::trace, 2 * d, factor, map.column_range(n, m)},
                {first, n_q, Part::trace, 2 * d + 1, factor, map.column_range(n + m, m)}};
      }
    if (const int d = kind - Quantity::gradient; d >= 0)
      return {{first, n_q, Part::u, own, 1 / batch->size[d], derivative(d, side)}};
    if (const int d = kind - Quantity::multiplier_gradient; d >= 0)
      return {{first, n_q, Part::multiplier, own, 1 / batch->size[d],
               derivative(d, side).column_range(0, n_q)}};

    switch (kind)
      {
        case Quantity::given:
          return {{first, n, Part::given, own}};
        case Quantity::expected:
          return {{first, n, Part::expected, own}};
        case Quantity::mean:
          return {{first, 1, Part::u, own}};
        case Quantity::multiplier:
          return {{first, n_q, Part::multiplier, own}};
        case Quantity::jump:
          return {{first, n, Part::u, own}, minus_trace};
        case Quantity::projected_jump:
          return {{0, m, Part::u, own, 1, projection()}, minus_trace};
        case Quantity::star:
          assert(!is_modal && (grid == nullptr || grid == &element.fine));
          return {{grid != nullptr               ? append(element.fine_star_values) :
                   dofs.star_basis == dofs.basis ? first :
                                                   append(dofs.star_basis->values(unit_points)),
                   dofs.star_basis->size(), Part::star, own}};
        case Quantity::normal_flux:
          {
            if (const int face = face_piece < 0 ? -1 : batch->face_of(face_piece); face >= 0)
              return {{first, n_q, Part::q, own, face_normal(face)[face / 2], {}, face / 2}};
            const int start = table.columns();
            table.resize(table.rows(), start + element.dim * n_q);
            for (int j = 0; j < element.dim * n_q; ++j)
              std::transform(points.normals[j / n_q].begin(), points.normals[j / n_q].end(),
                             &table(0, first + j % n_q), &table(0, start + j), std::multiplies<>());
            return {{start, element.dim * n_q, Part::q, own, 1. - 2 * side}};
          }
        default:
          assert(kind == Quantity::value || kind == Quantity::deviation);
          return {{first, n, Part::u, own}};
      }
  }

  void
  Evaluator::add_levels(const Quantity      &quantity,
                        const BatchVector   &y,
                        std::vector<double> &values) const
  {
    const int  kind = quantity.kind;
    const bool is_of_trace =
      kind == Quantity::trace || (kind == Quantity::level && face_piece >= 0 && quantity.side == 1);
    const bool is_jump = kind == Quantity::jump || kind == Quantity::projected_jump;
    if (!is_of_trace && !is_jump && kind != Quantity::value && kind != Quantity::mean &&
        kind != Quantity::level)
      return;

    const int n_fields = y.batch->element->n_fields;
    for (int lane = 0; lane < lanes; ++lane)
      {
        const auto of = [&](const Matrix &levels, const int owner) {
          return levels(first_lane + lane, owner * n_fields + quantity.field);
        };
        double level = is_of_trace ? of(y.trace_levels, face_piece) :
                                     of(y.levels, quantity.side == 0 ? piece : other_piece);
        if (is_jump)
          level -= of(y.trace_levels, face_piece);
        for (std::size_t i = 0; i < (is_modal ? 1 : weights.size()); ++i)
          values[i * lanes + lane] += level;
      }
  }

  ConstView
  Evaluator::coefficients_of(const Segment     &segment,
                             const BatchVector &source,
                             const int          field) const
  {
    const Batch &cells = *source.batch;
    const int    first = segment.first_column(cells, field);
    if (cells.element->degree == batch->element->degree)
      return source.all.block(first_lane, first, lanes, segment.n_coefficients());

    const auto [from, m]             = segment.basis_and_size(cells);
    const auto [to, n]               = segment.basis_and_size(*batch);
    const int           n_components = std::max(segment.n_coefficients() / n, 1);
    thread_local Matrix projected;
    projected.resize(lanes, n_components * n);
    for (int d = 0; d < n_components; ++d)
      to->project(*from, source.all.block(first_lane, first + d * m, lanes, m),
                  projected.column_range(d * n, n));
    return projected.column_range(0, segment.n_coefficients());
  }

  void
  Evaluator::add_moments(const Segment   &segment,
                         const ConstView &own,
                         const int        field,
                         BatchVector     &moments) const
  {
    const Batch &cells = *moments.batch;
    const int    first = segment.first_column(cells, field);
    if (cells.element->degree == batch->element->degree)
      return add(moments.all.block(first_lane, first, lanes, own.columns), own, segment.factor);

    // Between orthonormal bases, the transpose of a projection is the projection the other way.
    const auto [from, n] = segment.basis_and_size(*batch);
    const auto [to, m]   = segment.basis_and_size(cells);
    Matrix padded(lanes, std::max(own.columns, n));
    add(padded.column_range(0, own.columns), own);
    Matrix projected(lanes, m);
    for (int d = 0; d < padded.columns() / n; ++d)
      {
        to->project(*from, padded.column_range(d * n, n), projected);
        add(moments.all.block(first_lane, first + d * m, lanes, m), projected, segment.factor);
      }
  }

  std::optional<Evaluator>
  Evaluator::raised_to(const Batch &cells) const
  {
    if (cells.element->degree <= batch->element->degree || face_piece >= 0 || widths.empty())
      return {};
    Evaluator exact(cells, first_lane, piece, Rule{unit_points, weights, {}});
    exact.points.normals = points.normals;
    exact.other_piece    = other_piece;
    return exact;
  }

  void
  Evaluator::evaluate(const Quantity &quantity, const BatchVector &y, std::vector<double> &values)
  {
    assert(!quantity.is_of_advecting_flow || y.advecting_flow);
    const BatchVector &source = quantity.is_of_advecting_flow ? *y.advecting_flow : y;
    if (std::optional<Evaluator> exact = raised_to(*source.batch))
      return exact->evaluate({quantity.kind, quantity.field, quantity.side}, source, values);
    values.assign(points.size(), 0.);
    const View          target{values.data(), lanes, int(weights.size()), lanes};
    thread_local Matrix mapped;
    if (quantity.kind != Quantity::level)
      for (const Segment &segment : segments_of(quantity))
        {
          ConstView coefficients = coefficients_of(segment, source, quantity.field);
          if (segment.map.rows > 0)
            {
              multiply(mapped, coefficients, segment.map.t());
              coefficients = mapped;
            }
          if (is_modal)
            add(target.column_range(0, segment.n_functions), coefficients, segment.factor);
          else
            add_product(target, coefficients,
                        table.column_range(segment.first_function, segment.n_functions).t(),
                        segment.factor);
        }
    if (!source.levels.empty())
      add_levels(quantity, source, values);
  }

  void
  Evaluator::integrate(const Quantity &test, std::vector<double> &values, BatchVector &moments)
  {
    if (std::optional<Evaluator> exact = raised_to(*moments.batch))
      return exact->integrate(test, values, moments);
    const View weighted{values.data(), lanes, int(weights.size()), lanes};
    for (std::size_t i = 0; i < weights.size(); ++i)
      for (int lane = 0; lane < lanes; ++lane)
        values[i * lanes + lane] *= weights[i];
    thread_local Matrix tested;
    thread_local Matrix mapped;
    for (const Segment &segment : segments_of(test))
      {

        if (!is_modal)
          multiply(tested, weighted,
                   table.column_range(segment.first_function, segment.n_functions));
        const ConstView own =
          is_modal ? ConstView(weighted.column_range(0, segment.n_functions)) : ConstView(tested);
        if (segment.map.rows > 0)
          multiply(mapped, own, segment.map);
        add_moments(segment, segment.map.rows == 0 ? own : ConstView(mapped), test.field, moments);
      }
  }

  double
  Evaluator::integral(const std::vector<double> &values, const int lane) const
  {
    double sum = 0;
    for (std::size_t i = 0; i < weights.size(); ++i)
      sum += weights[i] * values[i * lanes + lane];
    return sum;
  }

  void
  Evaluator::add_to(const View                    &matrix,
                    const std::vector<int>        &places,
                    const std::vector<Derivative> &derivatives)
  {
    assert(lanes == 1);
    // A term is a derivative between two segments. This also completes the table, before its
    // products are taken.
    struct Term
    {
      /// Terms with one key differ in their factors alone. It begins with the row and the column.
      std::tuple<int, int, int, int, int, int, const double *, const double *> key;
      const Segment                                                           *test;
      const Segment                                                           *trial;
      const std::vector<double>                                               *values;
    };
    std::vector<Term> terms;
    terms.reserve(4 * derivatives.size());
    for (const Derivative &derivative : derivatives)
      for (const Segment &test : segments_of(derivative.test))
        for (const Segment &trial : segments_of(derivative.trial))
          if (const int row = places[test.first_column(*batch, derivative.test.field)],
              column        = places[trial.first_column(*batch, derivative.trial.field)];
              row >= 0 && column >= 0)
            terms.push_back({{row, column, test.first_function, trial.first_function,
                              test.n_functions, trial.n_functions, test.map.data, trial.map.data},
                             &test,
                             &trial,
                             &derivative.values});
    if (terms.empty())
      return;

    SurfaceProducts products(table, weights);
    const Matrix    identity = is_modal ? Matrix::identity(int(weights.size())) : Matrix();
    thread_local std::vector<double>   factor;
    thread_local std::array<Matrix, 2> mapped;
    for (auto term = terms.begin(); term != terms.end(); ++term)
      {
        if (term->values == nullptr)
          continue;
        factor.assign(is_modal ? 1 : weights.size(), 0.);
        for (auto like = term; like != terms.end(); ++like)
          if (like->key == term->key)
            {
              const double *const values = std::exchange(like->values, nullptr)->data();
              const double        scale  = like->test->factor * like->trial->factor;
              for (std::size_t i = 0; i < factor.size(); ++i)
                factor[i] += scale * values[i];
            }
        const Segment &test  = *term->test;
        const Segment &trial = *term->trial;
        auto [block, scale]  = is_modal ?
                                 std::pair(identity.block(0, 0, test.n_functions, trial.n_functions),
                                           weights[0] * factor[0]) :
                                 products({test.first_function, test.n_functions}, factor,
                                          {trial.first_function, trial.n_functions});
        if (scale == 0)
          continue;
        if (test.map.rows > 0)
          {
            multiply(mapped[0], test.map.t(), block);
            block = mapped[0];
          }
        if (trial.map.rows > 0)
          {
            multiply(mapped[1], block, trial.map);
            block = mapped[1];
          }
        add(matrix.block(std::get<0>(term->key), std::get<1>(term->key), test.n_coefficients(),
                         trial.n_coefficients()),
            block, scale);
      }
  }
} // namespace xhdg::internal
