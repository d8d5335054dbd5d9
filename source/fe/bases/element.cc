#include <xhdg/internal/base/gauss.h>
#include <xhdg/internal/fe/bases/element.h>

namespace xhdg::internal
{
  namespace
  {
    /// An entry of a table this near a whole number is that number.
    constexpr double table_round_off = 1e-12;

    /// Makes exact the entries that are 0 or 1 in theory. All whole cells share these tables, so
    /// their round-off would add up over the mesh.
    Matrix
    cleaned(Matrix table)
    {
      for (double &entry : table.values())
        if (const double whole = std::round(entry); std::abs(entry - whole) < table_round_off)
          entry = whole;
      return table;
    }
  } // namespace

  GridTable::GridTable(const Space &space, const int n_points, const int face)
    : weights{1}
  {
    for (int d = 0; d < 3; ++d)
      {
        LineRule line = gauss(n_points);
        if (d >= space.dim)
          line = {{0}, {1}};
        else if (face >= 0 && d == face / 2)
          line = {{double(face % 2)}, {1}};
        lines[d] = line.points;
        std::vector<double> grown;
        for (const double factor : line.weights)
          for (const double weight : weights)
            grown.push_back(factor * weight);
        weights = grown;
      }
    values = tabulate(space, lines);
  }

  Element::Element(const DiscretizationSettings &settings,
                   const int                     n_fields,
                   const Box                    &domain,
                   const Vec                    &cell_size,
                   const bool                    has_multiplier)
    : dim(domain.dimension())
    , degree(settings.degree)
    , scheme(settings.scheme)
    , n_fields(n_fields)
    , has_multiplier(has_multiplier)
    , n_scalars(n_fields - (has_multiplier ? dim : 0))
    , spaces(dim, settings)

    , whole_basis(spaces.whole, domain)
    , whole_star_basis(spaces.whole_star, domain)
    , face_basis(spaces.face, domain.face(2 * dim - 2))

    , collocation(spaces.whole, degree + 1)
    , volume(spaces.whole, degree + 2)
    , fine(spaces.whole, degree + 3)
    , fine_star_values(tabulate(spaces.whole_star, fine.lines))
    , trace_values(GridTable(spaces.face, degree + 2).values)
  {
    for (int f = 0; f < 2 * dim; ++f)
      {
        const GridTable &face     = faces.emplace_back(spaces.whole, degree + 2, f);
        Matrix           weighted = face.values;
        scale_rows(weighted, face.weights.data());
        projections.push_back(cleaned(product(trace_values.t(), weighted)));
      }
    for (int d = 0; d < dim; ++d)
      derivatives.push_back(whole_basis.derivative(d));
    make_lifted_derivatives();
    make_star_operators(cell_size);
    make_bernstein();
  }

  void
  Element::make_lifted_derivatives()
  {
    // (g, w) = (grad u, w) + <û - u, w n>. On a face w lies in the trace space, so P u may stand
    // for u.
    const int m = n_trace();
    for (int d = 0; d < dim; ++d)
      {
        Matrix &gradient = lifted_derivatives.emplace_back(n_q(), n_u() + 2 * m);
        add(gradient.column_range(0, n_u()), derivatives[d]);
        for (const int end : {0, 1})
          {
            const Matrix   &projection = projections[2 * d + end];
            const ConstView test       = projection.column_range(0, n_q()).t();
            add(gradient.column_range(n_u() + end * m, m), test, 2 * end - 1);
            add_product(gradient.column_range(0, n_u()), test, projection, 1 - 2 * end);
          }
      }
  }

  void
  Element::make_bernstein()
  {
    // On a line, by matching values at n + 1 points.
    const int       n = spaces.whole.highest_degree;
    const GridTable legendre(Space::tensor(1, n), n + 1);
    Matrix          values(n + 1, n + 1);
    for (int i = 0; i <= n; ++i)
      {
        const double x = legendre.lines[0][i];
        values(i, 0)   = std::pow(1 - x, n);
        for (int k = 1; k <= n; ++k)
          values(i, k) = values(i, k - 1) * x / (1 - x) * (n - k + 1) / k;
      }
    invert(values);
    const Matrix line = product(values, legendre.values);

    const Space all = Space::tensor(dim, n);
    bernstein.resize(all.size(), n_u());
    for (int j = 0; j < n_u(); ++j)
      for (int i = 0; i < all.size(); ++i)
        {
          bernstein(i, j) = 1;
          for (int d = 0; d < dim; ++d)
            bernstein(i, j) *= line(all.degrees[i][d], spaces.whole.degrees[j][d]);
        }
  }

  void
  Element::make_star_operators(const Vec &cell_size)
  {
    // (grad u*, grad v) = (g, grad v) for all v of mean zero. All cells have one shape, and the
    // size cancels.
    const Space        &star = spaces.whole_star;
    Matrix              stiffness(star.size(), star.size());
    std::vector<Matrix> loads;
    for (int d = 0; d < dim; ++d)
      {
        const double weight     = std::pow(cell_size[0] / cell_size[d], 2);
        const Matrix derivative = star.derivative(d);
        for (const Space::Term &term : star.derivative_terms[d])
          add(stiffness.column_range(term.of, 1),
              derivative.block(term.part, 0, 1, star.size()).t(), weight * term.factor);
        Matrix &load = loads.emplace_back(star.size(), n_q());
        for (int j = 0; j < n_q(); ++j)
          {
            const int row =
              int(std::find(star.degrees.begin(), star.degrees.end(), spaces.whole.degrees[j]) -
                  star.degrees.begin());
            add(load.column_range(j, 1), derivative.block(row, 0, 1, star.size()).t(), weight);
          }
      }
    stiffness(0, 0) = 1;
    LuFactors factors;
    factors.factorize(stiffness);
    for (Matrix &load : loads)
      factors.solve(load);
    star_operators = std::move(loads);
  }
} // namespace xhdg::internal
