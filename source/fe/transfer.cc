#include <xhdg/fe/transfer.h>

#include <algorithm>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// Points and values from which a piece is projected.
    struct Samples
    {
      Rule                rule;
      std::vector<Matrix> values;

      Matrix
      all_values() const
      {
        Matrix all(rule.size(), values[0].columns());
        int    first = 0;
        for (const Matrix &part : values)
          add(all.block(std::exchange(first, first + part.rows()), 0, part.rows(), part.columns()),
              part);
        return all;
      }
    };

    std::vector<Vec>
    seen_from(const Box &other, const Box &own, std::vector<Vec> unit_points)
    {
      const Box within{other.unit_coordinates(own.lower), other.unit_coordinates(own.upper)};
      for (Vec &x : unit_points)
        x = within.at(x);
      return unit_points;
    }

    /// The candidate that is likeliest to hold another piece.
    template <typename Candidate>
    std::size_t
    holder_of(const Outline &piece, const std::vector<Candidate> &candidates)
    {
      const auto badness = [&](const Outline &candidate) {
        return std::pair(candidate.medium != piece.medium, candidate.remoteness(piece.inner_point));
      };
      return std::min_element(
               candidates.begin(), candidates.end(),
               [&](const Outline &a, const Outline &b) { return badness(a) < badness(b); }) -
             candidates.begin();
    }

    /// Fills one cell from the old cell that holds it, or from those that it holds.
    void
    fill_cell(const Batch              &batch,
              const int                 lane,
              const std::vector<Donor> &donors,
              const bool                is_within,
              const std::vector<int>   &labels,
              Transfer                 &result,
              Transfer::Descent        &heirs)
    {
      const Element       &element = *batch.element;
      const Box            box     = batch.box(lane);
      std::vector<Outline> pieces;
      pieces.reserve(batch.n_pieces());
      for (int piece = 0; piece < batch.n_pieces(); ++piece)
        pieces.emplace_back(batch, lane, piece);

      std::vector<Samples> samples(pieces.size());
      for (int piece = 0; piece < batch.n_pieces() && is_within; ++piece)
        {
          const Donor &donor = donors[holder_of(pieces[piece], donors)];
          const Rule  &rule = samples[piece].rule = batch.rule(piece);
          samples[piece].values = {donor.values(element, seen_from(donor.box, box, rule.points))};
          heirs.emplace(donor.label, labels[lane + piece]);
        }
      for (std::size_t k = 0; k < donors.size() && !is_within; ++k)
        {
          const Donor      &donor = donors[k];
          const std::size_t piece = holder_of(donor, pieces);
          Rule              rule  = donor.is_whole ?
                                      Sector::of(Box::unit(element.dim)).rule(donor.box, 0, element.degree + 2) :
                                      donor.rule;
          samples[piece].values.push_back(donor.values(element, rule.points));
          rule.points = seen_from(box, donor.box, rule.points);
          samples[piece].rule.append(rule);
          heirs.emplace(donor.label, labels[lane + piece]);
        }

      for (int piece = 0; piece < batch.n_pieces(); ++piece)
        if (samples[piece].rule.size() > 0)
          result.set(
            batch, lane, piece,
            batch.slots[piece].basis->project(samples[piece].rule, samples[piece].all_values()));
    }
  } // namespace

  CellField
  zero_field(const Skeleton &skeleton)
  {
    CellField field;
    for (const Batch &batch : skeleton.batches)
      field.emplace_back(batch.lanes(), batch.n_u);
    return field;
  }

  Transfer::Transfer(const Skeleton &to, const std::size_t n_functions)
    : functions(n_functions, zero_field(to))
  {
  }

  void
  Transfer::set(const Batch &batch, const int lane, const int piece, const Matrix &coefficients)
  {
    const int n_fields = batch.element->n_fields;
    assert(coefficients.rows() == batch.slots[piece].basis->size());
    for (int j = 0; j < coefficients.columns(); ++j)
      for (int i = 0; i < coefficients.rows(); ++i)
        functions[j / n_fields][batch.number](lane, batch.slots[piece].u_of(j % n_fields) + i) =
          coefficients(i, j);
  }

  Transfer
  transfer_to_mesh(const Context     &context,
                   const Cargo       &cargo,
                   const Skeleton    &to,
                   const PieceLabels &labels)
  {
    const Skeleton &from = cargo.skeleton;
    CellRecords     own;
    for (const CellKey &key : from.keys)
      own[key];
    cell_loop(context.comm, from.batches, [&](const Batch &batch, Scratch & /*scratch*/) {
      for (int lane = 0; lane < batch.lanes(); ++lane)
        own.at(from.keys[batch.cells[lane]]) = donor_record(cargo, batch, lane, Donor::With::rule);
    });
    RecordOffice                            office(context.comm, std::move(own));
    const std::vector<std::vector<CellKey>> covers = office.covers_of(to.keys, context.layout.dim);

    Transfer   result(to, cargo.functions.size());
    const auto fill = [&](const Batch &batch, Scratch & /*scratch*/) {
      Transfer::Descent heirs;
      for (int lane = 0; lane < batch.lanes(); ++lane)
        {
          const CellKey              &key   = to.keys[batch.cells[lane]];
          const std::vector<CellKey> &cover = covers[batch.cells[lane]];
          std::vector<Donor>          donors;
          for (const CellKey &old : cover)
            for (Donor &donor : donors_in(office.records.at(old)))
              donors.push_back(std::move(donor));

          // A cell is cut alike each time, and on any rank.
          if (cover[0] == key)
            for (int piece = 0; piece < batch.n_pieces(); ++piece)
              {
                result.set(batch, lane, piece, donors.at(piece).coefficients);
                heirs.emplace(donors[piece].label, labels[batch.number][lane + piece]);
              }
          else if (!donors.empty())
            fill_cell(batch, lane, donors, cover[0].level < key.level, labels[batch.number], result,
                      heirs);
        }
      return heirs;
    };
    cell_loop(
      context.comm, to.batches, fill,
      [&](const Batch & /*batch*/, Transfer::Descent &heirs) { result.heirs.merge(heirs); });
    return result;
  }
} // namespace xhdg::internal
