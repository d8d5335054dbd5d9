#include <xhdg/internal/base/lattice.h>
#include <xhdg/internal/expression/analysis.h>
#include <xhdg/internal/fe/data/data_rules.h>
#include <xhdg/internal/fe/data/supports.h>

#include <numeric>

namespace xhdg::internal
{
  namespace
  {
    /// A point of the lattice counts if a box of this share of the domain round it is in one
    /// medium.
    constexpr double lattice_margin = 1e-6;

    /// The relative error that a refined rule is held to.
    constexpr double accuracy = 1e-9;

    /// A boundary's datum may be far larger within the domain than on the boundary.
    constexpr double boundary_discount = 1e-3;

    /// The bound of the relative error from which an ordinary rule is replaced. At p = 1 that of
    /// any wave is near 1e-8.
    double
    trigger(const Element &element)
    {
      return element.degree == 1 ? 1e-7 : 1e-8;
    }

    /// A cell or a face, a number within it, and a volume that tells its ways of being cut apart.
    using Place = std::tuple<Vec, Vec, int, double>;

    Matrix
    moments_of(const Coefficient &datum, const Box &box, const Basis &basis, const Rule &rule)
    {
      Matrix              legendre(1, basis.size());
      Matrix              table;
      Points              points;
      std::vector<double> values;
      for (int first = 0; first < rule.size(); first += chunk_size)
        {
          const int count = std::min(chunk_size, rule.size() - first);
          points.assign(box.dimension(), box, &rule.points[first], count);
          datum.evaluate(points, values);
          std::transform(values.begin(), values.end(), &rule.weights[first], values.begin(),
                         std::multiplies<>());
          legendre_values(basis.space(), basis.frame(), &rule.points[first], count, table);
          add_product(legendre, {values.data(), 1, count, 1}, table);
        }
      Matrix moments(1, basis.size());
      basis.add_moments(legendre, moments);
      return moments;
    }
  } // namespace

  struct DataRules::Snapshot
  {
    Snapshot(const Expression &formula, const Coefficient &datum)
      : hash(formula.hash())
      , profile(formula)
      , shape({formula, {}, false, datum.data().origin}, datum.label())
    {
    }

    /// What `make` returns, made once for each place that nothing passes.
    template <typename Value, typename Make>
    Value
    remembered(std::map<Place, Value> &known,
               const Place            &place,
               const bool              is_passed,
               const Make             &make)
    {
      if (is_passed)
        return make();
      {
        const std::lock_guard<std::mutex> lock(mutex);
        if (const auto found = known.find(place); found != known.end())
          return found->second;
      }
      Value                             value = make();
      const std::lock_guard<std::mutex> lock(mutex);
      return known[place] = std::move(value);
    }

    std::uint64_t hash;
    Profile       profile;
    Coefficient   shape;

    std::mutex                                   mutex;
    std::map<Place, Matrix>                      moments;
    std::map<Place, std::shared_ptr<const Rule>> rules;
  };

  DataRules::DataRules(const Box      &domain,
                       const Geometry &geometry,
                       const Movers   &movers,
                       const Element  &element,
                       const Vec      &cell_size,
                       const double    end_time)
    : domain(domain)
    , geometry(geometry)
    , movers(movers)
    , element(element)
    , cell_size(cell_size)
    , end_time(end_time)
  {
  }

  bool
  DataRules::is_passed(const Batch &batch) const
  {
    return batch.cut && movers.may_pass(batch.box(0), {batch.geometry->time, batch.geometry->time});
  }

  double
  DataRules::mean_size(const Program &formula, const int medium) const
  {
    if (lattice.empty())
      for (const Vec &x : lattice_in(domain, element.dim == 2 ? 8 : 5))
        {
          const std::optional<Region> region =
            geometry.sole_region(Box{x, x}.widened(lattice_margin * domain.sizes()));
          lattice.emplace_back(x, region ? region->medium : -1);
        }

    // The largest sample is left out, since it may have hit a narrow peak.
    std::vector<double> sizes = {0};
    for (const auto &[x, its_medium] : lattice)
      if (its_medium == medium)
        {
          const double value = formula.value_at(x);
          sizes.push_back(std::isfinite(value) ? std::abs(value) : 0);
        }
    *std::max_element(sizes.begin(), sizes.end()) = 0;
    return std::accumulate(sizes.begin(), sizes.end(), 0.) / double(lattice.size());
  }

  DataRules::Entry
  DataRules::entry(const Expression  &formula,
                   const Coefficient &datum,
                   const int          medium,
                   const bool         is_on_boundary) const
  {
    if (!depends_on(formula, ~time_variable))
      return {};
    const std::lock_guard<std::mutex> lock(mutex);
    const auto [place, is_new] = entries.try_emplace({&datum, medium});
    Entry       &known         = place->second;
    const double time          = datum.current_time();
    if (is_new)
      known.is_smooth = is_smooth_everywhere(formula, domain, {0, end_time}, cell_size,
                                             element.degree + 2, trigger(element));
    if (known.is_smooth || known.time == time ||
        (known.time && !depends_on(formula, time_variable)))
      return known;

    const auto [factor, shape] = split_off_factor(substituted(formula, var_t, time));
    known.time                 = time;
    known.factor               = factor;
    if (shape.is_constant() || !std::isfinite(factor))
      known.factor = 0;
    else if (!known.snapshot || known.snapshot->hash != shape.hash())
      {
        known.snapshot   = std::make_shared<Snapshot>(shape, datum);
        Profile &profile = known.snapshot->profile;
        find_discontinuities(shape, domain, profile);
        profile.box_size = domain.sizes();
        if (!depends_on(shape, normal_variables))
          profile.scale =
            mean_size(profile.program, medium) * (is_on_boundary ? boundary_discount : 1);
      }
    return known;
  }

