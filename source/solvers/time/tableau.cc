#include <xhdg/internal/solvers/time/tableau.h>

#include <cassert>
#include <cmath>

namespace xhdg::internal
{
  Tableau
  tableau(const int order, const bool has_first_slope)
  {
    assert(order >= 1 && order <= 4);

    if (order == 2)
      {
        // The trapezoidal rule and BDF2; and Alexander's scheme.
        const double g = 1 - std::sqrt(0.5);
        const double w = (1 - g) / 2;
        if (has_first_slope)
          return {{{0}, {g, g}, {w, w, g}}, {w + 0.05, w, g - 0.05}};
        return {{{g}, {1 - g, g}}, {1, 0}};
      }

    if (order == 3)
      {
        // Kennedy and Carpenter's ESDIRK3(2)4L[2]SA; and Alexander's scheme.
        const double g = 1767732205903. / 4055673282236;
        if (has_first_slope)
          return {{{0},
                   {g, g},
                   {2746238789719. / 10658868560708, -640167445237. / 6845629431997, g},
                   {1471266399579. / 7840856788654, -4482444167858. / 7529755066697,
                    11266239266428. / 11593286722821, g}},
                  {2756255671327. / 12835298489170, -10771552573575. / 22201958757719,
                   9247589265047. / 10645013368117, 2193209047091. / 5459859503100}};
        return {
          {{g}, {(1 - g) / 2, g}, {-(6 * g * g - 16 * g + 1) / 4, (6 * g * g - 20 * g + 5) / 4, g}},
          {g / (1 - g), (1 - 2 * g) / (1 - g), 0}};
      }

    if (order == 4)
      {
        // Kennedy and Carpenter's ESDIRK4(3)6L[2]SA; and Hairer and Wanner's SDIRK4.
        const double g = 0.25;
        if (has_first_slope)
          return {{{0},
                   {g, g},
                   {8611. / 62500, -1743. / 31250, g},
                   {5012029. / 34652500, -654441. / 2922500, 174375. / 388108, g},
                   {15267082809. / 155376265600, -71443401. / 120774400, 730878875. / 902184768,
                    2285395. / 8070912, g},
                   {82889. / 524892, 0, 15625. / 83664, 69875. / 102672, -2260. / 8211, g}},
                  {4586570599. / 29645900160, 0, 178811875. / 945068544, 814220225. / 1159782912,
                   -3700637. / 11593932, 61727. / 225920}};
        return {{{g},
                 {0.5, g},
                 {17. / 50, -1. / 25, g},
                 {371. / 1360, -137. / 2720, 15. / 544, g},
                 {25. / 24, -49. / 48, 125. / 16, -85. / 12, g}},
                {59. / 48, -17. / 96, 225. / 32, -85. / 12, 0}};
      }

    // Backward Euler uses the old slope only to compare itself with the trapezoidal rule.
    return has_first_slope ? Tableau{{{0}, {0, 1}}, {0.5, 0.5}} : Tableau{{{1}}, {0.5}};
  }
} // namespace xhdg::internal
