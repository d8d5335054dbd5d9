#pragma once

#include <xhdg/internal/hdg/solution.h>

// Finds the extrema of one field of a solution, and its values at physical points.

namespace xhdg::internal
{
  /// The least and the greatest of some values, with their places.
  struct Extrema
  {
    /// Takes in a value, and calls `place` only if it is a new extremum.
    template <typename Place>
    void
    include(const double value, const Place &place)
    {
      if (value < range.lower)
        std::tie(range.lower, places[0]) = std::pair(value, place());
      if (value > range.upper)
        std::tie(range.upper, places[1]) = std::pair(value, place());
    }

    void
    include(const Extrema &other);

    bool
    is_empty() const
    {
      return range.lower > range.upper;
    }

    Interval           range = Interval::empty();
    std::array<Vec, 2> places{};
  };

  /// Turns each rank's extrema into those of all ranks. Collective.
  void
  reduce(const Communicator &comm, std::vector<Extrema> &list);

  /// The extrema of the polynomials in one material, or with -1 on the whole domain. Collective.
  Extrema
  extrema(const SpatialDiscretization &discretization,
          const Solution              &solution,
          int                          field,
          int                          material = -1);

  /// Returns bounds of u on one piece. The bounds may be too wide by `slack`, and by any amount as
  /// far as they lie within `harmless`.
  Interval
  range_on_piece(const Batch      &batch,
                 const BatchState &state,
                 int               lane,
                 int               piece,
                 int               field,
                 const Interval   &harmless,
                 double            slack);

  /// A piece that holds a point.
  struct PointShare
  {
    std::size_t point;
    std::size_t batch;
    int         lane;
    int         piece;
    /// The point, in the cell's unit coordinates.
    Vec place;
    /// Pieces that meet at the point share it by their volumes.
    double share;
  };

  /// This rank's pieces at some physical points. A point outside the domain has none. Collective.
  std::vector<PointShare>
  locate(const SpatialDiscretization &discretization,
         const CutDoFHandler         &dof_handler,
         const std::vector<Vec>      &points);

  /// u at physical points, or nothing outside the domain. Collective.
  std::vector<std::optional<double>>
  point_values(const SpatialDiscretization &discretization,
               const Solution              &solution,
               const std::vector<Vec>      &points,
               int                          field = 0);
} // namespace xhdg::internal
