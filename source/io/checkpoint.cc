#include <xhdg/base/text.h>
#include <xhdg/io/checkpoint.h>
#include <xhdg/io/stored_piece.h>

#include <boost/crc.hpp>

namespace xhdg::internal
{
  namespace
  {
    const std::string      magic          = "xhdg_cd ckpoint\n";
    constexpr std::int64_t format_version = 1;

    [[noreturn]] void
    refuse(const Path &path, const std::string &cause)
    {
      throw InputError(
        "the checkpoint '" + path.string() + "' " + cause +
        "; it is left as it is. Go back to its parameters, or move it away to start afresh");
    }

    std::string
    describe_mesh(const Context &context)
    {
      std::vector<std::string> axes;
      axes.reserve(context.layout.dim);
      for (int d = 0; d < context.layout.dim; ++d)
        axes.push_back(std::to_string(context.settings.mesh.cells[d]) +
                       (context.layout.periodic[d] ? " periodic" : "") + " cells on [" +
                       exact_text(context.layout.box.lower[d]) + ", " +
                       exact_text(context.layout.box.upper[d]) + "]");
      return join(axes, " x ");
    }

    std::string
    describe_degree(const Element &element)
    {
      return std::to_string(element.degree) +
             (element.scheme == Scheme::classic ? ", classic" : ", enriched") +
             (element.n_fields > 1 ? ", " + std::to_string(element.n_fields) + " fields" : "");
    }

    struct Header
    {
      std::string mesh;
      std::string degree;
      double      time    = 0;
      long        steps   = 0;
      long        n_cells = 0;
      RunProgress progress;
    };

    std::string
    header_bytes(const Context &context, const Solution &solution, const RunProgress &progress)
    {
      BinaryWriter out{magic};
      out.integer(format_version);
      out.text(describe_mesh(context));
      out.text(describe_degree(context.element));
      out.text(progress.fingerprint);
      for (const double value : {solution.time, progress.control.next_step, progress.control.scale})
        out.real(value);
      for (const long value :
           {solution.steps, solution.skeleton->statistics.cells, long(progress.iterations),
            long(progress.history_bytes), long(progress.lines_bytes)})
        out.integer(value);
      for (const FieldFiles::Series *const series :
           {&progress.volume_files, &progress.boundary_files})
        {
          out.integer(long(series->size()));
          for (const auto &[time, name] : *series)
            {
              out.real(time);
              out.text(name);
            }
        }
      return out.bytes;
    }

    Header
    read_header(std::istream &stream)
    {
      stream.seekg(long(magic.size()) + 8);
      BinaryReader in(stream);
      Header       header;
      header.mesh                   = in.text();
      header.degree                 = in.text();
      header.progress.fingerprint   = in.text();
      header.time                   = in.real();
      header.progress.control       = {in.real(), in.real()};
      header.steps                  = in.integer();
      header.n_cells                = in.integer();
      header.progress.iterations    = int(in.integer());
      header.progress.history_bytes = in.integer();
      header.progress.lines_bytes   = in.integer();
      for (FieldFiles::Series *const series :
           {&header.progress.volume_files, &header.progress.boundary_files})
        for (long count = in.integer(); count > 0; --count)
          {
            const double time = in.real();
            series->emplace_back(time, in.text());
          }
      return header;
    }

    void
    verify(const Path &path)
    {
      std::ifstream stream(path, std::ios::binary);
      std::string   start(magic.size(), '\0');
      if (!stream)
        refuse(path, "cannot be read");
      if (std::filesystem::file_size(path) < magic.size() + 16)
        refuse(path, "is truncated");
      if (!stream.read(start.data(), long(start.size())) || start != magic)
        refuse(path, "is no checkpoint of this program");
      if (const long version = BinaryReader(stream).integer(); version != format_version)
        refuse(path, "has format version " + std::to_string(version) +
                       ", and this program reads only version " + std::to_string(format_version));

      stream.seekg(0);
      boost::crc_32_type checksum;
      std::string        buffer(1U << 20U, '\0');
      for (std::size_t rest = std::filesystem::file_size(path) - 8; rest > 0 && stream;
           rest -= stream.gcount())
        {
          stream.read(buffer.data(), long(std::min(rest, buffer.size())));
          checksum.process_bytes(buffer.data(), stream.gcount());
        }
      if (BinaryReader(stream).integer() != checksum.checksum())
        refuse(path, "is truncated or damaged (its checksum is wrong)");
    }

    /// Boundary refinements follow the jumps of coefficients, so with those the stored mesh may be
    /// coarser.
    bool
    may_be_coarser(const Context &context)
    {
      return context.settings.mesh.boundary_refinements > 0 &&
             context.layout.n_media() > context.layout.n_materials();
    }

