// random_shapes [COUNT [FIRST]] solves on the shapes with the seeds FIRST to FIRST + COUNT - 1, and
// prints each that is refused, misses a linear solution, or has another volume than solid.cc finds.
// Each is solved twice: with data that vary, and with uniform ones, which need no rules in volumes.
// Under mpirun the ranks share the shapes.

#include <xhdg/simulation.h>

#include "solid.h"

#include <deal.II/base/mpi.h>

#include <iostream>
#include <random>
#include <sstream>

namespace random_shapes
{
  namespace
  {
    constexpr double solution_tolerance = 1e-8;

    /// That of the estimated error of q, which also sees the pieces that no probe is in. It is the
    /// root of a sum in which
    /// the slivers at a contact count by their volume, so it shows the root of the geometry's
    /// tolerance.
    constexpr double flux_tolerance = 1e-3;

    /// That of the independent volume, in 2D and 3D.
    constexpr std::array<double, 2> volume_tolerances = {1e-8, 2e-6};

    /// Every fifth seed is in 3D. Every third has solids that touch, lie on mesh planes, or both.
    class Trial
    {
    public:
      explicit Trial(const unsigned seed)
        : engine(seed)
      {
        shape.dim          = seed % 5 == 4 ? 3 : 2;
        cells              = shape.dim == 2 ? 2 + pick(15) : 2 + pick(4);
        const bool touches = seed % 3 == 0 && seed % 9 != 0;
        is_on_mesh         = seed % 3 == 0 && seed % 9 != 3;
        for (int count = 2 + pick(shape.dim == 2 ? 4 : 2); count > 0; --count)
          shape.solids.push_back(touches && !shape.solids.empty() ? neighbor(shape.solids.back()) :
                                                                    any_solid());
        shape.solids[0].is_taken = false;
        role                     = pick(3);
        condition                = xhdg::Condition(pick(4));
      }

      /// What is wrong, or nothing.
      std::string
      run() const
      {
        const double tolerance = volume_tolerances[shape.dim - 2];
        const double inside    = shape.volume(tolerance);
        // A shape that is empty or fills the box cannot be the boundary of a domain.
        const bool         is_material = role == 0 || inside < 1e-4 || inside > 1 - 1e-4;
        const std::string  level_set   = (is_material || role == 1 ? "" : "-") + shape.level_set();
        std::ostringstream fault;
        for (const bool is_uniform : {false, true})
          {
            const char *const kind = is_uniform ? " with uniform data; " : "; ";
            try
              {
                const xhdg::Results results = shape.dim == 2 ?
                                                solve<2>(level_set, is_material, is_uniform) :
                                                solve<3>(level_set, is_material, is_uniform);
                const double        found   = is_material ?
                                                results.materials[0].volume :
                                                (role == 1 ? results.volume : 1 - results.volume);
                if (!(std::abs(found - inside) <= tolerance))
                  fault << "the volume is off by " << found - inside << kind;
                if (const double error = results.errors.value_or(xhdg::Errors{1}).u;
                    !(error <= solution_tolerance))
                  fault << "the error of u is " << error << kind;
                if (is_uniform && !(results.resolution <= flux_tolerance))
                  fault << "the resolution is " << results.resolution << kind;
                if (!(results.balance <= solution_tolerance))
                  fault << "the balance is " << results.balance << kind;
              }
            catch (const std::runtime_error &error)
              {
                fault << error.what() << kind;
              }
          }
        if (fault.tellp() > 0)
          fault << shape.dim << "D, " << cells << " cells, "
                << (is_material ? "material " : "boundary ") << level_set;
        return fault.str();
      }

    private:
      double
      uniform(const double least, const double most)
      {
        return least + (most - least) * double(engine()) / double(std::mt19937::max());
      }

      int
      pick(const int count)
      {
        return int(engine() % unsigned(count));
      }

      /// On the mesh, a multiple of half a cell.
      double
      length(const double least, const double most)
      {
        const double value = uniform(least, most);
        return is_on_mesh ? std::max(std::round(2 * cells * value), 1.) / (2 * cells) : value;
      }

