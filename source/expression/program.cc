#include <xhdg/internal/expression/lookup.h>
#include <xhdg/internal/expression/program.h>

#include <functional>
#include <unordered_map>

namespace xhdg::internal
{
  Points::Points(const int               dim,
                 const Box              &box,
                 const std::vector<Vec> &unit_points,
                 const std::vector<Vec> &unit_normals)
  {
    assign(dim, box, unit_points.data(), int(unit_points.size()));
    for (int d = 0; d < 3; ++d)
      {
        normals[d].resize(unit_normals.size());
        for (std::size_t i = 0; i < unit_normals.size(); ++i)
          normals[d][i] = unit_normals[i][d];
      }
  }

  void
  Points::assign(const int new_dim, const Box &box, const Vec *unit_points, const int count)
  {
    dim   = new_dim;
    lanes = count;
    shape = {1, 1, 1};
    for (int d = 0; d < 3; ++d)
      {
        normals[d].clear();
        coordinates[d].resize(count);
        for (int i = 0; i < count; ++i)
          coordinates[d][i] = box.lower[d] + unit_points[i][d] * box.size(d);
      }
  }

  std::vector<double>
  Points::wall_speeds() const
  {
    std::vector<double> speeds(wall_velocities.size());
    for (std::size_t i = 0; i < speeds.size(); ++i)
      speeds[i] = dot(wall_velocities[i], {normals[0][i], normals[1][i], normals[2][i]});
    return speeds;
  }

  Vec
  Points::operator[](const int index) const
  {
    Vec x{};
    int rest = index / lanes;
    for (int d = 0; d < dim; rest /= shape[d++])
      x[d] = coordinates[d][rest % shape[d] * lanes + index % lanes];
    return x;
  }

  Program::Program(const std::vector<Expression> &outputs)
  {
    // Compiles an expression, and returns the index of the instruction that computes it.
    std::unordered_map<std::uint64_t, int>       emitted;
    const std::function<int(const Expression &)> emit = [&](const Expression &e) {
      if (const auto known = emitted.find(e.hash()); known != emitted.end())
        return known->second;
      Instruction instruction{e.op(),
                              (e.variables() & unknown_variables) != 0 ?
                                space_variables :
                                e.variables() & space_variables,
                              (e.variables() & ~time_variable) != 0,
                              {},
                              e.number(),
                              (e.variables() & normal_variables) != 0,
                              e.lookup()};
      for (int i = 0; i < arity(e.op()); ++i)
        instruction.arguments[i] = emit(e.argument(i));
      code.push_back(instruction);
      return emitted[e.hash()] = int(code.size()) - 1;
    };
    for (const Expression &output : outputs)
      this->outputs.push_back(emit(output));
  }

  void
  Program::evaluate(const Vec &x, double *results) const
  {
    thread_local std::vector<double> storage;
    storage.resize(std::max(storage.size(), code.size()));
    double *const r    = storage.data();
    double       *next = r;
    for (const Instruction &step : code)
      if (step.op == Op::constant)
        *next++ = step.number;
      else if (step.op == Op::variable)
        *next++ = step.number < var_t ? x[int(step.number)] : 0;
      else
        *next++ = step.result(r);
    for (const int output : outputs)
      *results++ = r[output];
  }

  void
  Program::evaluate(const Box &box, Interval *results, const Interval &time) const
  {
    thread_local std::vector<Interval> storage;
    storage.resize(std::max(storage.size(), code.size()));
    Interval *const r    = storage.data();
    Interval       *next = r;
    for (const Instruction &step : code)
      if (step.op == Op::constant)
        *next++ = {step.number, step.number};
      else if (step.op == Op::variable && step.number >= n_variables)
        *next++ = {-HUGE_VAL, HUGE_VAL};
      else if (step.op == Op::variable)
        *next++ = step.number < var_t ?
                    Interval{box.lower[int(step.number)], box.upper[int(step.number)]} :
                    (step.number == var_t ? time : Interval{-1, 1});
      else
        *next++ = step.result(r);
    for (const int output : outputs)
      *results++ = r[output];
  }

  /// Runs a program on some lanes. An instruction's values form rows, one for each grid point along
  /// the axes on which it depends.
  class Program::GridEvaluator
  {
  public:
    static constexpr int max_lanes = 64;

    void
    prepare(const Program &program, const Points &points)
    {
      shape = points.shape;
      width = std::min(points.lanes, max_lanes);
      starts.clear();
      std::size_t size = 0;
      for (const Instruction &step : program.code)
        {
          starts.push_back(size);
          size += std::size_t(extent(step, 0)) * extent(step, 1) * extent(step, 2) * width;
        }
      storage.resize(std::max(storage.size(), size));
    }

