#include <xhdg/base/error.h>
#include <xhdg/base/text.h>
#include <xhdg/hdg/law.h>

namespace xhdg::internal
{
  namespace
  {
    /// Newton's method for a closure ends after a step of this relative size, which leaves about
    /// its square.
    constexpr double last_closure_step = 1e-9;
    constexpr int    max_closure_steps = 200;

    void
    run(const Program    &program,
        const Points     &points,
        const double      time,
        const std::size_t n_outputs,
        Law::Values      &values)
    {
      values.resize(n_outputs);
      std::vector<double *> results;
      for (std::vector<double> &output : values)
        {
          output.resize(points.size());
          results.push_back(output.data());
        }
      program.evaluate(points, time, results.data());
    }

    /// b = a^-1 b; returns false if that cannot be had.
    bool
    solve_small(const Matrix &a, Matrix &b, LuFactors &factors)
    {
      if (a.rows() == 1)
        for (double &entry : b.values())
          entry /= a(0, 0);
      else if (factors.factorize(a))
        factors.solve(b);
      else
        return false;
      return std::all_of(b.values().begin(), b.values().end(),
                         [](const double entry) { return std::isfinite(entry); });
    }
  } // namespace

  void
  Law::load(Site &site, const BatchVector &y, const Moment &moment) const
  {
    Points &points = site.points;
    points.inputs.resize(inputs.size());
    for (std::size_t i = 0; i < inputs.size(); ++i)
      {
        const Input         &input  = inputs[i];
        std::vector<double> &values = points.inputs[i];
        if (!input.is_used)
          continue;
        if (input.kind == Input::Kind::coefficient)
          input.coefficient->evaluate(points, values);
        else if (input.kind == Input::Kind::function)
          input.function(values = points.inputs[input.argument]);
        else if (input.kind == Input::Kind::number)
          values.assign(points.size(), *input.number);
        else if (input.kind == Input::Kind::width)
          values = site.widths;
        else if (input.kind == Input::Kind::wall_velocity)
          {
            values.clear();
            for (const Vec &velocity : points.wall_velocities)
              values.push_back(velocity[input.quantity.field]);
          }
        else if (input.kind == Input::Kind::shift)
          values.assign(points.size(), moment.shift);
        else if (input.quantity.kind != Quantity::closure)
          site.evaluate(input.quantity, y, values);
      }
    if (!closures.empty())
      solve_closures(points, moment.time);
  }

  void
  Law::check(const Points &points, const double time, const Values &values) const
  {
    for (std::size_t r = 0; r < requirements.size(); ++r)
      {
        const Requirement         &requirement = requirements[r];
        const std::vector<double> &own         = values[factors.size() + r];
        const auto bad = std::find_if(own.begin(), own.end(), [&](const double value) {
          return !std::isfinite(value) ||
                 (requirement.sign == Coefficient::Sign::positive && value <= 0) ||
                 (requirement.sign == Coefficient::Sign::not_negative && value < 0);
        });
        if (bad == own.end())
          continue;
        const std::string message =
          requirement.subject + " " +
          (std::isnan(*bad) ? "not a number (NaN)" : rounded_text(*bad)) + " at " +
          point_text(points[int(bad - own.begin())], points.dim) +
          (time > 0 ? " and t = " + rounded_text(time) : "") + "; " + requirement.remedy;
        if (holds_unknowns(requirement.formula))
          throw RunError(message);
        throw InputError(message);
      }
  }

  // Newton's method at all points side by side. A step that makes the equations worse is halved.
  void
  Law::solve_closures(Points &points, const double time) const
  {
    const int           n = int(closures.size());
    std::vector<double> sizes(n);
    for (int i = 0; i < n; ++i)
      for (const double value : points.inputs[closures[i]] = points.inputs[guesses[i]])
        sizes[i] = std::max(sizes[i], std::abs(value));

    Values    values;
    Matrix    jacobian(n, n);
    Matrix    step(n, 1);
    LuFactors lu;
    // For each point: its last step, the sizes of its equations before that, and their misfit.
    Matrix              steps(n, points.size());
    Matrix              units(n, points.size());
    std::vector<double> misfits(points.size(), HUGE_VAL);
    std::vector<bool>   is_done(points.size());
    for (int iteration = 0; iteration < max_closure_steps; ++iteration)
      {
        run(closure_program, points, time, n + n * n, values);
        for (int p = 0; p < points.size(); ++p)
          {
            if (is_done[p])
              continue;
            const auto misfit = [&] {
              double sum = 0;
              for (int i = 0; i < n; ++i)
                sum += std::abs(values[i][p] * units(i, p));
              return sum;
            };
            for (int i = 0; i < n; ++i)
              step(i, 0) = -values[i][p];
            for (int k = 0; k < n * n; ++k)
              jacobian.values()[k] = std::isfinite(values[n + k][p]) ? values[n + k][p] : 0;
            const bool has_step = solve_small(jacobian, step, lu);
            bool       is_small = has_step;
            for (int i = 0; i < n; ++i)
              is_small = is_small &&
                         std::abs(step(i, 0)) <=
                           last_closure_step * (sizes[i] + std::abs(points.inputs[closures[i]][p]));

            if (is_small || (has_step && misfit() < misfits[p]))
              {
                for (int i = 0; i < n; ++i)
                  {
                    points.inputs[closures[i]][p] += steps(i, p) = step(i, 0);
                    units(i, p) = jacobian(i, i) != 0 ? 1 / jacobian(i, i) : 0;
                  }
                misfits[p] = misfit();
                is_done[p] = is_small || has_affine_closures;
              }
            else
              for (int i = 0; i < n; ++i)
                points.inputs[closures[i]][p] -= steps(i, p) /= 2;
          }
        if (std::find(is_done.begin(), is_done.end(), false) == is_done.end())
          return;
      }

    run(value_program, points, time, factors.size() + requirements.size(), values);
    check(points, time, values);
    throw RunError(
      "no value on the surface at " +
      point_text(points[int(std::find(is_done.begin(), is_done.end(), false) - is_done.begin())],
                 points.dim) +
      " meets its condition");
  }

