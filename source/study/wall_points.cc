#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/hdg/evaluators.h>
#include <xhdg/internal/study/wall_points.h>

namespace xhdg::internal
{
  namespace
  {
    /// A level set is regular at a point of its wall if it vanishes within this share of a cell,
    /// and has the wall's normal within this angle.
    constexpr double greatest_offset = 1e-5;
    constexpr double greatest_angle  = 0.02;
    /// A kink is looked for this share of a cell beyond the rim of each sector.
    constexpr double beyond_rim = 1e-4;
    /// A point counts as at rest if it moves by less than this share of the greatest move.
    constexpr double least_move_share = 1e-4;

    bool
    holds_data(const FieldData &field)
    {
      return find_part(field.expression,
                       [](const Expression &part) { return part.op() == Op::lookup; })
        .has_value();
    }

    /// Collects the operands of a union or an intersection that differ between two formulas.
    void
    collect_changed(const Expression &from, const Expression &to, std::vector<Expression> &parts)
    {
      if (from.hash() == to.hash())
        return;
      if (const Op op = from.op();
          op != to.op() || (op != Op::min && op != Op::max && op != Op::negate))
        return parts.push_back(from);
      for (int i = 0; i < arity(from.op()); ++i)
        collect_changed(from.argument(i), to.argument(i), parts);
    }
  } // namespace

  WallPoints::WallPoints(const CoupledSystem                                       &coupled_system,
                         const Solution                                            &solution,
                         const std::vector<std::shared_ptr<const WallSensitivity>> &sensitivities,
                         const std::vector<Vec>                                    &singular_points)
    : coupled_system(coupled_system)
    , domain(coupled_system.domain)
    , n_figures(sensitivities.size())
    , points(domain.level_sets.size())
  {
    level_sets.reserve(points.size());
    for (const LevelSet &level_set : domain.level_sets)
      level_sets.emplace_back(level_set, domain.dim);

    const CutDoFHandler &dof_handler = *solution.dof_handler;
    const auto           points_of   = [&](const Batch &batch, Scratch             &/*scratch*/) {
      PointLists lists(points.size());
      const bool is_near =
        std::any_of(singular_points.begin(), singular_points.end(), [&](const Vec &x) {
          return batch.box(0).widened(0.5 * batch.size).contains(x);
        });
      for (const ImmersedSurface &surface : batch.surfaces())
        {
          const Place               place = place_of(batch, surface);
          const Rule               &rule  = surface.rule;
          std::vector<Point> *const list  = add_points(batch, 0, place, rule,
                                                      spreads_total(place) ? with_total :
                                                                   is_near ? near_point :
                                                                             smooth,
                                                                   lists);
          if (list == nullptr)
            continue;
          for (const std::shared_ptr<const WallSensitivity> &sensitivity : sensitivities)
            {
              const std::vector<double> values = sensitivity ?
                                                               (*sensitivity)(batch.number, surface, rule) :
                                                               std::vector<double>(rule.size());
              for (int i = 0; i < rule.size(); ++i)
                {
                  Point &point = list->end()[i - rule.size()];
                  point.weights.push_back(std::isnan(values[i]) ? 0 : rule.weights[i] * values[i]);
                  point.kind = std::isnan(values[i]) ? irregular : point.kind;
                }
            }
          if (dof_handler.geometry->may_have_corner(batch.box(0)))
            add_corners(batch, surface, lists);
        }
      for (int face_piece = 0; face_piece < batch.n_face_pieces(); ++face_piece)
        if (batch.is_below_interface(face_piece))
          add_points(batch, 0,
                                 {Place::surface, batch.dof_ranges[batch.piece_of(face_piece)].medium, -1, -1,
                      batch.outer_medium(face_piece)},
                                 FacePieceRule(batch, 0, face_piece).rule, on_face, lists);
      for (const BoundaryFacePiece &own : boundary_face_pieces_of(dof_handler, batch))
        add_points(batch, own.lane, place_of(batch, own),
                               FacePieceRule(batch, own.lane, own.face_piece).rule, on_face, lists);
      return lists;
    };
    cell_loop(coupled_system.discretization().comm, dof_handler.batches, points_of,
              [&](const Batch & /*batch*/, PointLists &lists) {
                for (std::size_t k = 0; k < lists.size(); ++k)
                  std::move(lists[k].begin(), lists[k].end(), std::back_inserter(points[k]));
              });
    for (const std::vector<Point> &own : points)
      {
        std::vector<Vec> places(own.size());
        std::transform(own.begin(), own.end(), places.begin(), std::mem_fn(&Point::place));
        all_places.emplace_back(domain.dim, Box::unit(domain.dim), places);
      }
  }

