#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/expression/lookup.h>
#include <xhdg/internal/physics/free/body_placing.h>

#include <atomic>

namespace xhdg::internal
{
  namespace
  {
    /// What a PoseLookup returns. Each is followed by its derivative, where one is needed.
    enum PoseKind : std::uint8_t
    {
      of_position,
      of_velocity,
      of_matrix,
      of_matrix_rate,
      of_spin
    };

    /// Bounds over a span of time come from so many samples, and are widened by this share of their
    /// width.
    constexpr int    n_pose_samples = 4;
    constexpr double pose_margin    = 0.1;

    class PoseLookup : public Lookup
    {
    public:
      /// A position is brought into the range `period`, unless that has no width.
      PoseLookup(std::shared_ptr<const Trajectory> trajectory,
                 const std::uint64_t               identity,
                 const int                         kind,
                 const int                         index,
                 const Interval                   &period)
        : Lookup(mixed(identity, std::uint64_t(9) * kind + index))
        , trajectory(std::move(trajectory))
        , identity(identity)
        , kind(kind)
        , index(index)
        , period(period)
      {
        makes_shapes = false;
      }

      double
      value(const Vec &arguments) const override
      {
        const Pose pose(*trajectory, arguments[0]);
        if (kind == of_position)
          return pose.position[index] -
                 (period.width() > 0 ?
                    period.width() *
                      std::floor((pose.position[index] - period.lower) / period.width()) :
                    0);
        if (kind == of_velocity || kind == of_spin)
          return (kind == of_spin ? pose.spin : pose.velocity)[index];
        const Vec column = pose.rotation(face_normal(2 * (index % 3) + 1));
        return (kind == of_matrix ? column : cross(pose.spin, column))[index / 3];
      }

      Interval
      bounds(const Box &arguments) const override
      {
        Interval range = Interval::empty();
        range.include(value(arguments.lower));
        for (int k = 1; k <= n_pose_samples && arguments.spans(0); ++k)
          range.include(value(arguments.at({double(k) / n_pose_samples, 0, 0})));
        return {range.lower - pose_margin * range.width(),
                range.upper + pose_margin * range.width()};
      }

      Expression
      slope(const Expression &call, const int argument) const override
      {
        if (argument > 0 || (kind != of_position && kind != of_matrix))
          return 0;
        return Expression::look_up(
          std::make_shared<const PoseLookup>(trajectory, identity, kind + 1, index, period),
          call.argument(0));
      }

    private:
      std::shared_ptr<const Trajectory> trajectory;
      std::uint64_t                     identity;
      int                               kind;
      int                               index;
      Interval                          period;
    };

    /// A number less the nearest multiple of a period. Its jumps lie outside the body, and must cut
    /// no cell.
    class NearestImage : public Lookup
    {
    public:
      explicit NearestImage(const double period)
        : Lookup(mixed(std::uint64_t(of_spin), period))
        , period(period)
      {
        makes_shapes = false;
      }

      double
      value(const Vec &arguments) const override
      {
        return std::remainder(arguments[0], period);
      }

      Interval
      bounds(const Box &arguments) const override
      {
        const double lower = value(arguments.lower);
        return lower + arguments.size(0) < period / 2 ? Interval{lower, lower + arguments.size(0)} :
                                                        Interval{-period / 2, period / 2};
      }

      Expression
      slope(const Expression & /*call*/, const int argument) const override
      {
        return argument == 0 ? 1 : 0;
      }

    private:
      double period;
    };

    std::uint64_t
    new_identity()
    {
      static std::atomic<std::uint64_t> count = 0;
      return mixed(++count, pi);
    }
  } // namespace

  Pose::Pose(const Trajectory &trajectory, const double time)
  {
    std::array<double, n_numbers> state{};
    std::array<double, n_numbers> rate{};
    trajectory.evaluate(time, state.data(), rate.data());
    std::copy_n(state.begin(), 3, position.begin());
    std::copy_n(state.begin() + 3, 4, rotation.q.begin());
    std::copy_n(rate.begin(), 3, velocity.begin());
    spin = rotation.spin_at(&rate[3]);
  }

  BodyPlacing::BodyPlacing(const Layout     &layout,
                           const RigidShape &shape,
                           const bool        turns,
                           const Vec        &offset)
    : trajectory(std::make_shared<Trajectory>(
        std::vector<double>{shape.centroid[0], shape.centroid[1], shape.centroid[2], 1, 0, 0, 0},
        std::vector<double>()))
    , box(layout.box)
    , centroid(shape.centroid - offset)
    , has_images(shape.has_images)
    , turns(turns)
    , identity(new_identity())
  {
  }

  Expression
  BodyPlacing::in_time(const int kind, const int index) const
  {
    if (kind != of_position && kind != of_velocity && !turns)
      return kind == of_matrix && index % 4 == 0 ? 1 : 0;
    const Interval period = kind == of_position && has_images[index] ?
                              Interval{box.lower[index], box.upper[index]} :
                              Interval{};
    return Expression::look_up(
      std::make_shared<const PoseLookup>(trajectory, identity, kind, index, period),
      Expression::variable(var_t));
  }

  Expression
  BodyPlacing::carried(const Expression &formula, const int sign) const
  {
    const int dim = box.dimension();
    // The coordinates stand aside as inputs, so that none is replaced within another.
    Expression moved = formula;
    for (int d = 0; d < dim; ++d)
      moved = substituted(moved, d, Expression::variable(first_input + d));
    for (int d = 0; d < dim; ++d)
      {
        Expression place = centroid[d];
        for (int e = 0; e < dim; ++e)
          place = place + in_time(of_matrix, 3 * e + d) *
                            (Expression::variable(e) - in_time(of_position, e));
        moved = substituted(moved, first_input + d, place);
      }
    for (int d = 0; d < dim; ++d)
      if (const Expression one = moved; has_images[d])
        for (const double shift : {-box.size(d), box.size(d)})
          moved = Expression::make(sign > 0 ? Op::min : Op::max, moved,
                                   substituted(one, d, Expression::variable(d) + shift));
    return moved;
  }

  std::array<Expression, 3>
  BodyPlacing::arm() const
  {
    std::array<Expression, 3> r;
    for (int d = 0; d < box.dimension() && turns; ++d)
      {
        r[d] = Expression::variable(d) - in_time(of_position, d);
        if (has_images[d])
          r[d] = Expression::look_up(std::make_shared<const NearestImage>(box.size(d)), r[d]);
      }
    return r;
  }

  std::array<Expression, 3>
  BodyPlacing::velocity() const
  {
    const std::array<Expression, 3> r = arm();
    std::array<Expression, 3>       v;
    for (int d = 0; d < box.dimension(); ++d)
      v[d] = in_time(of_velocity, d) + in_time(of_spin, (d + 1) % 3) * r[(d + 2) % 3] -
             in_time(of_spin, (d + 2) % 3) * r[(d + 1) % 3];
    return v;
  }
} // namespace xhdg::internal
