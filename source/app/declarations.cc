#include <xhdg/internal/app/declarations.h>

#include <algorithm>
#include <cstring>

namespace xhdg::internal
{
  namespace
  {
    const std::vector<Declaration> equation = {
      {"Diffusivity", "1",
       "nu: a positive expression, a diagonal 'a; b', or a symmetric matrix by rows, 'a, b; b, "
       "c'. 0 for a species that does not move.",
       true},
      {"Conductivity", "", "Another name for Diffusivity."},
      {"Specific heat", "",
       "A positive expression, which may use the unknowns. u is then a temperature, whose energy "
       "is the density times the integral of this, and the velocity carries that energy."},
      {"Density", "", "A positive number, for the Specific heat. Empty for that of the flow."},
      {"Substance", "",
       "Such as 'water', 'air', 'aluminium', 'copper' or 'steel': defaults in SI units for the "
       "last three, and for a fluid's viscosity. That of Equation is the flow's too."},
      {"Velocity", "",
       "c: one expression for each direction, with semicolons; 'flow'; or an expression times it, "
       "'2 * "
       "flow'. Empty for the flow if one is computed, and otherwise none."},
      {"Reaction", "0", "s, an expression."},
      {"Source", "0", "f, an expression, or 'exact' to derive it from the exact solution."},
      {"Capacity", "1", "The factor of du/dt, a positive expression.", true},
      {"Exact solution", "", "An expression. If there is one, errors are reported."},
      {"Initial value", "0",
       "u at t = 0, or a steady problem's first guess: an expression, or 'exact'."},
      {"Solubility", "1",
       "A positive expression. u / Solubility is continuous between materials."}};

    /// The parameters of an equation that hold in all materials.
    const std::vector<Declaration> whole_equation = {
      {"Form", "conservative", "'conservative' (div(c u)) or 'advective' (c . grad u)."},
      {"Mean gradient", "",
       "A vector G, with semicolons. In periodic directions, u - G . x is periodic."},
      {"Bounds", "",
       "'low, high', of which either may be empty. u is kept between them, with its integral."}};

    const Declaration contact_resistance = {
      "Contact resistance", "0",
      "r in u_inside - u_outside = r q.n on the material's surface, a number."};

    const std::vector<Declaration> material_sources = {
      {"Supply", "0",
       "What the whole material gives off in a unit of time, spread evenly: an expression in t."},
      {"Surface source", "0",
       "What its surface gives off for each area: an expression, which may use the unknowns."}};

    const std::vector<Declaration> material_flow = {
      {"Kind", "solid",
       "'solid'; 'fluid', which walls must part from other fluids; or 'porous', through which the "
       "fluid round it passes."},
      {"Viscosity", "",
       "That of a fluid: an expression. Empty for that of its Substance, or else the flow's."},
      {"Permeability", "",
       "K of the force -(viscosity / K + b density abs(v)) v in a porous material: a positive "
       "expression."},
      {"Inertial resistance", "0", "b of that force."}};

    const std::vector<Declaration> condition = {
      {"Condition", "diffusive flux",
       "'diffusive flux' (q.n = g), 'dirichlet' (u = g), 'neumann' ((c u + q).n = g), 'robin' (q.n "
       "= a (u - g)), 'inflow' (what enters brings g, and nothing diffuses across) or 'supply' (g "
       "enters through the whole boundary in a unit of time)."},
      {"Value", "0", "g: an expression, which may use the outward normal nx, ny, nz, or 'exact'."},
      {"Coefficient", "1",
       "a of the Robin condition: an expression that is not negative, and may use the normal."}};

    const std::vector<Declaration> flow = {
      {"Model", "none",
       "'none', 'stokes' or 'navier-stokes'. The fluid fills the domain outside all materials, and "
       "the porous ones."},
      {"Viscosity", "1",
       "The dynamic viscosity: a positive expression, which may use the unknowns and "
       "flow.shear_rate. A Substance gives another default.",
       true},
      {"Density", "1", "A positive number. Equation/Density or a Substance gives another default.",
       true},
      {"Mean velocity", "",
       "A vector of numbers, with semicolons. In periodic directions, a uniform force holds the "
       "mean velocity of the box at this."},
      {"Degree", "0",
       "p for the flow and the species that act back on it, from 1 to 6. Zero for "
       "Discretization/Degree."},
      {"Force", "",
       "For each volume: a vector of expressions, with semicolons, which may use the unknowns; or "
       "'exact'."},
      {"Initial velocity", "",
       "At t = 0, or a steady flow's first guess: a vector, 'exact', or 'steady' for the steady "
       "flow. Empty for rest."},
      {"Exact velocity", "", "A vector. If there is one, its error is reported."},
      {"Exact pressure", "", "An expression. If there is one, its error is reported."},
      {"Gravity", "",
       "A vector of numbers, with semicolons. It pulls each free body by its weight less its "
       "buoyancy."},
      {"Steady", "false", "'true' solves the flow once, and steps the transport alone."}};

