#include <xhdg/internal/physics/diagnostics/warnings.h>

namespace xhdg::internal
{
  namespace
  {
    void
    remark_on_names(const std::function<std::vector<std::string>(bool Doubts::*)> &doubtful,
                    std::vector<Remark>                                           &list)
    {
      for (const std::string &name : doubtful(&Doubts::capital_t))
        list.push_back({name +
                        " uses 'T', which is read as the time 't', and not as a temperature. "
                        "If you mean the time, write 't'; the unknown is 'u'."});
      for (const std::string &name : doubtful(&Doubts::u_is_constant))
        list.push_back({name + " uses 'u', which is read as the constant 'U'. If you mean the "
                               "unknown, rename the constant; if not, write 'U'."});
    }
  } // namespace

  std::string
  refinement_remedy(const SpatialDiscretization &discretization)
  {
    return discretization.is_steady() ?
             "Use more cells, a higher degree or Adaptivity" :
           discretization.settings.adaptivity.every > 0 ?
             "Use a higher degree, or a lower Adaptivity/Tolerance and more "
             "Adaptivity/Max unknowns" :
             "Use more cells, a higher degree, Adaptivity/Every, Mesh/Boundary "
             "refinements or Mesh/Refinement region";
  }

  void
  remark_on_domain(const Domain &domain, const Solution &solution, std::vector<Remark> &list)
  {
    list.insert(list.end(), domain.remarks.begin(), domain.remarks.end());
    remark_on_names([&](bool Doubts::*const doubt) { return domain.doubtful(doubt); }, list);
    if (!solution.step_warning.empty())
      list.push_back({solution.step_warning});
  }

  void
  remark_on_data(const SpatialDiscretization            &discretization,
                 const std::vector<const Coefficient *> &data,
                 std::vector<Remark>                    &list)
  {
    remark_on_names([&](bool Doubts::*const doubt) { return doubtful(data, doubt); }, list);
    for (const std::string &name : discretization.data_rules.unresolved(discretization.comm, data))
      list.push_back(
        {name + " has a pole, a spot where it is not a number, or more detail within one cell than "
                "can be followed, so its integral may be off. Mend it, or use more cells."});
  }
} // namespace xhdg::internal
