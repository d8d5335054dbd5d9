#pragma once

#include <xhdg/fe/basis.h>
#include <xhdg/fe/element.h>
#include <xhdg/geometry/geometry.h>

#include <map>
#include <mutex>

namespace xhdg::internal
{
  /// A face's pieces, with the trace's basis on each.
  struct FaceElement : CutFace
  {
    FaceElement(const Element &element, const Geometry &geometry, const Box &face);

    std::vector<Basis> bases;
  };

  using FaceElements = std::vector<std::shared_ptr<const FaceElement>>;

  /// Cuts a face once for both of its cells. Thread-safe.
  class FaceStore
  {
  public:
    FaceStore(const Element &element, const Geometry &geometry)
      : element(element)
      , geometry(geometry)
    {
    }

    FaceElements
    faces_of(const Box &cell);

  private:
    /// Hands out a face that is waiting for its second cell, or null.
    std::shared_ptr<const FaceElement>
    take(const Box &face);

    const Element                                                    &element;
    const Geometry                                                   &geometry;
    std::mutex                                                        mutex;
    std::map<std::pair<Vec, Vec>, std::shared_ptr<const FaceElement>> waiting;
  };
} // namespace xhdg::internal
