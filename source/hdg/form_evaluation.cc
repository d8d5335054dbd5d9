// The members of CompiledForm that evaluate a compiled form.

#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/internal/hdg/form.h>

namespace xhdg::internal
{
  namespace
  {
    /// Newton's method for an eliminated trace ends after a step of this relative size, which
    /// leaves about its square.
    constexpr double last_eliminated_trace_step = 1e-9;
    constexpr int    max_eliminated_trace_steps = 200;

    void
    run_program(const Program                    &program,
                const Points                     &points,
                const double                      time,
                const std::size_t                 n_outputs,
                std::vector<std::vector<double>> &values)
    {
      values.resize(n_outputs);
      thread_local std::vector<double *> results;
      results.clear();
      for (std::vector<double> &output : values)
        {
          output.resize(points.size());
          results.push_back(output.data());
        }
      program.evaluate(points, time, results.data());
    }

    /// Sets b = a^-1 b, and returns false if that cannot be had. Cramer's rule keeps the digits of
    /// a small unknown beside a large one, as at an interface of high contrast.
    bool
    solve_small(const Matrix &a, Matrix &b, LuFactors &factors)
    {
      if (a.rows() == 1)
        for (double &entry : b.values())
          entry /= a(0, 0);
      else if (a.rows() == 2)
        for (int j = 0; j < b.columns(); ++j)
          {
            const double determinant = a(0, 0) * a(1, 1) - a(0, 1) * a(1, 0);
            const double first       = (a(1, 1) * b(0, j) - a(0, 1) * b(1, j)) / determinant;
            b(1, j)                  = (a(0, 0) * b(1, j) - a(1, 0) * b(0, j)) / determinant;
            b(0, j)                  = first;
          }
      else if (factors.factorize(a))
        factors.solve(b);
      else
        return false;
      return std::all_of(b.values().begin(), b.values().end(),
                         [](const double entry) { return std::isfinite(entry); });
    }
  } // namespace

  void
  CompiledForm::run(const Stage       &stage,
                    Evaluator         &evaluator,
                    const BatchVector &y,
                    const Instant     &moment,
                    Values            &values) const
  {
    Points &points = evaluator.points;
    // The inputs take the memory of the last evaluation in this thread.
    thread_local Values memory;
    points.inputs.swap(memory);
    points.inputs.resize(std::max(points.inputs.size(), inputs.size()));
    if (!stage.formula_inputs.empty())
      {
        boost::container::small_vector<double *, 16> results;
        for (const int i : stage.formula_inputs)
          {
            points.inputs[i].resize(points.size());
            results.push_back(points.inputs[i].data());
          }
        stage.formulas.evaluate(points, moment.time, results.data());
      }
    for (std::size_t i = 0; i < stage.is_used.size(); ++i)
      {
        const Input         &input = inputs[i];
        std::vector<double> &own   = points.inputs[i];
        if (!stage.is_used[i])
          continue;
        switch (input.kind)
          {
            case Input::Kind::quantity:
              if (input.quantity.kind != Quantity::eliminated_trace)
                evaluator.evaluate(input.quantity, y, own);
              break;
            case Input::Kind::coefficient:
              if (input.coefficient->data().callback ||
                  !input.coefficient->accepts(own, moment.time))
                input.coefficient->evaluate(points, own);
              break;
            case Input::Kind::number:
              own.assign(points.size(), *input.number);
              break;
            case Input::Kind::function:
              if (input.argument >= 0)
                own = points.inputs[input.argument];
              input.function(evaluator, own);
              break;
            case Input::Kind::width:
              own = evaluator.widths;
              break;
            case Input::Kind::wall_velocity:
              own.clear();
              for (const Vec &velocity : points.wall_velocities)
                own.push_back(velocity[input.quantity.field]);
              break;
            case Input::Kind::shift:
              own.assign(points.size(), moment.shift);
              break;
            case Input::Kind::first_mode:
              own.assign(points.size(), 0.);
              std::fill_n(own.begin(), evaluator.lanes, 1.);
          }
      }
    if (!eliminated_traces.empty())
      solve_eliminated_traces(points, moment.time);
    run_program(stage.program, points, moment.time, stage.n_outputs, values);
    check(points, moment.time, values);
    points.inputs.swap(memory);
  }

  void
  CompiledForm::check(const Points &points, const double time, const Values &values) const
  {
    for (std::size_t r = 0; r < requirements.size(); ++r)
      {
        const Requirement         &requirement = requirements[r];
        const std::vector<double> &own         = values[values.size() - requirements.size() + r];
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
        if ((dependence(requirement.formula) & on_unknowns) != 0)
          throw RunError(message);
        throw InputError(message);
      }
  }

  // Newton's method at all points side by side. A step that makes the equations worse is halved.
  void
  CompiledForm::solve_eliminated_traces(Points &points, const double time) const
  {
    const int           n = int(eliminated_traces.size());
    std::vector<double> sizes(n);
    for (int i = 0; i < n; ++i)
      {
        points.inputs[eliminated_traces[i]].assign(points.size(), 0.);
        for (const double value : points.inputs[closed_values[i]])
          sizes[i] = std::max(sizes[i], std::abs(value));
      }

    Values    values;
    Matrix    jacobian(n, n);
    Matrix    step(n, 1);
    LuFactors lu;
    // For each point: its last step, the sizes of its equations before that, and their misfit.
    Matrix              steps(n, points.size());
    Matrix              units(n, points.size());
    std::vector<double> misfits(points.size(), HUGE_VAL);
    std::vector<bool>   is_done(points.size());
    for (int iteration = 0; iteration < max_eliminated_trace_steps; ++iteration)
      {
        run_program(eliminated_trace_program, points, time, n + n * n, values);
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
              is_small =
                is_small && std::abs(step(i, 0)) <=
                              last_eliminated_trace_step *
                                (sizes[i] + std::abs(points.inputs[eliminated_traces[i]][p]));

            if (is_small || (has_step && misfit() < misfits[p]))
              {
                for (int i = 0; i < n; ++i)
                  {
                    points.inputs[eliminated_traces[i]][p] += steps(i, p) = step(i, 0);
                    units(i, p) = jacobian(i, i) != 0 ? 1 / jacobian(i, i) : 0;
                  }
                misfits[p] = misfit();
                is_done[p] = is_small;
              }
            else
              for (int i = 0; i < n; ++i)
                points.inputs[eliminated_traces[i]][p] -= steps(i, p) /= 2;
          }
        if (std::find(is_done.begin(), is_done.end(), false) == is_done.end())
          return;
      }

