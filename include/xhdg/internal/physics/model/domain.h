// The domain of a problem, as transport and flow both see it.

#pragma once

#include <xhdg/internal/coefficients/coefficient.h>
#include <xhdg/internal/geometry/shapes/layout.h>
#include <xhdg/internal/hdg/quantity.h>
#include <xhdg/internal/physics/model/stabilization.h>
#include <xhdg/problem/problem.h>
#include <xhdg/results/results.h>

#include <map>

namespace xhdg::internal
{
  /// What all equations of a checked Problem have in common: its shape, its coordinates and its
  /// names.
  struct Domain : Layout
  {
    Domain(const Box &box, const DiscretizationSettings &settings)
      : Layout(box)
      , stabilization(settings, box)
    {
    }

    bool
    is_axisymmetric() const
    {
      return !weight.is(1);
    }

    /// Whether the left side is the axis.
    bool
    has_axis() const
    {
      return is_axisymmetric() && box.lower[0] == 0;
    }

    /// Whether a place lies on the boundary or in the material of a name. The empty name stands for
    /// all of the volume, and "box" for all sides.
    bool
    covers(const std::string &name, const Place &place) const;

    /// Returns whether such a name is that of a boundary. Throws InputError, which begins with the
    /// subject, if it names nothing or two things.
    bool
    is_boundary_name(const std::string &name, const std::string &subject) const;

    /// Returns the names of the level sets that raise a doubt.
    std::vector<std::string>
    doubtful(bool Doubts::*doubt) const;

    Stabilization stabilization;

    /// What all integrals are weighted by: 1, or in axisymmetry 2 pi x.
    Expression weight = 1;

    /// The user's names, by the numbers of the Layout. The first material has none.
    std::vector<std::string> boundary_names;
    std::vector<std::string> material_names;

    /// For each material, the number of its fluid or -1; see fluids_of().
    std::vector<int> fluids;
    /// For each medium that is not solid, the flow with the branches of its formulas that hold
    /// there.
    std::map<int, Flow> flows;

    /// What the user should be told about the input, whatever the solution is.
    std::vector<Remark> remarks;
  };

  /// Returns the names of those data that raise a doubt, each after its place in the file.
  std::vector<std::string>
  doubtful(const std::vector<const Coefficient *> &data, bool Doubts::*doubt);
} // namespace xhdg::internal
