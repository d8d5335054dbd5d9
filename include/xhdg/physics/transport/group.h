#pragma once

#include <xhdg/physics/transport/closure.h>
#include <xhdg/results/results.h>
#include <xhdg/solvers/physics.h>

namespace xhdg::internal
{
  /// One cell's share of a boundary, at its quadrature points.
  struct BoundarySample
  {
    int           boundary;
    const Batch  &batch;
    int           lane;
    int           piece;
    const Rule   &rule;
    SurfaceValues values;
    /// Null on a face.
    const Skin *skin = nullptr;

    Points
    points() const
    {
      return skin != nullptr ?
               batch.points_on(*skin, rule) :
               Points(batch.element->dim, batch.box(lane), rule.points, rule.normals);
    }
  };

  /// Species that are solved for together, with what a Run asks about their solution. All of that
  /// is collective.
  class Group : public Physics
  {
  public:
    using Physics::Physics;

    virtual const Model &
    model_of(int field) const = 0;

    /// Evaluates the coefficients and data on a mesh, which throws InputError at a NaN or a wrong
    /// sign.
    virtual void
    check_data(const std::shared_ptr<const Skeleton> &skeleton) = 0;

    /// For each species, all but the resolution.
    virtual std::vector<Results>
    figures(const Solution &solution) const = 0;

    /// The solution keeps it.
    virtual Resolution
    resolution(const Solution &solution) const = 0;

    /// For each species, given its figures.
    virtual std::vector<std::vector<Remark>>
    remarks(const Solution &solution, const std::vector<Results> &results) const = 0;

    /// Visits this rank's share of all boundaries.
    virtual void
    sample_boundaries(const Solution                                    &solution,
                      int                                                field,
                      const std::function<void(const BoundarySample &)> &visit) const = 0;

    std::vector<std::string>
    output_names() const override;

    OutputRows
    output_values(const Batch            &batch,
                  const BatchState       &state,
                  int                     lane,
                  int                     piece,
                  const std::vector<Vec> &points) const override;

    /// For each species, its trace and its flux.
    std::vector<std::string>
    boundary_output_names() const override;

    std::vector<const Coefficient *>
    data_in_time() const override;

    double
    growth_rate() const override;
  };

  Unknown
  unknown_of(const Model &model);

  /// Makes the estimates of several species or groups those of one solution. Each counts relative
  /// to its own energy, and the sum is in the units of the greatest.
  void
  combine_estimates(const std::vector<const Solution *> &parts, Solution &whole);
} // namespace xhdg::internal
