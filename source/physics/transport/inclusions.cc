#include <xhdg/internal/physics/transport/inclusions.h>

namespace xhdg::internal
{
  namespace
  {
    /// Below this contrast, round-off costs the fluxes no more than their last eight digits anyway.
    constexpr double least_contrast = 2e6;

    /// Contrasts are split at their geometric middle, but never more than half of this below the
    /// top.
    constexpr double greatest_contrast = 1e14;
  } // namespace

  Contrast::Contrast(const Model &model, const FieldScales &scales)
  {
    // These are all that carries u, each as a diffusivity.
    const double        length          = norm(model.box.sizes());
    std::vector<double> advecting_flows = scales.least_transports;
    double              top             = 0;
    for (std::size_t m = 0; m < model.media.size(); ++m)
      {
        top = std::max(
          top, std::isfinite(scales.least_diffusivities[m]) ? scales.least_diffusivities[m] : 0);
        if (model.media[m].contact_resistance > 0)
          advecting_flows.push_back(length / model.media[m].contact_resistance);
      }
    for (const BoundaryCondition &boundary : model.boundaries)
      if (boundary.uniform_transfer() > 0)
        advecting_flows.push_back(length * boundary.uniform_transfer());
    const double bottom = *std::min_element(advecting_flows.begin(), advecting_flows.end());
    if (!(top > least_contrast * bottom))
      return;

    threshold        = std::sqrt(top) * std::sqrt(std::max(bottom, top / greatest_contrast));
    soft_diffusivity = bottom;
    for (const double advecting_flow : advecting_flows)
      if (advecting_flow <= threshold)
        soft_diffusivity = std::max(soft_diffusivity, advecting_flow);
  }

  void
  for_each_given_value(
    const Model                 &model,
    const SpatialDiscretization &discretization,
    const CutDoFHandler         &dof_handler,
    const std::function<void(const Batch &, int, int, const BoundaryCondition &, double)> &visit)
  {
    const auto sample = [&](const Batch &batch, const int lane, const int piece, const int boundary,
                            const auto &rule_of) {
      const BoundaryCondition &condition = model.boundaries[boundary];
      if (condition.value.has_unknowns() || !condition.draws_to_value())
        return;
      const Coefficient &value = condition.is_exact ?
                                   model.media[batch.dof_ranges[piece].medium].exact_solution :
                                   condition.value;
      if (const Rule &rule = rule_of(); rule.size() > 0)
        visit(batch, lane, piece, condition,
              value(Points(model.dim, batch.box(lane), {rule.points[0]}, {rule.normals[0]}))[0]);
    };
    discretization.comm.together([&] {
      for (const BoundaryFacePiece &face_piece : dof_handler.boundary_face_pieces)
        {
          const Batch &batch = dof_handler.batches[face_piece.batch];
          sample(batch, face_piece.lane, batch.piece_of(face_piece.face_piece), face_piece.boundary,
                 [&] { return FacePieceRule(batch, face_piece.lane, face_piece.face_piece).rule; });
        }
      for (const Batch &batch : dof_handler.batches)
        for (const ImmersedSurface &surface : batch.surfaces())
          if (surface.other < 0)
            sample(batch, 0, surface.piece, surface.boundary,
                   [&]() -> const Rule & { return surface.rule; });
    });
  }

  void
  set_given_levels(const EquationBlock &equation_block,
                   const CutDoFHandler &dof_handler,
                   Inclusions          &inclusions)
  {
    for (Inclusions::OfField &own : inclusions.fields)
      {
        own.given_levels.assign(own.parts.size(), -HUGE_VAL);
        for_each_given_value(
          equation_block.model_of(own.field), equation_block.discretization, dof_handler,
          [&](const Batch &batch, const int lane, const int piece,
              const BoundaryCondition &condition, const double value) {
            own.parts.for_each_in(batch.number, [&](const ConnectedComponents::Member &m) {
              if (m.lane == lane && m.piece == piece && condition.fixes_value())
                own.given_levels[m.part] =
                  std::max(own.given_levels[m.part], value / own.factors[m.dofs->medium]);
            });
          });
        equation_block.discretization.comm.max(own.given_levels);
      }
  }

  std::shared_ptr<Inclusions>
  find_inclusions(const EquationBlock            &equation_block,
                  const Solution                 &solution,
                  const std::vector<FieldScales> &scales)
  {
    const CutDoFHandler &dof_handler = *solution.dof_handler;
    auto                 inclusions  = std::make_shared<Inclusions>();
    for (int field = 0; field < equation_block.n_species(); ++field)
      {
        const Model   &model = equation_block.model_of(field);
        const Contrast contrast(model, scales[field]);
        if (std::isinf(contrast.threshold))
          continue;
        ConnectedComponents::Criteria criteria{{},
                                               norm(model.box.sizes()) / contrast.threshold,
                                               std::vector<bool>(model.media.size()),
                                               std::vector<bool>(model.boundaries.size()),
                                               field};
        criteria.interface_resistance_of = [&](const double interface_resistance, const int medium,
                                               const int other) {
          return model.resistance(interface_resistance, medium, other);
        };
        std::vector<double> factors;
        for (std::size_t m = 0; m < model.media.size(); ++m)
          {
            const double       nu         = scales[field].least_diffusivities[m];
            const Coefficient &solubility = model.media[m].solubility;
            criteria.includes.push_back(std::isfinite(nu) && nu > contrast.threshold);
            factors.push_back(solubility.is_uniform() ? solubility.uniform_value() : 1);
          }
        inclusions->fields.push_back({field,
                                      {equation_block.discretization.comm, dof_handler, criteria},
                                      factors,
                                      contrast.soft_diffusivity});
      }
    if (inclusions->fields.empty())
      return nullptr;

    // A constraint is as stiff as a cell's coupling to its neighbours.
    set_given_levels(equation_block, dof_handler, *inclusions);
    for (Inclusions::OfField &own : inclusions->fields)
      own.stiffness = own.parts.sum([&](const ConnectedComponents::Member &m) {
        return m.is_first && std::isinf(own.given_levels[m.part]) ?
                 coupling_strength(equation_block, solution, dof_handler.batches[m.batch], m.lane,
                                   m.piece, own.field) :
                 0;
      });
    return inclusions;
  }
} // namespace xhdg::internal