      Point
      direction(const bool along_an_axis)
      {
        Point v{};
        for (int d = 0; d < shape.dim && !along_an_axis; ++d)
          v[d] = uniform(-1, 1);
        if (along_an_axis)
          {
            const int axis = pick(shape.dim);
            v[axis]        = 2 * pick(2) - 1;
          }
        const double size = std::hypot(v[0], v[1], v[2]);
        return {v[0] / size, v[1] / size, v[2] / size};
      }

      Solid
      any_solid()
      {
        Solid        solid{Solid::Kind(pick(3)), {}, {}, length(0.06, 0.3), pick(3) == 0};
        const Point  axis = direction(is_on_mesh && pick(4) > 0);
        const double span = length(0.2, 0.7);
        for (int d = 0; d < shape.dim; ++d)
          {
            solid.a[d] = solid.kind == Solid::Kind::box ? length(0.05, 0.6) : length(0.2, 0.8);
            solid.b[d] =
              solid.a[d] + (solid.kind == Solid::Kind::box ? length(0.1, 0.5) : span * axis[d]);
          }
        return solid;
      }

      /// A solid that touches another from outside, or is taken from it and touches it from inside.
      Solid
      neighbor(const Solid &other)
      {
        Solid  solid   = any_solid();
        Point  normal  = direction(is_on_mesh || other.kind == Solid::Kind::box);
        Point  contact = other.a;
        Point  axis{};
        double reach = other.radius;
        for (int d = 0; d < shape.dim; ++d)
          axis[d] = other.b[d] - other.a[d];
        if (other.kind == Solid::Kind::box)
          {
            reach = 0;
            for (int d = 0; d < shape.dim; ++d)
              contact[d] += axis[d] * (1 + normal[d]) / 2;
          }
        if (other.kind == Solid::Kind::cylinder)
          normal = across(axis);

        if (solid.kind == Solid::Kind::box)
          {
            // It stands on the point of contact with a corner, or with a face.
            for (int d = 0; d < shape.dim; ++d)
              {
                const double size = solid.b[d] - solid.a[d];
                const double from = other.kind == Solid::Kind::box && normal[d] == 0 ?
                                      other.b[d] :
                                      contact[d] + reach * normal[d];
                solid.a[d] =
                  from - (normal[d] < 0 ? size : (normal[d] == 0 ? size * pick(2) / 2 : 0));
                solid.b[d] = solid.a[d] + size;
              }
            return solid;
          }
        // Cylinders lie side by side, and so touch along a line.
        if (other.kind != Solid::Kind::cylinder)
          axis = across(normal);
        const double span = other.kind == Solid::Kind::cylinder ? 1 : length(0.2, 0.6);
        const double lead = pick(2) / 2.;
        for (int d = 0; d < shape.dim; ++d)
          {
            solid.a[d] =
              contact[d] + (reach + (solid.is_taken ? -solid.radius : solid.radius)) * normal[d];
            if (solid.kind == Solid::Kind::cylinder)
              solid.a[d] -= lead * span * axis[d];
            else if (other.kind == Solid::Kind::cylinder)
              solid.a[d] += lead * axis[d];
            solid.b[d] = solid.a[d] + span * axis[d];
          }
        return solid;
      }

      /// A unit vector at right angles to another.
      Point
      across(const Point &v)
      {
        for (;;)
          {
            Point        w = direction(is_on_mesh);
            const double share =
              (v[0] * w[0] + v[1] * w[1] + v[2] * w[2]) / (v[0] * v[0] + v[1] * v[1] + v[2] * v[2]);
            for (int d = 0; d < 3; ++d)
              w[d] -= share * v[d];
            if (const double size = std::hypot(w[0], w[1], w[2]); size > 0.3)
              return {w[0] / size, w[1] / size, w[2] / size};
          }
      }

