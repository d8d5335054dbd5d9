#include <xhdg/internal/base/dense.h>
#include <xhdg/internal/physics/flow/developed_profile.h>

#include <cmath>

namespace xhdg::internal
{
  namespace
  {
    /// The lattice has so many nodes along each axis: in 2D, and in 3D.
    constexpr int nodes_on_segment = 512;
    constexpr int nodes_in_plane   = 112;

    /// All of these are in spacings. Outlines that leave a narrower gap than the first touch each
    /// other. A node nearer to the rim than the second lies on it. The lines are shifted by the
    /// third, so that none runs along an edge.
    constexpr double widest_crack = 0.25;
    constexpr double on_the_rim   = 1e-6;
    constexpr double line_shift   = 1.234567e-7;
    /// The quadratic is fitted to the values within this distance.
    constexpr double fit_radius = 2.6;

    /// The ends of stretches travel between the ranks as whole multiples of this.
    constexpr double stretch_unit = 0x1p-40;

    /// This share of the diagonal keeps a section regular that slips all round, and a fit with too
    /// few points.
    constexpr double regularization = 1e-10;
  } // namespace

  DevelopedProfile::DevelopedProfile(const Communicator &comm, const Section &section)
  {
    make_frame(comm, section);
    find_arms(comm, section);
    solve(section);
  }

  std::array<double, 2>
  DevelopedProfile::coordinates(const Vec &x) const
  {
    const auto along = [&](const Vec &step) {
      return step == Vec{} ? 0 : dot(x - origin, step) / dot(step, step);
    };
    return {along(steps[0]), along(steps[1])};
  }

  Vec
  DevelopedProfile::point_at(const std::array<double, 2> &place) const
  {
    return origin + place[0] * steps[0] + place[1] * steps[1];
  }

  void
  DevelopedProfile::make_frame(const Communicator &comm, const Section &section)
  {
    // The second axis is the coordinate axis that lies most nearly in the plane, so that a plane of
    // symmetry runs along the lattice.
    const Vec &n = section.normal;
    Vec        flattest{};
    flattest[section.dim == 2 ?
               2 :
               longest_axis({1 - std::abs(n[0]), 1 - std::abs(n[1]), 1 - std::abs(n[2])})] = 1;
    const Vec                first = (1 / norm(cross(n, flattest))) * cross(n, flattest);
    const std::array<Vec, 3> axes  = {first, cross(n, first), n};

    std::vector<double> ends(6, -HUGE_VAL);
    for (const std::vector<Vec> &outline : section.outlines)
      for (const Vec &x : outline)
        for (int k = 0; k < 6; ++k)
          ends[k] = std::max(ends[k], (k % 2 == 0 ? -1 : 1) * dot(x, axes[k / 2]));
    comm.max(ends);
    origin = (ends[5] - ends[4]) / 2 * n;
    for (int k = 0; k < section.dim - 1; ++k)
      {
        counts[k] = section.dim == 2 ? nodes_on_segment : nodes_in_plane;
        steps[k]  = (ends[2 * k] + ends[2 * k + 1]) / counts[k] * axes[k];
        origin += 0.5 * steps[k] - ends[2 * k] * axes[k];
      }
  }

  std::vector<std::vector<std::array<double, 2>>>
  DevelopedProfile::stretches_along(const int           axis,
                                    const Communicator &comm,
                                    const Section      &section) const
  {
    // Each stretch is its line and its two ends.
    std::vector<long> found;
    for (const std::vector<Vec> &outline : section.outlines)
      {
        std::vector<std::pair<int, double>> crossings;
        for (std::size_t i = 0; i < outline.size(); ++i)
          {
            const std::array<double, 2> a = coordinates(outline[i]);
            const std::array<double, 2> b = coordinates(outline[(i + 1) % outline.size()]);
            const auto [low, high]        = std::minmax(a[1 - axis], b[1 - axis]);
            if (section.dim == 2)
              crossings.emplace_back(0, a[0]);
            else
              for (int line = int(std::ceil(low - line_shift));
                   line < int(std::ceil(high - line_shift)); ++line)
                crossings.emplace_back(line, a[axis] + (line + line_shift - a[1 - axis]) /
                                                         (b[1 - axis] - a[1 - axis]) *
                                                         (b[axis] - a[axis]));
          }
        std::sort(crossings.begin(), crossings.end());
        for (std::size_t i = 0; i + 1 < crossings.size(); i += 2)
          found.insert(found.end(),
                       {crossings[i].first, std::lround(crossings[i].second / stretch_unit),
                        std::lround(crossings[i + 1].second / stretch_unit)});
      }
    found = comm.all_gather(found);

    std::vector<std::vector<std::array<double, 2>>> lines(counts[1 - axis]);
    for (std::size_t i = 0; i < found.size(); i += 3)
      lines.at(found[i]).push_back(
        {double(found[i + 1]) * stretch_unit, double(found[i + 2]) * stretch_unit});
    for (std::vector<std::array<double, 2>> &line : lines)
      {
        std::sort(line.begin(), line.end());
        std::vector<std::array<double, 2>> joined;
        for (const std::array<double, 2> &stretch : line)
          if (joined.empty() || stretch[0] > joined.back()[1] + widest_crack)
            joined.push_back(stretch);
          else
            joined.back()[1] = std::max(joined.back()[1], stretch[1]);
        line = std::move(joined);
      }
    return lines;
  }