  std::vector<WallPoints::Point> *
  WallPoints::add_points(const Batch &batch,
                         const int    lane,
                         const Place &place,
                         const Rule  &rule,
                         const Kind   kind,
                         PointLists  &lists) const
  {
    const int carrier = carrier_of(domain, place);
    if (carrier < 0)
      return nullptr;
    const Points              places(domain.dim, batch.box(lane), rule.points);
    const std::vector<double> values    = level_sets[carrier].value(places);
    const std::vector<Vec>    gradients = level_sets[carrier].gradients(places);
    for (int i = 0; i < rule.size(); ++i)
      {
        const double slope = dot(gradients[i], rule.normals[i]);
        const bool   is_regular =
          std::abs(values[i]) < greatest_offset * norm(batch.size) * std::abs(slope) &&
          norm(gradients[i] - slope * rule.normals[i]) < greatest_angle * std::abs(slope);
        lists[carrier].push_back(
          {places[i], slope, is_regular || kind == corner ? kind : irregular, {}});
      }
    return &lists[carrier];
  }

  void
  WallPoints::add_corners(const Batch           &batch,
                          const ImmersedSurface &surface,
                          PointLists            &lists) const
  {
    const Place place   = place_of(batch, surface);
    const int   carrier = carrier_of(domain, place);
    const Box   cell    = batch.box(0);
    // A wall may pass a periodic side, and meet the axis.
    const auto is_in_box = [&](const Vec &x) {
      for (int d = 0; d < domain.dim; ++d)
        if (!domain.periodic[d] && (x[d] > domain.box.upper[d] ||
                                    (x[d] < domain.box.lower[d] && !(d == 0 && domain.has_axis()))))
          return false;
      return true;
    };
    for (std::size_t s = 0; s < surface.sectors.size(); ++s)
      {
        const Sector &sector = surface.sectors[s];
        const Vec     middle = sector.sample();
        for (const Vec &rim : sector.grid(3))
          {
            // The step goes on in the tangent plane.
            const Vec inner   = sector.clamped(rim + beyond_rim * (middle - rim));
            const Vec normal  = surface.signs[s] * sector.normal(inner, cell);
            Vec       outward = stretched(rim - middle, cell.sizes());
            outward -= dot(outward, normal) * normal;
            if (!(norm(outward) > 0))
              continue;
            const Vec beyond =
              cell.at(rim) + (beyond_rim * norm(cell.sizes()) / norm(outward)) * outward;
            const Points both(domain.dim, Box::unit(domain.dim), {cell.at(inner), beyond});
            const Vec    gradient = level_sets[carrier].gradients(both)[1];
            bool         is_smooth =
              is_in_box(beyond) && norm(cross(gradient, normal)) < greatest_angle * norm(gradient);
            for (int other = 0; other < int(level_sets.size()) && is_smooth; ++other)
              if (other != carrier)
                {
                  const std::vector<double> values = level_sets[other].value(both);
                  is_smooth                        = (values[0] < 0) == (values[1] < 0);
                }
            if (!is_smooth)
              add_points(batch, 0, place, {{inner}, {0}, {normal}}, corner, lists);
          }
      }
  }

