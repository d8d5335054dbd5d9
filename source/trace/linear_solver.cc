#include <xhdg/base/error.h>
#include <xhdg/base/text.h>
#include <xhdg/trace/gmres.h>
#include <xhdg/trace/linear_solver.h>

#include <numeric>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// Watches the residuals, and gives up once their trend cannot reach the goal within a budget.
    class Patience
    {
    public:
      explicit Patience(const int budget)
        : budget(budget)
      {
      }

      bool
      is_exhausted(const int iteration, const double residual, const double goal)
      {
        history.resize(iteration + 1, residual);
        if (iteration < budget / 6)
          return false;
        const int    earlier = iteration / 2;
        const double rate    = std::log(history[earlier] / residual) / (iteration - earlier);
        return iteration > 2 * budget || !(rate * budget > std::log(residual / goal));
      }

    private:
      int                 budget;
      std::vector<double> history;
    };
  } // namespace

  LinearSolver::LinearSolver(Context           &context,
                             const Skeleton    &skeleton,
                             const TraceMatrix &matrix,
                             const bool         prefer_direct)
    : context(context)
    , matrix(matrix)
    , work(std::size_t(matrix.n_rows()) * matrix.block_size())
  {
    row_sizes.reserve(work.size());
    for (int r = 0; r < matrix.n_rows(); ++r)
      {
        const TraceMatrix::Row row = matrix.row(r);
        for (int i = 0; i < row.m; ++i)
          row_sizes.push_back(std::accumulate(
            row.entries(0, i), row.entries(0, i + 1), 0.,
            [](const double a, const double b) { return std::max(a, std::abs(b)); }));
      }
    if (skeleton.halo().n_global() == 0)
      return;

    const Method method = context.settings.solver.method;
    if (method == Method::direct || (method == Method::automatic && prefer_direct))
      direct = std::make_unique<DirectSolver>(context.comm, matrix);
    else
      {
        ilu = std::make_unique<BlockIlu>(Overlap(matrix));
        extended.resize(std::size_t(matrix.n_columns()) * matrix.block_size());
        correction = std::make_unique<VertexCorrection>(matrix, skeleton.interpolation);
      }
  }

  double
  LinearSolver::norm(const std::vector<double> &x) const
  {
    return std::sqrt(context.comm.sum(std::inner_product(x.begin(), x.end(), x.begin(), 0.)));
  }

  void
  LinearSolver::multiply_scaled(const double *x, double *y) const
  {
    matrix.multiply(x, y);
    std::transform(y, y + row_sizes.size(), row_sizes.begin(), y, std::divides<>());
  }

  double
  LinearSolver::residual_norm(const std::vector<double> &rhs, const std::vector<double> &x) const
  {
    multiply_scaled(x.data(), work.data());
    std::transform(rhs.begin(), rhs.end(), work.begin(), work.begin(), std::minus<>());
    return norm(work);
  }

  double
  LinearSolver::goal(const double rhs_norm, const std::vector<double> &x) const
  {
    return std::max(context.settings.solver.tolerance * rhs_norm, 4e-16 * (rhs_norm + norm(x)));
  }

  void
  LinearSolver::precondition(const double *scaled_residual, double *x) const
  {
    const std::size_t n = work.size();
    // Restricted Schwarz: the overlap is solved for too, and thrown away.
    const auto smooth = [&] {
      std::copy_n(matrix.foreign_entries(extended.data()), extended.size() - n,
                  extended.data() + n);
      ilu->solve(extended.data());
    };
    std::transform(row_sizes.begin(), row_sizes.end(), scaled_residual, extended.begin(),
                   std::multiplies<>());
    smooth();
    std::copy_n(extended.begin(), n, x);
    matrix.multiply(x, extended.data());
    for (std::size_t i = 0; i < n; ++i)
      extended[i] = scaled_residual[i] * row_sizes[i] - extended[i];
    correction->correct(extended.data(), x);
    smooth();
    std::transform(x, x + n, extended.begin(), x, std::plus<>());
  }

  bool
  LinearSolver::iterate(const std::vector<double> &rhs, std::vector<double> &x)
  {
    // The automatic method spends on iterations about what the direct one would cost.
    const bool is_automatic = context.settings.solver.method == Method::automatic;
    Patience   patience(is_automatic && context.model.dim == 2 ? 90 : 600);

    const double    rhs_norm      = norm(rhs);
    const LinearMap scaled_matrix = [&](const double *in, double *out) {
      multiply_scaled(in, out);
    };
    // The first step of GMRES yields a rough solution, whose size sets the level of round-off.
    double          target         = goal(rhs_norm, x);
    double          first_residual = 0;
    const LinearMap preconditioner = [&](const double *in, double *out) {
      precondition(in, out);
      if (first_residual == 0)
        return;
      const double size =
        std::sqrt(context.comm.sum(std::inner_product(out, out + work.size(), out, 0.)));
      target = std::max(target,
                        std::min(4e-16 * size * std::exchange(first_residual, 0), 1e-9 * rhs_norm));
    };

    int  total   = 0;
    bool gave_up = false;
    // GMRES only estimates its residual, and cannot gain more than some 11 digits in one go. So it
    // starts again until the true residual is small.
    for (int attempt = 0; attempt < 5 && !gave_up; ++attempt)
      {
        double reachable = 0;
        total += gmres(context.comm, scaled_matrix, preconditioner, rhs, x,
                       [&](const int iteration, const double residual) {
                         if (iteration == 0)
                           reachable = 3e-11 * residual;
                         if (iteration == 0 && attempt == 0)
                           first_residual = residual;
                         if (residual <= std::max(target, reachable))
                           return true;
                         return gave_up =
                                  !std::isfinite(residual) ||
                                  patience.is_exhausted(total + iteration, residual, target);
                       });
        context.solver.iterations = std::max(context.solver.iterations, total);
        target = std::min(goal(rhs_norm, x), (1e-7 + context.settings.solver.tolerance) * rhs_norm);
        if (residual_norm(rhs, x) <= (attempt < 2 ? 3 : 20) * target)
          return true;
      }
    context.note("GMRES stalled after " + std::to_string(total) +
                 " iterations, so the direct solver (" + DirectSolver::name() + ") takes over.");
    return false;
  }

  bool
  LinearSolver::solve_iteratively(const std::vector<double> &rhs, std::vector<double> &x)
  {
    if (context.is_steady())
      return iterate(rhs, x);
    if (!(residual_norm(rhs, x) < 10 * norm(rhs)))
      {
        std::fill(x.begin(), x.end(), 0.);
        work = rhs;
      }
    recycled.improve(x, work);
    const double        start  = norm(work);
    std::vector<double> change = x;
    if (!iterate(rhs, x))
      return false;
    // A correction that is mostly round-off has nothing to teach.
    if (start > 100 * goal(norm(rhs), x))
      {
        std::transform(x.begin(), x.end(), change.begin(), change.begin(), std::minus<>());
        multiply_scaled(change.data(), work.data());
        recycled.add(std::move(change), work);
      }
    return true;
  }

  void
  LinearSolver::solve_directly(const std::vector<double> &rhs, std::vector<double> &x)
  {
    const double rhs_norm = norm(rhs);
    std::fill(x.begin(), x.end(), 0.);
    work            = rhs;
    double residual = rhs_norm;
    for (int refinement = 0; refinement < 4; ++refinement)
      {
        std::transform(work.begin(), work.end(), row_sizes.begin(), work.begin(),
                       std::multiplies<>());
        direct->solve(work.data());
        std::transform(work.begin(), work.end(), x.begin(), x.begin(), std::plus<>());
        residual = residual_norm(rhs, x);
        if (residual <= 5 * goal(rhs_norm, x))
          break;
      }
    if (!(residual <= 1000 * goal(rhs_norm, x) && residual <= 1e-4 * rhs_norm))
      throw RunError("the trace system is singular, or nearly so (" + DirectSolver::name() +
                     " left a residual of " + rounded_text(residual / rhs_norm, 2) +
                     "); check that the boundary conditions fix the solution");
  }

  void
  LinearSolver::solve_each_row_closely(std::vector<double> rhs, std::vector<double> &x)
  {
    std::fill(x.begin(), x.end(), 0.);
    solve(rhs, x);
    std::vector<double> correction(x.size());
    matrix.multiply(x.data(), work.data());
    std::transform(rhs.begin(), rhs.end(), work.begin(), rhs.begin(), std::minus<>());
    solve(std::move(rhs), correction);
    std::transform(x.begin(), x.end(), correction.begin(), x.begin(), std::plus<>());
  }

  void
  LinearSolver::solve(std::vector<double> rhs, std::vector<double> &x)
  {
    // In units of its largest entry, the right-hand side's norm can neither overflow nor vanish.
    double unit = 0;
    for (std::size_t i = 0; i < rhs.size(); ++i)
      {
        rhs[i] /= row_sizes[i];
        unit = std::isfinite(rhs[i]) ? std::max(unit, std::abs(rhs[i])) : HUGE_VAL;
      }
    unit = context.comm.max(unit);
    if (std::isinf(unit))
      throw RunError(
        "the solution has overflowed; look for a negative Reaction, or for data of extreme size");
    if (unit < std::numeric_limits<double>::min())
      std::fill(x.begin(), x.end(), 0.);
    else
      {
        for (std::size_t i = 0; i < rhs.size(); ++i)
          {
            rhs[i] /= unit;
            x[i] /= unit;
          }
        if (!direct && !solve_iteratively(rhs, x))
          {
            ilu.reset();
            correction.reset();
            direct = std::make_unique<DirectSolver>(context.comm, matrix);
          }
        if (direct)
          solve_directly(rhs, x);
        for (double &value : x)
          value *= unit;
      }
    context.solver.method = direct ? Method::direct : Method::iterative;
  }
} // namespace xhdg::internal
