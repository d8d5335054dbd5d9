#include <xhdg/internal/base/gauss.h>
#include <xhdg/internal/fe/data/refined_rule.h>
#include <xhdg/internal/geometry/quadrature/sector_rules.h>

#include <algorithm>

namespace xhdg::internal
{
  namespace
  {
    /// The Gauss points that go to the profile, and those that do for a box of little weight.
    constexpr int many_points = 8;
    constexpr int few_points  = 4;

    constexpr std::size_t max_boxes = 2000;
    /// The share of a sector below which round-off blurs the points.
    constexpr double least_width = 1e-10;
    /// The error of a curved sector's own rule, in unit coordinates.
    constexpr double sector_tolerance = 1e-13;
    constexpr double settled          = 1e-4;

    /// A box of one sector's parameters.
    struct Patch
    {
      std::size_t  part;
      Box          parameters;
      Neighborhood image   = {};
      double       measure = 0;
      /// About the integral of the profile's size.
      double weight = 0;
      /// A bound of the error of the integral, and the axis that adds most to it.
      double error = 0;
      int    axis  = 0;

      bool
      operator<(const Patch &other) const
      {
        return error < other.error;
      }
    };

    struct Refiner
    {
      RefinedRule
      run(const double accuracy)
      {
        for (std::size_t s = 0; s < support.sectors.size(); ++s)
          {
            bool converged = true;
            for (SectorPart &part : converged_parts(support.sectors[s], support.frame,
                                                    {degree + 1, degree + 2, sector_tolerance},
                                                    Box::unit(3), converged))
              {
                parts.push_back(std::move(part));
                signs.push_back(support.signs.empty() ? 1 : support.signs[s]);
                add(parts.size() - 1, Box::unit(3));
              }
          }

        // The sums are made anew each time, since the first terms may be too large to be taken out
        // of them.
        const auto sum = [&](double Patch::*const term) {
          double total = 0;
          for (const Patch &patch : patches)
            total += patch.*term;
          return total;
        };
        const double background = profile.background(support.frame.sizes()) * sum(&Patch::measure);
        const auto   allowed = [&] { return accuracy * std::max(sum(&Patch::weight), background); };

        const std::size_t limit = max_boxes + 8 * parts.size();
        while (!patches.empty() && patches.size() < limit && sum(&Patch::error) > allowed() &&
               patches.front().parameters.size(patches.front().axis) > least_width)
          {
            // The patch with the largest error is halved.
            std::pop_heap(patches.begin(), patches.end());
            const Patch worst = patches.back();
            patches.pop_back();
            for (const Box &half : bisect(worst.parameters, worst.axis))
              add(worst.part, half);
          }

        RefinedRule  result;
        const double negligible = allowed() / double(patches.size());
        for (const Patch &patch : patches)
          {
            const Vec errors =
              profile.program.roughness(patch.image, few_points, support.ends_on_discontinuities)
                .errors;
            result.rule.append(
              rule_of(patch, (errors[0] + errors[1] + errors[2]) * patch.measure <= negligible ?
                               few_points :
                               many_points));
          }

        const std::vector<double> values = raw_values_on(result.rule);
        if (!std::all_of(values.begin(), values.end(),
                         [](const double value) { return std::isfinite(value); }))
          return {{}, false};

        // The bounds may be far too high, so two rules have the last word.
        if (const double limit_of_doubt = settled / accuracy * allowed();
            accuracy < settled && sum(&Patch::error) > limit_of_doubt)
          {
            double miss = result.rule.integral(values);
            for (const Patch &patch : patches)
              {
                const Rule coarser = rule_of(patch, many_points - 1);
                miss -= coarser.integral(values_on(coarser));
              }
            result.is_settled =
              std::abs(miss) <= limit_of_doubt && patches.front().weight <= limit_of_doubt * 100;
          }
        return result;
      }

      Rule
      rule_of(const Patch &patch, const int n_points) const
      {
        const SectorPart &part   = parts[patch.part];
        double            widest = 0;
        for (std::size_t level = 0; level + 1 < part.sector.layers.size(); ++level)
          widest = std::max(widest, patch.parameters.size(part.sector.layers[level].axis));
        const int straight = std::max(n_points + (degree + 1) / 2, degree + 1);
        const int curved =
          straight +
          int(std::ceil((std::max(part.curved_points[0], part.curved_points[1]) - degree - 2) *
                        std::sqrt(widest)));
        Rule rule = part.sector.rule(support.frame, std::min(curved, max_gauss_points), straight,
                                     patch.parameters);
        for (Vec &normal : rule.normals)
          normal = signs[patch.part] * normal;
        if (norm(support.normal) > 0)
          rule.normals.assign(rule.size(), support.normal);
        return rule;
      }

