#include <xhdg/base/text.h>
#include <xhdg/physics/transport/allowed_range.h>
#include <xhdg/physics/transport/flow_warnings.h>
#include <xhdg/physics/transport/hidden_features.h>
#include <xhdg/physics/transport/warnings.h>

namespace xhdg::internal
{
  namespace
  {
    /// The overshoot that is told of, relative to the range of u, and to that of the data once u
    /// has evened out.
    constexpr double overshoot_of_range = 0.03;
    constexpr double overshoot_of_data  = 1e-3;

    /// A u that varies by less than this share of its size is a constant.
    constexpr double flat = 1e-6;

    /// The method conserves u to the solver's tolerance, so a greater miss is round-off that has
    /// grown.
    constexpr double tolerated_imbalance = 1e-6;

    /// Of materials and boundaries that are nowhere.
    void
    warn_of_absent_shapes(const Model &model, const Results &results, std::vector<Remark> &list)
    {
      const auto area = [&](const int id) {
        return std::find_if(
                 results.boundaries.begin(), results.boundaries.end(),
                 [&](const BoundaryResult &b) { return b.name == model.boundaries[id].name; })
          ->area;
      };
      for (const LevelSet &level_set : model.level_sets)
        {
          const auto is_its_patch = [&](const LevelSet &other) {
            return std::count(other.parents.begin(), other.parents.end(), level_set.id) > 0 &&
                   area(other.id) > 0;
          };
          // What moves may come and go.
          if (model.moves() && (level_set.moves || level_set.role == LevelSet::Role::patch))
            continue;
          if (level_set.role == LevelSet::Role::material)
            {
              if (const MaterialResult &material = results.materials[level_set.id - 1];
                  material.volume == 0)
                list.push_back({"Material " + in_quotes(material.name) +
                                " fills no cell. It lies where its level set is negative, unless a "
                                "later material covers it."});
            }
          else if (area(level_set.id) == 0 &&
                   std::none_of(model.level_sets.begin(), model.level_sets.end(), is_its_patch))
            list.push_back({"Boundary " + in_quotes(model.boundaries[level_set.id].name) +
                            " touches no cell, so its condition has no effect. Check the sign and "
                            "the place of its " +
                            (level_set.parents.empty() ? "Level set." : "Where.")});
        }
    }

    bool
    varies(const Results &results)
    {
      const Interval found = {results.min, results.max};
      return found.width() > flat * found.magnitude();
    }

    void
    warn_of_overshoot(const Transport     &transport,
                      const Results       &results,
                      const AllowedRange  &allowed,
                      std::vector<Remark> &list)
    {
      const Interval found = {results.min, results.max};
      const double   noticeable =
        std::max({overshoot_of_range * found.width(), overshoot_of_data * allowed.data_width,
                  flat * found.magnitude()});
      std::vector<std::string> faults;
      if (found.lower < allowed.range.lower - noticeable)
        faults.push_back("falls to " + rounded_text(found.lower, 4) +
                         ", though its data keep it above " +
                         rounded_text(allowed.range.lower + 0., 4));
      if (found.upper > allowed.range.upper + noticeable)
        faults.push_back("rises to " + rounded_text(found.upper, 4) +
                         ", though its data keep it below " +
                         rounded_text(allowed.range.upper + 0., 4));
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
                  const Results       &results,
                  std::vector<Remark> &list)
  {
    const Model &model = transport.model;
    list.insert(list.end(), model.remarks.begin(), model.remarks.end());
    warn_of_absent_shapes(model, results, list);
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
                       const Results       &results,
                       const Resolution    &resolution,
                       std::vector<Remark> &list)
  {
    if (resolution.value > coarse_resolution && varies(results))
      list.push_back({"The mesh is too coarse: the error of q is estimated at " +
                      rounded_text(100 * resolution.value, 3) + "%, and is largest near " +
                      point_text(resolution.worst_place, context.layout.dim) + ". " +
                      refinement_remedy(context) +
                      ". If a boundary value jumps there, q is infinite and no mesh resolves it."});
  }

  void
  remark_on_balance(const Context &context, const Results &results, std::vector<Remark> &list)
  {
    if (results.balance > std::max(tolerated_imbalance, 1e3 * context.settings.solver.tolerance) &&
        varies(results))
      list.push_back(
        {"The balance fails by " + rounded_text(results.balance, 2) +
         " of its largest term, so the fluxes are no more accurate than that. Round-off has grown: "
         "look for a coefficient that spans many orders of magnitude within one material, and give "
         "its extremes a Material of their own."});
  }

  std::vector<Remark>
  remarks_on(const Transport  &transport,
             const Solution   &solution,
             const Results    &results,
             const Resolution &resolution)
  {
    const Context      &context = transport.context;
    const FlowSurvey    flow(transport, solution);
    std::vector<Remark> list = remarks_on_flow(transport, solution, flow);
    remark_on_input(transport, context.data_rules, solution, results, list);
    if (const std::optional<std::string> layer = layer_warning(transport, solution, results))
      list.push_back({*layer});
    else
      remark_on_resolution(context, results, resolution, list);
    warn_of_overshoot(transport, results, AllowedRange(transport, solution, flow.has_divergence),
                      list);
    remark_on_balance(context, results, list);
    return list;
  }
} // namespace xhdg::internal
