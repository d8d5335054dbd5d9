#pragma once

#include <xhdg/base/box.h>
#include <xhdg/base/communicator.h>
#include <xhdg/expression/interval.h>
#include <xhdg/expression/parser.h>
#include <xhdg/problem/files.h>

#include <atomic>
#include <optional>

namespace xhdg::internal
{
  /// What a run has made of its data.
  struct Usage
  {
    const Communicator &comm;
    Box                 box;
    Interval            time;
    /// The range of each species.
    std::vector<Interval> unknowns;
    /// How far apart the points of a coarsest cell's rule are.
    Vec spacing;
  };

  /// What one file has brought.
  class Source
  {
  public:
    virtual ~Source() = default;

    /// See Symbol::meaning.
    virtual Expression
    meaning(const std::string &member, const std::vector<Expression> &arguments) const = 0;

    /// A sentence, if the run has left the data or may have missed some. Collective.
    virtual std::optional<std::string>
    warning(const Usage & /*usage*/) const
    {
      return {};
    }

    std::string name;
    /// Such as "Surface part".
    std::string title;
    bool        is_vector = false;
    /// Whether its shape is closed where the box ends, and does not go on as an image does.
    bool has_end_faces = false;
    /// Whether it is an image with a smooth surface, which releases have placed differently.
    bool is_smoothed = false;
    /// Whether a formula has named it.
    mutable std::atomic<bool> is_named = false;
    /// That of a shape.
    std::optional<Box> box;
    std::string        description;
    /// What has been mended or taken for granted.
    std::vector<std::string> notes;
  };

  /// These throw InputError with a cause, which the file's name is then put before.
  std::unique_ptr<Source>
  surface_source(const SurfaceFile &file);

  std::unique_ptr<Source>
  image_source(const ImageFile &file, int dim);

  std::unique_ptr<Source>
  table_source(const DataFile &file);

  std::unique_ptr<Source>
  vtk_source(const DataFile &file, int dim);

  /// "from (0, 0) to (1, 2)"
  std::string
  span_text(const Box &box, int dim);
} // namespace xhdg::internal