    // A coefficient that has left its range is the likelier cause.
    std::vector<Expression> formulas;
    formulas.reserve(requirements.size());
    for (const Requirement &requirement : requirements)
      formulas.push_back(requirement.formula);
    run_program(Program(formulas), points, time, formulas.size(), values);
    check(points, time, values);
    throw RunError(
      "no value on the surface at " +
      point_text(points[int(std::find(is_done.begin(), is_done.end(), false) - is_done.begin())],
                 points.dim) +
      " meets its condition");
  }

  Reports
  CompiledForm::evaluate(Evaluator &evaluator, const BatchVector &y, const Instant &moment) const
  {
    assert(factors.empty());
    Reports result{&labels, {}};
    run(evaluator.is_modal ? modal_program.value() : value_program, evaluator, y, moment,
        result.rows);
    result.rows.resize(labels.size() + 1);
    result.rows.back().assign(evaluator.points.size(), 0.);
    return result;
  }

  void
  CompiledForm::integrate(Evaluator         &evaluator,
                          const BatchVector &y,
                          const Instant     &moment,
                          BatchVector       &moments) const
  {
    thread_local Values values;
    run(evaluator.is_modal ? modal_program.value() : value_program, evaluator, y, moment, values);
    for (std::size_t i = 0; i < tests.size(); ++i)
      evaluator.integrate(tests[i], values[i], moments);
  }

  std::vector<double>
  CompiledForm::tested(Evaluator         &evaluator,
                       const BatchVector &y,
                       const Instant     &moment,
                       const BatchVector &z) const
  {
    assert(!evaluator.is_modal);
    Values values;
    run(value_program, evaluator, y, moment, values);
    std::vector<double> sum(evaluator.points.size());
    std::vector<double> test;
    for (std::size_t k = 0; k < tests.size(); ++k)
      {
        evaluator.evaluate(tests[k], z, test);
        for (std::size_t i = 0; i < sum.size(); ++i)
          sum[i] += values[k][i] * test[i];
      }
    return sum;
  }

  // With the equations e(eliminated traces, x) = 0, a factor r has the derivative r_x - r_c e_c^-1
  // e_x.
  void
  CompiledForm::add_implicit_derivatives(const Values                       &derivatives,
                                         std::vector<Evaluator::Derivative> &form_derivatives) const
  {
    const int  n        = int(eliminated_traces.size());
    const int  n_rows   = int(factors.size());
    const auto place_in = [](const std::vector<int> &list, const int item) {
      return int(std::find(list.begin(), list.end(), item) - list.begin());
    };
    std::vector<int> columns = eliminated_traces;
    std::vector<int> rows;
    for (const Entry &entry : entries)
      if (entry.row >= n_rows && place_in(columns, entry.input) == int(columns.size()))
        columns.push_back(entry.input);
      else if (entry.row < n_rows && place_in(eliminated_traces, entry.input) < n &&
               place_in(rows, entry.row) == int(rows.size()))
        rows.push_back(entry.row);

    const int                n_points = int(derivatives[entries.size() - 1].size());
    const int                n_others = int(columns.size()) - n;
    std::vector<std::size_t> targets;
    for (int j = 0; j < n_others; ++j)
      for (const int row : rows)
        {
          const Quantity &trial = inputs[columns[n + j]].quantity;
          targets.push_back(std::find_if(form_derivatives.begin(), form_derivatives.end(),
                                         [&](const Evaluator::Derivative &derivative) {
                                           return derivative.test == tests[row] &&
                                                  derivative.trial == trial;
                                         }) -
                            form_derivatives.begin());
          if (targets.back() == form_derivatives.size())
            form_derivatives.push_back({tests[row], trial, std::vector<double>(n_points)});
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
              form_derivatives[*target].values[p] -= r_c(r, i) * e_x(i, j);
      }
  }

  std::vector<Evaluator::Derivative>
  CompiledForm::derivatives(Evaluator &evaluator, const BatchVector &y, const Instant &moment) const
  {
    Values derivatives;
    run(derivative_program, evaluator, y, moment, derivatives);
    for (std::vector<double> &values : derivatives)
      for (double &value : values)
        value = std::abs(value) < HUGE_VAL ? value : 0;

    std::vector<Evaluator::Derivative> result;
    for (std::size_t k = 0; k < entries.size(); ++k)
      if (const Quantity &trial = inputs[entries[k].input].quantity;
          entries[k].row < int(tests.size()) && trial.kind != Quantity::eliminated_trace)
        result.push_back({tests[entries[k].row], trial, std::move(derivatives[k])});
    if (!eliminated_traces.empty())
      add_implicit_derivatives(derivatives, result);
    return result;
  }
} // namespace xhdg::internal
