// Built with AddressSanitizer and UBSan: damaged input gives a result or an InputError, never a
// crash.

#include <xhdg/app/case.h>
#include <xhdg/app/sweep.h>
#include <xhdg/app/text_file.h>
#include <xhdg/base/error.h>
#include <xhdg/expression/parser.h>
#include <xhdg/expression/program.h>

#include <gtest/gtest.h>

#include <fstream>
#include <random>
#include <set>

namespace xhdg::internal
{
  namespace
  {
    std::string
    damaged(std::string text, std::mt19937 &random)
    {
      const std::vector<std::string> tokens = {"{",     "}",
                                               "{{",    "|",
                                               "(",     ")",
                                               ",",     ";",
                                               "\\",    "\n",
                                               "#",     "=",
                                               "-",     "^",
                                               "?",     ":",
                                               "1e308", "0/0",
                                               "end\n", "include a\n",
                                               "\xFF",  "\xE2\x88",
                                               "exact", "min(",
                                               "->",    "subsection Material m\n"};
      for (std::size_t edits = 1 + random() % 3; edits > 0; --edits)
        {
          const std::size_t at   = random() % (text.size() + 1);
          const std::size_t kind = random() % 4;
          if (kind == 0)
            text.erase(at, random() % 8);
          else if (kind == 1)
            text.insert(at, 1, char(random() % 256));
          else if (kind == 2)
            text.insert(at, text.substr(random() % (text.size() + 1), random() % 30));
          else
            text.insert(at, tokens[random() % tokens.size()]);
        }
      return text;
    }

    /// Counts how often the work ends well and how often it is refused.
    struct Tally
    {
      void
      attempt(const std::function<void()> &work)
      {
        try
          {
            work();
            ++accepted;
          }
        catch (const InputError &)
          {
            ++refused;
          }
      }

      int accepted = 0;
      int refused  = 0;
    };

    void
    use_expression(const std::string &text)
    {
      const Expression        e = parse_expression(text, {3, {}}, space_variables | time_variable);
      const Program           program({e, e.derivative(0)});
      std::array<double, 2>   values{};
      std::array<Interval, 2> bounds;
      program.evaluate(Vec{0.1, 0.2, 0.3}, values.data());
      program.evaluate(Box::unit(3), bounds.data());
    }

    TEST(DamagedInput, Expressions)
    {
      std::mt19937 random(1);
      Tally        tally;
      for (int i = 0; i < 20000; ++i)
        tally.attempt([&] {
          use_expression(damaged(i % 2 == 0 ?
                                   "min(x^2.5, -y**3, 1e-3) > .5 ? atan2(y, z)/t : floor(x)" :
                                   "cylinder(0,0,0, 1,1,1, 2) * if(x && y, 1, erf(z))",
                                 random));
        });
      EXPECT_GT(tally.accepted, 500);
      EXPECT_GT(tally.refused, 500);
    }

    TEST(DamagedInput, DeepExpressions)
    {
      Tally tally;
      for (const std::string unit : {"(", "-", "x^", "x+", "sin(", "x?1:", "x?"})
        for (const int count : {590, 1190, 200000})
          {
            std::string text;
            for (int i = 0; i < count; ++i)
              text += unit;
            tally.attempt([&] {
              use_expression(text + "x" + std::string(unit.back() == '(' ? count : 0, ')'));
            });
          }
      EXPECT_EQ(tally.accepted, 12);
    }

    TEST(DamagedInput, ParameterFiles)
    {
      std::mt19937                              random(2);
      Tally                                     tally;
      const std::filesystem::directory_iterator folder(XHDG_SOURCE_DIR "/prm");
      for (const std::filesystem::path &path :
           std::set<std::filesystem::path>(begin(folder), end(folder)))
        {
          std::ifstream     file(path);
          const std::string text(std::istreambuf_iterator<char>(file), {});
          for (int i = 0; i < 400; ++i)
            tally.attempt([&] {
              const std::string bytes = damaged(text, random);
              const Sweep       sweep(parse_parameters(
                      "a", [&](const std::filesystem::path &) { return decode_lines(bytes, "a"); }));
              static_cast<void>(Case(sweep[sweep.size() - 1]));
            });
        }
      EXPECT_GT(tally.accepted, 500);
      EXPECT_GT(tally.refused, 500);
    }
  } // namespace
} // namespace xhdg::internal
