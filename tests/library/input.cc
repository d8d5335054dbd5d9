#include <xhdg/internal/app/case_list.h>
#include <xhdg/internal/app/declarations.h>
#include <xhdg/internal/app/summary.h>
#include <xhdg/internal/base/text_file.h>

#include "helpers.h"

#include <deal.II/base/parameter_handler.h>

namespace xhdg::internal::testing
{
  namespace
  {
    /// The first file is the one that is read.
    Parameters
    parse_text(const std::vector<std::pair<std::string, std::string>> &files)
    {
      return parse_parameters(files[0].first, [&](const Path &path) {
        for (const auto &[name, bytes] : files)
          if (Path(name) == path.lexically_normal())
            return decode_lines(bytes, name);
        throw InputError("cannot read " + path.string());
      });
    }

    Parameters
    parse_text(const std::string &bytes)
    {
      return parse_text({{"a.prm", bytes}});
    }

    const std::string clean = "set Constants = k = -2^2\nsubsection Discretization\n  set Flux = "
                              "centered\n  set Degree = -k\nend\n";

    std::string
    utf16(const std::string &text, const bool is_big_endian)
    {
      std::string bytes;
      for (const char c : text)
        bytes += is_big_endian ? std::string{'\0', c} : std::string{c, '\0'};
      return bytes;
    }

    TEST(Input, FilesAsPeopleSaveThem)
    {
      for (const std::string &bytes :
           {clean, "\xEF\xBB\xBF" + clean, "\xFF\xFE" + utf16(clean, false),
            "\xFE\xFF" + utf16(clean, true), utf16(clean, false),
            "# P\xE9"
            "clet \\\n" +
              clean,
            std::string("SET\tconstants=k=\u22122**2\r\nSubSection  DISCRETISATION # "
                        "x\r\n\tset\u00A0flux = Centred\r\nset degree = \\\r\n -K\rEnd")})
        {
          const Case input(parse_text(bytes));
          EXPECT_EQ(input.settings.discretization.degree, 4);
          EXPECT_EQ(input.settings.discretization.flux, Flux::centered);
        }
    }

    TEST(Input, MistakesGetTheLineAndTheCause)
    {
      const std::vector<std::array<std::string, 3>> cases = {
        {"subsection Equation\nset Diffusivity = 0,5\nend", "a.prm:2: ", "decimals with a point"},
        {"set Constants = a = 0,5", "a.prm:1: ", "decimals with a point"},
        {"\nset Dimension = 2\nset dimension = 3", "a.prm:3: ", "set twice, first at a.prm:2"},
        {"subsection Equation\nset Velocity = 1; 2; 3\nend", "a.prm:2: ", "3 components"},
        {"subsection Mesh\nset Upper corner = 1\nend", "a.prm:2: ", "1 components"},
        {"subsection Equation\nset Source = z\nend", "a.prm:2: ", "Dimension is 2"},
        {"\nsubsection Mesh\nset Cells = 4", "a.prm:2: ", "has no 'end'"},
        {"subsection Mesh\nsubsection Equation\nend", "a.prm:2: ", "has no 'end'"},
        {"subsection Mesh\nset Cels = 4\nend", "a.prm:2: ", "did you mean 'Cells'"},
        {"subsection Equaton\nend", "a.prm:1: ", "did you mean 'Equation'"},
        {"set Degree = 3", "a.prm:1: ", "belongs in subsection Flow or subsection Discretization"},
        {"subsection Boundary top\nset Condition = dirichlett\nend",
         "a.prm:2: ", "did you mean 'dirichlet'"},
        {"subsection Mesh\nset Cells = 2.5\nend", "a.prm:2: ", "not a whole number"},
        {"include a.prm", "a.prm:1: ", "cycle"}};
      for (const std::array<std::string, 3> &mistake : cases)
        {
          const std::string message =
            refusal([&] { static_cast<void>(Case(parse_text(mistake[0]))); });
          EXPECT_EQ(message.substr(0, mistake[1].size()), mistake[1]);
          EXPECT_CONTAINS(message, mistake[2]);
        }
    }

    TEST(Input, IncludesAreRelativeAndMayBeOverridden)
    {
      const Parameters parameters =
        parse_text({{"my runs/a.prm", "include parts/b c.prm\nset Dimension = 2"},
                    {"my runs/parts/b c.prm", "include ../d.prm\nset Dimension = 3"},
                    {"my runs/d.prm", clean}});
      EXPECT_EQ(parameters.get("", "Dimension").value, "2");
      EXPECT_EQ(parameters.get("Discretization", "Flux").origin, "my runs/parts/../d.prm:3: ");
    }

