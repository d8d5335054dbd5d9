#include <xhdg/internal/base/text.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/physics/coupling/unused_entries.h>
#include <xhdg/internal/physics/model/species.h>

#include <algorithm>
#include <functional>
#include <string>

namespace xhdg::internal
{
  namespace
  {
    /// The patch that is proposed for the end of a shape is this share of the box deep.
    constexpr double cap_depth = 1e-6;

    bool
    is_zero_vector(const std::array<Field, 3> &vector)
    {
      return vector[0].data().is(0) && vector[1].data().is(0) && vector[2].data().is(0);
    }

    /// What the cells hold, on all ranks. A count is positive for what is there.
    struct Presence
    {
      Presence(const CoupledSystem &coupled_system, const CutDoFHandler &dof_handler)
        : boundaries(coupled_system.domain.n_boundaries)
        , wetted_boundaries(boundaries)
        , materials(coupled_system.domain.n_materials())
      {
        const Domain &shape = coupled_system.domain;
        const auto    add   = [&](const int id, const int medium) {
          ++boundaries[id];
          if (coupled_system.flow != nullptr && !coupled_system.flow->fluid->is_solid(medium))
            ++wetted_boundaries[id];
        };
        for (const Batch &batch : dof_handler.batches)
          {
            for (const Batch::DoFRange &dofs : batch.dof_ranges)
              ++materials[shape.material_of[dofs.medium]];
            for (const ImmersedSurface &surface : batch.surfaces())
              if (surface.other < 0)
                add(surface.boundary, batch.dof_ranges[surface.piece].medium);
          }
        for (const BoundaryFacePiece &face_piece : dof_handler.boundary_face_pieces)
          if (const Batch &batch = dof_handler.batches[face_piece.batch];
              !(shape.has_axis() &&
                batch.box(face_piece.lane).face(batch.face_of(face_piece.face_piece)).upper[0] ==
                  0))
            add(face_piece.boundary,
                batch.dof_ranges[batch.piece_of(face_piece.face_piece)].medium);

        for (std::vector<double> *const counts : {&boundaries, &wetted_boundaries})
          {
            coupled_system.discretization().comm.sum(*counts);
            // A boundary acts through its patches too.
            for (const LevelSet &patch : shape.level_sets)
              for (const int parent : patch.parents)
                (*counts)[parent] += (*counts)[patch.id];
          }
        coupled_system.discretization().comm.sum(materials);
      }

      std::vector<double> boundaries;
      std::vector<double> wetted_boundaries;
      std::vector<double> materials;
    };

    struct EntryCheck
    {
      std::vector<Remark>
      run()
      {
        for (const std::unique_ptr<EquationBlock> &equation_block : coupled_system.equation_blocks)
          for (int field = 0; field < equation_block->discretization.element.n_scalars; ++field)
            {
              models.push_back(&equation_block->model_of(field));
              problems.push_back(problem_of(problem, models.back()->species));
            }

        check_level_sets();
        // For effective properties the conditions are the program's own.
        if (!settings.effective.diffusivity && !settings.effective.permeability)
          for (std::size_t b = 0; b < problem.boundaries.size(); ++b)
            {
              check_place(b);
              check_condition(b);
            }
        for (std::size_t j = 0; j < models.size(); ++j)
          {
            check_materials(problems[j]);
            check_capacity(problems[j], *models[j]);
          }
        check_point_sources();
        check_time();
        check_mesh();
        return list;
      }

      /// Species may share an entry, of which the user is told once.
      void
      say(const Remark &remark)
      {
        if (std::none_of(list.begin(), list.end(),
                         [&](const Remark &known) { return known.text == remark.text; }))
          list.push_back(remark);
      }

      /// Whether what is absent now may be there at another time.
      bool
      may_come(const LevelSet &level_set) const
      {
        if (!level_set.moves || level_set.field.callback ||
            level_set.freedom != LevelSet::Freedom::none)
          return level_set.moves || (shape.moves() && level_set.role == LevelSet::Role::patch);
        const Interval values = bounds_of(level_set.field.expression, shape.box, all_times);
        return !(level_set.role == LevelSet::Role::boundary ? values.upper < 0 : values.lower > 0);
      }

