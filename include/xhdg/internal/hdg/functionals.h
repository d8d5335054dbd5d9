// Functionals: named integrals of a solution.

#pragma once

#include <xhdg/internal/hdg/data.h>
#include <xhdg/internal/hdg/evaluators.h>

namespace xhdg::internal
{
  /// The integrals of a form's reports on one batch, with a column for each lane or piece.
  class PieceIntegrals
  {
  public:
    /// Adds the integrals over one evaluator.
    void
    add(const Evaluator &evaluator, const Reports &reports);

    /// Returns zero if the form has no such report.
    double
    operator()(const Label &label, int column) const;

    std::vector<std::pair<Label, std::vector<double>>> rows;
  };

  /// Integrates a form's reports over the volume of each piece of a batch. See Evaluators::is_fine.
  PieceIntegrals
  piece_integrals(const Equations   &equations,
                  const FormCache   &form,
                  const BatchVector &y,
                  bool               is_fine = false);

  /// The integral of one report, region by region.
  struct RegionIntegrals
  {
    /// Over the volume of each material. The space outside all materials is the first.
    std::vector<double> materials;

    /// Over each boundary.
    std::vector<double> boundaries;

    /// Over the surface of each material. The first has the faces and interfaces within materials.
    std::vector<double> interfaces;

    double
    total() const;
  };

  /**
   * The functionals that one form reports: for each label, the integral of its formula over all
   * places at which the form writes one. The program's figures and the user's integrals are all
   * measured by this.
   */
  class Functionals
  {
  public:
    using Coefficients = std::function<BatchVector(const Batch &)>;

    /// Integrates on this rank's cells. Collective.
    Functionals(const Equations     &equations,
                const FormCache     &form,
                const CutDoFHandler &dof_handler,
                const Coefficients  &coefficients,
                bool                 is_fine = false);

    /// Returns the integrals of a report over all ranks. Collective.
    RegionIntegrals
    operator()(const Label &label) const
    {
      return reduced(label, 0);
    }

    /// Returns the same sums with each cell's share taken without its sign, which shows how much
    /// has cancelled. Collective.
    RegionIntegrals
    gross(const Label &label) const
    {
      return reduced(label, 1);
    }

  private:
    RegionIntegrals
    reduced(const Label &label, int row) const;

    const SpatialDiscretization &discretization;

    /// For each label, the net and the gross sum in two rows, with a column for each region.
    std::vector<std::pair<Label, Matrix>> sums;
  };

  /// Visits all places of a batch at which a functional may have an integrand.
  void
  for_each_place(const Equations           &equations,
                 const FormCache           &form,
                 const CutDoFHandler       &dof_handler,
                 const Batch               &batch,
                 bool                       is_fine,
                 const Evaluators::Visitor &visit);
} // namespace xhdg::internal
