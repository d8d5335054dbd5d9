#include <xhdg/internal/fe/transfer/transfer.h>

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

    /// Fills one cell from the old cell that holds it, or from those that it holds. The element is
    /// that of the old cells.
    void
    fill_cell(const Element                  &element,
              const Batch                    &batch,
              const int                       lane,
              const std::vector<SourcePiece> &sources,
              const bool                      is_within,
              const std::vector<int>         &labels,
              Transfer                       &result,
              Transfer::LabelPairs           &successors)
    {

      const Box            box = batch.box(lane);
      std::vector<Outline> pieces;
      pieces.reserve(batch.n_pieces());
      for (int piece = 0; piece < batch.n_pieces(); ++piece)
        pieces.emplace_back(batch, lane, piece);

      std::vector<Samples> samples(pieces.size());
      for (int piece = 0; piece < batch.n_pieces() && is_within; ++piece)
        {
          const SourcePiece &source = sources[holder_of(pieces[piece], sources)];
          const Rule        &rule = samples[piece].rule = batch.rule(piece);
          samples[piece].values = {source.values(element, seen_from(source.box, box, rule.points))};
          successors.emplace(source.label, labels[lane + piece]);
        }
      for (std::size_t k = 0; k < sources.size() && !is_within; ++k)
        {
          const SourcePiece &source = sources[k];
          const std::size_t  piece  = holder_of(source, pieces);
          Rule               rule   = source.is_whole ?
                                        Sector::of(Box::unit(element.dim)).rule(source.box, 0, element.degree + 2) :
                                        source.rule;
          samples[piece].values.push_back(source.values(element, rule.points));
          rule.points = seen_from(box, source.box, rule.points);
          samples[piece].rule.append(rule);
          successors.emplace(source.label, labels[lane + piece]);
        }

      for (int piece = 0; piece < batch.n_pieces(); ++piece)
        if (const auto &[rule, values] = samples[piece]; rule.size() > 0)
          {
            Matrix all(rule.size(), values[0].columns());
            int    first = 0;
            for (const Matrix &part : values)
              add(all.block(std::exchange(first, first + part.rows()), 0, part.rows(),
                            part.columns()),
                  part);

            result.set(batch, lane, piece, batch.dof_ranges[piece].basis->project(rule, all));
          }
    }
  } // namespace

  CellField
  zero_field(const CutDoFHandler &dof_handler)
  {
    CellField field;
    for (const Batch &batch : dof_handler.batches)
      field.emplace_back(batch.lanes(), batch.n_u);
    return field;
  }

  PieceLabels
  zero_labels(const CutDoFHandler &dof_handler)
  {
    PieceLabels labels;
    for (const Batch &batch : dof_handler.batches)
      labels.emplace_back(batch.lanes() * batch.n_pieces());
    return labels;
  }

  Transfer::Transfer(const CutDoFHandler &to, const std::size_t n_functions)
    : functions(n_functions, zero_field(to))
  {
  }

  void
  Transfer::set(const Batch &batch, const int lane, const int piece, const Matrix &coefficients)
  {
    const int n_fields = batch.element->n_fields;
    assert(coefficients.rows() == batch.dof_ranges[piece].basis->size());
    for (int j = 0; j < coefficients.columns(); ++j)
      for (int i = 0; i < coefficients.rows(); ++i)
        functions[j / n_fields][batch.number](lane, batch.dof_ranges[piece].u_of(j % n_fields) +
                                                      i) = coefficients(i, j);
  }

  Transfer
  transfer_to_mesh(const SpatialDiscretization &discretization,
                   const SourceData            &data,
                   const CutDoFHandler         &to,
                   const PieceLabels           &labels)
  {
    assert(labels.size() == to.batches.size());
    const CutDoFHandler &from        = data.dof_handler;
    const Element       &old_element = from.element();
    CellRecords          own;
    for (const CellKey &key : from.keys)
      own[key];
    cell_loop(discretization.comm, from.batches, [&](const Batch &batch, Scratch & /*scratch*/) {
      for (int lane = 0; lane < batch.lanes(); ++lane)
        own.at(from.keys[batch.cells[lane]]) =
          source_record(data, batch, lane, SourcePiece::With::rule);
    });
    CellDirectory                           directory(discretization.comm, std::move(own));
    const std::vector<std::vector<CellKey>> covers =
      directory.covers_of(to.keys, discretization.layout.dim);

    Transfer   result(to, data.functions.size());
    const auto fill = [&](const Batch &batch, Scratch & /*scratch*/) {
      Transfer::LabelPairs successors;
      for (int lane = 0; lane < batch.lanes(); ++lane)
        {
          const CellKey              &key   = to.keys[batch.cells[lane]];
          const std::vector<CellKey> &cover = covers[batch.cells[lane]];
          std::vector<SourcePiece>    sources;
          for (const CellKey &old : cover)
            for (SourcePiece &source : sources_in(directory.records.at(old)))
              sources.push_back(std::move(source));

          // A cell is cut alike each time, and on any rank.
          if (cover[0] == key && old_element.degree == batch.element->degree &&
              from.geometry->accuracy == to.geometry->accuracy)
            for (int piece = 0; piece < batch.n_pieces(); ++piece)
              {
                result.set(batch, lane, piece, sources.at(piece).coefficients);
                successors.emplace(sources[piece].label, labels[batch.number][lane + piece]);
              }
          else if (!sources.empty())
            fill_cell(old_element, batch, lane, sources, cover[0].level <= key.level,
                      labels[batch.number], result, successors);
        }
      return successors;
    };
    cell_loop(discretization.comm, to.batches, fill,
              [&](const Batch & /*batch*/, Transfer::LabelPairs &successors) {
                result.successors.merge(successors);
              });
    return result;
  }
} // namespace xhdg::internal