      void
      check_level_sets()
      {
        for (const LevelSet &level_set : shape.level_sets)
          {
            const bool is_material = level_set.role == LevelSet::Role::material;
            if ((is_material ? presence.materials : presence.boundaries)[level_set.id] > 0 ||
                may_come(level_set))
              continue;
            if (is_material)
              say({"Material " + in_quotes(shape.material_names[level_set.id]) +
                   " fills no cell. It lies where its level set is negative, unless a later "
                   "material covers it."});
            else
              say({"Boundary " + in_quotes(shape.boundary_names[level_set.id]) +
                   " touches no cell, so its condition has no effect. Check the sign and the place "
                   "of its " +
                   (level_set.parents.empty() ? "Level set." : "Where.")});
          }
      }

      /// The numbers of the boundaries that an entry is for. Those of 'box' are the sides that have
      /// no entry of their own.
      std::vector<int>
      numbers_of(const Boundary &entry) const
      {
        std::vector<int> numbers;
        for (int id = shape.has_axis() ? 1 : 0; id < shape.n_boundaries; ++id)
          {
            const auto is_its_entry = [&](const Boundary &other) {
              return lower_case(other.name) == lower_case(shape.boundary_names[id]);
            };
            if (is_its_entry(entry) ||
                (lower_case(entry.name) == "box" && id < 2 * shape.dim && shape.is_boundary(id) &&
                 std::none_of(problem.boundaries.begin(), problem.boundaries.end(), is_its_entry)))
              numbers.push_back(id);
          }
        return numbers;
      }

      /// Whether some species has a boundary, by its place in the problem, that passes a test.
      bool
      any_species(const std::size_t b, const std::function<bool(const Boundary &)> &test) const
      {
        return std::any_of(problems.begin(), problems.end(),
                           [&](const Problem &own) { return test(own.boundaries[b]); });
      }

      /// How to give a side's condition to the face of a shape that lies on that side.
      std::string
      remedy_for_side(const int side) const
      {
        const int         d     = side / 2;
        const std::string axis  = {"xyz"[d]};
        const double      depth = cap_depth * shape.box.size(d);
        const double      place =
          side % 2 == 0 ? shape.box.lower[d] + depth : shape.box.upper[d] - depth;
        const std::string where =
          side % 2 == 0 ? axis + (place < 0 ? " + " : " - ") + rounded_text(std::abs(place), 14) :
                          rounded_text(place, 14) + " - " + axis;
        return "A shape that ends on a side takes that side's place. Let it reach beyond the box, "
               "or give the condition to a patch that is 'Part of' its Boundary, with 'Where = " +
               where + "'.";
      }

      /// Of a side that the domain does not reach, and of a boundary that the fluid does not.
      void
      check_place(const std::size_t b)
      {
        const Boundary        &entry   = problem.boundaries[b];
        const std::string      name    = "Boundary " + in_quotes(entry.name);
        const std::vector<int> numbers = numbers_of(entry);
        const bool             is_box  = lower_case(entry.name) == "box";
        const auto             reaches = [&](const std::vector<double> &counts) {
          return std::any_of(numbers.begin(), numbers.end(), [&](const int id) {
            return counts[id] > 0 ||
                   coupled_system.discretization().movers.may_be_walled(
                                 id < 2 * shape.dim ? shape.box.face(id) : shape.box, all_times);
          });
        };

        // With no entry, a boundary would be a wall at rest to the flow.
        const bool acts_on_flow =
          coupled_system.flow != nullptr && entry.flow &&
          (entry.flow->condition != FlowCondition::velocity ||
           !is_zero_vector(entry.flow->velocity) || entry.flow->inflow_rate);
        const bool acts_on_u = any_species(b, [](const Boundary &own) {
          return own.condition != Condition::diffusive_flux || !own.value.data().is(0);
        });

        if (numbers.empty() && !is_box)
          {
            if (acts_on_flow && entry.flow.value().condition != FlowCondition::slip)
              say({name + " is the axis, which has no area, so its flow entries have no effect.",
                   true});
          }
        else if (reaches(presence.boundaries))
          {
            if (acts_on_flow && !reaches(presence.wetted_boundaries))
              say({name + " touches solids alone, so its flow entries have no effect. A Material "
                          "is a solid unless it has another Kind."});
          }
        else if ((acts_on_flow || acts_on_u) && numbers.empty())
          say({name + " stands for no side, since each is periodic or has an entry of its own, so "
                      "its condition has no effect.",
               true});
        else if ((acts_on_flow || acts_on_u) && numbers[0] < 2 * shape.dim)
          say({name + " touches no cell, so its condition has no effect. " +
               (is_box ? "It stands for the sides of the box, and a level set needs a condition of "
                         "its own." :
                         remedy_for_side(numbers[0]))});
      }

