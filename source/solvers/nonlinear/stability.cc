// With the Jacobian J and the mass matrix M, disturbances obey M dv/dt = -J v. A step of the
// implicit Euler method applies T = (J + shift M)^-1 shift M, whose eigenvalue for the rate r is
// shift / (shift - r). The rates that grow are thus those outside the circle over [0, 1], where
// Arnoldi's method finds them first. Constraints, such as the multiplier's, have the eigenvalue
// zero.

#include <xhdg/internal/base/text.h>
#include <xhdg/internal/solvers/nonlinear/stability.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    constexpr int max_vectors            = 120;
    constexpr int vectors_between_checks = 10;
    /// With fewer vectors, a mode that grows may not have shown yet.
    constexpr int least_vectors = 30;

    /// A flow can amplify a disturbance a thousandfold while it carries it away. Only a residual
    /// this small tells a mode that stays from such a passing one.
    constexpr double greatest_residual = 1e-5;
    constexpr double solve_accuracy    = 1e-7;

    /// The size of the disturbances, at which an energy is as good as linear in them.
    constexpr double amplitude = 1e-3;
    /// As shares of the shift: a slower growth is taken for none, and a faster rate is out of
    /// reach.
    constexpr double least_growth  = 1e-4;
    constexpr double farthest_rate = 10;
    /// A value that has not converged is suspected if it grows by so many times its residual.
    constexpr double clear_growth = 30;

    /// A mode with more of its length in the highest degree lives on the scale of the cells.
    constexpr double greatest_roughness = 0.15;

    /// The basis of a Krylov space of T, and the Hessenberg matrix that T has in it.
    class Arnoldi
    {
    public:
      Arnoldi(Newton                    &newton,
              const Solver              &solver,
              const Solution            &steady,
              const double               shift,
              const std::vector<double> &scales)
        : newton(newton)
        , solver(solver)
        , steady(steady)
        , shift(shift)
        , weights(values_of(steady))
        , hessenberg(max_vectors + 1, max_vectors)
      {
        // The first vector has a mean on each piece that looks random, and is the same on any
        // number of ranks.
        CellField first = scaled(weights, 0);
        for (const Batch &batch : solver.dof_handler->batches)
          for (const Batch::DoFRange &dofs : batch.dof_ranges)
            for (int lane = 0; lane < batch.lanes(); ++lane)
              for (int field = 0; field < solver.dof_handler->n_fields; ++field)
                {
                  const Vec x =
                    solver.discretization.layout.box.unit_coordinates(batch.box(lane).center());
                  first[batch.number](lane, dofs.u_of(field)) =
                    scales[field] *
                    std::sin(1000 * std::pow(1 + field + x[0] + 1.7 * x[1] +
                                               2.3 * (batch.element->dim == 3 ? x[2] : 0),
                                             2));
                  for (int j = dofs.u_of(field); j < dofs.u_of(field + 1); ++j)
                    weights[batch.number](lane, j) = dofs.volume / scales[field] / scales[field];
                }

        const CellField start = solver.content(values_of(steady));
        rest                  = step_from(start, false);
        first                 = values_of(step(normalized(first)));
        basis.push_back(normalized(first));
      }

      int
      size() const
      {
        return int(basis.size()) - 1;
      }

      /// Adds a vector, and returns false if the space is invariant.
      bool
      extend()
      {
        const int n    = size();
        CellField next = values_of(step(basis.back()));
        for (int pass = 0; pass < 2; ++pass)
          for (int i = 0; i <= n; ++i)
            {
              const double share = dot(basis[i], next);
              hessenberg(i, n) += share;
              add_field(next, basis[i], -share);
            }
        hessenberg(n + 1, n) = std::sqrt(dot(next, next));
        basis.push_back(normalized(next));
        return hessenberg(n + 1, n) > solve_accuracy;
      }

      /// An approximate eigenvalue, as a rate.
      struct RitzValue
      {
        std::complex<double> rate;
        double               residual;
        /// The real part of its vector in the basis.
        Matrix coefficients;
      };

      std::vector<RitzValue>
      ritz_values() const
      {
        const int                               n = size();
        Matrix                                  vectors(hessenberg.block(0, 0, n, n));
        const std::vector<std::complex<double>> values = eigenvalues(vectors);
        std::vector<RitzValue>                  list;
        for (int k = 0; k < int(values.size()); ++k)
          if (values[k].imag() >= 0 && std::abs(values[k]) > 0)
            list.push_back(
              {shift * (1. - 1. / values[k]),
               hessenberg(n, n - 1) / std::abs(values[k]) *
                 std::hypot(vectors(n - 1, k), values[k].imag() > 0 ? vectors(n - 1, k + 1) : 0),
               Matrix(vectors.column_range(k, 1))});
        return list;
      }

      CellField
      vector_of(const RitzValue &value) const
      {
        CellField sum = scaled(weights, 0);
        for (int i = 0; i < value.coefficients.rows(); ++i)
          add_field(sum, basis[i], value.coefficients(i, 0));
        return normalized(sum);
      }

      /// The length of the part of a vector that has degree p + 1, which a resolved one lacks.
      double
      roughness(CellField vector) const
      {
        for (const Batch &batch : solver.dof_handler->batches)
          for (const Batch::DoFRange &dofs : batch.dof_ranges)
            for (int field = 0; field < solver.dof_handler->n_fields; ++field)
              std::fill_n(&vector[batch.number](0, dofs.u_of(field)),
                          batch.lanes() * dofs.basis->n_flux(), 0.);
        return std::sqrt(dot(vector, vector));
      }

      /// An eigenvector with the traces, fluxes and multiplier that go with it.
      Solution
      completed(const CellField &vector) const
      {
        Solution        image = step(vector);
        const CellField u     = values_of(image);
        add_solution(image, image, 1 / std::sqrt(dot(u, u)) - 1);
        return image;
      }

    private:
      static CellField
      scaled(CellField field, const double factor)
      {
        for (Matrix &matrix : field)
          for (double &value : matrix.values())
            value *= factor;
        return field;
      }

      double
      dot(const CellField &a, const CellField &b) const
      {
        double sum = 0;
        for (std::size_t k = 0; k < a.size(); ++k)
          for (std::size_t i = 0; i < a[k].values().size(); ++i)
            sum += weights[k].values()[i] * a[k].values()[i] * b[k].values()[i];
        return solver.discretization.comm.sum(sum);
      }

      CellField
      normalized(const CellField &field) const
      {
        const double length = std::sqrt(dot(field, field));
        return scaled(field, length > 0 ? 1 / length : 0);
      }

      /// Returns the change of the steady solution in an implicit step. Throws RunError.
      Solution
      step_from(const CellField &start, const bool keeps_jacobian) const
      {
        std::optional<Solution> change =
          newton.linear_step({&start, shift}, steady, keeps_jacobian, solve_accuracy);
        if (!change)
          throw RunError(newton.obstacle);
        return std::move(*change);
      }

      /// T times a vector.
      Solution
      step(const CellField &vector) const
      {
        CellField start = values_of(steady);
        add_field(start, vector, amplitude);
        start          = solver.content(std::move(start));
        Solution image = step_from(start, true);
        add_solution(image, rest, -1);
        add_solution(image, image, 1 / amplitude - 1);
        return image;
      }

      Newton         &newton;
      const Solver   &solver;
      const Solution &steady;
      const double    shift;
      /// The weights of the inner product.
      CellField weights;
      /// The step from no disturbance, which the steady solve's tolerance has left.
      Solution               rest;
      std::vector<CellField> basis;
      Matrix                 hessenberg;
    };
  } // namespace

  std::optional<Mode>
  find_growing_mode(Newton                    &newton,
                    const Solver              &solver,
                    const Solution            &steady,
                    const double               shift,
                    const std::vector<double> &scales)
  {
    Arnoldi arnoldi(newton, solver, steady, shift, scales);
    for (bool goes_on = true; goes_on;)
      {
        goes_on = arnoldi.extend() && arnoldi.size() < max_vectors;
        if (goes_on && arnoldi.size() % vectors_between_checks != 0)
          continue;
        solver.discretization.report_step("testing the stability, with " +
                                          std::to_string(arnoldi.size()) + " disturbances so far");

        const std::vector<Arnoldi::RitzValue> values      = arnoldi.ritz_values();
        const Arnoldi::RitzValue             *fastest     = nullptr;
        const Arnoldi::RitzValue             *suspect     = nullptr;
        bool                                  is_in_doubt = arnoldi.size() < least_vectors;
        for (const Arnoldi::RitzValue &value : values)
          {
            // A value is in doubt while its residual may carry it out of the circle.
            const double growth = value.rate.real();
            if (growth < -value.residual * shift / 2 ||
                std::abs(value.rate) > farthest_rate * shift)
              continue;
            const bool is_resolved =
              arnoldi.roughness(arnoldi.vector_of(value)) < greatest_roughness;
            if (growth > (least_growth + clear_growth * value.residual) * shift)
              suspect = &value;
            if (is_resolved && value.residual > greatest_residual)
              is_in_doubt = true;
            else if (is_resolved &&
                     growth > (fastest != nullptr ? fastest->rate.real() : least_growth * shift))
              fastest = &value;
          }
        goes_on = goes_on && is_in_doubt;
        if (const Arnoldi::RitzValue *const found =
              fastest != nullptr || goes_on ? fastest : suspect)
          return Mode{found->rate, arnoldi.completed(arnoldi.vector_of(*found)), found == fastest};
      }
    return {};
  }
} // namespace xhdg::internal
