#pragma once

#include <array>
#include <string>
#include <vector>

// Balls, boxes and cylinders, with a volume that owes nothing to the solver's geometry.
namespace random_shapes
{
  using Point = std::array<double, 3>;

  struct Solid
  {
    enum class Kind
    {
      ball,
      box,
      cylinder
    };

    Kind kind = Kind::ball;
    /// The centre; two opposite corners; or the ends of the axis.
    Point  a{};
    Point  b{};
    double radius = 0;
    /// Whether it is taken from the solids before it, and not joined to them.
    bool is_taken = false;
  };

  struct Shape
  {
    int                dim = 2;
    std::vector<Solid> solids;

    /// Negative within the shape.
    std::string
    level_set() const;

    /// Within the unit box, by adaptive quadrature of the exact lengths of slanted chords.
    double
    volume(double tolerance) const;
  };
} // namespace random_shapes