  bool
  WallPoints::spreads_total(const Place &place) const
  {
    const auto has_supply = [&](const Model &model) {
      const auto in_medium = [&](const int medium) {
        return medium >= 0 && !model.supplies[domain.material_of[medium]].is(0);
      };
      return in_medium(place.medium) || in_medium(place.other) ||
             (place.boundary >= 0 && model.boundaries[place.boundary].supply);
    };
    for (const std::unique_ptr<EquationBlock> &block : coupled_system.equation_blocks)
      if (std::any_of(block->transport->models.begin(), block->transport->models.end(), has_supply))
        return true;
    return coupled_system.flow != nullptr && place.boundary >= 0 &&
           coupled_system.flow->fluid->walls[place.boundary].inlet;
  }

  std::vector<const WallPoints::Point *>
  WallPoints::points_moved(const std::size_t k, const FieldData &from, const FieldData &to) const
  {
    std::vector<Expression> parts;
    collect_changed(from.expression, to.expression, parts);
    Expression nearest = from.callback || to.callback ? 0 : HUGE_VAL;
    for (const Expression &part : parts)
      nearest = Expression::make(Op::min, nearest, absolute(part));
    const std::vector<double>  values = Program({nearest}).values_at(all_places[k], 0);
    const double               offset = greatest_offset * norm(domain.box.sizes());
    std::vector<const Point *> moved;
    for (std::size_t i = 0; i < values.size(); ++i)
      if (const Point &point = points[k][i];
          point.kind >= corner || !(values[i] > offset * std::abs(point.slope)))
        moved.push_back(&point);
    return moved;
  }

  WallMove
  WallPoints::move(const std::vector<FieldData> &from, const std::vector<FieldData> &to) const
  {
    const Communicator &comm = coupled_system.discretization().comm;
    WallMove            found{0, {}, std::vector<double>(n_figures)};
    // For each kind of point, the greatest distance that one moves.
    std::vector<double> distances(irregular + 1);
    bool                is_read = false;
    comm.together([&] {
      for (std::size_t k = 0; k < points.size(); ++k)
        {
          if (points[k].empty() ||
              (!from[k].callback && from[k].expression.hash() == to[k].expression.hash()))
            continue;
          is_read                                = is_read || holds_data(from[k]);
          const std::vector<const Point *> moved = points_moved(k, from[k], to[k]);
          if (moved.empty())
            continue;
          std::vector<Vec> places(moved.size());
          std::transform(moved.begin(), moved.end(), places.begin(), std::mem_fn(&Point::place));
          const Points              all(domain.dim, Box::unit(domain.dim), places);
          const std::vector<double> before = Coefficient(from[k], domain.level_sets[k].name)(all);
          const std::vector<double> after  = Coefficient(to[k], domain.level_sets[k].name)(all);
          for (std::size_t i = 0; i < places.size(); ++i)
            {
              const Point &point    = *moved[i];
              const double distance = point.kind == irregular || point.slope == 0 ?
                                        0 :
                                        (before[i] - after[i]) / point.slope;
              // A level set that jumps at its wall does not show how far that moves.
              distances[point.kind] =
                std::max(distances[point.kind], point.kind == irregular ? 1 : std::abs(distance));
              for (std::size_t f = 0; f < point.weights.size(); ++f)
                found.changes[f] += point.weights[f] * distance;
            }
        }
    });
    comm.max(distances);
    comm.sum(found.changes);
    found.distance = std::max(
      {distances[smooth], distances[near_point], distances[with_total], distances[on_face]});

    const std::array<std::string, irregular + 1> obstacles = {
      "",
      "it moves a wall beside a probe or a peak",
      "it changes the shape over which a supply or an inflow is spread",
      "it moves a wall that lies on faces of the mesh",
      "it moves a corner or an edge",
      "it moves a wall whose level set or data are not smooth there"};
    for (int kind = near_point; kind <= irregular; ++kind)
      if (distances[kind] > (kind == irregular ? 0 : least_move_share * found.distance))
        found.obstacle = obstacles[kind];
    if (comm.any(is_read))
      found.obstacle = "it moves a shape from a file";
    return found;
  }
} // namespace xhdg::internal
