#include <xhdg/internal/base/text.h>
#include <xhdg/internal/base/text_file.h>
#include <xhdg/internal/input/input.h>
#include <xhdg/internal/input/surfaces/triangle_mesh.h>

#include <map>
#include <utility>

namespace xhdg::internal
{
  namespace
  {
    constexpr std::size_t stl_header = 84;
    constexpr std::size_t stl_record = 50;

    bool
    is_word(const std::string_view word, const std::string_view lower)
    {
      return std::equal(word.begin(), word.end(), lower.begin(), lower.end(),
                        [](const char a, const char b) { return a == b || a == b - 'a' + 'A'; });
    }

    /// The number of each pair of a solid's name and an object's name in a mesh.
    using SolidNumbers = std::map<std::pair<std::string, std::string>, int>;

    /// Returns the number of a solid. A name that recurs within one object keeps its number.
    int
    solid_number(TriangleMesh      &mesh,
                 SolidNumbers      &numbers,
                 const std::string &name,
                 const std::string &object = "")
    {
      const auto [known, is_new] = numbers.try_emplace({name, object}, int(mesh.names.size()));
      if (is_new)
        {
          mesh.names.push_back(name);
          mesh.objects.push_back(object);
        }
      return known->second;
    }

    std::size_t
    start_of_text(const std::string &text)
    {
      return text.rfind("\xEF\xBB\xBF", 0) == 0 ? 3 : 0;
    }

    Vec
    point_in(Words &words)
    {
      Vec x{};
      for (double &coordinate : x)
        coordinate = words.number(words.next_in_line());
      return x;
    }

    TriangleMesh
    parse_text_stl(const std::string &text)
    {
      TriangleMesh     mesh;
      SolidNumbers     numbers;
      Words            words(text, start_of_text(text));
      int              solid = -1;
      std::vector<int> loop;
      for (std::string_view word = words.next(); !word.empty(); word = words.next())
        if (is_word(word, "vertex") && solid >= 0)
          {
            loop.push_back(int(mesh.vertices.size()));
            mesh.vertices.push_back(point_in(words));
          }
        else if (is_word(word, "endloop"))
          {
            if (loop.size() < 3)
              words.fail("a facet has fewer than three vertices");
            mesh.add_polygon(std::exchange(loop, {}), solid);
          }
        else if (is_word(word, "normal"))
          for (int d = 0; d < 3; ++d)
            words.next_in_line();
        else if (is_word(word, "solid") || is_word(word, "endsolid"))
          {
            if (!loop.empty())
              words.fail("a facet has no 'endloop'");
            const std::string name = words.rest_of_line();
            solid = is_word(word, "solid") ? solid_number(mesh, numbers, name) : -1;
          }
        else if (is_word(word, "color") || word[0] == '#')
          words.rest_of_line();
        else if (!is_word(word, "facet") && !is_word(word, "outer") && !is_word(word, "loop") &&
                 !is_word(word, "endfacet"))
          words.fail(in_quotes(as_utf8(std::string(word))) +
                     " has no place in an STL file, which may be cut short");
      if (solid >= 0)
        words.fail("it ends with no 'endsolid', so it is cut short");
      return mesh;
    }

    /// The elements of a PLY file, as text or in binary.
    class PlyReader
    {
    public:
      explicit PlyReader(const std::string &bytes)
        : bytes(bytes)
        , words(bytes, start_of_text(bytes))
      {
        if (words.next() != "ply")
          throw InputError("it does not begin with 'ply'; check its ending, or export it again");
        for (std::string_view word = words.next(); word != "end_header"; word = words.next())
          {
            if (word.empty())
              words.fail("the header has no end, so it is cut short");
            if (word == "format")
              format = words.next_in_line();
            else if (word == "element")
              elements.push_back(
                {std::string(words.next_in_line()), words.number(words.next_in_line()), {}});
            else if (word == "property" && !elements.empty())
              elements.back().properties.push_back(property());
            words.rest_of_line();
          }
        if (format != "ascii" && format != "binary_little_endian" && format != "binary_big_endian")
          words.fail("the header has named no known format");
        const std::size_t line_end = bytes.find('\n', words.position);
        words.position =
          format == "ascii" ? words.position : std::min(line_end, bytes.size() - 1) + 1;
      }

      TriangleMesh
      read()
      {
        TriangleMesh                     mesh{{}, {}, {""}, {""}};
        std::vector<std::vector<double>> faces;
        for (const Element &element : elements)
          for (std::size_t i = 0, n = count(element.count); i < n && !element.properties.empty();
               ++i)
            for (const Property &property : element.properties)
              if (property.length && element.name == "face" &&
                  property.name.rfind("vertex_ind", 0) == 0)
                {
                  std::vector<double> &list = faces.emplace_back(count(value(*property.length)));
                  std::generate(list.begin(), list.end(), [&] { return value(property.type); });
                }
              else if (!property.length && element.name == "vertex" && property.name.size() == 1 &&
                       property.name[0] >= 'x' && property.name[0] <= 'z')
                {
                  mesh.vertices.resize(std::max(mesh.vertices.size(), i + 1));
                  mesh.vertices[i][property.name[0] - 'x'] = value(property.type);
                }
              else
                pass_over(property);
        if (!words.next().empty())
          throw InputError("it holds more than its header says; export it again");
        for (const std::vector<double> &face : faces)
          {
            if (std::any_of(face.begin(), face.end(), [&](const double v) {
                  return !(v >= 0 && v < double(mesh.vertices.size()));
                }))
              throw InputError("a face names a vertex that it does not have; export it again");
            mesh.add_polygon({face.begin(), face.end()}, 0);
          }
        return mesh;
      }

    private:
      struct Property
      {
        /// For a list, the type in which its length is stored.
        std::optional<NumberType> length;
        NumberType                type;
        std::string               name;
      };

