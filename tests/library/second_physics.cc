// A physics that the library has never heard of, written as docs/architecture.md says.

#include <xhdg/fe/sampler.h>
#include <xhdg/hdg/evaluation.h>
#include <xhdg/io/checkpoint.h>
#include <xhdg/solvers/system.h>
#include <xhdg/solvers/time_stepper.h>

#include "helpers.h"

#include <unistd.h>

namespace xhdg::internal::testing
{
  namespace
  {
    /**
     * Two species that diffuse and turn into each other: du_i/dt - div(nu_i grad u_i) + k (u_i -
     * u_j) = f_i. Both are given on all boundaries, except that the second has no flux through the
     * top.
     */
    class Exchange : public Physics
    {
    public:
      static constexpr std::array<double, 2> nu = {1, 0.25};
      static constexpr double                k  = 30;

      /// The sources and the boundary values are those of these solutions.
      Exchange(const Layout                     &layout,
               const std::array<std::string, 2> &formulas,
               const Settings                   &settings)
        : Physics(layout, unknowns(layout), settings, MPI_COMM_WORLD)
      {
        const std::array<Expression, 2> u = {
          Field::formula(formulas[0], layout.dim).data().expression,
          Field::formula(formulas[1], layout.dim).data().expression};
        for (const int i : {0, 1})
          {
            Expression f = u[i].derivative(var_t) + k * (u[i] - u[1 - i]);
            for (int d = 0; d < layout.dim; ++d)
              f = f - nu[i] * u[i].derivative(d).derivative(d);
            exact[i]  = {{u[i]}, "u"};
            source[i] = {{f}, "f"};
          }
      }

      // (q / nu, w) + (grad u, w) + <û - u, w.n> = 0
      // (shift u + k (u - u'), v) - (q, grad v) + <F, v> = (f, v),   F = q.n + tau (u - û)
      void
      weak_form(const Batch &batch,
                const int    lane,
                const double shift,
                CellMatrix  &form) const override
      {
        for (const int i : {0, 1})
          {
            for (int piece = 0; piece < batch.n_pieces(); ++piece)
              {
                const Batch::Slot &slot = batch.slots[piece];
                Matrix             mass(slot.basis->size(), slot.basis->size());
                for (int j = 0; j < mass.rows(); ++j)
                  mass(j, j) = slot.volume;
                form.add(form.u(piece, i), form.u(piece, i), mass, shift + k);
                form.add(form.u(piece, i), form.u(piece, 1 - i), mass, -k);
                for (int d = 0; d < context.layout.dim; ++d)
                  {
                    const Matrix derivative = slot.basis->derivative(d);
                    form.add(form.q(piece, d, i), form.q(piece, d, i), mass, 1 / nu[i]);
                    form.add(form.q(piece, d, i), form.u(piece, i), derivative,
                             slot.volume / batch.size[d]);
                    form.add(form.u(piece, i), form.q(piece, d, i), derivative.t(),
                             -slot.volume / batch.size[d]);
                  }
              }
            for (const Skin &skin : batch.skins())
              add_surface(batch, skin.piece, i, skin.rule, form);
            for (int port = 0; port < batch.n_ports(); ++port)
              {
                const PortRule rule(batch, lane, port);
                const int      piece = batch.piece_of(port);
                add_surface(batch, piece, i, rule.rule, form);
                form.add(
                  form.u_and_q(piece, i), form.trace(port, i),
                  product(
                    weighted(functions(batch, piece, rule.rule, -tau(batch, i)), rule.rule).t(),
                    rule.trace_values));
                const Matrix m = weighted(rule.trace_values, rule.rule);
                form.add(form.trace(port, i), form.u_and_q(piece, i),
                         product(m.t(), functions(batch, piece, rule.rule, tau(batch, i))), -1);
                form.add(form.trace(port, i), form.trace(port, i),
                         product(m.t(), rule.trace_values), tau(batch, i));
              }
          }
      }