    const std::vector<Declaration> flow_condition = {
      {"Flow condition", "",
       "'velocity', 'slip' (no shear stress) or 'pressure' (open). Empty for 'velocity'. A patch "
       "with no flow entry has those of what it lies on."},
      {"Flow velocity", "",
       "A vector, which may use the normal, or 'exact'. With 'slip', its normal part alone counts. "
       "Empty for the boundary's own velocity."},
      {"Flow pressure", "",
       "g in p n - viscosity (n . grad) v = g n: an expression, or 'exact'. Empty for 0."},
      {"Inflow rate", "",
       "The volume that enters a flat boundary in a unit of time, with the developed profile of "
       "that cross-section: an expression in t."},
      {"Flow resistance", "",
       "On an open boundary, R: the pressure is Flow pressure + R times the flow rate. Or a "
       "Windkessel, 'Rp, C, Rd'."}};

    const std::vector<Declaration> free_shape = {
      {"Motion", "given",
       "'given', or 'free': a rigid body of uniform Density, which starts at rest and is moved by "
       "the flow."},
      {"Body force", "",
       "A further force on a free body: a vector, which may use t and its centroid body.x, body.y, "
       "body.z."},
      {"Body torque", "",
       "A further torque about its centroid, likewise: a vector, or in 2D one expression."},
      {"Held", "",
       "Some of x, y, z and rotation, with commas, in which a free body does not move."},
      {"Front speed", "",
       "The surface moves along its normal at this speed, which is positive where the level set's "
       "negative side grows. It may use the unknowns, front.flux and front.curvature."}};

    const std::vector<Declaration> melting = {
      {"Latent heat", "",
       "The heat that melts a unit of volume. The material is then the solid phase, and its "
       "surface moves by the jump of the heat flux."},
      {"Melting point", "",
       "The temperature of that surface: an expression, which may use front.curvature. Empty for "
       "0."}};

    const std::vector<Declaration> point_source = {
      {"Position", "", "A point of the domain, with commas. In axisymmetry it is a ring."},
      {"Strength", "0", "What it gives off in a unit of time: an expression in t."}};

    const std::vector<Declaration> surface = {
      {"File", "",
       "An STL, OBJ or PLY file. NAME is then negative inside it, and NAME.SOLID is one of its "
       "named solids."},
      {"Scale", "1", "One factor, or one for each direction with commas. It is applied first."},
      {"Rotation", "",
       "Degrees about x, then y, then z, with commas. They may use t. Empty for none."},
      {"Translation", "",
       "A vector with commas, which is applied last. It may use t. Empty for none."}};

    const std::vector<Declaration> image = {
      {"File", "",
       "A TIFF or PNG file, a folder of them, or raw bytes. NAME(85, 170) is then negative in "
       "voxels of these labels, and NAME is the grey value."},
      {"Size", "", "For raw bytes: the voxels in each direction, with commas. x runs fastest."},
      {"Type", "uint8",
       "For raw bytes: uint8, int16, float32 and the like, which 'big-endian' may stand before."},
      {"Voxel size", "1",
       "One length, or one for each direction with commas. 'file' is the spacing that the file "
       "states, in its unit, and may have a factor."},
      {"Origin", "", "The least coordinates of the first voxel, with commas. Empty for zeros."},
      {"Surface", "voxels",
       "'voxels' (the staircase as it is) or 'smooth' (with no steps, and the same volume)."}};

    const std::vector<Declaration> data = {
      {"File", "",
       "A VTK file, whose field is NAME, with the components NAME.x and so on; or a CSV file, "
       "whose table is called as in NAME(t)."},
      {"Array", "",
       "The name of the field's array, or the heading or number of the table's column, or two as "
       "in 'time -> load'. Empty if there is no choice."}};

  } // namespace

