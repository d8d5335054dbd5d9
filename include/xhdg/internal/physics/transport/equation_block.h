// A system of species, with what the solvers and the writers ask of it.

#pragma once

#include <xhdg/internal/physics/transport/transport.h>
#include <xhdg/internal/solvers/physics.h>
#include <xhdg/results/results.h>

namespace xhdg::internal
{
  /// One cell's share of a boundary, with the values of one species at its quadrature points.
  struct BoundarySample
  {
    /// Returns the values of a report of Transport::write_surface_values(): "trace", "flux",
    /// "normal_velocity", "speed" or "diffusivity".
    const std::vector<double> &
    operator[](const std::string_view name) const
    {
      return reports[{name, field}];
    }

    /// Returns the weight of a point, with that of the coordinates.
    double
    weight(const int i) const
    {
      return evaluator.weights[i] * reports[{"weight"}][i];
    }

    int
    boundary() const
    {
      return evaluator.place.boundary;
    }

    int
    size() const
    {
      return evaluator.points.size();
    }

    const Evaluator &evaluator;
    const Reports   &reports;
    int              field;
  };

  /// A system that is solved as one: the species that depend on each other, and perhaps further
  /// fields such as a flow that they act back on.
  class EquationBlock : public Physics
  {
  public:
    /// The transport may have no species, and the further terms may be null.
    EquationBlock(const std::shared_ptr<Transport> &transport,
                  const std::shared_ptr<Terms>     &further,
                  const Settings                   &settings,
                  MPI_Comm                          comm);

    std::unique_ptr<Solver>
    make_solver(std::shared_ptr<const CutDoFHandler> dof_handler) override;

    double
    growth_rate() const override;

    /// For each species these are u, q and u*.
    std::vector<std::string>
    output_names() const override;

    OutputRows
    output_values(const Batch            &batch,
                  const BatchState       &state,
                  int                     lane,
                  int                     piece,
                  const std::vector<Vec> &points) const override;

    /// For each species these are its trace and its flux.
    std::vector<std::string>
    boundary_output_names() const override;

    OutputRows
    surface_output(Evaluator        &evaluator,
                   const BatchState &state,
                   const Matrix     &traces) const override;

    /// Visits this rank's share of the boundaries, or of those that `is_wanted` accepts.
    /// Collective.
    void
    sample_boundaries(const Solution                                    &solution,
                      int                                                field,
                      const std::function<void(const BoundarySample &)> &visit,
                      const std::function<bool(int)>                    &is_wanted = nullptr) const;

    const Model &
    model_of(const int field) const
    {
      return transport->models[field];
    }

    int
    n_species() const
    {
      return transport->size();
    }

    const std::shared_ptr<Transport> transport;
    const Domain                    &domain = transport->domain;

    /// The forms that Transport writes beside those of all Terms.
    const FormCache &content        = form_of(&Transport::write_content);
    const FormCache &figures        = form_of(&Transport::write_figures);
    const FormCache &amounts        = form_of(&Transport::write_amounts);
    const FormCache &errors         = form_of(&Transport::write_errors);
    const FormCache &surface_values = form_of(&Transport::write_surface_values);
    const FormCache &front_values   = form_of(&Transport::write_front_values);

  protected:
    /// Spreads the supplies of all species over the materials and boundaries of a mesh. Collective.
    void
    spread_supplies(const CutDoFHandler &dof_handler);

  private:
    const FormCache &
    form_of(void (Transport::*write)(CompiledForm &, const Place &) const);
  };
} // namespace xhdg::internal
