#pragma once

#include <xhdg/physics/general/general_transport.h>

namespace xhdg::internal
{
  // The Sites of a batch, each with its Place.

  using SiteVisitor = std::function<void(Site &, const Place &)>;

  constexpr int all_lanes = -1;

  /// All lanes of a whole batch take the grid. With Element::fine, the sites have the functions of
  /// u*.
  void
  for_each_volume_site(const Batch       &batch,
                       int                lane,
                       const GridTable   &grid,
                       const SiteVisitor &visit);

  void
  for_each_port_site(const Batch &batch, int lane, const SiteVisitor &visit);

  /// With the rule that it has been given, which follows rough boundary data.
  void
  for_each_skin_site(
    const GeneralTransport                                                       &physics,
    const Batch                                                                  &batch,
    const std::function<void(Site &, const Place &, const Skin &, const Rule &)> &visit);

  /// All of the above. With Purpose::reduced_equations, the collocation points too.
  void
  for_each_site(const GeneralTransport &physics,
                Purpose                 purpose,
                const Batch            &batch,
                int                     lane,
                const SiteVisitor      &visit);

  Place
  place_of(const Batch &batch, const Skin &skin);

  Place
  place_of(const Batch &batch, const BoundaryPort &port);

  /// The rule that follows the boundary data of all fields.
  PortRule
  port_rule(const GeneralTransport &physics, const Batch &batch, const BoundaryPort &port);

  Rule
  skin_rule(const GeneralTransport &physics, const Batch &batch, const Skin &skin);

  /// What a state has of u, q and u*. Its fluxes belong to the u that the bounds have not moved.
  BatchVector
  coefficients_of(const Batch &batch, const BatchState &state, bool for_fluxes = false);

  /// The same with the traces.
  BatchVector
  coefficients_of(const GeneralTransport &physics,
                  const Batch            &batch,
                  const Solution         &solution,
                  bool                    for_fluxes = false);

  /// What the fluxes at the faces fail to cancel by, as a trace vector. It is right in the blocks
  /// whose mark is positive. Collective.
  std::vector<double>
  trace_residuals(const GeneralTransport    &physics,
                  const Solution            &solution,
                  const std::vector<double> &marks);

  /// For each field, nu at one point of a piece.
  Law::Values
  diffusivities(const GeneralTransport &physics,
                const Batch            &batch,
                const BatchState       &state,
                int                     lane,
                int                     piece);

  /// For each field, their range over the domain, from one cell of each batch. Media in which the
  /// field does not move are left out, so a range may be empty. Collective.
  std::vector<Interval>
  diffusivity_ranges(const GeneralTransport &physics, const Solution &solution);

  /// The range of the mean rates at which the species react where they do not move. Rates of zero
  /// are left out, so it may be empty. Collective.
  Interval
  immobile_reaction_rates(const GeneralTransport &physics, const Solution &solution);

  /// The integrals of a law's reports over each piece of a batch: a row for each, and a column
  /// for each lane or piece.
  Matrix
  piece_integrals(const GeneralTransport &physics,
                  const Purpose           purpose,
                  const Batch            &batch,
                  const BatchVector      &y,
                  const GridTable        &grid);

  /// The moments of a weak form in the volume, each over its piece's volume: the coefficients of
  /// its projection.
  BatchVector
  projection(const GeneralTransport &physics,
             Purpose                 purpose,
             const Batch            &batch,
             const BatchVector      &y,
             bool                    is_collocated = false);
} // namespace xhdg::internal