      std::vector<double>
      raw_values_on(const Rule &rule) const
      {
        return profile.program.values_at(Points(3, support.frame, rule.points, rule.normals), 0);
      }

      std::vector<double>
      values_on(const Rule &rule) const
      {
        std::vector<double> values = raw_values_on(rule);
        for (double &value : values)
          value = std::isfinite(value) ? value : 0;
        return values;
      }

      /// The variables at one point of a patch.
      std::array<double, n_variables>
      variables_at(const Patch &patch, const Vec &unit) const
      {
        const Sector &sector = parts[patch.part].sector;
        const Vec     x      = sector.at(patch.parameters.at(unit));
        const Vec     place  = support.frame.at(x);
        const Vec     n =
          sector.is_flat() ? signs[patch.part] * sector.normal(x, support.frame) : support.normal;
        return {place[0], place[1], place[2], 0, n[0], n[1], n[2]};
      }

      /// From three samples along each parameter, as if the sector's map were quadratic.
      Neighborhood
      image_of(const Patch &patch) const
      {
        const Sector            &sector  = parts[patch.part].sector;
        const std::size_t        n_axes  = sector.layers.size() - (sector.is_flat() ? 1 : 0);
        const std::array<int, 4> strides = {1, 3, 9, 27};
        std::vector<std::array<double, n_variables>> samples;
        for (int i = 0; i < strides[n_axes]; ++i)
          {
            Vec unit{};
            for (std::size_t k = 0; k < n_axes; ++k)
              unit[sector.layers[k].axis] = 0.5 * (i / strides[k] % 3);
            samples.push_back(variables_at(patch, unit));
          }

        Neighborhood image;
        for (int v = 0; v < n_variables; ++v)
          {
            Interval range = Interval::empty();
            for (const auto &sample : samples)
              range.include(sample[v]);
            for (std::size_t k = 0; k < n_axes; ++k)
              {
                std::array<double, 2> &terms = image.terms[sector.layers[k].axis][v];
                for (int i = 0; i < strides[n_axes]; ++i)
                  if (i / strides[k] % 3 == 1)
                    {
                      const double before = samples[i - strides[k]][v] - samples[i][v];
                      const double after  = samples[i + strides[k]][v] - samples[i][v];
                      terms               = {std::max(terms[0], std::abs(after - before) / 2),
                                             std::max(terms[1], std::abs(after + before) / 2)};
                    }
                range = {range.lower - terms[1] / 2, range.upper + terms[1] / 2};
              }
            image.ranges[v] = range;
          }
        return image;
      }

      void
      add(const std::size_t part, const Box &parameters)
      {
        Patch patch{part, parameters};
        patch.image = image_of(patch);
        Rule probe  = parts[part].sector.rule(support.frame, 2, 2, parameters);
        if (probe.size() == 0)
          probe = parts[part].sector.rule(support.frame, many_points, 2, parameters);
        if (probe.size() == 0)
          return;
        if (probe.normals.empty())
          probe.normals.assign(probe.size(), support.normal);
        for (Vec &normal : probe.normals)
          normal = signs[part] * normal;
        std::vector<double> sizes = values_on(probe);
        for (double &size : sizes)
          size = std::abs(size);
        patch.measure = probe.measure();
        patch.weight  = probe.integral(sizes);

        // Of axes whose errors are alike, as at a pole or an uncut jump, the longest is halved.
        const Vec errors =
          profile.program.roughness(patch.image, many_points, support.ends_on_discontinuities)
            .errors;
        const auto length = [&](const int axis) {
          const auto &terms = patch.image.terms[axis];
          return terms[var_x][0] + terms[var_y][0] + terms[var_z][0];
        };
        for (int axis = 1; axis < 3; ++axis)
          if (std::pair(errors[axis], length(axis)) >
              std::pair(errors[patch.axis], length(patch.axis)))
            patch.axis = axis;
        const double error = errors[0] + errors[1] + errors[2];
        patch.error        = std::isfinite(error) ? error * patch.measure : 10 * patch.weight;

        patches.push_back(patch);
        std::push_heap(patches.begin(), patches.end());
      }

      const Profile &profile;
      const Support &support;
      int            degree;

      std::vector<SectorPart> parts = {};
      std::vector<int>        signs = {};

      /// A heap, with the largest error first.
      std::vector<Patch> patches = {};
    };
  } // namespace

  RefinedRule
  refined_rule(const Profile &profile,
               const Support &support,
               const int      degree,
               const double   accuracy)
  {
    return Refiner{profile, support, degree}.run(accuracy);
  }
} // namespace xhdg::internal
