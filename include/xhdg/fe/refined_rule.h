#pragma once

#include <xhdg/fe/profile.h>
#include <xhdg/geometry/sector.h>

namespace xhdg::internal
{
  /// A part of a cell, of a face, or of a surface in a cell.
  struct Support
  {
    /// The cell or the face.
    Box                 frame;
    std::vector<Sector> sectors;
    /// For flat sectors, the sign that turns each one's normal into the outward one.
    std::vector<int> signs = {};
    /// On a face, the outward normal.
    Vec normal{};
    /// Whether the sectors end on all of the profile's seams.
    bool ends_on_seams = false;
  };

  /// A rule for one rough datum.
  struct RefinedRule
  {
    /// Empty if the profile is not a number at one of its points.
    Rule rule;
    /// Whether the integral has settled, if not to the accuracy asked for, then to four digits.
    bool is_settled = true;
  };

  /**
   * A rule for the profile times polynomials of a degree. The parameters of the sectors are halved
   * wherever the bounds of the profile's derivatives leave room for a larger error.
   */
  RefinedRule
  refined_rule(const Profile &profile, const Support &support, int degree, double accuracy);
} // namespace xhdg::internal