      Load
      load(const Batch &batch, Scratch &scratch) const override
      {
        Load load(batch);
        for (const int i : {0, 1})
          {
            for (Sampler at(batch, scratch); at.next();)
              {
                at.evaluate(source[i], scratch.values[0]);
                at.integrate(scratch.values[0], at.u(load.cell, i));
              }
            for (const Skin &skin : batch.skins())
              {
                const std::vector<double> g =
                  exact[i](Points(context.layout.dim, batch.box(0), skin.rule.points));
                const Matrix moments = product(
                  {g.data(), 1, skin.rule.size(), 1},
                  weighted(functions(batch, skin.piece, skin.rule, -tau(batch, i)), skin.rule));
                int column = 0;
                for (const int row : CellMatrix(batch).u_and_q(skin.piece, i))
                  load.cell(0, row) -= moments(0, column++);
              }
          }
        return load;
      }

      Matrix
      boundary_load(const Batch &batch, const BoundaryPort &port) const override
      {
        const PortRule rule(batch, port.lane, port.port);
        const int      m = context.element.n_trace();
        Matrix         load(2 * m, 1);
        for (const int i : {0, 1})
          if (context.fields[i].is_fixed_on[port.boundary])
            add(load.block(i * m, 0, m, 1), rule.project(exact[i](rule.points)));
        return load;
      }

      bool
      is_uniform(int /*medium*/) const override
      {
        return shares_solvers;
      }

      void
      set_time(const double time) override
      {
        for (const int i : {0, 1})
          {
            exact[i].set_time(time);
            source[i].set_time(time);
          }
      }

      bool
      load_depends_on_time() const override
      {
        return true;
      }

      /// The L2 error of one field.
      double
      error(const Solution &solution, const int field) const
      {
        double  sum = 0;
        Scratch scratch;
        auto &[computed, right, unused, spare] = scratch.values;
        for (const Batch &batch : solution.skeleton->batches)
          for (Sampler at(batch, scratch, Sampler::Accuracy::fine); at.next();)
            {
              at.evaluate(at.u(solution.states[batch.number].u, field), computed);
              at.evaluate(exact[field], right);
              add(computed, right, -1);
              multiply_entries(computed, computed);
              std::vector<double> squares(batch.lanes());
              at.add_integrals(computed, squares.data());
              sum = std::accumulate(squares.begin(), squares.end(), sum);
            }
        return std::sqrt(context.comm.sum(sum));
      }

      bool shares_solvers = true;

    private:
      static std::vector<Unknown>
      unknowns(const Layout &layout)
      {
        std::vector<Unknown> both = {{"a", std::vector<bool>(layout.n_boundaries, true)},
                                     {"b", std::vector<bool>(layout.n_boundaries, true)}};
        both[1].is_fixed_on[3]    = false;
        return both;
      }

      static double
      tau(const Batch &batch, const int field)
      {
        return nu[field] / batch.size[0];
      }

      static Matrix
      weighted(Matrix table, const Rule &rule)
      {
        scale_rows(table, rule.weights.data());
        return table;
      }

      /// factor u + q.n at a rule's points, with a column for each of u_and_q().
      static Matrix
      functions(const Batch &batch, const int piece, const Rule &rule, const double factor)
      {
        const Basis &basis = *batch.slots[piece].basis;
        const Matrix u     = basis.values(rule.points);
        Matrix       table(rule.size(), basis.size() + batch.element->dim * basis.n_flux());
        add(table.column_range(0, basis.size()), u, factor);
        for (int d = 0; d < batch.element->dim; ++d)
          for (int j = 0; j < basis.n_flux(); ++j)
            for (int i = 0; i < rule.size(); ++i)
              table(i, basis.size() + d * basis.n_flux() + j) = u(i, j) * rule.normals[i][d];
        return table;
      }

      /// <q.n + tau u, v> - <u, w.n>
      static void
      add_surface(
        const Batch &batch, const int piece, const int field, const Rule &rule, CellMatrix &form)
      {
        const Matrix v = weighted(batch.slots[piece].basis->values(rule.points), rule);
        form.add(form.u(piece, field), form.u_and_q(piece, field),
                 product(v.t(), functions(batch, piece, rule, tau(batch, field))));
        form.add(form.u_and_q(piece, field), form.u(piece, field),
                 product(functions(batch, piece, rule, 0).t(), v), -1);
      }

      std::array<Coefficient, 2> exact;
      std::array<Coefficient, 2> source;
    };