      struct Element
      {
        std::string           name;
        double                count;
        std::vector<Property> properties;
      };

      NumberType
      type(const std::string_view name) const
      {
        const std::optional<NumberType> known = NumberType::named(std::string(name));
        if (!known)
          words.fail(in_quotes(as_utf8(std::string(name))) + " is no type of number");
        return *known;
      }

      Property
      property()
      {
        const std::string_view first = words.next_in_line();
        if (first == "list")
          return {type(words.next_in_line()), type(words.next_in_line()),
                  std::string(words.next_in_line())};
        return {{}, type(first), std::string(words.next_in_line())};
      }

      /// Checks a count that the file claims. Each item takes at least one byte.
      std::size_t
      count(const double claimed) const
      {
        if (!(claimed >= 0 && claimed <= double(bytes.size() - words.position)))
          throw InputError(
            "it claims " + rounded_text(claimed, 12) +
            " items, and has no room for them, so it is cut short or damaged; export it again");
        return std::size_t(claimed);
      }

      double
      value(NumberType type)
      {
        if (format == "ascii")
          return words.number(words.next());
        if (bytes.size() - words.position < std::size_t(type.bytes))
          throw InputError(
            "it holds less than its header says, so it is cut short; export or copy it again");
        type.is_big_endian = format == "binary_big_endian";
        return type.read(&bytes[std::exchange(words.position, words.position + type.bytes)]);
      }

      /// Normals and colours are not used, so they need not be finite.
      void
      pass_over(const Property &property)
      {
        for (std::size_t n = property.length ? count(value(*property.length)) : 1; n > 0; --n)
          if (format != "ascii")
            value(property.type);
          else if (words.next().empty())
            words.fail("a number is missing, so it may be cut short");
      }

      const std::string   &bytes;
      Words                words;
      std::string          format;
      std::vector<Element> elements;
    };
  } // namespace

  TriangleMesh
  parse_stl(std::string bytes)
  {
    double count = bytes.size() < stl_header ?
                     -1 :
                     NumberType{NumberType::Kind::natural, 4}.read(&bytes[stl_header - 4]);
    // Programs that write as they go leave the count at zero. No text has zeros there.
    if (count == 0 && (bytes.size() - stl_header) % stl_record == 0)
      count = double(bytes.size() - stl_header) / double(stl_record);
    const double spare = double(bytes.size()) - double(stl_header) - double(stl_record) * count;
    // Binary files may begin with 'solid' too, and may have a few bytes at the end.
    if (count < 0 || spare < 0 || spare >= double(stl_record))
      {
        const std::size_t size = bytes.size();
        const std::string text = without_utf16(std::move(bytes));
        if (is_word(Words(text, start_of_text(text)).next(), "solid") &&
            text.find('\0') >= stl_header + stl_record)
          return parse_text_stl(text);
        throw InputError(
          count < 0 ?
            "it is too short for an STL file; export or copy it again" :
            "as a binary STL file it claims " + exact_text(count) +
              " triangles, and has room for " + std::to_string((size - stl_header) / stl_record) +
              ", so it is cut short, damaged or no STL file; export or copy it again");
      }
    TriangleMesh     mesh{std::vector<Vec>(3 * std::size_t(count)),
                      std::vector<TriangleMesh::Triangle>(std::size_t(count)),
                      {""},
                      {""}};
    const NumberType single{NumberType::Kind::real, 4};
    for (int t = 0; t < int(count); ++t)
      {
        mesh.triangles[t].vertices = {3 * t, 3 * t + 1, 3 * t + 2};
        for (int i = 0; i < 9; ++i)
          mesh.vertices[3 * t + i / 3][i % 3] =
            single.read(&bytes[stl_header + stl_record * t + 12 + 4 * i]);
      }
    return mesh;
  }

  TriangleMesh
  parse_obj(std::string bytes)
  {
    std::string text = without_utf16(std::move(bytes));
    for (std::size_t at = text.find('\\'); at != std::string::npos; at = text.find('\\', at + 1))
      if (const std::size_t length = text.compare(at, 3, "\\\r\n") == 0 ? 3 : 2;
          length == 3 || text.compare(at, 2, "\\\n") == 0)
        text.replace(at, length, length, ' ');

    TriangleMesh mesh;
    SolidNumbers numbers;
    Words        words(text, start_of_text(text));
    std::string  object;
    std::string  group;
    // A name gets its number with its first face.
    int solid = -1;
    for (std::string_view word = words.next(); !word.empty();
         words.rest_of_line(), word = words.next())
      if (word == "v")
        mesh.vertices.push_back(point_in(words));
      else if (word == "o" || word == "g")
        {
          group  = words.rest_of_line();
          object = word == "o" ? group : object;
          solid  = -1;
        }
      else if (word == "f")
        {
          std::vector<int> loop;
          const auto       n = double(mesh.vertices.size());
          for (word = words.next_in_line(); !word.empty() && word[0] != '#';
               word = words.next_in_line())
            {
              const double number = words.number(word.substr(0, word.find('/')));
              if (!(std::abs(number) >= 1 && std::abs(number) <= n))
                words.fail("a face names the vertex " + exact_text(number) + ", and there are " +
                           exact_text(n));
              loop.push_back(int(number < 0 ? n + number : number - 1));
            }
          if (loop.size() < 3)
            words.fail("a face has fewer than three vertices, so it may be cut short");
          solid = solid < 0 ? solid_number(mesh, numbers, group, object) : solid;
          mesh.add_polygon(std::move(loop), solid);
        }
    return mesh;
  }

  TriangleMesh
  parse_ply(const std::string &bytes)
  {
    return PlyReader(bytes).read();
  }
} // namespace xhdg::internal