      xhdg::Problem
      problem_on(const std::string &level_set, const bool is_material, const bool is_uniform) const
      {
        using xhdg::Field;
        const int         dim = shape.dim;
        const std::string u   = dim == 2 ? "1 + x - 2*y" : "1 + x - 2*y + z/2";
        xhdg::Problem     problem;
        xhdg::Boundary    box{"box", {}, "", {}, xhdg::Condition::dirichlet, Field::exact()};
        xhdg::Boundary    wall{"shape",       Field::formula(level_set, dim), "", {}, condition,
                            Field::exact()};
        if (is_uniform)
          {
            // The flow runs along the level sets of u, and Robin's coefficient is 1.
            problem.equation.velocity = {is_material ? 0 : 0.4, is_material ? 0 : 0.2, 0};
            const bool is_fixed =
              condition == xhdg::Condition::dirichlet || condition == xhdg::Condition::neumann;
            box.value      = Field::formula(u, dim);
            wall.condition = is_fixed ? xhdg::Condition::dirichlet : xhdg::Condition::robin;
            wall.value =
              is_fixed ?
                box.value :
                Field::formula(u + (dim == 2 ? " + nx - 2*ny" : " + nx - 2*ny + nz/2"), dim);
          }
        else
          {
            problem.equation.exact_solution = Field::formula(u, dim);
            problem.equation.source         = Field::exact();
            problem.equation.reaction       = 1;
            problem.equation.velocity       = {0.3, 0.2, 0.1};
          }
        problem.boundaries.push_back(box);
        if (is_material)
          {
            problem.materials.push_back(
              {"shape", Field::formula(level_set, dim), problem.equation});
            problem.materials[0].equation.diffusivity = is_uniform ? 1 : 7;
          }
        else
          problem.boundaries.push_back(wall);
        return problem;
      }

      /// With uniform data, the error of u is the largest on a lattice.
      template <int dim>
      xhdg::Results
      solve(const std::string &level_set, const bool is_material, const bool is_uniform) const
      {
        xhdg::Settings settings;
        settings.mesh.cells            = {cells, cells, cells};
        settings.discretization.degree = dim == 2 ? 2 : 1;
        xhdg::Simulation<dim> simulation(problem_on(level_set, is_material, is_uniform), settings,
                                         MPI_COMM_SELF);
        simulation.run();
        xhdg::Results results = simulation.results();
        if (!is_uniform)
          return results;

        constexpr int                   n = dim == 2 ? 20 : 7;
        std::vector<dealii::Point<dim>> points(dim == 2 ? n * n : n * n * n);
        for (int i = 0; i < int(points.size()); ++i)
          for (int d = 0, rest = i; d < dim; ++d, rest /= n)
            points[i][d] = (rest % n + 0.437) / n;
        const std::vector<std::optional<double>> values = simulation.values(points);
        results.errors                                  = xhdg::Errors{};
        for (std::size_t i = 0; i < points.size(); ++i)
          {
            const double u =
              1 + points[i][0] - 2 * points[i][1] + (dim == 2 ? 0 : points[i][dim - 1] / 2);
            results.errors->u = std::max(results.errors->u, std::abs(values[i].value_or(u) - u));
          }
        return results;
      }

      std::mt19937 engine;
      Shape        shape;
      int          cells      = 0;
      bool         is_on_mesh = false;
      /// 0 for a material, 1 for the domain, 2 for a void.
      int             role      = 0;
      xhdg::Condition condition = xhdg::Condition::dirichlet;
    };
  } // namespace
} // namespace random_shapes

int
main(int argc, char **argv)
{
  namespace MPI = dealii::Utilities::MPI;
  try
    {
      const MPI::MPI_InitFinalize mpi(argc, argv, 1);
      const unsigned              count    = argc > 1 ? std::stoul(argv[1]) : 10000;
      const unsigned              first    = argc > 2 ? std::stoul(argv[2]) : 0;
      unsigned                    n_faults = 0;
      double                      slowest  = 0;
      for (unsigned seed = first + MPI::this_mpi_process(MPI_COMM_WORLD); seed < first + count;
           seed += MPI::n_mpi_processes(MPI_COMM_WORLD))
        {
          const double      start = MPI_Wtime();
          const std::string fault = random_shapes::Trial(seed).run();
          slowest                 = std::max(slowest, MPI_Wtime() - start);

          if (fault.empty())
            continue;
          std::cout << "Seed " + std::to_string(seed) + ": " + fault + "\n" << std::flush;
          ++n_faults;
        }
      n_faults = MPI::sum(n_faults, MPI_COMM_WORLD);
      slowest  = MPI::max(slowest, MPI_COMM_WORLD);
      if (MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
        std::cout << n_faults << " of " << count << " shapes went wrong. The slowest took "
                  << slowest << " s.\n";
      return n_faults == 0 ? 0 : 1;
    }
  catch (const std::exception &error)
    {
      std::cerr << "Usage: random_shapes [COUNT [FIRST]] (" << error.what() << ")\n";
      return 2;
    }
}
