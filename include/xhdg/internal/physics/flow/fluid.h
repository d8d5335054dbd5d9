#pragma once

#include <xhdg/internal/expression/smoothing.h>
#include <xhdg/internal/fe/dofs/connected_components.h>
#include <xhdg/internal/fe/dofs/discretization.h>
#include <xhdg/internal/physics/flow/developed_profile.h>
#include <xhdg/internal/physics/flow/hydrostatics.h>
#include <xhdg/internal/physics/flow/windkessel.h>
#include <xhdg/internal/physics/model/model.h>

namespace xhdg::internal
{
  /// The flow of a Problem that has been checked, numbered as in its Layout, with `exact` worked
  /// out.
  struct Fluid
  {
    /// Throws InputError.
    Fluid(const Problem &problem, const Settings &settings, const Domain &domain);

    /// The formulas in one medium that is not solid.
    struct Zone
    {
      /// Whether the viscosity depends on the shear rate.
      bool
      is_non_newtonian() const;

      /// Whether the force depends on the flow, as the drag of a porous material does.
      bool
      has_drag() const;

      double density = 1;
      /// The factor of v . grad v: the density, or zero.
      double                   inertia = 0;
      Coefficient              viscosity;
      std::vector<Coefficient> force;
      std::vector<Coefficient> initial_velocity;
      /// These are empty if they are not given. The gradient has the derivatives of one component
      /// after another.
      std::vector<Coefficient> exact_velocity;
      std::vector<Coefficient> exact_gradient;
      std::vector<Coefficient> exact_pressure;
    };

    /// A boundary with an inflow rate. fit_inlets() sets its profile, direction, area and centroid.
    struct Inlet
    {
      Coefficient rate;
      /// The value of `rate` at the present time.
      double                          present_rate = 0;
      std::optional<DevelopedProfile> profile      = {};
      /// The velocity is this times the rate and the profile.
      Vec direction{};
      /// What the profile has been made for.
      double area = 0;
      Vec    centroid{};
    };

    /// An open boundary with a resistance.
    struct Outlet
    {
      std::string name;
      Windkessel  windkessel;
    };

    /// A component of the mean velocity that a force holds.
    struct HeldMean
    {
      int    axis;
      double velocity;
    };

    /// A free body, whose velocities are among the `globals`.
    struct MovingBody
    {
      /// The axis of each velocity, or 3 plus the axis of an angular velocity.
      std::vector<int> motions;
      std::size_t      first_global;
      /// The vector from its centroid to the place.
      std::array<Expression, 3> arm;
    };

    /// How the surface of a solid medium moves the fluid.
    struct SolidSurface
    {
      /// A front leaves the fluid at rest.
      bool drags = true;
      /// The number of its free body, if it is one.
      int body = -1;
    };

    struct WallCondition
    {
      FlowCondition condition;
      /// Whether the exact flow gives its data.
      bool                     is_exact;
      std::vector<Coefficient> velocity;
      /// Above `pressure_level`.
      Coefficient pressure;
      /// Whether the fluid takes the velocity of the boundary, where that moves.
      bool drags = false;
      /// The inlet or the number of the outlet that it belongs to, if any. A patch may share these
      /// with what it lies on.
      std::shared_ptr<Inlet> inlet  = nullptr;
      int                    outlet = -1;
      /// The number of the free body whose velocity is added to the given one, if there is one.
      int body = -1;
    };

    bool
    is_solid(const int medium) const
    {
      return zones.count(medium) == 0;
    }

    /// Returns the number of the free body that a wall belongs to, or -1.
    int
    body_at(const Place &place) const;

    /// The velocity that a boundary is given, beside a medium.
    const std::vector<Coefficient> &
    given_velocity(const int boundary, const int medium) const
    {
      return walls[boundary].is_exact ? zones.at(medium).exact_velocity : walls[boundary].velocity;
    }

    /// The components of the velocity.
    std::vector<Unknown>
    unknowns() const;

    /// The species whose unknowns stand in its formulas.
    std::set<int>
    dependencies() const;

    /// All that the solution depends on once it has started.
    std::vector<const Coefficient *>
    data() const;

    /// Not thread-safe: call it between loops over cells.
    void
    set_time(double time);

    /// Whether the viscosity or the force holds a variable of the flow, counting those from `first`
    /// on.
    bool
    has_law_in(int first) const;

    /// The parts of the fluid that have no open boundary, and so a pressure level of their own.
    /// Collective.
    ConnectedComponents
    closed_parts(const Communicator &comm, const CutDoFHandler &dof_handler) const;

    /// What integrals at a point are weighted by.
    double
    weight_at(const Vec &x) const;

    int  dim;
    int  n_media;
    bool is_axisymmetric;
    /// The greatest density and the greatest inertia of any zone.
    double density = 0;
    double inertia = 0;
    /// Whether any zone is_non_newtonian().
    bool is_non_newtonian = false;
    /// A shear rate that is typical of such a flow. The penalties take the viscosity there. Set it
    /// between loops over cells.
    double typical_shear_rate = 1;
    /// Whether the stress has the transposed gradient. Where the viscosity is uniform and no curved
    /// boundary slips, that adds nothing but couplings between the components.
    bool has_full_stress = false;
    bool is_steady;
    /// The unknown is the pressure less these two, so that an ambient pressure costs no digits.
    double       pressure_level = 0;
    Hydrostatics hydrostatics;
    /// See Transport::jump_widths.
    JumpWidths jump_widths;
    /// By medium.
    std::map<int, Zone> zones;
    /// For each boundary.
    std::vector<WallCondition>          walls;
    std::vector<std::shared_ptr<Inlet>> inlets;
    std::vector<Outlet>                 outlets;
    std::vector<HeldMean>               held_means;
    /// For each medium.
    std::vector<SolidSurface> solids;
    std::vector<MovingBody>   bodies;
    /// Turns the fluid's load on each motion of a body, in the order of `globals`, into the
    /// residual of its equation. It takes a typical viscosity too.
    std::function<void(std::vector<double> &, double)> balance_bodies;
    /// The pressure that each outlet adds, the force that holds each mean, and the velocities of
    /// each body; see GlobalUnknowns.
    std::vector<double> globals;
  };
} // namespace xhdg::internal
