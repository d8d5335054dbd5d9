#pragma once

#include <xhdg/expression/smoothing.h>
#include <xhdg/hdg/law.h>
#include <xhdg/physics/general/energy.h>

#include <shared_mutex>

namespace xhdg::internal
{
  /// All that the formulas at a Site depend on.
  struct Place
  {
    enum Kind
    {
      volume,
      /// The points on which a whole cell's q is eliminated.
      collocation,
      port,
      /// The condition on a port, which the trace's equation takes.
      boundary_port,
      /// A boundary or an interface within a cell, or the lower side of an interface on a face.
      skin
    };

    Kind kind   = volume;
    int  medium = 0;
    /// -1 within the cell.
    int face     = -1;
    int boundary = -1;
    /// The medium beyond an interface.
    int    other   = -1;
    double coating = 0;
    /// On a boundary port: whether the cell has no q until it is complete.
    bool is_reduced = false;
    /// On a skin: whether it moves.
    bool moves = false;
  };

  /// What a Law is for. The lists are those of its reports, for one field after another.
  enum class Purpose
  {
    /// The weak form of (u, q, û), and that of (u, û) with q eliminated.
    equations,
    reduced_equations,
    /// The moments of Solver::content(), and those of the weight times the capacity.
    content,
    mass,
    /// The moments of -nu times the gradient, the lifted one on the collocation points; and those
    /// of q / nu.
    flux,
    descent,
    /// Reports nu.
    scales,
    /// See VolumeFigure and SurfaceFigure.
    figures,
    /// Reports the squares in Errors.
    errors,
    /// See EstimateTerm.
    estimate,
    /// These are written by a Carrier alone.
    flow_figures,
    flow_errors,
    flow_scales
  };

  /// All are weighted. `given` holds the rate.
  struct VolumeFigure
  {
    enum
    {
      weight,
      u,
      storage,
      stored,
      sink,
      advection,
      /// The size of the sink's derivative by u where the field does not move, and elsewhere zero.
      reaction_rate,
      /// The size of the terms that cancel in the sink at an equilibrium: the sum of |w dsink/dw|
      /// over the species w that do not move.
      turnover,
      flux,
      count = flux + 3
    };
  };

  /// None is weighted. `loss` is what the cell's equation takes and does not pass on, and `through`
  /// is what it passes on less the flux.
  struct SurfaceFigure
  {
    enum
    {
      weight,
      u,
      trace,
      flux,
      diffusivity,
      loss,
      through,
      count
    };
  };

  /// The parts of eta^2; then q . q / nu, and nu u^2.
  struct EstimateTerm
  {
    enum
    {
      diffusive,
      convective,
      energy,
      size,
      count
    };
  };

  /// A vector of formulas, or a value for each field.
  using Formulas = std::vector<Expression>;

  /// A computed flow, as the laws of a group see it. It is solved for with the group, or has been
  /// before.
  class Carrier
  {
  public:
    virtual ~Carrier() = default;

    /// In the volume, or that of the numerical flux on a surface.
    virtual Formulas
    velocity(Law &law, const Place &place) const = 0;

    /// Zeros if there is none.
    virtual Formulas
    exact_velocity(Law &law, int medium) const = 0;

    /// Adds the flow's own terms, after those of the species.
    virtual void
    write(Purpose purpose, const Place &place, Law &law) const = 0;

    /// A formula that jumps and peaks wherever the flow's data on a boundary do.
    virtual Expression
    profile(int boundary, int medium) const = 0;

    /// Whether it is solved for before the group, and changes with time.
    virtual bool
    changes_unseen() const = 0;
  };

  /// The species of one group, and the Laws that have been written for them. Thread-safe.
  class LawBook
  {
  public:
    LawBook(Model shape, std::vector<Model> species, std::shared_ptr<const Carrier> carrier);

    const Law &
    operator()(Purpose purpose, const Place &place) const;

    /// Whether all equations that have been asked for are.
    bool
    are_linear() const;

    /// Whether a field has one, and so have all that it depends on.
    bool
    has_exact_solution(int field) const;

    /// Any species of the problem, for what all have in common.
    Model shape;
    /// A flow may have none.
    std::vector<Model> models;
    /// Null if no computed flow concerns the group.
    std::shared_ptr<const Carrier> carrier;
    /// By field and medium.
    std::vector<std::vector<Energy>> energies;
    /// For each field, the mean of its first guess or initial value. It tells on which side of a
    /// pole the solution lies.
    std::vector<double> levels;

    /// From now on, a law that jumps with the unknowns is smoothed over these widths. With
    /// none, it is taken as it is typed. Call it between loops over cells.
    void
    smooth_jumps(JumpWidths widths);

    const JumpWidths &
    jump_widths() const
    {
      return smoothing;
    }

  private:
    using Key = std::tuple<Purpose, int, int, int, int, int, double, bool, bool>;

    JumpWidths                 smoothing;
    mutable std::shared_mutex  mutex;
    mutable std::map<Key, Law> laws;
  };

  /// volume_laws.cc and surface_laws.cc
  void
  write_volume_law(const LawBook &book, Purpose purpose, const Place &place, Law &law);

  void
  write_surface_law(const LawBook &book, Purpose purpose, const Place &place, Law &law);
} // namespace xhdg::internal
