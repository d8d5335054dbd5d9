#include <xhdg/internal/fe/bases/basis.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// A piece is taken to be at least this wide, in unit coordinates.
    constexpr double least_width = 1e-16;

    /// A function with larger Legendre coefficients than this would carry more round-off than
    /// accuracy.
    constexpr double largest_coefficient = 1e7;

    /// A piece is a sliver if its variance across is below this share of that along it.
    constexpr double sliver_variance = 0.05;

    Frame
    unit_frame(const Box &box)
    {
      Frame frame;
      int   k = 0;
      for (int d = 0; d < 3; ++d)
        if (box.spans(d))
          frame.axes[k++][d] = 1;
      return frame;
    }

    /// Scales and shifts axes that are orthogonal in the coordinates `dual`, until the points fill
    /// the unit box.
    void
    fit(Frame &frame, std::array<Vec, 3> &dual, const int dim, const std::vector<Vec> &points)
    {
      Vec origin = points[0];
      for (int k = 0; k < dim; ++k)
        {
          Interval extent = Interval::empty();
          for (const Vec &x : points)
            extent.include(dot(frame.axes[k], x - points[0]));
          const double width = std::max(extent.width(), least_width);
          origin += extent.lower * dual[k];
          frame.axes[k] = (1 / width) * frame.axes[k];
          dual[k]       = width * dual[k];
        }
      frame.origin = origin;
    }

    /// The bounding box of a piece, turned to its principal axes if the piece is a slanted sliver.
    Frame
    fitted_frame(Frame frame, const int dim, const Cloud &cloud)
    {
      static const std::array<Space, 3> linear = {Space::complete(1, 0), Space::complete(2, 0),
                                                  Space::complete(3, 0)};
      const Rule                       &rule   = cloud.rule;
      std::array<Vec, 3>                dual   = frame.axes;
      fit(frame, dual, dim, rule.points);

      Matrix directions(
        monomial_products(linear[dim - 1], frame.axes, cloud).block(1, 1, dim, dim));
      // Gershgorin's discs spare most pieces the eigenvalues.
      Interval discs = Interval::empty();
      for (int k = 0; k < dim; ++k)
        {
          double radius = 0;
          for (int l = 0; l < dim; ++l)
            radius += l == k ? 0 : std::abs(directions(k, l));
          discs = {std::min(discs.lower, directions(k, k) - radius),
                   std::max(discs.upper, directions(k, k) + radius)};
        }
      if (discs.lower > sliver_variance * discs.upper)
        return frame;
      if (const std::vector<double> variances = diagonalize(directions);
          variances.front() > sliver_variance * variances.back())
        return frame;
      Frame              turned;
      std::array<Vec, 3> turned_dual{};
      for (int k = 0; k < dim; ++k)
        for (int l = 0; l < dim; ++l)
          {
            turned.axes[k] += directions(l, k) * frame.axes[l];
            turned_dual[k] += directions(l, k) * dual[l];
          }
      fit(turned, turned_dual, dim, rule.points);
      return turned;
    }

    /// Returns the number in a space of each Legendre product of a subspace.
    std::vector<int>
    numbers_in(const Space &space, const Space &subspace)
    {
      std::vector<int> numbers;
      numbers.reserve(subspace.degrees.size());
      for (const std::array<int, 3> &degrees : subspace.degrees)
        numbers.push_back(int(std::find(space.degrees.begin(), space.degrees.end(), degrees) -
                              space.degrees.begin()));
      assert(std::count(numbers.begin(), numbers.end(), space.size()) == 0);
      return numbers;
    }
  } // namespace

  void
  legendre_values(
    const Space &space, const Frame &frame, const Vec *points, const int n_points, Matrix &table)
  {

    static const std::array<double, 16> b = [] {
      std::array<double, 16> result{};
      for (int n = 1; n < 16; ++n)
        result[n] = legendre_factor(n);
      return result;
    }();
    thread_local std::array<Matrix, 3> scratch;
    std::array<Matrix, 3>             &lines = scratch;
    for (int k = 0; k < 3; ++k)
      {
        Matrix &line = lines[k];
        line.resize(n_points, space.highest_degree + 1);
        std::fill_n(line.values().begin(), n_points, 1.);
        if (k >= space.dim)
          continue;
        for (int i = 0; i < n_points; ++i)
          line(i, 1) = (2 * dot(frame.axes[k], points[i] - frame.origin) - 1) * (1 / b[1]);
        for (int n = 2; n <= space.highest_degree; ++n)
          {
            const double first  = b[1] / b[n];
            const double second = b[n - 1] / b[n];
            for (int i = 0; i < n_points; ++i)
              line(i, n) = first * line(i, 1) * line(i, n - 1) - second * line(i, n - 2);
          }
      }
    table.resize(n_points, space.size());
    for (int j = 0; j < space.size(); ++j)
      {
        const std::array<int, 3> &n = space.degrees[j];
        for (int i = 0; i < n_points; ++i)
          table(i, j) = lines[0](i, n[0]) * lines[1](i, n[1]) * lines[2](i, n[2]);
      }
  }

  Basis::Basis(const Space &space, const Box &box)
    : polynomials(&space)
    , coordinates(unit_frame(box))
  {
  }

  Basis::Basis(const Space &space, const Box &box, const Rule &rule)
    : Basis(space, box)
  {
    const double measure = rule.measure();
    Vec          moment{};
    for (int i = 0; i < rule.size(); ++i)
      moment -= rule.weights[i] * (rule.points[i] - rule.points[0]);
    if (orthonormalize_by_moments({rule, rule.points[0] - (1 / measure) * moment, false}))
      return;

    // Moments square the condition number, and QR of the weighted values does not.
    Matrix                         r(size(), size());
    Matrix                         rows;
    std::array<double, chunk_size> roots{};
    for (int first = 0; first < rule.size(); first += chunk_size)
      {
        const int n = std::min(chunk_size, rule.size() - first);
        legendre_values(space, coordinates, &rule.points[first], n, rows);
        for (int i = 0; i < n; ++i)
          roots[i] = std::sqrt(rule.weights[first + i] / measure);
        scale_rows(rows, roots.data());
        append_to_qr(r, rows);
      }
    orthonormalize(r);
  }

  Basis::Basis(const Space &subspace, const Basis &larger)
    : polynomials(&subspace)
    , coordinates(larger.coordinates)
  {
    if (larger.transform.empty())
      return;
    // In the larger basis, the inner product on the piece is the Euclidean one.
    const std::vector<int> numbers = numbers_in(larger.space(), subspace);
    Matrix                 products(larger.size(), size());
    for (int j = 0; j < size(); ++j)
      add(products.column_range(j, 1), larger.inverse_transform.column_range(numbers[j], 1));
    Matrix r(size(), size());
    append_to_qr(r, products);
    // Each function gets a positive leading coefficient, so that the first is 1.
    for (int i = 0; i < size(); ++i)
      if (const View row = r.block(i, 0, 1, size()); r(i, i) < 0)
        add(row, row, -2);
    orthonormalize(r);
  }

  std::optional<Basis>
  Basis::from_moment_rule(const Space &space, const Box &box, const Cloud &moment_rule)
  {
    Basis basis(space, box);
    return basis.orthonormalize_by_moments(moment_rule) ? std::optional(std::move(basis)) :
                                                          std::nullopt;
  }

  bool
  Basis::orthonormalize_by_moments(const Cloud &cloud)
  {
    coordinates          = fitted_frame(coordinates, space().dim, cloud);
    transform            = orthonormal_from_moments(space(), coordinates, cloud);
    const auto is_modest = [](const double coefficient) {
      return std::abs(coefficient) < largest_coefficient / 10;
    };
    if (transform.empty() ||
        !std::all_of(transform.values().begin(), transform.values().end(), is_modest))
      return false;
    inverse_transform = Matrix::identity(size());
    divide_by_triangle(inverse_transform, transform);
    return true;
  }

  void
  Basis::orthonormalize(const Matrix &r)
  {
    // The columns of R have the inner products of the Legendre products. Gram-Schmidt on them
    // inverts R, and unlike back substitution it can pass over a column.
    const int n = size();
    Matrix    q(n, n);
    transform.reinit(n, n);
    inverse_transform.reinit(n, n);
    Matrix overlaps;
    for (int j = 0; j < n; ++j)
      {
        const View column   = q.block(0, j, j + 1, 1);
        const View function = transform.block(0, j, j + 1, 1);
        add(column, r.block(0, j, j + 1, 1));
        function(j, 0) = 1;
        for (int pass = 0; pass < 2 && j > 0; ++pass)
          {
            multiply(overlaps, q.block(0, 0, j + 1, j).t(), column);
            add_product(column, q.block(0, 0, j + 1, j), overlaps, -1);
            add_product(function, transform.block(0, 0, j + 1, j), overlaps, -1);
          }
        const auto length = [](const View &v) {
          return std::sqrt(std::inner_product(v.data, v.data + v.rows, v.data, 0.));
        };
        const double factor =
          length(column) * largest_coefficient > length(function) ? 1 / length(column) : 0;
        for (int i = 0; i <= j; ++i)
          {
            column(i, 0) *= factor;
            function(i, 0) *= factor;
          }
      }
    multiply(inverse_transform, q.t(), r);
  }

  void
  Basis::values(const Vec *points, const View &table) const
  {
    thread_local Matrix legendre;
    legendre_values(space(), coordinates, points, table.rows, legendre);
    if (!transform.empty())
      return multiply(table, legendre, transform);
    for (int j = 0; j < size() && table.rows > 0; ++j)
      std::copy_n(&legendre(0, j), table.rows, &table(0, j));
  }

  Matrix
  Basis::values(const std::vector<Vec> &points) const
  {
    Matrix table;
    table.resize(int(points.size()), size());
    values(points.data(), table);
    return table;
  }

  Matrix
  Basis::derivative(const int axis) const
  {
    // A row for each function.
    Matrix functions = transform.empty() ? Matrix::identity(size()) : Matrix(transform.t());
    Matrix slopes(size(), size());
    for (int k = 0; k < space().dim; ++k)
      if (coordinates.axes[k][axis] != 0)
        space().add_derivative(functions, k, coordinates.axes[k][axis], slopes);
    const ConstView in_flux_space = slopes.column_range(0, n_flux());
    return transform.empty() ?
             Matrix(in_flux_space.t()) :
             product(inverse_transform.block(0, 0, n_flux(), n_flux()), in_flux_space.t());
  }

  Matrix
  Basis::derivative(const ConstView &coefficients, const int axis) const
  {
    Matrix legendre;
    to_legendre(coefficients, legendre);
    Matrix result(coefficients.rows, size());
    for (int k = 0; k < space().dim; ++k)
      if (coordinates.axes[k][axis] != 0)
        space().add_derivative(legendre, k, coordinates.axes[k][axis], result);
    return transform.empty() ? Matrix(result.column_range(0, n_flux())) :
                               product(result, inverse_transform.block(0, 0, n_flux(), size()).t());
  }

  void
  Basis::to_legendre(const ConstView &coefficients, Matrix &result) const
  {
    const int n = coefficients.columns;
    result.reinit(coefficients.rows, n);
    if (transform.empty())
      add(result, coefficients);
    else
      add_product(result, coefficients, transform.block(0, 0, n, n).t());
  }

  Matrix
  Basis::from_legendre(const Matrix &columns) const
  {
    return transform.empty() ? columns : product(inverse_transform, columns);
  }

  Matrix
  Basis::project(const Rule &rule, const Matrix &point_values) const
  {
    const Matrix functions = values(rule.points);
    Matrix       weighted  = functions;
    scale_rows(weighted, rule.weights.data());
    Matrix coefficients(size(), point_values.columns());
    // The second pass makes a polynomial exact where the basis is not quite orthogonal in this
    // rule.
    for (int pass = 0; pass < 2; ++pass)
      {
        Matrix rest = point_values;
        add_product(rest, functions, coefficients, -1);
        add_product(coefficients, weighted.t(), rest, 1 / rule.measure());
      }
    return coefficients;
  }

  void
  Basis::project(const Basis &source, const ConstView &from, const View &to) const
  {
    if (source.size() == size())
      {
        for (int j = 0; j < to.columns; ++j)
          std::copy_n(&from(0, j), to.rows, &to(0, j));
        return;
      }
    // Column j of the embedding is function j of the smaller basis in the larger one.
    const bool             is_raised = source.size() < size();
    const Basis           &larger    = is_raised ? *this : source;
    const Basis           &smaller   = is_raised ? source : *this;
    const std::vector<int> numbers   = numbers_in(larger.space(), smaller.space());
    Matrix                 embedding(larger.size(), smaller.size());
    for (int j = 0; j < smaller.size(); ++j)
      if (transform.empty())
        embedding(numbers[j], j) = 1;
      else
        add(embedding.column_range(j, 1), larger.inverse_transform.column_range(numbers[j], 1));
    if (!transform.empty())
      embedding = product(embedding, smaller.transform);
    multiply(to, from,
             is_raised ? embedding.block(0, 0, to.columns, from.columns).t() :
                         embedding.block(0, 0, from.columns, to.columns));
  }

  void
  Basis::add_moments(const ConstView &legendre_moments, const View &moments) const
  {
    if (transform.empty())
      add(moments, legendre_moments);
    else
      add_product(moments, legendre_moments,
                  transform.block(0, 0, moments.columns, moments.columns));
  }
} // namespace xhdg::internal