    void
    run(const Program &program,
        const Points  &points,
        const double   time,
        const int      first,
        double *const *results)
    {
      const int n    = std::min(width, points.lanes - first);
      current_points = &points;
      first_lane     = first;
      for (std::size_t s = 0; s < program.code.size(); ++s)
        {
          const Instruction &step = program.code[s];
          double *const      out  = &storage[starts[s]];
          if (step.varies && step.op == Op::variable)
            load(int(step.number), points, first, n, out);
          else if (step.varies)
            compute(program, step, n, out);
          else if (first == 0)
            std::fill_n(out, width, uniform_value(step, time));
        }
      for (const int output : program.outputs)
        {
          const Operand values = operand(program, output);
          double       *out    = *results++ + first;
          for (int k = 0; k < shape[2]; ++k)
            for (int j = 0; j < shape[1]; ++j)
              for (int i = 0; i < shape[0]; ++i, out += points.lanes)
                std::copy_n(values.row(i, j, k), n, out);
        }
    }

  private:
    /// An instruction's values. The stride is zero along an axis on which they do not depend.
    struct Operand
    {
      const double                 *data;
      std::array<std::ptrdiff_t, 3> strides;

      const double *
      row(const int i, const int j, const int k) const
      {
        return data + i * strides[0] + j * strides[1] + k * strides[2];
      }
    };

    int
    extent(const Instruction &step, const unsigned axis) const
    {
      return (step.axes >> axis & 1U) != 0 ? shape[axis] : 1;
    }

    Operand
    operand(const Program &program, const int index) const
    {
      // An input is read where it is.
      if (const Instruction &step = program.code[index];
          step.op == Op::variable && step.number >= first_input)
        {
          const std::ptrdiff_t lanes = current_points->lanes;
          return {&current_points->inputs.at(int(step.number) - first_input)[first_lane],
                  {lanes, lanes * shape[0], lanes * shape[0] * shape[1]}};
        }
      Operand        result{&storage[starts[index]], {}};
      std::ptrdiff_t stride = width;
      for (int d = 0; d < 3; ++d)
        if (extent(program.code[index], d) > 1)
          {
            result.strides[d] = stride;
            stride *= shape[d];
          }
      return result;
    }

    double
    uniform_value(const Instruction &step, const double time) const
    {
      if (arity(step.op) == 0)
        return step.op == Op::constant ? step.number : time;
      const auto argument = [&](const int i) { return storage[starts[step.arguments[i]]]; };
      return step.lookup ? looked_up(*step.lookup, argument(0), argument(1), argument(2)) :
                           apply(step.op, argument(0), argument(1), argument(2));
    }

    void
    load(const int variable, const Points &points, const int first, const int n, double *out) const
    {
      if (variable >= first_input)
        return;
      const bool                 is_normal = variable >= var_nx;
      const std::vector<double> &source =
        is_normal ? points.normals[variable - var_nx] : points.coordinates[variable];
      for (int i = 0; i < (is_normal ? 1 : shape[variable]); ++i, out += width)
        if (source.empty())
          std::fill_n(out, n, 0.);
        else
          std::copy_n(&source[i * points.lanes + first], n, out);
    }

    void
    compute(const Program &program, const Instruction &step, const int n, double *out) const
    {
      const Operand a = operand(program, step.arguments[0]);
      const Operand b = arity(step.op) > 1 ? operand(program, step.arguments[1]) : a;
      const Operand c = arity(step.op) > 2 ? operand(program, step.arguments[2]) : a;
      const Kernel  kernel =
        kernels(std::make_index_sequence<std::size_t(Op::lookup) + 1>())[std::size_t(step.op)];
      for (int k = 0; k < extent(step, 2); ++k)
        for (int j = 0; j < extent(step, 1); ++j)
          for (int i = 0; i < extent(step, 0); ++i, out += width)
            if (!step.lookup)
              kernel(n, a.row(i, j, k), b.row(i, j, k), c.row(i, j, k), out);
            else
              for (int lane = 0; lane < n; ++lane)
                out[lane] = looked_up(*step.lookup, a.row(i, j, k)[lane], b.row(i, j, k)[lane],
                                      c.row(i, j, k)[lane]);
    }

    using Kernel = void (*)(int, const double *, const double *, const double *, double *);

    /// With the operation fixed at compile time, the compiler vectorises the loop.
    template <Op op>
    static void
    kernel(const int n, const double *a, const double *b, const double *c, double *__restrict out)
    {
      for (int lane = 0; lane < n; ++lane)
        out[lane] = apply(op, a[lane], b[lane], c[lane]);
    }

    template <std::size_t... ops>
    static const std::array<Kernel, sizeof...(ops)> &
    kernels(std::index_sequence<ops...> /*all*/)
    {
      static constexpr std::array<Kernel, sizeof...(ops)> table{kernel<Op(ops)>...};
      return table;
    }

    std::array<int, 3>       shape{};
    int                      width          = 0;
    const Points            *current_points = nullptr;
    int                      first_lane     = 0;
    std::vector<std::size_t> starts;
    std::vector<double>      storage;
  };

  void
  Program::evaluate(const Points &points, const double time, double *const *results) const
  {
    thread_local GridEvaluator evaluator;
    evaluator.prepare(*this, points);
    for (int first = 0; first < points.lanes; first += GridEvaluator::max_lanes)
      evaluator.run(*this, points, time, first, results);
  }

  std::vector<double>
  Program::values_at(const Points &points, const double time) const
  {
    std::vector<double> values(points.size());
    double *const       results = values.data();
    evaluate(points, time, &results);
    return values;
  }
} // namespace xhdg::internal