    Layout
    box_with_hole(const int dim)
    {
      Layout layout(Box::unit(dim));
      layout.add_boundary(
        Field::formula(dim == 2 ? "-ball(0.45, 0.4, 0.21)" : "-ball(0.45, 0.4, 0.5, 0.21)", dim)
          .data(),
        "the hole");
      return layout;
    }

    Settings
    on_cells(const int n)
    {
      Settings settings;
      settings.mesh.cells    = {n, n, n};
      settings.solver.method = Method::iterative;
      return settings;
    }

    std::shared_ptr<const Skeleton>
    skeleton_of(const Physics &physics)
    {
      return make_skeleton(physics.context, *Mesh::create(physics.context));
    }

    TEST(SecondPhysics, ConvergesOnAnyRanks)
    {
      std::vector<std::array<double, 2>> errors;
      for (const int n : {8, 16})
        {
          Exchange physics(box_with_hole(2), {"sin(3*x + y)", "exp(x) * cos(pi*y)"}, on_cells(n));
          const Solution solution = solve_steady(physics, skeleton_of(physics));
          errors.push_back({physics.error(solution, 0), physics.error(solution, 1)});
          EXPECT_EQ(physics.context.solver().method, Method::iterative);
          EXPECT_LE(physics.context.solver().iterations, 25);
        }
      for (const int field : {0, 1})
        EXPECT_GT(std::log2(errors[0][field] / errors[1][field]), 2.8);
    }

    TEST(SecondPhysics, ReproducesPolynomialsOnHangingFacesAndIn3DOnAnyRanks)
    {
      for (const int dim : {2, 3})
        for (const Method method : {Method::iterative, Method::direct})
          {
            Settings settings               = on_cells(dim == 2 ? 5 : 2);
            settings.mesh.refinement_region = Field::formula("x - 0.3", dim);
            settings.solver.method          = method;
            Exchange physics(box_with_hole(dim), {"x*y - 2", "3*x + (y - 1)^2"}, settings);
            physics.shares_solvers  = method == Method::direct;
            const Solution solution = solve_steady(physics, skeleton_of(physics));
            EXPECT_LT(physics.error(solution, 0) + physics.error(solution, 1), 1e-10);
            EXPECT_NEAR(extrema(physics.context, solution, 1).upper, 4, 1e-9);
            EXPECT_NEAR(
              point_values(physics.context, solution, {{0.9, 0.5, 0}}, 1)[0].value_or(NAN), 2.95,
              1e-9);
          }
    }

    TEST(SecondPhysics, StepsInTimeAndWritesItsFilesOnAnyRanks)
    {
      Settings settings                         = on_cells(4);
      settings.time                             = {1, 0.1, 4, 1e-8};
      const std::array<std::string, 2> formulas = {"x*y*sin(2*t)", "(x + (y - 1)^2) * t^2"};
      Exchange                         physics(box_with_hole(2), formulas, settings);
      const Communicator              &comm = physics.context.comm;
      const Path folder = comm.broadcast(std::filesystem::temp_directory_path() /
                                         numbered("xhdg-exchange", getpid(), 1));
      comm.on_root([&] { prepare_directory(folder); });

      TimeStepper first(physics, skeleton_of(physics));
      while (first.solution.time < 0.5)
        first.step(0.5);
      write_checkpoint(folder / "half", physics.context, first, false, {});

      TimeStepper second(physics, skeleton_of(physics));
      second.solution =
        read_solution(folder / "half", physics.context, second.solution.skeleton).first;
      while (!second.is_finished())
        second.step();
      EXPECT_LT(physics.error(second.solution, 0) + physics.error(second.solution, 1), 1e-8);

      FieldFiles files(folder);
      files.write({{&physics, &second.solution}}, second.solution, 1);
      std::ostringstream text;
      text << std::ifstream(folder / files.volume.at(0).second).rdbuf();
      EXPECT_CONTAINS(text.str(), "Name=\"a\"");
      EXPECT_CONTAINS(text.str(), "Name=\"b\"");
      comm.sum(0.);
      comm.on_root([&] { std::filesystem::remove_all(folder); });
    }
  } // namespace
} // namespace xhdg::internal::testing