  void
  DevelopedProfile::find_arms(const Communicator &comm, const Section &section)
  {
    nodes.resize(std::size_t(counts[0]) * counts[1]);
    std::vector<int> n_axes_inside(nodes.size());
    for (int axis = 0; axis < section.dim - 1; ++axis)
      {
        const std::vector<std::vector<std::array<double, 2>>> lines =
          stretches_along(axis, comm, section);
        for (int line = 0; line < int(lines.size()); ++line)
          for (const std::array<double, 2> &ends : lines[line])
            for (int i = int(std::ceil(ends[0] + on_the_rim)); i < ends[1] - on_the_rim; ++i)
              {
                const int number = axis == 0 ? i + counts[0] * line : line + counts[0] * i;
                Node     &node   = nodes[number];
                node.is_inside   = ++n_axes_inside[number] == section.dim - 1;
                for (const int way : {0, 1})
                  if (const double arm = std::abs(ends[way] - i); arm < 1)
                    {
                      std::array<double, 2> rim{};
                      rim[axis]                 = ends[way];
                      rim[1 - axis]             = line;
                      node.arms[2 * axis + way] = arm;
                      node.slips[2 * axis + way] =
                        section.slips(point_at(rim), (way - 0.5) * steps[axis]);
                    }
              }
      }
  }

  void
  DevelopedProfile::solve(const Section &section)
  {
    // The rows of the lattice make a block tridiagonal system, whose outer blocks are diagonal.
    // After the elimination, row j is values[j] + inverses[j] (above[j] row j + 1).
    const int           n = counts[0];
    std::vector<Matrix> inverses(counts[1]);
    std::vector<Matrix> values(counts[1]);
    Matrix              above(n, counts[1]);
    for (int j = 0; j < counts[1]; ++j)
      {
        Matrix &block = inverses[j] = Matrix::identity(n);
        Matrix  load(n, 1);
        for (int i = 0; i < n; ++i)
          {
            const Node &node = nodes[i + n * j];
            if (!node.is_inside)
              continue;
            const Vec             x = point_at({double(i), double(j)});
            std::array<double, 4> couplings{};
            block(i, i) = regularization;
            load(i, 0)  = 1;
            for (int k = 0; k < 2 * (section.dim - 1); ++k)
              if (!node.slips[k])
                {
                  // An arm that slips has its mirror image beyond the rim.
                  const double width =
                    (node.arms[k] + (node.slips[k ^ 1] ? 2 : 1) * node.arms[k ^ 1]) / 2;
                  const Vec   &step = steps[k / 2];
                  const double own  = section.weight(x + (k % 2 - 0.5) * node.arms[k] * step) /
                                     section.weight(x) * dot(steps[0], steps[0]) / dot(step, step) /
                                     (width * node.arms[k]);
                  block(i, i) += own;
                  couplings[k] = node.arms[k] == 1 ? own : 0;
                }
            for (const int k : {0, 1})
              if (couplings[k] > 0)
                block(i, i + 2 * k - 1) -= couplings[k];
            above(i, j) = couplings[3];
            if (couplings[2] == 0)
              continue;
            load(i, 0) += couplings[2] * values[j - 1](i, 0);
            for (int column = 0; column < n; ++column)
              block(i, column) -= couplings[2] * inverses[j - 1](i, column) * above(column, j - 1);
          }
        invert(block);
        values[j] = product(block, load);
      }
    for (int j = counts[1] - 1; j >= 0; --j)
      {
        if (j + 1 < counts[1])
          {
            scale_rows(values[j + 1], &above(0, j));
            add_product(values[j], inverses[j], values[j + 1]);
          }
        for (int i = 0; i < n; ++i)
          nodes[i + n * j].value = values[j](i, 0);
      }
  }

  double
  DevelopedProfile::operator()(const Vec &x) const
  {
    const std::array<double, 2> place = coordinates(x);
    Matrix                      products(6, 6);
    Matrix                      moments(6, 1);
    const auto add_sample = [&](const double s, const double t, const double value) {
      const double weight =
        std::pow(std::max(1 - (s * s + t * t) / (fit_radius * fit_radius), 0.), 2);
      const std::array<double, 6> powers = {1, s, t, s * s, s * t, t * t};
      for (int k = 0; k < 6 && weight > 0; ++k)
        {
          moments(k, 0) += weight * powers[k] * value;
          for (int l = 0; l < 6; ++l)
            products(l, k) += weight * powers[k] * powers[l];
        }
    };
    const auto bound = [&](const int axis, const double offset) {
      return int(std::clamp(std::ceil(place[axis] + offset), 0., double(counts[axis])));
    };
    for (int j = bound(1, -fit_radius - 1); j < bound(1, fit_radius + 1); ++j)
      for (int i = bound(0, -fit_radius - 1); i < bound(0, fit_radius + 1); ++i)
        if (const Node &node = nodes[i + counts[0] * j]; node.is_inside)
          {
            add_sample(i - place[0], j - place[1], node.value);
            for (int k = 0; k < 4; ++k)
              if (const double arm = (k % 2 == 0 ? -1 : 1) * node.arms[k];
                  node.arms[k] < 1 && !node.slips[k])
                add_sample(i - place[0] + (k < 2 ? arm : 0), j - place[1] + (k < 2 ? 0 : arm), 0);
          }
    for (int k = 1; k < 6; ++k)
      products(k, k) += regularization * products(0, 0);
    LuFactors factors;
    if (!(products(0, 0) > 0) || !factors.factorize(products))
      return 0;
    factors.solve(moments);
    return moments(0, 0);
  }
} // namespace xhdg::internal
