#include <xhdg/internal/app/declarations.h>
#include <xhdg/internal/app/parameters.h>

#include <deal.II/base/parameter_handler.h>

#include <boost/algorithm/string/replace.hpp>

#include <sstream>

namespace xhdg::internal
{
  namespace
  {
    using dealii::ParameterHandler;

    std::string
    section_text(const Parameters                   &parameters,
                 const std::string                  &section,
                 const ParameterHandler::OutputStyle style)
    {
      ParameterHandler         handler;
      std::vector<std::string> titles(section.empty() ? 0 : 1, section);
      if (const std::string outer = enclosing_section(section); !outer.empty())
        titles = {outer, section.substr(outer.size() + 1)};
      for (const std::string &title : titles)
        handler.enter_subsection(boost::algorithm::replace_all_copy(title, "#", "\\#"));
      for (const Declaration &declaration : declaration_of(section).parameters)
        {
          const Parameters::Entry entry = parameters.get(section, declaration.name);
          // The copy stands in another folder.
          std::string value = entry.names_a_file() ?
                                std::filesystem::absolute(parameters.file_of(entry)).string() :
                                entry.value;
          if (declaration.has_weak_default && !parameters.is_given(section, declaration.name))
            value.clear();
          boost::algorithm::replace_all(value, "#", "\\#");
          handler.declare_entry(declaration.name, value, dealii::Patterns::Anything(),
                                declaration.description);
        }
      for (std::size_t i = 0; i < titles.size(); ++i)
        handler.leave_subsection();
      std::ostringstream text;
      handler.print_parameters(text, style | ParameterHandler::KeepDeclarationOrder);

      // Each section has a handler of its own, so the heading that all of them print is dropped.
      std::string result = text.str();
      if (const std::size_t rule = result.find("--\n"); result.rfind("# Listing", 0) == 0)
        result.erase(0, rule + 3);
      return result.substr(0, result.find_last_not_of('\n') + 1) + "\n\n";
    }

    std::string
    file_text(const Parameters &parameters, const ParameterHandler::OutputStyle style)
    {
      std::string text;
      for (const SectionDeclaration &declaration : declarations())
        for (const std::string &section : declaration.is_named ?
                                            parameters.sections_of(declaration.name) :
                                            std::vector{declaration.name})
          text += section_text(parameters, section, style);
      return text;
    }
  } // namespace

  std::string
  parameters_text(const Parameters &parameters)
  {
    return file_text(parameters, ParameterHandler::ShortPRM);
  }

  std::string
  template_text()
  {
    Parameters example;
    example.override_with("Equation/Source=1");
    example.override_with("Boundary box/Condition=dirichlet");
    std::string optional;
    for (const char *const section :
         {"Material NAME", "Species NAME", "Boundary NAME/Species NAME", "Point source NAME",
          "Surface NAME", "Image NAME", "Data NAME"})
      {
        const std::string text = section_text(example, section, ParameterHandler::PRM);
        optional +=
          "\n# " +
          boost::algorithm::replace_all_copy(text.substr(0, text.size() - 2), "\n", "\n# ") + "\n";
      }
    return "# capacity du/dt + div(c u - nu grad u) + s u = f, where all level sets are negative.\n"
           "# Coefficients, sources and boundary data may use u. Flow/Model computes c.\n"
           "# Copy subsection Boundary for each side (left, right, bottom, top, back, front), "
           "level set\n"
           "# and patch; 'box' is every side not named. {a|b} in any value makes a sweep.\n\n" +
           file_text(example, ParameterHandler::PRM) +
           "# For each material, species or point source, uncomment a copy of one of these:\n" +
           optional;
  }

  std::string
  reference_text()
  {
    std::string text = "# Parameters\n\nThis page is the output of `xhdg_cd --reference`. "
                       "[input.md](input.md) explains the syntax,\nexpressions and limits.\n";
    for (const SectionDeclaration &section : declarations())
      {
        text +=
          "\n## " +
          (section.name.empty() ? "Top level" :
                                  boost::algorithm::replace_all_copy(section.name, "/", " NAME/")) +
          (section.is_named ? " NAME" : "") +
          "\n\n| Parameter | Default | Meaning |\n|---|---|---|\n";
        for (const Declaration &parameter : section.parameters)
          text += "| `" + parameter.name + "` | " +
                  (parameter.default_value.empty() ? "" : "`" + parameter.default_value + "`") +
                  " | " + parameter.description + " |\n";
      }
    return text;
  }
} // namespace xhdg::internal
