#include <xhdg/base/text.h>
#include <xhdg/physics/general/jumping_laws.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {
    /// A step reaches over so many Gauss points to either side.
    constexpr double points_in_step = 3;
    /// Where a species is all but uniform, it reaches over this share of its size.
    constexpr double least_width = 1e-6;
  } // namespace

  const Coefficient *
  jumping_law(const GeneralTransport &physics)
  {
    for (const Coefficient *const law : physics.data_in_time())
      {
        const auto has_as_capacity = [&](const Model &model) {
          return std::any_of(model.media.begin(), model.media.end(),
                             [&](const Medium &medium) { return law == &medium.capacity; });
        };
        if (may_jump_with_unknowns(law->data().expression) &&
            std::none_of(physics.book.models.begin(), physics.book.models.end(), has_as_capacity))
          return law;
      }
    return nullptr;
  }

  ConvergenceError
  with_hint_of_jumps(const ConvergenceError &error, const GeneralTransport &physics)
  {
    const Coefficient *const law = jumping_law(physics);
    if (law == nullptr)
      return error;
    return ConvergenceError{error.what() + (". " + law->label()) +
                            " switches with the unknowns; if it jumps there, the equations may "
                            "have no solution, so smooth it with tanh"};
  }

  JumpWidths
  resolved_widths(const GeneralTransport &physics, const Solution &solution, const double factor)
  {
    const Skeleton &skeleton  = *solution.skeleton;
    CellField       variation = values_of(solution);
    double          volume    = 0;
    for (const Batch &batch : skeleton.batches)
      for (const Batch::Slot &slot : batch.slots)
        {
          volume += slot.volume * batch.lanes();
          for (int field = 0; field < skeleton.n_scalars; ++field)
            std::fill_n(&variation[batch.number](0, slot.u_of(field)), batch.lanes(), 0.);
        }
    volume                          = physics.context.comm.sum(volume);
    const std::vector<double> norms = norms_of(physics.context.comm, skeleton, variation);
    const std::vector<double> sizes = norms_of(physics.context.comm, skeleton, values_of(solution));

    // A linear function changes across a cell by sqrt(12) times its deviation from its mean there.
    const double steps = points_in_step * std::sqrt(12.) / (physics.context.element.degree + 1);
    JumpWidths   widths;
    for (int field = 0; field < skeleton.n_scalars; ++field)
      widths[first_species + physics.model_of(field).species] =
        factor * std::max(steps * norms[field], least_width * sizes[field]) / std::sqrt(volume);
    return widths;
  }

  std::string
  smoothing_note(const GeneralTransport &physics)
  {
    std::vector<std::string> widths;
    widths.reserve(physics.context.element.n_scalars);
    for (int field = 0; field < physics.context.element.n_scalars; ++field)
      widths.push_back(
        rounded_text(physics.book.jump_widths().at(first_species + physics.model_of(field).species),
                     2) +
        " in " + physics.context.fields[field].name);
    return jumping_law(physics)->label() +
           " jumps with the unknowns, and Newton's method found no solution with so sharp a law. "
           "Each such jump has been smoothed over " +
           join(widths, " and ") +
           " to either side. More cells narrow that; to choose the width, write the law with tanh.";
  }
} // namespace xhdg::internal
