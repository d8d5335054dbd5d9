#include <xhdg/solvers/plane_relaxation.h>

#include <algorithm>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    /// A cell is long if its longest side is at least this many times its shortest.
    constexpr double least_aspect_ratio = 2.9;

    /// A face of a long cell is long if the cell's width across it is below this share of its
    /// length.
    constexpr double greatest_width = 0.7;

    double
    length_of(const Batch &batch)
    {
      return *std::max_element(batch.size.begin(), batch.size.end());
    }

    /// Those among the matrix's columns. Collective.
    std::vector<int>
    blocks_of_long_faces(const BlockMatrix &matrix, const Skeleton &skeleton)
    {
      std::vector<double> counts(skeleton.size() / skeleton.block_size);
      for (const Batch &batch : skeleton.batches)
        for (int port = 0; port < batch.n_ports(); ++port)
          if (batch.size[batch.face_of(port) / 2] < greatest_width * length_of(batch))
            for (int lane = 0; lane < batch.lanes(); ++lane)
              for (int field = 0; field < skeleton.n_fields; ++field)
                ++counts[skeleton.link(batch.number, lane, port, field).block];
      skeleton.halo().compress(counts, 1);
      counts.resize(matrix.n_rows());
      counts = matrix.on_columns(counts, 1);

      std::vector<int> blocks;
      for (int block = 0; block < int(counts.size()); ++block)
        if (counts[block] > 0)
          blocks.push_back(block);
      return blocks;
    }

    /// Some rows of a matrix and the same columns, on this rank alone.
    class Submatrix : public BlockMatrix
    {
    public:
      /// `numbers` gives each block's place among `blocks`, or -1.
      Submatrix(const Overlap          &matrix,
                const std::vector<int> &blocks,
                const std::vector<int> &numbers)
        : BlockMatrix(matrix.block_size(), pattern_of(matrix, blocks, numbers))
      {
        set_zero();
        for (int r = 0; r < n_rows(); ++r)
          {
            const Row source = matrix.row(blocks[r]);
            const Row target = row(r);
            for (int k = 0; k < source.n_blocks; ++k)
              for (int i = 0; i < m && numbers[source.columns[k]] >= 0; ++i)
                std::copy_n(source.entries(k, i), m,
                            target.entries(target.find(numbers[source.columns[k]]), i));
          }
      }

    private:
      static BlockPattern
      pattern_of(const Overlap          &matrix,
                 const std::vector<int> &blocks,
                 const std::vector<int> &numbers)
      {
        BlockPattern pattern{{Communicator(MPI_COMM_SELF), {0, long(blocks.size())}, {}}, {0}, {}};
        for (const int block : blocks)
          {
            const Row source = matrix.row(block);
            for (int k = 0; k < source.n_blocks; ++k)
              if (numbers[source.columns[k]] >= 0)
                pattern.columns.push_back(numbers[source.columns[k]]);
            pattern.starts.push_back(int(pattern.columns.size()));
          }
        return pattern;
      }
    };
  } // namespace

  bool
  PlaneRelaxation::suits(const Communicator &comm, const Skeleton &skeleton)
  {
    // All cells have the same shape.
    bool is_long = false;
    for (int d = 0; !skeleton.batches.empty() && d < skeleton.batches[0].element->dim; ++d)
      is_long = is_long ||
                length_of(skeleton.batches[0]) >= least_aspect_ratio * skeleton.batches[0].size[d];
    return comm.any(is_long);
  }

  PlaneRelaxation::PlaneRelaxation(const BlockMatrix &matrix,
                                   const Overlap     &overlap,
                                   const Skeleton    &skeleton)
    : block_size(matrix.block_size())
    , n_blocks(overlap.n_rows())
    , blocks(blocks_of_long_faces(matrix, skeleton))
    , values(blocks.size() * block_size)
  {
    matrix.communicator().together([&] {
      if (blocks.empty())
        return;
      std::vector<int> numbers(n_blocks, -1);
      for (int k = 0; k < int(blocks.size()); ++k)
        numbers[blocks[k]] = k;
      submatrix = std::make_unique<BlockMatrix>(Submatrix(overlap, blocks, numbers));
      factors   = std::make_unique<DirectSolver>(*submatrix);
    });
  }

  void
  PlaneRelaxation::solve(double *const x) const
  {
    const std::size_t m = block_size;
    for (std::size_t k = 0; k < blocks.size(); ++k)
      std::copy_n(x + blocks[k] * m, m, &values[k * m]);
    if (factors)
      factors->solve(values.data());
    std::fill_n(x, n_blocks * m, 0.);
    for (std::size_t k = 0; k < blocks.size(); ++k)
      std::copy_n(&values[k * m], m, x + blocks[k] * m);
  }
} // namespace xhdg::internal
