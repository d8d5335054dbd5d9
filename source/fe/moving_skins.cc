#include <xhdg/fe/cell_loop.h>
#include <xhdg/fe/moving_skins.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {
    /// As a share of the box; it is some thirty times the geometry's tolerance.
    constexpr double clearance = 1e-10;

    /// A wall that moves by less than so many times that in a step is at rest.
    constexpr double least_move = 10;

    /// The greatest outward speed of a wall that lies on a port, or zero.
    double
    speed_on(const Skeleton &skeleton, const Batch &batch, const int lane, const int port)
    {
      const WallMotion      &motion = *skeleton.motion;
      const int              face   = batch.face_of(port);
      const std::vector<int> near =
        motion.movers.walls_near(batch.box(lane).face(face), motion.time);
      if (near.empty())
        return 0;
      const Points           points = PortRule(batch, lane, port).points;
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
  wall_pace(const Context &context, const Skeleton &skeleton, const std::optional<double> time)
  {
    const auto pace_in = [&](const Batch &batch, const WallMotion *const other) {
      double area = 0;
      double sum  = 0;
      for (std::size_t s = 0; s < batch.skins().size(); ++s)
        if (const std::optional<CellWalls> &walls = batch.cut->walls; walls && walls->moves(s))
          {
            const Rule            &rule = batch.skins()[s].rule;
            const std::vector<Vec> velocities =
              walls->velocities(s, Points(context.layout.dim, batch.box(0), rule.points), other);
            area += rule.measure();
            for (int i = 0; i < rule.size(); ++i)
              sum += rule.weights[i] * std::abs(dot(velocities[i], rule.normals[i])) /
                     batch.width_along(rule.normals[i]);
          }
      return area > 0 ? sum / area : 0;
    };

    double pace = 0;
    context.comm.together([&] {
      const auto other = time ? std::make_unique<const WallMotion>(context.movers, *time) : nullptr;
      for (const Batch &batch : skeleton.batches)
        pace = std::max(pace, pace_in(batch, other.get()));
    });
    return context.comm.max(pace);
  }

  std::shared_ptr<const Skeleton>
  make_moving_skeleton(const Context  &context,
                       const Mesh     &mesh,
                       const double    time,
                       const double    dt,
                       const Interval &allowed)
  {
    std::shared_ptr<const Skeleton> skeleton = make_skeleton(context, mesh, time);
    const Vec                       sizes    = context.layout.box.sizes();
    const double                    gap      = clearance * sizes[longest_axis(sizes)];

    double slowest = HUGE_VAL;
    double growth  = 0;
    context.comm.together([&] {
      const auto take = [&](const double speed) {
        if (std::abs(speed) * dt > least_move * gap)
          slowest = std::min(slowest, std::abs(speed));
        return speed;
      };
      for (const BoundaryPort &port : skeleton->boundary_ports)
        growth += take(speed_on(*skeleton, skeleton->batches[port.batch], port.lane, port.port));
      for (const Batch &batch : skeleton->batches)
        for (int port = 0; port < batch.n_ports() && batch.cut; ++port)
          if (batch.is_below_interface(port))
            take(speed_on(*skeleton, batch, 0, port));
    });
    const double delay = gap / context.comm.min(slowest);
    if (delay == 0)
      return skeleton;

    // Where there is a choice, cells stay nearly whole and leave no slivers.
    const bool shrinks = context.comm.sum(growth) < -least_move * gap / dt;
    const bool is_later =
      time - delay < allowed.lower || (shrinks && time + delay <= allowed.upper);
    return make_skeleton(context, mesh, is_later ? time + delay : time - delay);
  }
} // namespace xhdg::internal
