#include <xhdg/base/error.h>
#include <xhdg/internal/solvers/nonlinear/global_unknowns.h>
#include <xhdg/internal/solvers/solver.h>

namespace xhdg::internal
{
  Border::Border(const GlobalUnknowns                               &unknowns,
                 const Solution                                     &solution,
                 const std::function<Solution(std::size_t, double)> &respond)
    : unknowns(unknowns)
    , slopes(int(unknowns.units.size()), int(unknowns.units.size()))
  {
    assert(solution.globals.size() == unknowns.units.size());
    // The functionals are all but affine, so a central difference gives their slopes.
    constexpr double probe = 1e-2;
    for (int j = 0; j < slopes.columns(); ++j)
      {
        const double step     = std::max(std::abs(solution.globals[j]), unknowns.units[j]);
        Solution    &response = responses.emplace_back(respond(j, step));
        response.globals.assign(slopes.columns(), 0.);
        response.globals[j] = step;

        const std::vector<double> ahead  = measure(solution, response, probe);
        const std::vector<double> behind = measure(solution, response, -probe);
        for (int i = 0; i < slopes.rows(); ++i)
          slopes(i, j) = (ahead[i] - behind[i]) / (2 * probe);
      }
  }

  std::vector<double>
  Border::measure(Solution solution, const Solution &change, const double factor) const
  {
    add_solution(solution, change, factor);
    const std::vector<double> before = *unknowns.values;
    std::copy(solution.globals.begin(), solution.globals.end(), unknowns.values->begin());
    std::vector<double> measured = unknowns.measure(solution);
    std::copy(before.begin(), before.end(), unknowns.values->begin());
    return measured;
  }

  void
  Border::complete(const Solution &solution, Solution &correction) const
  {
    const int n = slopes.rows();
    correction.globals.assign(n, 0.);
    const std::vector<double>                   measured  = measure(solution, correction, 1);
    const std::vector<GlobalUnknowns::Equation> equations = unknowns.equations();

    Matrix matrix(n, n);
    Matrix shares(n, 1);
    for (int i = 0; i < n; ++i)
      {
        const GlobalUnknowns::Equation &equation = equations[i];
        for (int j = 0; j < n; ++j)
          matrix(i, j) = equation.measured * slopes(i, j) + equation.own * responses[j].globals[i];
        shares(i, 0) =
          equation.target - equation.own * solution.globals[i] - equation.measured * measured[i];
      }
    LuFactors factors;
    if (!factors.factorize(matrix))
      throw RunError(
        "no force can hold the mean that is asked for, since nothing passes in that direction");
    factors.solve(shares);
    for (int j = 0; j < n; ++j)
      add_solution(correction, responses[j], shares(j, 0));
  }
} // namespace xhdg::internal
