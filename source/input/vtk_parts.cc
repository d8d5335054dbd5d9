#include <xhdg/internal/base/text_file.h>
#include <xhdg/internal/input/input.h>

#include <boost/property_tree/ptree.hpp>
#include <boost/property_tree/xml_parser.hpp>

#include <set>
#include <sstream>

namespace xhdg::internal
{
  namespace
  {
    using Tree = boost::property_tree::ptree;

    /// The files that the pieces and blocks below an element name.
    void
    add_names(const Tree &element, std::vector<std::string> &names)
    {
      for (const auto &[tag, child] : element)
        if (const std::string name =
              child.get(tag == "Piece" ? "<xmlattr>.Source" : "<xmlattr>.file", std::string());
            name.empty())
          add_names(child, names);
        else
          names.push_back(name);
    }

    void
    add_parts(const std::filesystem::path        &path,
              std::set<std::filesystem::path>    &seen,
              std::vector<std::filesystem::path> &parts)
    {
      // A list may lead back to itself.
      std::error_code error;
      if (!seen.insert(std::filesystem::weakly_canonical(path, error)).second && !error)
        return;
      if (!lists_vtk_parts(path))
        return parts.push_back(path);
      std::istringstream       text(read_bytes(path, max_input_bytes));
      std::vector<std::string> names;
      try
        {
          Tree tree;
          boost::property_tree::read_xml(text, tree);
          add_names(tree, names);
        }
      catch (const boost::property_tree::xml_parser_error &fault)
        {
          throw InputError("it is cut short, damaged or no VTK file (" + fault.message() +
                           " in line " + std::to_string(fault.line()) + "); save or copy it again");
        }
      for (const std::string &name : names)
        add_parts(path.parent_path() / name, seen, parts);
    }
  } // namespace

  bool
  lists_vtk_parts(const std::filesystem::path &path)
  {
    const std::string ending = ending_of(path);
    return ending.rfind(".pvt", 0) == 0 || ending == ".vtm" || ending == ".vtmb" ||
           ending == ".vtpc" || ending == ".vtpd";
  }

  std::vector<std::filesystem::path>
  vtk_parts_of(const std::filesystem::path &path)
  {
    std::set<std::filesystem::path>    seen;
    std::vector<std::filesystem::path> parts;
    add_parts(path, seen, parts);
    if (parts.empty())
      throw InputError("it lists no files; save it again with its data");
    return parts;
  }
} // namespace xhdg::internal
