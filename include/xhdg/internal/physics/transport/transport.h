// The terms of convection, diffusion and reaction.

#pragma once

#include <xhdg/internal/expression/smoothing.h>
#include <xhdg/internal/hdg/terms.h>
#include <xhdg/internal/physics/model/energy.h>
#include <xhdg/internal/physics/model/model.h>

namespace xhdg::internal
{
  /// A computed flow, as the forms of the species that it advects see it. It is solved for with
  /// them, or has been before.
  class AdvectingFlow
  {
  public:
    virtual ~AdvectingFlow() = default;

    /// Returns the n_flow_variables at a place. On a surface the velocity is that of the numerical
    /// flux.
    virtual Formulas
    variables(CompiledForm &form, const Place &place) const = 0;

    /// Returns those of the exact flow. What is not given of it is zero.
    virtual Formulas
    exact_variables(CompiledForm &form, int medium) const = 0;

    /// See Terms::boundary_profile().
    virtual Coefficient
    boundary_profile(int boundary, int medium) const = 0;
  };

  /**
   * The transport of some species, each by capacity du/dt + div(c u + q) + s u = f with q = -nu
   * grad u. Any coefficient may depend on all of them. This is the only statement of that equation:
   * volume_forms.cc and surface_forms.cc have its formulas.
   *
   * The species are the first fields of their system.
   */
  class Transport : public Terms
  {
  public:
    /// The advecting flow may be null. Throws InputError.
    Transport(Domain                               domain,
              std::vector<Model>                   species,
              std::shared_ptr<const AdvectingFlow> advecting_flow);

    std::vector<Unknown>
    fields() const override;

    void
    write_residual(CompiledForm &form, const Place &place) const override;
    void
    write_mass(CompiledForm &form, const Place &place) const override;
    void
    write_flux(CompiledForm &form, const Place &place) const override;
    void
    write_descent(CompiledForm &form, const Place &place) const override;
    void
    write_scales(CompiledForm &form, const Place &place) const override;
    void
    write_estimate(CompiledForm &form, const Place &place) const override;

    /// Writes the moments of the conserved variable, which is u or the energy; see
    /// Solver::content().
    void
    write_content(CompiledForm &form, const Place &place) const;

    /// Reports the integrands of the summary's figures, and of the terms of the balance.
    /// Quantity::given must hold the rate.
    void
    write_figures(CompiledForm &form, const Place &place) const;

    /// Reports the "integral" of each field in the volume, and no other figure.
    void
    write_amounts(CompiledForm &form, const Place &place) const;

    /// Reports the squares of the errors, for each field that has_exact_solution().
    void
    write_errors(CompiledForm &form, const Place &place) const;

    /// Reports the members of BoundarySample, and u - ũ as "jump", on side 0 of a surface.
    void
    write_surface_values(CompiledForm &form, const Place &place) const;

    /// Reports what the law of a front may need. Each side has ũ, the "conducted" flux, its "gross"
    /// size, and the root of capacity / nu as "slowness". Summed over both are the heat that is
    /// "arriving", and the "diffusivities".
    void
    write_front_values(CompiledForm &form, const Place &place) const;

    /// Returns ũ of each field on side 0 of a surface.
    Formulas
    traces(CompiledForm &form, const Place &place) const;

    Coefficient
    boundary_profile(int boundary, int medium) const override;

    std::vector<const Coefficient *>
    data() const override;

    void
    set_time(double time) override;

    void
    project_initial_value(const SpatialDiscretization &discretization,
                          const Batch                 &batch,
                          Matrix                      &u,
                          Scratch                     &scratch) const override;

    int
    size() const
    {
      return int(models.size());
    }

    /// Whether a field has an exact solution, and so have all that it depends on.
    bool
    has_exact_solution(int field) const;

    /// Whether the residual and the figures need quadrature rules in the volume of cut cells, as
    /// far as the data tell.
    bool
    has_varying_data() const;

    const Domain                               domain;
    std::vector<Model>                         models;
    const std::shared_ptr<const AdvectingFlow> advecting_flow;

    /// The energies by field and medium.
    std::vector<std::vector<Energy>> energies;

    /// For each field, the mean of its first guess or initial value. It tells on which side of a
    /// pole the solution lies.
    std::vector<double> first_means;

    /// A law that jumps with the unknowns is smoothed over these widths. With none, it is taken as
    /// it is typed. Call Equations::clear_forms() after a change.
    JumpWidths jump_widths;

  private:
    void
    write_volume_residual(CompiledForm &form, const Place &place) const;
    void
    write_surface_residual(CompiledForm &form, const Place &place) const;
    void
    write_volume_estimate(CompiledForm &form, const Place &place) const;
    void
    write_surface_estimate(CompiledForm &form, const Place &place) const;
    void
    write_volume_figures(CompiledForm &form, const Place &place) const;
    void
    write_surface_figures(CompiledForm &form, const Place &place) const;
  };

  Unknown
  unknown_of(const Model &model);

  /// Sets one field of a u that is zero to the L2 projection of a species' initial value.
  void
  project_initial_value(const Model     &model,
                        const DataRules &rules,
                        const Batch     &batch,
                        Matrix          &u,
                        Scratch         &scratch,
                        int              field);
} // namespace xhdg::internal
