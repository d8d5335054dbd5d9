#include <xhdg/base/error.h>
#include <xhdg/internal/base/text.h>
#include <xhdg/problem/substance.h>

namespace xhdg
{
  const std::vector<Substance> &
  substances()
  {
    // The fluids are CoolProp's at 20 degC, and the solids are Incropera's at 300 K.
    static const std::vector<Substance> table = {{"water", 998.2, 4184, 0.5980, 1.002e-3},
                                                 {"air", 1.205, 1006, 0.02587, 1.821e-5},
                                                 {"ethanol", 789.4, 2396, 0.1645, 1.194e-3},
                                                 {"water-glycol", 1065, 3312, 0.3891, 3.693e-3},
                                                 {"aluminium", 2702, 903, 237},
                                                 {"brass", 8530, 380, 110},
                                                 {"copper", 8933, 385, 401},
                                                 {"glass", 2500, 750, 1.4},
                                                 {"silicon", 2330, 712, 148},
                                                 {"stainless steel", 7900, 477, 14.9},
                                                 {"steel", 7854, 434, 60.5},
                                                 {"titanium", 4500, 522, 21.9}};
    return table;
  }

  const Substance &
  substance(const std::string &name)
  {
    const std::string        lower = internal::lower_case(name);
    std::vector<std::string> names;
    for (const Substance &known : substances())
      {
        if (known.name == (lower == "aluminum" ? "aluminium" : lower))
          return known;
        names.push_back(known.name);
      }
    throw InputError(internal::in_quotes(name) + " is not one of " + internal::join(names, ", ") +
                     "; did you mean '" + internal::nearest(name, names) +
                     "'? For another, give its Conductivity, Density and Specific heat");
  }
} // namespace xhdg
