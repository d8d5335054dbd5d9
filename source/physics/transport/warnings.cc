#include <xhdg/base/text.h>
#include <xhdg/physics/transport/allowed_range.h>
#include <xhdg/physics/transport/balance.h>
#include <xhdg/physics/transport/flow_warnings.h>
#include <xhdg/physics/transport/hidden_features.h>
#include <xhdg/physics/transport/warnings.h>

#include <algorithm>
#include <cmath>

namespace xhdg::internal
{
  namespace
  {
    /// The overshoot that is told of, relative to the range of u, and to that of the data once u
    /// has evened out.
    constexpr double overshoot_of_range = 0.03;
    constexpr double overshoot_of_data  = 1e-3;

    /// The method conserves u to the solver's tolerance, so a greater miss is round-off that has
    /// grown.
    constexpr double tolerated_imbalance = 1e-6;

    void
    warn_of_overshoot(const Transport     &transport,
                      const Variation     &variation,
                      const AllowedRange  &allowed,
                      std::vector<Remark> &list)
    {
      const Interval &found = variation.found;
      const double    noticeable =
        std::max({overshoot_of_range * found.width(), overshoot_of_data * allowed.data_width,
                  variation.negligible});
      // Four digits of the range are shown, whatever the offset.
      const auto text_of = [&](const double value) {
        const double lost = std::log10(found.magnitude() / std::max(variation.range, noticeable));
        return rounded_text(value + 0., 4 + int(std::clamp(lost + 0.5, 0., 10.)));
      };
      std::vector<std::string> faults;
      if (found.lower < allowed.range.lower - noticeable)
        faults.push_back("falls to " + text_of(found.lower) + ", though its data keep it above " +
                         text_of(allowed.range.lower));
      if (found.upper > allowed.range.upper + noticeable)
        faults.push_back("rises to " + text_of(found.upper) + ", though its data keep it below " +
                         text_of(allowed.range.upper));
      if (!faults.empty())
        list.push_back({"u leaves the range that its data allow: it " + join(faults, ", and ") +
                        ". This overshoot comes from a jump or a layer that is not resolved. " +
                        refinement_remedy(transport.context) +
                        (transport.context.is_steady() ? "." : ", or a shorter step.")});
    }
  } // namespace

  std::string
  refinement_remedy(const Context &context)
  {
    return context.is_steady() ? "Use more cells, a higher degree or Adaptivity" :
           context.settings.adaptivity.every > 0 ?
                                 "Use a higher degree, or a lower Adaptivity/Tolerance and more "
                                 "Adaptivity/Max unknowns" :
                                 "Use more cells, a higher degree, Adaptivity/Every, Mesh/Boundary "
                                 "refinements or Mesh/Refinement region";
  }

  void
  remark_on_input(const Transport     &transport,
                  const DataRules     &rules,
                  const Solution      &solution,
                  std::vector<Remark> &list)
  {
    const Model &model = transport.model;
    list.insert(list.end(), model.remarks.begin(), model.remarks.end());
    for (const std::string &name : model.doubtful(&Doubts::capital_t))
      list.push_back({name + " uses 'T', which is read as the time 't', and not as a temperature. "
                             "If you mean the time, write 't'; the unknown is 'u'."});
    for (const std::string &name : model.doubtful(&Doubts::u_is_constant))
      list.push_back({name + " uses 'u', which is read as the constant 'U'. If you mean the "
                             "unknown, rename the constant; if not, write 'U'."});
    for (const std::string &warning : hidden_feature_warnings(transport, *solution.skeleton))
      list.push_back({warning});
    std::vector<const Coefficient *> data = model.data();
    for (const Medium &medium : model.media)
      data.push_back(&medium.initial_value);
    for (const std::string &name : rules.unresolved(transport.context.comm, data))
      list.push_back(
        {name + " has a pole, a spot where it is not a number, or more detail within one cell than "
                "can be followed, so its integral may be off. Mend it, or use more cells."});
    if (!solution.step_warning.empty())
      list.push_back({solution.step_warning});
  }

  void
  remark_on_resolution(const Context       &context,
                       const Variation     &variation,
                       const Resolution    &resolution,
                       std::vector<Remark> &list)
  {
    if (resolution.value > coarse_resolution && variation.found.width() > variation.negligible)
      list.push_back({"The mesh is too coarse: the error of q is estimated at " +
                      rounded_text(100 * resolution.value, 3) + "%, and is largest near " +
                      point_text(resolution.worst_place, context.layout.dim) + ". " +
                      refinement_remedy(context) +
                      ". If a boundary value jumps there, q is infinite and no mesh resolves it."});
  }

  void
  remark_on_balance(const Context       &context,
                    const Variation     &variation,
                    const double         balance,
                    std::vector<Remark> &list)
  {
    if (!(variation.range > variation.negligible))
      return;
    // The balance is relative to terms that grow with an offset of u, and the fluxes do not.
    const double dilution =
      std::max(Balance::floor_share * variation.found.magnitude() / variation.range, 1.);
    const double miss    = dilution * balance;
    const double allowed = std::max(tolerated_imbalance, 1e3 * context.settings.solver.tolerance);
    if (miss > allowed)
      list.push_back(
        {"The balance fails by " + rounded_text(miss, 2) +
         " of its largest term, so the fluxes are no more accurate than that. Round-off has grown: "
         "look for a coefficient that spans many orders of magnitude within one material, and give "
         "its extremes a Material of their own." +
         (dilution > 1 ? " Solving for u less its mean gains digits too." : "")});
  }

  std::vector<Remark>
  remarks_on(const Transport  &transport,
             const Solution   &solution,
             const Results    &results,
             const Resolution &resolution)
  {
    const Context      &context = transport.context;
    const FlowSurvey    flow(transport, solution);
    const Variation     variation(transport.model, results);
    std::vector<Remark> list = remarks_on_flow(transport, solution, flow);
    remark_on_input(transport, context.data_rules, solution, list);
    if (const std::optional<std::string> layer = layer_warning(transport, solution, variation))
      list.push_back({*layer});
    else
      remark_on_resolution(context, variation, resolution, list);
    warn_of_overshoot(transport, variation, AllowedRange(transport, solution, flow.has_divergence),
                      list);
    remark_on_balance(context, variation, results.balance, list);
    return list;
  }
} // namespace xhdg::internal