  void
  DataRules::correct_moments(const Batch       &batch,
                             const int          piece,
                             const Coefficient &datum,
                             const View        &moments) const
  {
    const Batch::DoFRange &dofs = batch.dof_ranges[piece];
    assert(moments.rows == batch.lanes() && moments.columns == dofs.basis->size());
    const Entry known = entry(datum.data().expression, datum, dofs.medium, false);
    if (known.factor == 0)
      return;
    Snapshot      &snapshot = *known.snapshot;
    const Profile &profile  = snapshot.profile;
    if (batch.lanes() > 1 && !profile.is_rough_on(batch.bounding_box(), batch.size,
                                                  element.degree + 2, trigger(element)))
      return;

    for (int lane = 0; lane < batch.lanes(); ++lane)
      {
        const Box box = batch.box(lane);
        if (!profile.is_rough_on(box, element.degree + 2, trigger(element)))
          continue;
        const Matrix right = snapshot.remembered(
          snapshot.moments, {box.lower, box.upper, piece, dofs.volume}, is_passed(batch), [&] {
            const RefinedRule refined = refined_rule(
              profile, piece_support(profile, batch, lane, piece), element.degree + 1, accuracy);
            if (const std::lock_guard<std::mutex> lock(mutex); !refined.is_settled)
              unsettled.insert(datum.label());
            return refined.rule.size() > 0 ?
                     moments_of(snapshot.shape, box, *dofs.basis, refined.rule) :
                     Matrix();
          });
        for (int j = 0; j < right.columns(); ++j)
          moments(lane, j) = known.factor * right(0, j);
      }
  }

  template <typename MakeSupport>
  std::shared_ptr<const Rule>
  DataRules::boundary_rule(const Batch       &batch,
                           const int          piece,
                           const Coefficient &datum,
                           const Expression  &formula,
                           const Box         &frame,
                           const int          number,
                           const MakeSupport &support) const
  {
    const Entry known = entry(formula, datum, batch.dof_ranges[piece].medium, true);
    if (known.factor == 0)
      return nullptr;
    Snapshot &snapshot = *known.snapshot;
    return snapshot.remembered(
      snapshot.rules, {frame.lower, frame.upper, number, batch.dof_ranges[piece].volume},
      is_passed(batch), [&]() -> std::shared_ptr<const Rule> {
        if (!snapshot.profile.is_rough_on(frame, element.degree + 2, trigger(element)))
          return nullptr;
        // The matrix takes the same rule, for products of two polynomials.
        RefinedRule refined =
          refined_rule(snapshot.profile, support(snapshot.profile), element.degree + 2, accuracy);
        if (const std::lock_guard<std::mutex> lock(mutex); !refined.is_settled)
          unsettled.insert(datum.label());
        return refined.rule.size() > 0 ? std::make_shared<const Rule>(std::move(refined.rule)) :
                                         nullptr;
      });
  }

  Rule
  DataRules::surface_rule(const Batch           &batch,
                          const ImmersedSurface &surface,
                          const Coefficient     &datum,
                          const Expression      &formula) const
  {
    assert(surface.other < 0);
    const auto rule = boundary_rule(
      batch, surface.piece, datum, formula, batch.box(0), surface.piece,
      [&](const Profile &profile) { return surface_support(profile, batch, surface); });
    return rule ? *rule : surface.rule;
  }

  FacePieceRule
  DataRules::face_piece_rule(const Batch       &batch,
                             const int          lane,
                             const int          face_piece,
                             const Coefficient &datum,
                             const Expression  &formula) const
  {
    const auto rule = boundary_rule(
      batch, batch.piece_of(face_piece), datum, formula,
      batch.box(lane).face(batch.face_of(face_piece)), face_piece,
      [&](const Profile &profile) { return face_piece_support(profile, batch, lane, face_piece); });
    return rule ? FacePieceRule(batch, lane, face_piece, *rule) :
                  FacePieceRule(batch, lane, face_piece);
  }

  std::vector<std::string>
  DataRules::unresolved(const Communicator                     &comm,
                        const std::vector<const Coefficient *> &data) const
  {
    std::set<std::string> labels;
    for (const Coefficient *const datum : data)
      labels.insert(datum->label());

    std::vector<double> flags;
    flags.reserve(labels.size());
    for (const std::string &label : labels)
      flags.push_back(double(unsettled.count(label)));
    comm.max(flags);

    std::vector<std::string> names;
    auto                     flag = flags.begin();
    std::copy_if(labels.begin(), labels.end(), std::back_inserter(names),
                 [&](const std::string &) { return *flag++ > 0; });
    return names;
  }
} // namespace xhdg::internal