    /// Every rank reads past all cells, and keeps its own.
    void
    read_cells(const Path    &path,
               std::istream  &stream,
               const long     n_cells,
               const Context &context,
               Solution      &solution)
    {
      const Skeleton                                &skeleton = *solution.skeleton;
      std::map<CellKey, std::pair<std::size_t, int>> wanted;
      solution.rate.clear();
      for (std::size_t b = 0; b < skeleton.batches.size(); ++b)
        {
          solution.rate.emplace_back(skeleton.batches[b].lanes(), skeleton.batches[b].n_u);
          for (int lane = 0; lane < skeleton.batches[b].lanes(); ++lane)
            wanted[skeleton.keys[skeleton.batches[b].cells[lane]]] = {b, lane};
        }

      // The cells within each cell of a lower level, and within itself.
      std::multimap<CellKey, CellKey> heirs;
      for (const auto &[key, place] : wanted)
        for (CellKey above = key; above.level >= (may_be_coarser(context) ? 0 : key.level);
             above         = above.parent())
          heirs.emplace(above, key);

      BinaryReader in(stream);
      for (long c = 0; c < n_cells; ++c)
        {
          const CellKey key{int(in.integer()), {in.integer(), in.integer(), in.integer()}};
          std::vector<StoredPiece> stored(in.integer());
          for (StoredPiece &piece : stored)
            piece = read_piece(in, context.element);
          for (auto [heir, end] = heirs.equal_range(key); heir != end; ++heir)
            if (const auto cell = wanted.find(heir->second); cell != wanted.end())
              {
                const Box outer = box_of(key, context);
                const Box inner = box_of(cell->first, context);
                if (restore_cell(
                      stored,
                      {outer.unit_coordinates(inner.lower), outer.unit_coordinates(inner.upper)},
                      context.layout, solution, cell->second.first, cell->second.second))
                  wanted.erase(cell);
              }
        }
      if (!wanted.empty())
        refuse(path,
               "is of another geometry or mesh refinement: the cell at " +
                 point_text(box_of(wanted.begin()->first, context).center(), context.layout.dim) +
                 " differs");
    }
  } // namespace

  void
  write_checkpoint(const Path        &path,
                   const Context     &context,
                   const Solution    &solution,
                   const RunProgress &progress)
  {
    const Skeleton &skeleton = *solution.skeleton;
    BinaryWriter    out{context.comm.is_root() ? header_bytes(context, solution, progress) : ""};
    for (std::size_t b = 0; b < skeleton.batches.size(); ++b)
      for (int lane = 0; lane < skeleton.batches[b].lanes(); ++lane)
        {
          const CellKey &key      = skeleton.keys[skeleton.batches[b].cells[lane]];
          const int      n_pieces = int(skeleton.batches[b].slots.size());
          for (const std::int64_t value : {std::int64_t(key.level), key.index[0], key.index[1],
                                           key.index[2], std::int64_t(n_pieces)})
            out.integer(value);
          for (int piece = 0; piece < n_pieces; ++piece)
            write_piece(out, context.layout, solution, b, lane, piece);
        }

    std::optional<AtomicFile> file;
    if (context.comm.is_root())
      file.emplace(path);
    boost::crc_32_type checksum;
    context.comm.funnel(out.bytes, 0, context.comm.size(), [&](const std::string &bytes) {
      checksum.process_bytes(bytes.data(), bytes.size());
      file->stream << bytes;
    });
    context.comm.on_root([&] {
      BinaryWriter end;
      end.integer(checksum.checksum());
      file->stream << end.bytes;
      file->commit(true);
    });
  }

  void
  verify_checkpoint(const Path &path, const Communicator &comm)
  {
    comm.on_root([&] { verify(path); });
  }

  RunProgress
  read_progress(const Path &path, const Communicator &comm)
  {
    RunProgress progress;
    comm.together([&] {
      std::ifstream stream(path, std::ios::binary);
      progress = read_header(stream).progress;
    });
    return progress;
  }

  void
  read_solution(const Path &path, const Context &context, Solution &solution)
  {
    context.comm.together([&] {
      std::ifstream stream(path, std::ios::binary);
      const Header  header = read_header(stream);
      if (header.mesh != describe_mesh(context))
        refuse(path, "is of another mesh (" + header.mesh + ")");
      if (header.degree != describe_degree(context.element))
        refuse(path, "is of another degree or scheme (" + header.degree + ")");
      if (const long n_cells = solution.skeleton->statistics.cells;
          header.n_cells > n_cells || (header.n_cells < n_cells && !may_be_coarser(context)))
        refuse(path, "is of another geometry or mesh refinement (" +
                       std::to_string(header.n_cells) + " cells that are not dry)");
      if (header.time > context.settings.time.end_time)
        refuse(path, "is at t = " + rounded_text(header.time) + ", past Time/End time");
      read_cells(path, stream, header.n_cells, context, solution);
      solution.time  = header.time;
      solution.steps = header.steps;
    });
  }
} // namespace xhdg::internal
