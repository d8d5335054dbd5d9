#include <xhdg/base/error.h>
#include <xhdg/internal/io/binary_stream.h>
#include <xhdg/internal/io/checkpoint_file.h>

#include <boost/crc.hpp>

namespace xhdg::internal
{
  namespace
  {
    const std::string magic          = "xhdg_cd ckpoint\n";
    constexpr long    format_version = 5;

    constexpr long word         = 8;
    constexpr long words_a_part = 9;

    long
    checksum_of(const char *const bytes, const std::size_t count)
    {
      boost::crc_32_type checksum;
      checksum.process_bytes(bytes, count);
      return checksum.checksum();
    }

    long
    checksum_of(std::istream &stream, const long start, const long length)
    {
      boost::crc_32_type checksum;
      std::string        buffer(std::min(length, 1L << 20), '\0');
      stream.seekg(start);
      for (long rest = length; rest > 0 && stream; rest -= stream.gcount())
        {
          stream.read(buffer.data(), std::min(rest, long(buffer.size())));
          checksum.process_bytes(buffer.data(), stream.gcount());
        }
      return stream ? long(checksum.checksum()) : -1;
    }

    [[noreturn]] void
    refuse_as_damaged(const Path &path)
    {
      refuse_checkpoint(path, "is truncated or damaged (its checksum is wrong)");
    }

    /// Checks the head of the file, which in version 1 is the whole file.
    void
    verify_head(const Path &path)
    {
      std::ifstream stream(path, std::ios::binary);
      if (!stream)
        refuse_checkpoint(path, "cannot be read");
      const long size  = long(std::filesystem::file_size(path));
      const long least = long(magic.size()) + 3 * word;
      if (size < least)
        refuse_checkpoint(path, "is truncated");
      if (std::string start(magic.size(), '\0');
          !stream.read(start.data(), long(start.size())) || start != magic)
        refuse_checkpoint(path, "is no checkpoint of this program");
      BinaryReader in(stream);
      const long   version = in.integer();
      if (version < 1 || version > format_version)
        refuse_checkpoint(path, "has format version " + std::to_string(version) +
                                  ", and this program reads only versions 1 to " +
                                  std::to_string(format_version));
      const long length = version == 1 ? size : in.integer();
      if (length < least || length > size)
        refuse_as_damaged(path);
      if (const long checksum = checksum_of(stream, 0, length - word);
          checksum < 0 || checksum != in.integer())
        refuse_as_damaged(path);
    }

    std::string
    head_of(const std::string &header, const std::vector<long> &index, const bool is_shared)
    {
      BinaryWriter rest;
      rest.integer(long(index.size()) / words_a_part);
      for (const long value : index)
        rest.integer(value);
      rest.bytes += header;
      // The zeros leave room for the words before and after the header.
      std::string head =
        std::string(magic.size() + 2 * word, '\0') + rest.bytes + std::string(word, '\0');
      if (is_shared)
        fill_pages(head, '\0');

      BinaryWriter start{magic};
      start.integer(format_version);
      start.integer(long(head.size()));
      head.replace(0, start.bytes.size(), start.bytes);
      BinaryWriter end;
      end.integer(checksum_of(head.data(), head.size() - word));
      return head.replace(head.size() - word, word, end.bytes);
    }
  } // namespace

  void
  CellRange::include(const CellKey &key)
  {
    // A cell below level 0 is dry, and no part is read for its sake.
    for (int d = 0; d < 3 && key.level >= 0; ++d)
      {
        least[d] = std::min<long>(least[d], key.index[d] >> key.level);
        most[d]  = std::max<long>(most[d], key.index[d] >> key.level);
      }
  }

  bool
  CellRange::meets(const CellRange &other) const
  {
    for (int d = 0; d < 3; ++d)
      if (least[d] > other.most[d] || most[d] < other.least[d])
        return false;
    return true;
  }

  void
  refuse_checkpoint(const Path &path, const std::string &cause)
  {
    throw InputError(
      "the checkpoint '" + path.string() + "' " + cause +
      "; it is left as it is. Go back to its parameters, or move it away to start afresh");
  }

  void
  write_checkpoint_file(const Path                 &path,
                        const Communicator         &comm,
                        const std::string          &header,
                        std::vector<CheckpointPart> parts,
                        std::string                 cells)
  {
    if (comm.size() > 1 && !parts.empty())
      {
        fill_pages(cells, '\0');
        parts.back().length = long(cells.size()) - parts.back().start;
      }
    std::vector<long> index;
    for (const CheckpointPart &part : parts)
      {
        index.insert(index.end(),
                     {part.length, part.n_cells, checksum_of(&cells[part.start], part.length)});
        index.insert(index.end(), part.range.least.begin(), part.range.least.end());
        index.insert(index.end(), part.range.most.begin(), part.range.most.end());
      }
    index = comm.all_gather(index);
    if (comm.is_root())
      cells.insert(0, head_of(header, index, comm.size() > 1));
    write_together(comm, 0, path, cells, true);
  }

  CheckpointFile::CheckpointFile(const Path &path)
    : stream(path, std::ios::binary)
  {
    stream.seekg(long(magic.size()));
    BinaryReader in(stream);
    version = in.integer();
    if (version == 1)
      return;
    long start = in.integer();
    for (long count = in.integer(); count > 0; --count)
      {
        parts.push_back({start,
                         in.integer(),
                         in.integer(),
                         in.integer(),
                         {{in.integer(), in.integer(), in.integer()},
                          {in.integer(), in.integer(), in.integer()}}});
        start += parts.back().length;
      }
  }

  void
  verify_checkpoint(const Path &path, const Communicator &comm)
  {
    comm.on_root([&] { verify_head(path); });
    comm.together([&] {
      CheckpointFile file(path);
      if (!file.parts.empty() && file.parts.back().start + file.parts.back().length !=
                                   long(std::filesystem::file_size(path)))
        refuse_as_damaged(path);
      for (std::size_t p = comm.rank(); p < file.parts.size(); p += comm.size())
        if (checksum_of(file.stream, file.parts[p].start, file.parts[p].length) !=
            file.parts[p].checksum)
          refuse_as_damaged(path);
    });
  }
} // namespace xhdg::internal