  Law::Values
  Law::evaluate(Site &site, const BatchVector &y, const Moment &moment) const
  {
    load(site, y, moment);
    Values values;
    run(value_program, site.points, moment.time, factors.size() + requirements.size(), values);
    check(site.points, moment.time, values);
    values.resize(factors.size());
    return values;
  }

  void
  Law::integrate(Site &site, const BatchVector &y, const Moment &moment, BatchVector &moments) const
  {
    Values values = evaluate(site, y, moment);
    for (std::size_t i = 0; i < tests.size(); ++i)
      site.integrate(tests[i], values[i], moments);
  }

  // With the equations e(closures, x) = 0, a factor r has the derivative r_x - r_c e_c^-1 e_x.
  void
  Law::add_implicit_slopes(const Values &derivatives, std::vector<Site::Slope> &slopes) const
  {
    const int  n        = int(closures.size());
    const int  n_rows   = int(factors.size());
    const auto place_in = [](const std::vector<int> &list, const int item) {
      return int(std::find(list.begin(), list.end(), item) - list.begin());
    };
    std::vector<int> columns = closures;
    std::vector<int> rows;
    for (const Entry &entry : entries)
      if (entry.row >= n_rows && place_in(columns, entry.input) == int(columns.size()))
        columns.push_back(entry.input);
      else if (entry.row < n_rows && place_in(closures, entry.input) < n &&
               place_in(rows, entry.row) == int(rows.size()))
        rows.push_back(entry.row);

    const int                n_points = int(derivatives.back().size());
    const int                n_others = int(columns.size()) - n;
    std::vector<std::size_t> targets;
    for (int j = 0; j < n_others; ++j)
      for (const int row : rows)
        {
          const Quantity &trial = inputs[columns[n + j]].quantity;
          targets.push_back(std::find_if(slopes.begin(), slopes.end(),
                                         [&](const Site::Slope &slope) {
                                           return slope.test == tests[row] && slope.trial == trial;
                                         }) -
                            slopes.begin());
          if (targets.back() == slopes.size())
            slopes.push_back({tests[row], trial, std::vector<double>(n_points)});
        }

    Matrix                                           e_c(n, n);
    Matrix                                           e_x(n, n_others);
    Matrix                                           r_c(int(rows.size()), n);
    std::vector<std::pair<const double *, double *>> copies;
    for (std::size_t k = 0; k < entries.size(); ++k)
      if (const int row = entries[k].row, j = place_in(columns, entries[k].input); row >= n_rows)
        copies.emplace_back(derivatives[k].data(),
                            j < n ? &e_c(row - n_rows, j) : &e_x(row - n_rows, j - n));
      else if (j < n)
        copies.emplace_back(derivatives[k].data(), &r_c(place_in(rows, row), j));

    LuFactors lu;
    for (int p = 0; p < n_points; ++p)
      {
        e_x.reinit(n, n_others);
        for (const auto &[from, to] : copies)
          *to = from[p];
        if (!solve_small(e_c, e_x, lu))
          continue;
        auto target = targets.begin();
        for (int j = 0; j < n_others; ++j)
          for (int r = 0; r < r_c.rows(); ++r, ++target)
            for (int i = 0; i < n; ++i)
              slopes[*target].values[p] -= r_c(r, i) * e_x(i, j);
      }
  }

  std::vector<Site::Slope>
  Law::slopes(Site &site, const BatchVector &y, const Moment &moment) const
  {
    load(site, y, moment);
    Values derivatives;
    run(slope_program, site.points, moment.time, entries.size(), derivatives);
    for (std::vector<double> &values : derivatives)
      for (double &value : values)
        value = std::abs(value) < HUGE_VAL ? value : 0;

    std::vector<Site::Slope> result;
    for (std::size_t k = 0; k < entries.size(); ++k)
      if (const Quantity &trial = inputs[entries[k].input].quantity;
          entries[k].row < int(tests.size()) && trial.kind != Quantity::closure)
        result.push_back({tests[entries[k].row], trial, std::move(derivatives[k])});
    if (!closures.empty())
      add_implicit_slopes(derivatives, result);
    return result;
  }
} // namespace xhdg::internal
