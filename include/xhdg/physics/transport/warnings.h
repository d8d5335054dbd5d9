#pragma once

#include <xhdg/physics/transport/measure.h>
#include <xhdg/physics/transport/variation.h>

namespace xhdg::internal
{

  /// The resolution from which the mesh counts as too coarse.
  constexpr double coarse_resolution = 0.1;

  /// What makes a mesh finer, as the start of a sentence.
  std::string
  refinement_remedy(const Context &context);

  /// Of doubtful names, data that the cells miss, and steps that are too long. Collective.
  void
  remark_on_input(const Transport     &transport,
                  const DataRules     &rules,
                  const Solution      &solution,
                  std::vector<Remark> &list);

  void
  remark_on_resolution(const Context       &context,
                       const Variation     &variation,
                       const Resolution    &resolution,
                       std::vector<Remark> &list);

  void
  remark_on_balance(const Context       &context,
                    const Variation     &variation,
                    double               balance,
                    std::vector<Remark> &list);

  /// What a user should know about a solution. Collective.
  std::vector<Remark>
  remarks_on(const Transport  &transport,
             const Solution   &solution,
             const Results    &results,
             const Resolution &resolution);
} // namespace xhdg::internal
