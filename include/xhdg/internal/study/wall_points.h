// The quadrature points of all walls, with what a move of the walls there does to the figures.
#pragma once

#include <xhdg/internal/physics/coupling/wall_sensitivity.h>

namespace xhdg::internal
{
  /// What a change of the level sets does.
  struct WallMove
  {
    /// The greatest distance that a wall moves.
    double distance = 0;
    /// Why Hadamard's formula does not hold for the move, or nothing if it does.
    std::string obstacle;
    /// The change of each figure that has a sensitivity.
    std::vector<double> changes;
  };

  /// The points of the walls of one solution, sorted by their level sets. Once they are known, the
  /// derivative by a further variable costs two evaluations of a level set at each. All members are
  /// collective.
  class WallPoints
  {
  public:
    /// There is a sensitivity or null for each figure. Hadamard's formula is not used in the cells
    /// that hold one of `singular_points`.
    WallPoints(const CoupledSystem                                       &coupled_system,
               const Solution                                            &solution,
               const std::vector<std::shared_ptr<const WallSensitivity>> &sensitivities,
               const std::vector<Vec>                                    &singular_points);

    /// Returns the move from one list of level sets to another. Both are in the order of
    /// Layout::level_sets, and near to those of the solution.
    WallMove
    move(const std::vector<FieldData> &from, const std::vector<FieldData> &to) const;

  private:
    /// Why a point must stay where it is for Hadamard's formula to hold. The later ones weigh more.
    enum Kind : std::uint8_t
    {
      smooth,
      near_point,
      with_total,
      on_face,
      corner,
      irregular
    };

    struct Point
    {
      Vec place;
      /// The derivative of the level set along the normal.
      double slope;
      Kind   kind;
      /// The quadrature weight times the sensitivity of each figure.
      std::vector<double> weights;
    };

    using PointLists = std::vector<std::vector<Point>>;

    /// Appends some points of a wall, and returns the list that holds them; or null if no level set
    /// carries it.
    std::vector<Point> *
    add_points(const Batch &batch,
               int          lane,
               const Place &place,
               const Rule  &rule,
               Kind         kind,
               PointLists  &lists) const;

    /// Appends the points of a surface's rim at which the wall kinks or ends.
    void
    add_corners(const Batch &batch, const ImmersedSurface &surface, PointLists &lists) const;

    /// Whether a total, such as a supply or an inflow rate, is spread over a wall or a material
    /// beside it.
    bool
    spreads_total(const Place &place) const;

    /// Returns the points of a level set that a change of it may move. A shape is often a union of
    /// many, of which one changes.
    std::vector<const Point *>
    points_moved(std::size_t k, const FieldData &from, const FieldData &to) const;

    const CoupledSystem          &coupled_system;
    const Domain                 &domain;
    const std::size_t             n_figures;
    std::vector<LevelSetFunction> level_sets;
    /// The points of each level set, and their places.
    PointLists          points;
    std::vector<Points> all_places;
  };
} // namespace xhdg::internal
