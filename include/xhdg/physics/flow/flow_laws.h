#pragma once

#include <xhdg/physics/flow/fluid.h>
#include <xhdg/physics/general/laws.h>

namespace xhdg::internal
{
  /// What Purpose::flow_figures reports in the volume. All are weighted.
  struct FlowVolumeFigure
  {
    enum
    {
      weight,
      pressure,
      viscosity,
      speed,
      velocity,
      count = velocity + 3
    };
  };

  /// The same on the fluid's side of a surface, with no weight. The traction is the force on the
  /// surface for each area. It lacks Fluid::pressure_level times the fluid's outward normal.
  struct FlowSurfaceFigure
  {
    enum
    {
      weight,
      pressure,
      normal_velocity,
      velocity,
      traction = velocity + 3,
      normal   = traction + 3,
      count    = normal + 3
    };
  };

  /// What Purpose::flow_errors reports. All are weighted.
  struct FlowErrorTerm
  {
    enum
    {
      velocity_square,
      pressure_square,
      pressure,
      weight,
      count
    };
  };

  /// What Purpose::flow_scales reports, with no weight: 1 in the fluid; the squares of the
  /// velocity, of its gradient, of the force's terms in the unknowns, of FlowScales::top_heaviness,
  /// and of the force; and the force.
  struct FlowScaleTerm
  {
    enum
    {
      volume,
      speed,
      shear,
      gross_force,
      top_heaviness,
      force_square,
      force,
      count = force + 3
    };
  };

  /// The formulas of a flow. volume_flow_laws.cc and surface_flow_laws.cc have its weak form.
  class FlowLaws : public Carrier
  {
  public:
    /// `species` are those that are solved for with the flow, and stand before it.
    FlowLaws(std::shared_ptr<const Fluid> fluid, const Model &shape, std::vector<int> species)
      : fluid(std::move(fluid))
      , stabilization(shape.stabilization)
      , weight(shape.weight)
      , has_axis(shape.has_axis())
      , length(norm(shape.box.sizes()))
      , species(std::move(species))
    {
    }

    /// The same flow for a group that is solved after it.
    std::shared_ptr<const Carrier>
    lent() const;

    Formulas
    velocity(Law &law, const Place &place) const override;

    Formulas
    exact_velocity(Law &law, int medium) const override;

    void
    write(Purpose purpose, const Place &place, Law &law) const override;

    Expression
    profile(int boundary, int medium) const override;

    bool
    changes_unseen() const override
    {
      return is_lent && !fluid->is_steady;
    }

    const std::shared_ptr<const Fluid> fluid;
    const Stabilization                stabilization;
    const Expression                   weight;
    const bool                         has_axis;
    /// The box's diagonal.
    const double           length;
    const std::vector<int> species;
    bool                   is_lent = false;

    /// 1 for Newton's method. With 0, the velocity that convects has no derivative, as in Picard's.
    /// Set it between loops over cells.
    double newton_share = 1;
  };

  /// A tensor by rows.
  using FormulaRows = std::vector<Formulas>;

  /// The symbols of the flow on one side of a place.
  class FlowSymbols
  {
  public:
    FlowSymbols(const FlowLaws &laws, Law &law, int medium, int side = 0)
      : laws(laws)
      , fluid(*laws.fluid)
      , zone(fluid.zones.at(medium))
      , dim(fluid.dim)
      , law(law)
      , side(side)
    {
    }

    /// That of a component as a test function.
    Quantity
    test(const int kind, const int component) const
    {
      return {kind, int(laws.species.size()) + component, side};
    }

    /// A quantity for each component.
    Formulas
    vector(int kind) const;

    /// A gradient or q, with a row for each component.
    FormulaRows
    tensor(int kind) const;

    Expression
    pressure() const
    {
      return law.of(Quantity::pressure, 0, side, laws.is_lent);
    }

    /// The viscosity or the force, at the species' values in the cell.
    Expression
    operator()(const Coefficient &coefficient) const;

    Formulas
    operator()(const std::vector<Coefficient> &components) const;

    /// q, or with q eliminated, minus the viscosity times the lifted gradient.
    FormulaRows
    q(bool is_eliminated) const;

    /// The flux of momentum by viscosity: q, plus its transpose if the stress is full.
    FormulaRows
    viscous_flux(const FormulaRows &q) const;

    /// The density times the velocity whose symbols these are, as it convects; see
    /// FlowLaws::newton_share.
    Formulas
    convecting(const Formulas &symbols) const;

    const FlowLaws    &laws;
    const Fluid       &fluid;
    const Fluid::Zone &zone;
    const int          dim;

  private:
    Law &law;
    int  side;
  };

  void
  write_volume_flow_law(const FlowLaws &laws, Purpose purpose, const Place &place, Law &law);

  void
  write_surface_flow_law(const FlowLaws &laws, Purpose purpose, const Place &place, Law &law);

  /// ũ
  Formulas
  surface_velocity(const FlowLaws &laws, const Place &place, Law &law);
} // namespace xhdg::internal
