#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/hdg/functionals.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// Returns the entry of a list that has a label, which is appended if there is none.
    template <typename Value>
    Value &
    entry_of(std::vector<std::pair<Label, Value>> &list, const Label &label)
    {
      const auto found = std::find_if(list.begin(), list.end(),
                                      [&](const auto &entry) { return entry.first == label; });
      return (found == list.end() ? list.emplace_back(label, Value()) : *found).second;
    }

    /// Adds the integral of some values in each of an evaluator's lanes to its entry of `sums`.
    void
    add_integrals(const Evaluator &evaluator, const std::vector<double> &values, double *const sums)
    {
      const int n = int(evaluator.weights.size());
      add_product({sums, evaluator.lanes, 1, evaluator.lanes},
                  {values.data(), evaluator.lanes, n, evaluator.lanes},
                  {evaluator.weights.data(), n, 1, n});
    }

    /// The regions are numbered as the members of RegionIntegrals follow each other.
    int
    region_of(const Layout &layout, const Place &place)
    {
      const int material = layout.material_of[place.medium];
      if (!place.is_surface())
        return material;
      if (place.boundary >= 0)
        return layout.n_materials() + place.boundary;
      // A later material covers an earlier one, so the interface is its surface.
      const int other = place.other < 0 ? material : layout.material_of[place.other];
      return layout.n_materials() + layout.n_boundaries +
             (other == material ? 0 : std::max(material, other));
    }
  } // namespace

  void
  for_each_place(const Equations           &equations,
                 const FormCache           &form,
                 const CutDoFHandler       &dof_handler,
                 const Batch               &batch,
                 const bool                 is_fine,
                 const Evaluators::Visitor &visit)
  {
    Evaluators evaluators(equations, form, batch);
    evaluators.is_fine         = is_fine;
    evaluators.measures_fluxes = true;
    evaluators.of_cell(visit);
    for (const BoundaryFacePiece &face_piece : boundary_face_pieces_of(dof_handler, batch))
      evaluators.condition(face_piece, visit);
  }

  void
  PieceIntegrals::add(const Evaluator &evaluator, const Reports &reports)
  {
    for (std::size_t i = 0; i < reports.labels->size(); ++i)
      {
        std::vector<double> &row = entry_of(rows, (*reports.labels)[i]);
        row.resize(std::size_t(evaluator.batch->lanes()) * evaluator.batch->n_pieces());
        add_integrals(evaluator, reports.rows[i], &row[evaluator.first_lane + evaluator.piece]);
      }
  }

  double
  PieceIntegrals::operator()(const Label &label, const int column) const
  {
    for (const auto &[own, row] : rows)
      if (own == label)
        return row[column];
    return 0;
  }

  PieceIntegrals
  piece_integrals(const Equations   &equations,
                  const FormCache   &form,
                  const BatchVector &y,
                  const bool         is_fine)
  {
    PieceIntegrals integrals;
    Evaluators     evaluators(equations, form, *y.batch);
    evaluators.is_fine = is_fine;
    evaluators.volumes([&](Evaluator &evaluator, const CompiledForm &compiled_form) {
      integrals.add(evaluator, compiled_form.evaluate(evaluator, y, {equations.time}));
    });
    return integrals;
  }

  double
  RegionIntegrals::total() const
  {
    double sum = 0;
    for (const std::vector<double> *const list : {&materials, &boundaries, &interfaces})
      sum = std::accumulate(list->begin(), list->end(), sum);
    return sum;
  }

  Functionals::Functionals(const Equations     &equations,
                           const FormCache     &form,
                           const CutDoFHandler &dof_handler,
                           const Coefficients  &coefficients,
                           const bool           is_fine)
    : discretization(equations.discretization)
  {
    struct Share
    {
      Label  label;
      int    region;
      double net;
      double gross;
    };

    const auto shares_of = [&](const Batch &batch, Scratch & /*scratch*/) {
      std::vector<Share>         shares;
      std::optional<BatchVector> y;
      for_each_place(
        equations, form, dof_handler, batch, is_fine,
        [&](Evaluator &evaluator, const CompiledForm &compiled_form) {
          if (!y)
            y.emplace(coefficients(batch));
          const Reports reports = compiled_form.evaluate(evaluator, *y, {equations.time});
          for (std::size_t i = 0; i < reports.labels->size(); ++i)
            {
              Share                               &share = shares.emplace_back(Share{
                (*reports.labels)[i], region_of(discretization.layout, evaluator.place), 0, 0});
              std::array<double, Batch::max_lanes> integrals{};
              add_integrals(evaluator, reports.rows[i], integrals.data());
              for (int lane = 0; lane < evaluator.lanes; ++lane)
                {
                  share.net += integrals[lane];
                  share.gross += std::abs(integrals[lane]);
                }
            }
        });
      return shares;
    };
    cell_loop(discretization.comm, dof_handler.batches, shares_of,
              [&](const Batch & /*batch*/, const std::vector<Share> &shares) {
                for (const Share &share : shares)
                  {
                    Matrix &sum = entry_of(sums, share.label);
                    sum.resize(2, 2 * discretization.layout.n_materials() +
                                    discretization.layout.n_boundaries);
                    sum(0, share.region) += share.net;
                    sum(1, share.region) += share.gross;
                  }
              });
  }

  RegionIntegrals
  Functionals::reduced(const Label &label, const int row) const
  {
    const int           n = discretization.layout.n_materials();
    std::vector<double> all(2 * n + discretization.layout.n_boundaries);
    for (const auto &[own, sum] : sums)
      if (own == label)
        add({all.data(), 1, int(all.size()), 1}, sum.block(row, 0, 1, sum.columns()));
    discretization.comm.sum(all);
    return {
      {all.begin(), all.begin() + n}, {all.begin() + n, all.end() - n}, {all.end() - n, all.end()}};
  }
} // namespace xhdg::internal