  static std::vector<Declaration>
  operator+(std::vector<Declaration> a, const std::vector<Declaration> &b)
  {
    a.insert(a.end(), b.begin(), b.end());
    return a;
  }

  namespace
  {
    /// Copies of some parameters that take their defaults from another subsection.
    std::vector<Declaration>
    inherited(std::vector<Declaration> parameters, const std::string &from)
    {
      for (Declaration &parameter : parameters)
        parameter = {parameter.name, "", "As in " + from + ". Empty for the value given there."};
      return parameters;
    }

    std::vector<Declaration>
    material()
    {
      return std::vector<Declaration>{{"Level set", "",
                                       "The material fills the domain where this is negative. "
                                       "Where materials overlap, the later one wins."},
                                      contact_resistance} +
             material_sources + material_flow + free_shape + melting +
             inherited(equation, "Equation or Species");
    }
  } // namespace

  const std::vector<SectionDeclaration> &
  declarations()
  {
    static const std::vector<SectionDeclaration> table = {
      {"",
       false,
       {{"Dimension", "2", "2 or 3."},
        {"Constants", "",
         "name = expression, with commas between them. Later ones may use earlier ones. --set "
         "Constants/NAME=VALUE changes one."},
        {"Coordinates", "cartesian",
         "'cartesian', or in 2D 'axisymmetric', with the radius x and the axis y."}}},
      {"Mesh",
       false,
       {{"Lower corner", "", "The box's least coordinates, with commas. Empty for zeros."},
        {"Upper corner", "", "The box's greatest coordinates, with commas. Empty for ones."},
        {"Fit to", "", "The name of a Surface or an Image, whose bounding box is then the box."},
        {"Cells", "16",
         "One count for all directions, or one each with commas. With Fit to, one count is for the "
         "longest side, and cells are as near cubes as may be. With Accuracy, it is where the run "
         "starts, and empty lets it choose.",
         true},
        {"Periodic directions", "", "Some of x, y, z, with commas."},
        {"Boundary refinements", "0",
         "Extra levels of refinement at cut boundaries and interfaces."},
        {"Corner refinements", "0",
         "Further levels where typed shapes have corners or edges, or meet patches or the box. A "
         "steady search for a Design in 2D has 5 by default.",
         true},
        {"Refinement region", "", "An expression. Cells are refined where it is negative."},
        {"Region refinements", "1", "Extra levels of refinement in that region."}}},
      {"Surface", true, surface},
      {"Image", true, image},
      {"Data", true, data},
      {"Equation", false, equation + whole_equation},
      {"Flow", false, flow},
      {"Species", true, inherited(equation + whole_equation, "Equation")},
      {"Boundary", true,
       std::vector<Declaration>{
         {"Level set", "",
          "An expression, which may use t. The domain lies where it is negative. Not for the box's "
          "sides."},
         {"Part of", "", "Makes this a patch of the named side, of the box, or of a level set."},
         {"Where", "",
          "An expression. The patch lies where it is negative. Where patches overlap, the later "
          "one "
          "wins."}} +
         condition + flow_condition + free_shape +
         std::vector<Declaration>{
           {"Density", "", "That of a free body: a number, which may be zero."}}},
      {"Boundary" + nested_species, true, inherited(condition, "the Boundary")},
      {"Material", true, material()},
      {"Material" + nested_species, true,
       inherited(std::vector{contact_resistance} + material_sources + equation, "the Material")},
      {"Point source", true, point_source},
      {"Point source" + nested_species, true, inherited(point_source, "the Point source")},
      {"Effective",
       false,
       {{"Properties", "",
         "Some of 'diffusivity' and 'permeability', with commas. The run then sets its own "
         "conditions."},
        {"Directions", "", "Some of x, y, z, with commas. Empty for all."}}},
      {"Discretization",
       false,
       {{"Degree", "2",
         "p, from 1 to 6. With Accuracy, it is where the run starts, and empty lets it choose.",
         true},
        {"Scheme", "enriched",
         "'enriched' (u of order p + 2) or 'classic' (the scheme of Ahmad and Gurkan)."},
        {"Flux", "upwind", "'upwind' or 'centered'."},
        {"Length scale", "0",
         "l in the classic scheme's tau = nu / l. 0 for the longest side of the box."}}},
      {"Time",
       false,
       {{"End time", "0", "0 for a steady problem. The last step ends on it exactly."},
        {"Step", "0",
         "The step, or the first one if steps adapt. 0 for a hundredth of the end time."},
        {"Max step", "0", "No step, fixed or adaptive, is longer than this. 0 for no limit."},
        {"Order", "4", "1 (backward Euler), 2, 3 or 4."},
        {"Tolerance", "0",
         "0 for fixed steps. Otherwise steps adapt to this error, relative to the range of u."},
        {"Checkpoint every", "0",
         "Steps between checkpoints; one is then written at the end too. 0 for none but on a "
         "signal."}}},
      {"Adaptivity",
       false,
       {{"Cycles", "0", "How often the mesh of a steady problem is adapted, at most."},
        {"Max unknowns", "0", "No mesh with more trace unknowns is solved on. 0 for no limit."},
        {"Tolerance", "0", "The mesh is fine enough when the error estimate is below this."},
        {"Every", "0",
         "In time, the steps between two adaptations of the mesh. 0 for none. With neither limit, "
         "the estimate is held to 1% of the solution."}}},
      {"Solver",
       false,
       {{"Method", "auto",
         "'auto', 'iterative' or 'direct'. The direct method takes over if GMRES stalls."},
        {"Tolerance", "1e-13",
         "The residual of the scaled trace system, relative to its right-hand side. The quadrature "
         "of cut cells is a hundred times closer."},
        {"Nonlinear tolerance", "1e-10",
         "Newton's method ends at a correction of this size, relative to the solution's range."},
        {"Max nonlinear iterations", "300",
         "The most steps of Newton's method in one solve, continuation included."}}},
      {"Accuracy",
       false,
       {{"Tolerance", "0",
         "Relative, as 0.01 or 1%. The run then chooses the mesh, the degree, the steps and the "
         "solvers' tolerances, until each of Output/Figures is known so well. 0 for none."},
        {"Absolute tolerance", "0", "A figure whose error is below this is known well enough too."},
        {"Max seconds", "0", "The run gives its best answer after this time. 0 for no limit."}}},
      {"Design",
       false,
       {{"Variables", "",
         "Constants with optional bounds, with semicolons: gap from 1e-3 to 5e-3; k. They start at "
         "their values. With nothing else, the run gives the gradients of Output/Figures."},
        {"Minimize", "", "The name of a figure."},
        {"Maximize", "", "The name of a figure."},
        {"Constraints", "",
         "Relations of figures and variables, with semicolons: drop <= 20; area = 1"},
        {"Fit", "",
         "COLUMN to DATA, with semicolons: a column of history.csv, and a Data table in time. The "
         "squares of the differences are minimised."},
        {"Max trials", "200", "The most designs that are tried."}}},
      {"Output",
       false,
       {{"Directory", "output", "Relative to the working directory."},
        {"Fields", "true", "'true' or 'false': whether VTU files are written."},
        {"Interval", "0",
         "Simulated time between field files and line samples. 0 for the start and the end alone."},
        {"Probes", "", "Points at which u is reported, with semicolons: 0.1, 0.2; 0.3, 0.4"},
        {"Lines", "",
         "Segments along which u is written to lines.csv, with semicolons: 0, 0.5 -> 1, 0.5"},
        {"Line points", "201", "The samples on each line."},
        {"Integrals", "",
         "name = expression, with semicolons between them. Each is integrated over the domain, or, "
         "if it ends in 'on NAME', over that boundary, side, patch or material. On a boundary it "
         "may use the normal."},
        {"Figures", "",
         "name = expression, with semicolons between them, in the constants, earlier figures and "
         "the columns of summary.csv: rise = boundaries.chip.mean - 293.15"}}}};
    return table;
  }

  const SectionDeclaration &
  declaration_of(const std::string &section)
  {
    const std::string outer = section.substr(
      0, section.find(' ', section.rfind("Point source", 0) == 0 ? std::strlen("Point ") : 0));
    const std::string kind = outer + (enclosing_section(section).empty() ? "" : nested_species);
    return *std::find_if(declarations().begin(), declarations().end(),
                         [&](const SectionDeclaration &d) { return d.name == kind; });
  }

  std::string
  enclosing_section(const std::string &section)
  {
    const std::size_t at = section.rfind(nested_species + " ");
    return at == std::string::npos || section.rfind("Species ", 0) == 0 ? "" :
                                                                          section.substr(0, at);
  }
} // namespace xhdg::internal
