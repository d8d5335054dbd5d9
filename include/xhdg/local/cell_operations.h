#pragma once

#include <xhdg/local/batch.h>
#include <xhdg/local/data_rules.h>

// What is done to a batch beside solving: each function is one formula.
namespace xhdg::internal
{
  /// Evaluates every coefficient, which throws InputError at a NaN or a wrong sign.
  void
  check_coefficients(const Model &model, const Batch &batch, bool with_initial_value);

  /// Adds (f, v) for the functions v of u.
  void
  add_source(const Model &model, const DataRules &rules, const Batch &batch, const View &load);

  /// Adds factor (capacity u, v).
  void
  add_storage(
    const Model &model, const Batch &batch, const Matrix &u, double factor, const View &load);

  /// About how strongly diffusion and convection tie the mean of u in a cell to its neighbours', if
  /// nu is taken to be at most `largest_nu`.
  double
  coupling_strength(const Model &model, const Batch &batch, int lane, int piece, double largest_nu);

  /// The L2 projection of the initial value.
  Matrix
  initial_value(const Model &model, const DataRules &rules, const Batch &batch);

  /// The L2 projection of -nu grad u: the flux of a state that has no traces yet.
  Matrix
  gradient_flux(const Model &model, const Batch &batch, const Matrix &u);

  /// Sets u*, of one degree more: (grad u*, grad v) = -(q / nu, grad v), with the mean of u.
  void
  postprocess(const Model &model, const Batch &batch, BatchState &state);

  /// u, q and u* at some points of one piece.
  struct PointValues
  {
    /// The points are in the cell's unit coordinates. What the state lacks stays empty.
    PointValues(const Batch            &batch,
                const BatchState       &state,
                int                     lane,
                int                     piece,
                const std::vector<Vec> &points);

    double
    normal_flux(const int i, const Vec &normal) const
    {
      double sum = 0;
      for (int d = 0; d < q.columns(); ++d)
        sum += q(i, d) * normal[d];
      return sum;
    }

    std::vector<double> u;
    /// A row for each point.
    Matrix              q;
    std::vector<double> u_star;
  };
} // namespace xhdg::internal