      /// Of data that belong to another kind of condition.
      void
      check_condition(const std::size_t b)
      {
        const Boundary   &entry = problem.boundaries[b];
        const std::string name  = "Boundary " + entry.name;
        if (any_species(b, [](const Boundary &own) { return !own.coefficient.data().is(1); }) &&
            !any_species(b, [](const Boundary &own) { return own.condition == Condition::robin; }))
          say({name + "/Coefficient has no effect, because it belongs to the Condition 'robin'. "
                      "Set that, or remove it."});
        if (coupled_system.flow == nullptr || !entry.flow)
          return;
        const bool is_open = entry.flow->condition == FlowCondition::pressure;
        if (is_open && !is_zero_vector(entry.flow->velocity))
          say({name + "/Flow velocity has no effect, because the Flow condition is 'pressure'. "
                      "Remove one of them."});
        if (!is_open && !entry.flow->pressure.data().is(0))
          say({name + "/Flow pressure has no effect, because it belongs to the Flow condition "
                      "'pressure'. Set that, or remove it."});
      }

      void
      check_materials(const Problem &own)
      {
        // A material inherits the Velocity of the fluid, which is no mistake.
        const auto factor_of = [](const Equation &equation) {
          return given_flow_factor(equation).value_or(0).data().expression;
        };
        for (const Material &material : own.materials)
          if (const Expression factor = factor_of(material.equation);
              material.kind == MaterialKind::solid && !factor.is(0) &&
              factor.hash() != factor_of(own.equation).hash())
            say({"Material " + in_quotes(material.name) +
                 " has the flow in its Velocity, but it is a solid, and nothing flows in it. Set "
                 "its Kind to 'fluid' or 'porous'."});
        for (const Material &material : own.materials)
          if (material.kind != MaterialKind::solid && coupled_system.flow == nullptr)
            say({"Material " + material.name +
                   "/Kind has no effect, because no flow is computed. Set Flow/Model.",
                 true});
      }

      void
      check_capacity(const Problem &own, const Model &model)
      {
        const std::string &name              = model.media[0].capacity.label();
        const Coefficient &flow_factor       = model.media[0].flow_factor;
        const bool         has_capacity      = !own.equation.capacity.data().is(1);
        const auto         has_specific_heat = [](const Material &material) {
          return material.equation.specific_heat.has_value();
        };
        if (!own.equation.specific_heat && !has_capacity &&
            (flow_factor.data().expression.is(1) || !is_steady) &&
            std::any_of(own.materials.begin(), own.materials.end(), has_specific_heat))
          say({"A Material has a Specific heat or a Substance, but the space outside all materials "
               "has none, so its heat capacity is 1. Give Equation a Substance, or a Specific heat "
               "and a Density."});
        if (own.equation.specific_heat && !own.equation.density && own.flow.density == 1 &&
            (!is_steady || model.media[0].has_velocity()))
          say({"There is a Specific heat but no Density, which is taken to be 1.", true});
        if (has_capacity && flow_factor.data().expression.is(1))
          return say(
            {name + (is_steady ? " has no effect in a steady run, since it" : " is not 1, and") +
               " multiplies du/dt alone. If the flow carries heat of that capacity, write "
               "it before the flow too, as in 'Velocity = 4.2e6 * flow', or give a Specific heat "
               "in its place.",
             !is_steady});
        // A factor before the flow is the capacity, which then does act.
        if (!is_steady || !flow_factor.is_zero())
          return;
        if (has_capacity)
          return say({name + " has no effect in a steady run, since it multiplies du/dt alone. " +
                        (model.media[0].has_velocity() ?
                           "If the Velocity is a plain speed, multiply it by the capacity." :
                           "For a run in time, set Time/End time."),
                      true});
        for (const Material &material : own.materials)
          if (!material.equation.capacity.data().is(1))
            say({"Material " + material.name +
                   "/Capacity has no effect in a steady run, since it multiplies du/dt alone. For "
                   "a run in time, set Time/End time.",
                 true});
      }

