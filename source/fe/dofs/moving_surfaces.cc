#include <xhdg/internal/fe/bases/cell_loop.h>
#include <xhdg/internal/fe/dofs/moving_surfaces.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {
    /// As a share of the box; it is some thirty times the geometry's tolerance.
    constexpr double clearance = 1e-10;

    /// A wall that moves by less than so many times that in a step is at rest.
    constexpr double least_move = 10;

    /// The step of the differences for a curvature, as a share of a cell.
    constexpr double curvature_step = 1e-4;

    /// The greatest outward speed of a wall that lies on a face piece, or zero.
    double
    speed_on(const CutDoFHandler &dof_handler,
             const Batch         &batch,
             const int            lane,
             const int            face_piece)
    {
      const WallMotion      &motion = *dof_handler.motion;
      const int              face   = batch.face_of(face_piece);
      const std::vector<int> near =
        motion.movers.walls_near(batch.box(lane).face(face), motion.time);
      if (near.empty())
        return 0;
      const Points           points = FacePieceRule(batch, lane, face_piece).points;
      const std::vector<int> walls  = motion.walls_at(near, points);
      if (std::count(walls.begin(), walls.end(), -1) > 0)
        return 0;
      double fastest = 0;
      for (const Vec &velocity : motion.velocities(walls[0], points))
        if (const double speed = dot(velocity, face_normal(face));
            std::abs(speed) > std::abs(fastest))
          fastest = speed;
      return fastest;
    }
  } // namespace

  double
  wall_pace(const SpatialDiscretization &discretization,
            const CutDoFHandler         &dof_handler,
            const std::optional<double>  time)
  {
    const auto pace_in = [&](const Batch &batch, const WallMotion *const other) {
      double area = 0;
      double sum  = 0;
      for (std::size_t s = 0; s < batch.surfaces().size(); ++s)
        if (const std::optional<CellWalls> &walls = batch.cut->walls; walls && walls->moves(s))
          {
            const Rule            &rule       = batch.surfaces()[s].rule;
            const std::vector<Vec> velocities = walls->velocities(
              s, Points(discretization.layout.dim, batch.box(0), rule.points), other);
            area += rule.measure();
            for (int i = 0; i < rule.size(); ++i)
              sum += rule.weights[i] * std::abs(dot(velocities[i], rule.normals[i])) /
                     batch.width_along(rule.normals[i]);
          }
      return area > 0 ? sum / area : 0;
    };

    double pace = 0;
    discretization.comm.together([&] {
      const auto other =
        time ? std::make_unique<const WallMotion>(discretization.movers, *time) : nullptr;
      for (const Batch &batch : dof_handler.batches)
        pace = std::max(pace, pace_in(batch, other.get()));
    });
    return discretization.comm.max(pace);
  }

  std::vector<double>
  curvatures_of(const LevelSet &level_set,
                const Batch    &batch,
                const Points   &points,
                const bool      is_axisymmetric)
  {
    const Callback held      = level_set.field.callback.value().held_at(batch.geometry->time);
    const auto     normal_at = [&](const Vec &x) {
      const Vec gradient = held.gradient(x);
      return (1 / norm(gradient)) * gradient;
    };
    std::vector<double> curvatures(points.size());
    for (int i = 0; i < points.size(); ++i)
      {
        for (int d = 0; d < points.dim; ++d)
          {
            const Vec step = curvature_step * batch.size[d] * face_normal(2 * d + 1);
            curvatures[i] +=
              (normal_at(points[i] + step) - normal_at(points[i] - step))[d] / (2 * step[d]);
          }
        curvatures[i] += is_axisymmetric ? normal_at(points[i])[0] / points[i][0] : 0;
      }
    return curvatures;
  }

  std::shared_ptr<const CutDoFHandler>
  make_moving_dof_handler(const SpatialDiscretization &discretization,
                          const Mesh                  &mesh,
                          const double                 time,
                          const double                 dt,
                          const Interval              &allowed)
  {
    std::shared_ptr<const CutDoFHandler> dof_handler = make_dof_handler(discretization, mesh, time);
    const Vec                            sizes       = discretization.layout.box.sizes();
    const double                         gap         = clearance * sizes[longest_axis(sizes)];

    double slowest = HUGE_VAL;
    double growth  = 0;
    discretization.comm.together([&] {
      const auto take = [&](const double speed) {
        if (std::abs(speed) * dt > least_move * gap)
          slowest = std::min(slowest, std::abs(speed));
        return speed;
      };
      for (const BoundaryFacePiece &face_piece : dof_handler->boundary_face_pieces)
        growth += take(speed_on(*dof_handler, dof_handler->batches[face_piece.batch],
                                face_piece.lane, face_piece.face_piece));
      for (const Batch &batch : dof_handler->batches)
        for (int face_piece = 0; face_piece < batch.n_face_pieces() && batch.cut; ++face_piece)
          if (batch.is_below_interface(face_piece))
            take(speed_on(*dof_handler, batch, 0, face_piece));
    });
    const double delay = gap / discretization.comm.min(slowest);
    if (delay == 0)
      return dof_handler;

    // Where there is a choice, cells stay nearly whole and leave no slivers.
    const bool shrinks = discretization.comm.sum(growth) < -least_move * gap / dt;
    const bool is_later =
      time - delay < allowed.lower || (shrinks && time + delay <= allowed.upper);
    return make_dof_handler(discretization, mesh, is_later ? time + delay : time - delay);
  }
} // namespace xhdg::internal
