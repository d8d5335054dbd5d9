#include <xhdg/geometry/pieces.h>

namespace xhdg::internal
{
  std::vector<Vec>
  Port::cell_points() const
  {
    std::vector<Vec> points = shape.rule.points;
    for (Vec &x : points)
      x[face / 2] = face % 2;
    return points;
  }

  bool
  CutCell::is_plain() const
  {
    return pieces.size() == 1 && pieces[0].is_whole && int(ports.size()) == 2 * box.dimension() &&
           std::all_of(ports.begin(), ports.end(), [&](const Port &port) {
             return port.shape.is_whole &&
                    (port.outer_medium() < 0 || port.outer_medium() == pieces[0].medium);
           });
  }

  double
  divergence_defect(const CutCell &cell, const int degree)
  {
    // For psi = 1 and for the test polynomial, each piece sums psi n_d over its surface, less d psi
    // / d x_d over its volume.
    std::vector<std::array<Vec, 2>> sums(cell.pieces.size());
    const auto add_surface = [&](const int piece, const Vec &x, const Vec &normal,
                                 const double weight) {
      const double psi = test_polynomial(x, degree).value;
      for (int d = 0; d < 3; ++d)
        {
          sums[piece][0][d] += weight * normal[d] * cell.box.size(d);
          sums[piece][1][d] += weight * normal[d] * cell.box.size(d) * psi;
        }
    };
    for (const Port &port : cell.ports)
      {
        const std::vector<Vec> points = port.cell_points();
        for (std::size_t i = 0; i < points.size(); ++i)
          add_surface(port.piece, points[i], face_normal(port.face), port.shape.rule.weights[i]);
      }
    for (const Skin &skin : cell.skins)
      for (int i = 0; i < skin.rule.size(); ++i)
        {
          add_surface(skin.piece, skin.rule.points[i], skin.rule.normals[i], skin.rule.weights[i]);
          if (skin.other >= 0)
            add_surface(skin.other, skin.rule.points[i], skin.rule.normals[i],
                        -skin.rule.weights[i]);
        }

    double defect = 0;
    for (std::size_t p = 0; p < cell.pieces.size(); ++p)
      {
        const Rule &rule = cell.pieces[p].rule;
        for (int i = 0; i < rule.size(); ++i)
          sums[p][1] = difference(
            sums[p][1], scaled(test_polynomial(rule.points[i], degree).gradient, rule.weights[i]));
        for (const Vec &sum : sums[p])
          for (int d = 0; d < cell.box.dimension(); ++d)
            defect = std::isnan(sum[d]) ? HUGE_VAL : std::max(defect, std::abs(sum[d]));
      }
    return defect / cell.box.measure();
  }
} // namespace xhdg::internal
