#include <xhdg/local/space.h>

#include <algorithm>
#include <cmath>

namespace xhdg::internal
{
  namespace
  {
    int
    total(const std::array<int, 3> &degrees)
    {
      return degrees[0] + degrees[1] + degrees[2];
    }
  } // namespace

  Space
  Space::tensor(const int dim, const int p)
  {
    Space space{dim, p};
    for (int k = 0; k <= (dim > 2 ? p : 0); ++k)
      for (int j = 0; j <= (dim > 1 ? p : 0); ++j)
        for (int i = 0; i <= p; ++i)
          space.degrees.push_back({i, j, k});
    space.n_flux = space.size();
    return space;
  }

  Space
  Space::enriched(const int dim, const int p)
  {
    Space space          = tensor(dim, p);
    space.highest_degree = p + 1;
    for (int d = 0; d < dim; ++d)
      space.degrees.emplace_back()[d] = p + 1;
    return space;
  }

  Space
  Space::graded_tensor(const int dim, const int p)
  {
    Space space = tensor(dim, p);
    std::stable_sort(space.degrees.begin(), space.degrees.end(),
                     [](const auto &a, const auto &b) { return total(a) < total(b); });
    return space;
  }

  Space
  Space::complete(const int dim, const int p)
  {
    Space      space       = graded_tensor(dim, p + 1);
    const auto count_up_to = [&](const int degree) {
      return int(std::count_if(space.degrees.begin(), space.degrees.end(),
                               [&](const auto &a) { return total(a) <= degree; }));
    };
    space.n_flux = count_up_to(p);
    space.degrees.resize(count_up_to(p + 1));
    return space;
  }

  Matrix
  Space::derivative(const int axis) const
  {
    // L_n' is the sum of 2 sqrt((2n+1) (2k+1)) L_k over k = n-1, n-3, ...
    Matrix result(size(), size());
    for (int j = 0; j < size(); ++j)
      {
        const int          n     = degrees[j][axis];
        std::array<int, 3> lower = degrees[j];
        for (lower[axis] = n - 1; lower[axis] >= 0; lower[axis] -= 2)
          result(int(std::find(degrees.begin(), degrees.end(), lower) - degrees.begin()), j) =
            2 * std::sqrt((2. * n + 1) * (2. * lower[axis] + 1));
      }
    return result;
  }

  Spaces::Spaces(const int dim, const DiscretizationSettings &settings)
    : whole((settings.scheme == Scheme::enriched ? Space::enriched :
                                                   Space::tensor)(dim, settings.degree))
    , cut((settings.scheme == Scheme::enriched ? Space::complete :
                                                 Space::graded_tensor)(dim, settings.degree))
    , face(Space::graded_tensor(dim - 1, settings.degree))
    , whole_star(Space::tensor(dim, settings.degree + 1))
    , cut_star(Space::complete(dim, settings.degree))
  {
  }
} // namespace xhdg::internal