    TEST(Input, SweepsMultiplyOutOrAdvanceTogether)
    {
      const CaseList sweep(
        parse_text("set Constants = a = {1|2}, b = {{3|4|5}}\nsubsection Mesh\nset "
                   "Cells = {{8|16|(x||y)}}\nend"));
      EXPECT_EQ(sweep.size(), 6);
      EXPECT_EQ(sweep.describe(4), "Constants = a = 2, b = 4, Mesh/Cells = 16");
      EXPECT_EQ(sweep[2].get("Mesh", "Cells").value, "(x||y)");
      const auto refused = [](const std::string &value) {
        return refusal(
          [&] { static_cast<void>(CaseList(parse_text("set Constants = " + value))); });
      };
      EXPECT_CONTAINS(refused("{{1|2}} {{1|2|3}}"), "equally long");
      EXPECT_CONTAINS(refused("{1|{2|3}}"), "do not match");
      EXPECT_CONTAINS(refused(join(Sets(17, "{1|2}"), "")), "more than 100000 cases");
    }

    TEST(Input, WhatIsWrittenReadsBack)
    {
      Parameters parameters = parse_text(template_text());
      parameters.override_with("Boundary pin #2/Level set=x - 2");
      parameters.override_with("Material <b&\"z\">/Level set=x");
      parameters.override_with("Material a/Level set=y");

      parameters.override_with("Output/Directory=run #1");
      const Parameters again = parse_text(parameters_text(parameters));
      EXPECT_EQ(again.sections_of("Material"), (Sets{"Material <b&\"z\">", "Material a"}));
      EXPECT_EQ(again.get("Boundary pin #2", "Level set").value, "x - 2");
      for (const Parameters::Entry &entry : parameters.entries)
        EXPECT_EQ(again.get(entry.section, entry.name).value,
                  parameters.get(entry.section, entry.name).value)
          << entry.path();
      EXPECT_EQ(again.fingerprint({}), parameters.fingerprint({}));
      EXPECT_NE(parse_text(template_text()).fingerprint({}), parameters.fingerprint({}));
    }

    TEST(Input, TheTemplateIsInDealIIsSyntaxAndSetsEveryParameter)
    {
      dealii::ParameterHandler handler;
      const auto               for_each_parameter = [&](const auto &action) {
        for (const SectionDeclaration &section : declarations())
          if (const std::string title = section.name + (section.is_named ? " box" : "");
              !section.is_named || section.name == "Boundary")
            {
              if (!title.empty())
                handler.enter_subsection(title);
              for (const Declaration &parameter : section.parameters)
                action(title, parameter.name);
              if (!title.empty())
                handler.leave_subsection();
            }
      };
      for_each_parameter([&](const std::string & /*section*/, const std::string &name) {
        handler.declare_entry(name, "not set");
      });
      ASSERT_NO_THROW(handler.parse_input_from_string(template_text()));
      const Parameters ours = parse_text(template_text());
      for_each_parameter([&](const std::string &section, const std::string &name) {
        EXPECT_EQ(handler.get(name),
                  ours.is_given(section, name) ? ours.get(section, name).value : "")
          << section << '/' << name;
      });
      EXPECT_EQ(handler.get({"Boundary box"}, "Condition"), "dirichlet");
    }

    TEST(Records, TextStaysText)
    {
      EXPECT_EQ(csv_line({"=1+1", "-2e-3", "-x", "a,\"b\"", ""}),
                "'=1+1,-2e-3,'-x,\"a,\"\"b\"\"\",\n");
      Record record;
      record.add_text({"a\"\\", "b"}, "\n\xE9");
      record.add_number({"probes", "0"}, NAN);
      record.add_number({"probes", "1"}, 0.1);
      record.add_number({"cells"}, 3);
      record.close({"warnings"});
      std::string json = summary_json({record});
      json.erase(std::remove_if(json.begin(), json.end(),
                                [](const char c) { return c == ' ' || c == '\n'; }),
                 json.end());
      EXPECT_EQ(json, R"({"runs":[{"a\"\\":{"b":"\n)"
                      "\u00E9"
                      R"("},"probes":[null,0.1],"cells":3,"warnings":[]}]})");
    }
  } // namespace
} // namespace xhdg::internal::testing
