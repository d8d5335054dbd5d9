#pragma once

#include <xhdg/geometry/layout.h>
#include <xhdg/geometry/shape.h>

namespace xhdg::internal
{
  /// Which medium of one material lies where: a decision tree over shapes. Most materials are one
  /// medium.
  class Zoning
  {
  public:
    explicit Zoning(const int medium = 0)
      : medium(medium)
    {
    }

    /// The leaves are numbered from `n_leaves`, which is advanced.
    Zoning(const Layout &layout, int material, int &n_leaves);

    /// These four are as for a Shape.
    Zoning
    replaced(const Shape::Replacement &rule) const;

    Zoning
    pruned(const std::function<int(const Leaf &)> &sign) const;

    int
    at(const std::function<bool(const Leaf &)> &is_negative) const;

    void
    collect(std::vector<const Leaf *> &leaves) const;

  private:
    struct Node;

    static Zoning
    choice(const Shape &condition, const Zoning &yes, const Zoning &no);

    std::shared_ptr<const Node> node;
    int                         medium = 0;
  };
} // namespace xhdg::internal