      void
      check_point_sources()
      {
        for (std::size_t i = 0; i < problem.point_sources.size(); ++i)
          if (std::all_of(problems.begin(), problems.end(), [&](const Problem &own) {
                return own.point_sources[i].strength.data().is(0);
              }))
            say({"Point source " + in_quotes(problem.point_sources[i].name) +
                   " gives off nothing; set its Strength.",
                 true});
      }

      /// Of what only a run in time would use.
      void
      check_time()
      {
        if (!is_steady)
          return;
        const TimeSettings &time = settings.time;
        if (time.step > 0 || time.tolerance > 0 || time.max_step > 0 ||
            time.order != TimeSettings().order)
          say({"The entries of Time have no effect, because the run is steady. For a run in time, "
               "set Time/End time.",
               true});
        for (const std::unique_ptr<EquationBlock> &equation_block : coupled_system.equation_blocks)
          for (const Coefficient *const datum : equation_block->data())
            if (depends_on(datum->data().expression, time_variable))
              say({datum->label() + " depends on t, which is taken as 0, because the run is "
                                    "steady. For a run in time, set Time/End time.",
                   true});
      }

      void
      check_mesh()
      {
        const AdaptivitySettings &adaptivity = settings.adaptivity;
        if (adaptivity.cycles == 0 && adaptivity.every == 0 && adaptivity.tolerance > 0)
          say({std::string("Adaptivity/Tolerance has no effect, because the mesh is never adapted. "
                           "Set Adaptivity/") +
                 (is_steady ? "Cycles." : "Every."),
               true});

        const MeshSettings &mesh = settings.mesh;
        if (!mesh.refinement_region && mesh.region_refinements > MeshSettings().region_refinements)
          say({"Mesh/Region refinements has no effect; set Mesh/Refinement region too.", true});
        if (mesh.refinement_region && !mesh.refinement_region->data().callback &&
            bounds_of(mesh.refinement_region->data().expression, shape.box).lower >= 0)
          say({"Mesh/Refinement region has no effect, because it is negative nowhere in the box. "
               "Write it as a level set, such as 'x - 0.5', and not as a comparison.",
               true});
        if (mesh.boundary_refinements > 0 && shape.level_sets.empty() && shape.n_media() == 1)
          say({"Mesh/Boundary refinements has no effect, because it refines at level sets, and "
               "there is none. For the sides of the box, use Mesh/Refinement region.",
               true});
        if (settings.discretization.length_scale > 0 &&
            settings.discretization.scheme != Scheme::classic)
          say({"Discretization/Length scale has no effect, because it belongs to the Scheme "
               "'classic'. Set that, or remove it.",
               true});
      }

      const Problem       &problem;
      const Settings      &settings;
      const CoupledSystem &coupled_system;
      const Presence       presence;

      const Domain  &shape     = coupled_system.domain;
      const bool     is_steady = settings.time.end_time == 0;
      const Interval all_times = {0, settings.time.end_time};

      /// For each species that is solved for, its model and the problem as it sees it.
      std::vector<const Model *> models   = {};
      std::vector<Problem>       problems = {};
      std::vector<Remark>        list     = {};
    };
  } // namespace

  std::vector<Remark>
  remarks_on_unused_entries(const Problem       &problem,
                            const Settings      &settings,
                            const CoupledSystem &coupled_system,
                            const CutDoFHandler &dof_handler)
  {
    return EntryCheck{problem, settings, coupled_system, {coupled_system, dof_handler}}.run();
  }
} // namespace xhdg::internal
