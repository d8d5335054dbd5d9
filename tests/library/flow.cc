// Computed flows: their orders, their conditions, and published values.

#include <xhdg/internal/expression/operation.h>

#include "helpers.h"

namespace xhdg::internal::testing
{
  namespace
  {
    const std::string stokes    = "Flow/Model=stokes";
    const std::string inertial  = "Flow/Model=navier-stokes";
    const std::string iterative = "Solver/Method=iterative";

    const Sets vortex = {inertial,
                         "Flow/Force=exact",
                         "Flow/Exact velocity=sin(2*x+0.3)*cos(2*y); -cos(2*x+0.3)*sin(2*y)",
                         "Flow/Exact pressure=exp(x)*cos(2*y)",
                         "Boundary box/Flow velocity=exact",
                         "Boundary cut/Level set=-ball(0.52, 0.47, 0.23)",
                         "Boundary cut/Flow velocity=exact"};

    struct Miss
    {
      double velocity;
      double pressure;
    };

    Miss
    miss_of(const Answer &answer)
    {
      return {answer.of_flow().velocity_error.value_or(NAN),
              answer.of_flow().pressure_error.value_or(NAN)};
    }

    void
    expect_orders(const Sets &sets, const int p, const int cells, const double loss = 0)
    {
      const auto miss = [&](const int n) {
        return miss_of(solve(sets + Sets{fill("Discretization/Degree=@", {double(p)}),
                                         fill("Mesh/Cells=@", {double(n)})}));
      };
      const Miss coarse = miss(cells);
      const Miss fine   = miss(2 * cells);
      EXPECT_GT(std::log2(coarse.velocity / fine.velocity), p + 1.8 - loss)
        << sets.back() << ", p = " << p;
      EXPECT_GT(std::log2(coarse.pressure / fine.pressure), p + 0.8 - loss)
        << sets.back() << ", p = " << p;
    }

    TEST(FlowOrders, HoldAtEachDegree)
    {
      for (const int p : {1, 2, 3})
        expect_orders(vortex, p, 8);
    }

    TEST(FlowOrders, HoldUnderEachConditionOnAnyRanks)
    {
      expect_orders(vortex + Sets{iterative, "Boundary cut/Flow condition=slip"}, 2, 8);
      expect_orders(
        vortex + Sets{"Boundary cut/Flow pressure=exact", "Boundary cut/Flow condition=pressure"},
        2, 8);
      expect_orders(vortex + Sets{"Flow/Viscosity=1 + x*y"}, 2, 8);
    }

    TEST(FlowOrders, LoseAHalfAlongHangingFacesOnAnyRanks)
    {
      expect_orders(vortex + Sets{"Mesh/Refinement region=x - y"}, 2, 8, 0.5);
    }

    TEST(FlowOrders, LoseOneAtAnOpenBoundaryWithTheFullStress)
    {
      expect_orders(vortex + Sets{"Flow/Viscosity=1 + x*y", "Boundary right/Flow pressure=exact",
                                  "Boundary right/Flow condition=pressure"},
                    2, 8, 1);
    }

    TEST(FlowOrders, HoldInAxisymmetry)
    {
      expect_orders(
        vortex + Sets{"Flow/Exact velocity=x*cos(x^2)*sin(2*y); cos(2*y)*(cos(x^2) - x^2*sin(x^2))",
                      "Flow/Exact pressure=cos(x)*exp(y)",
                      "Boundary cut/Level set=-ball(0, 0.47, 0.23)", "Coordinates=axisymmetric"},
        2, 8);
    }

    TEST(FlowOrders, HoldInThreeDimensions)
    {
      for (const int p : {1, 2, 3})
        expect_orders(vortex +
                        Sets{stokes, "Flow/Exact velocity=sin(y+2*z); cos(2*x+z); sin(x-y)*exp(x)",
                             "Flow/Exact pressure=exp(x)*cos(y+z)",
                             "Boundary cut/Level set=-ball(0.52, 0.47, 0.49, 0.27)", "Dimension=3"},
                      p, 4);
    }

    TEST(FlowOrders, HoldInTime)
    {
      const Sets sets =
        vortex + Sets{"Flow/Exact velocity=sin(2*x+t)*cos(2*y); -cos(2*x+t)*sin(2*y)",
                      "Flow/Initial velocity=exact",
                      "Flow/Viscosity=0.1",
                      "Time/End time=0.5",
                      "Time/Order=2",
                      "Mesh/Cells=8",
                      "Discretization/Degree=4"};
      const Miss coarse = miss_of(solve(sets + Sets{"Time/Step=0.1"}));
      const Miss fine   = miss_of(solve(sets + Sets{"Time/Step=0.05"}));
      EXPECT_GT(coarse.velocity / fine.velocity, 3.7);
      EXPECT_GT(coarse.pressure / fine.pressure, 3.7);
    }

    TEST(FlowCuts, ErrorsAndIterationsDoNotDependOnTheDiscsPlace)
    {
      Random random(15);
      for (int i = 0; i < 60; ++i)
        {
          const Answer answer =
            solve(vortex + Sets{stokes, iterative, "Solver/Tolerance=1e-10", "Mesh/Cells=8",
                                fill("Boundary cut/Level set=-ball(@, @, 0.23)",
                                     {random(0.4, 0.6), random(0.4, 0.6)})});
          EXPECT_LT(miss_of(answer).velocity, 5.5e-6) << i;
          EXPECT_LT(miss_of(answer).pressure, 1.2e-4) << i;
          EXPECT_LE(answer.of_flow().iterations, 30) << i;
        }
    }

    TEST(FlowCuts, AWallJustBeyondAFaceDoesNoHarmOnAnyRanks)
    {
      for (const double gap : {1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-14})
        {
          const double x      = 0.75 + gap / 8;
          const Answer answer = solve(vortex + Sets{stokes, iterative, "Mesh/Cells=8",
                                                    fill("Boundary cut/Level set=x - @", {x})});
          EXPECT_LT(miss_of(answer).velocity, 5e-6) << gap;
          EXPECT_LT(miss_of(answer).pressure, 1e-4) << gap;
          EXPECT_LE(answer.of_flow().iterations, 35) << gap;
          // The pressure has the mean zero, and there is no shear stress.
          const double force =
            std::sin(2.) / 2 * (std::exp(x) - (std::exp(x) - 1) / x - 4 * std::cos(2 * x + 0.3));
          EXPECT_NEAR(answer.wall("cut").force[0], force, 2e-5) << gap;
        }
    }

    TEST(FlowConditions, WaterInAMicrochannelIsPoiseuillesFlow)
    {
      const double length = 1e-3;
      const double gap    = 1e-4;
      const double drop   = 10;
      for (const std::string method : {"direct", "iterative"})
        {
          const Answer answer =
            solve({inertial, "Solver/Method=" + method, "Flow/Viscosity=1e-3", "Flow/Density=1000",
                   "Mesh/Upper corner=1e-3, 1.3e-4", "Mesh/Cells=12, 4",
                   "Boundary wall/Level set=y - 1e-4", "Boundary left/Flow condition=pressure",
                   "Boundary left/Flow pressure=1e5 + 10", "Boundary right/Flow condition=pressure",
                   "Boundary right/Flow pressure=1e5"});
          const double rate = drop / length * std::pow(gap, 3) / 12e-3;
          EXPECT_NEAR(answer.wall("right").flow_rate / rate, 1, 1e-9);
          EXPECT_NEAR(answer.of_flow().max_speed * gap / rate, 1.5, 1e-8);
          EXPECT_NEAR(answer.wall("wall").force[0] / (drop * gap / 2), 1, 1e-8);
          EXPECT_NEAR(answer.wall("wall").mean_pressure.value_or(0), 1e5 + drop / 2, 1e-7);
          EXPECT_LT(answer.of_flow().balance, 1e-12);
        }
    }

    TEST(FlowConditions, CouettesTorqueIsRightBetweenWallsAndZeroAtOneThatSlips)
    {
      const Sets   annulus = {inertial,
                              "Flow/Viscosity=0.3",
                              "Mesh/Lower corner=-1, -1",
                              "Discretization/Degree=3",
                              "Boundary inner/Level set=-ball(0, 0, 0.4)",
                              "Boundary inner/Flow velocity=-y; x",
                              "Boundary outer/Level set=ball(0, 0, 0.9)",
                              "Output/Probes=0.7, 0"};
      const Answer held    = solve(annulus);
      const double torque  = 4 * pi * 0.3 * 0.16 * 0.81 / (0.81 - 0.16);
      EXPECT_NEAR(held.wall("inner").torque[2], -torque, 1e-7);
      EXPECT_NEAR(held.wall("outer").torque[2], torque, 1e-7);

      // The fluid then turns as a rigid body.
      const Answer free = solve(annulus + Sets{"Boundary outer/Flow condition=slip"});
      EXPECT_NEAR(free.wall("inner").torque[2], 0, 1e-9);
      EXPECT_NEAR(free.flow_probes[0].velocity[1], 0.7, 1e-9);
    }

    TEST(FlowConditions, TwoLayersShearByTheirViscosities)
    {
      for (const double height : {0.5, 0.43})
        {
          const Answer answer =
            solve({inertial, fill("Flow/Viscosity=y < @ ? 1 : 100", {height}), "Mesh/Cells=4",
                   "Mesh/Periodic directions=x", "Boundary top/Flow velocity=1; 0"});
          EXPECT_NEAR(answer.wall("bottom").force[0], 1 / (height + (1 - height) / 100), 1e-9);
        }
    }

    TEST(FlowConditions, AMaterialIsAWallOnAnyRanks)
    {
      for (const std::string shape : {"ball(0.47, 0.52, 0.21)", "box(0.25, 0.25, 0.5, 0.625)"})
        {
          const Sets   array = {stokes, "Flow/Force=1; 0", "Mesh/Periodic directions=x, y",
                                "Mesh/Cells=8", "Output/Probes=0.4, 0.5"};
          const Answer solid = solve(array + Sets{"Material rod/Level set=" + shape});
          const Answer hole  = solve(array + Sets{"Boundary rod/Level set=-" + shape});
          EXPECT_NEAR(solid.of_flow().mean_velocity[0], hole.of_flow().mean_velocity[0], 1e-9);
          EXPECT_NEAR(solid.wall("rod").force[0], hole.volume, 1e-9);
          EXPECT_EQ(solid.flow_probes[0].velocity[0], 0);
          EXPECT_FALSE(solid.flow_probes[0].pressure);
        }
    }

    TEST(FlowConditions, ClosedPoresRestWithLevelsOfTheirOwnOnAnyRanks)
    {
      for (const std::string method : {"direct", "iterative"})
        {
          const Answer answer = solve(
            {inertial, "Solver/Method=" + method, "Flow/Force=0; -10", "Mesh/Cells=10",
             "Boundary rock/Level set=min(y - 0.23, ball(0.3, 0.6, 0.17), ball(0.75, 0.65, 0.02))",
             "Boundary left/Flow condition=pressure", "Boundary left/Flow pressure=7 - 10*y",
             "Output/Probes=0.5, 0.1; 0.3, 0.7; 0.75, 0.64"});
          EXPECT_LT(answer.of_flow().max_speed, 1e-11);
          EXPECT_NEAR(answer.flow_probes[0].pressure.value_or(0), 6, 1e-8);
          EXPECT_NEAR(answer.flow_probes[1].pressure.value_or(0), -1, 1e-8);
          EXPECT_NEAR(answer.flow_probes[2].pressure.value_or(0), 0.1, 1e-8);
          EXPECT_EQ(join(answer.warnings, " "), "");
        }
    }

    TEST(FlowConditions, APatchKeepsTheFlowOfItsSideUnlessItHasItsOwn)
    {
      const Sets channel = {stokes,
                            "Mesh/Cells=8",
                            "Boundary left/Flow velocity=1; 0",
                            "Boundary right/Flow condition=pressure",
                            "Boundary jet/Part of=left",
                            "Boundary jet/Where=y - 0.3"};
      EXPECT_NEAR(solve(channel).wall("right").flow_rate, 1, 1e-12);
      EXPECT_NEAR(solve(channel + Sets{"Boundary jet/Flow velocity=2; 0"}).wall("right").flow_rate,
                  1.3, 1e-12);
    }

    TEST(FlowConditions, ImpossibleOnesAreRefusedOnAnyRanks)
    {
      const Sets inflow = {stokes, "Mesh/Cells=4", "Boundary left/Flow velocity=1; 0"};
      EXPECT_CONTAINS(refusal(inflow), "Boundary left lets in 1 ");
      EXPECT_CONTAINS(refusal(inflow + Sets{"Boundary right/Flow condition=pressure",
                                            "Material dam/Level set=abs(x - 0.6) - 0.1"}),
                      "no way out");
      EXPECT_CONTAINS(
        refusal({stokes, "Mesh/Periodic directions=x", "Boundary box/Flow condition=slip"}),
        "no wall holds");
      EXPECT_CONTAINS(refusal({"Flow/Viscosity=2"}), "set Flow/Model");
      EXPECT_CONTAINS(refusal({"Equation/Velocity=flow"}), "set Flow/Model");
      EXPECT_CONTAINS(refusal({stokes, "Flow/Viscosity=x - 0.5"}), "Flow/Viscosity");
      EXPECT_CONTAINS(refusal({stokes, "Flow/Density=0"}), "Flow/Density");
      EXPECT_CONTAINS(refusal({stokes, "Flow/Force=exact"}), "Exact velocity");
      EXPECT_CONTAINS(refusal({stokes, "Boundary left/Flow pressure=1"}),
                      "Flow condition = pressure");
      EXPECT_CONTAINS(refusal({stokes, "Flow/Steady=true", "Flow/Force=0; u", "Time/End time=1"}),
                      "Flow/Steady = false");
      EXPECT_CONTAINS(refusal({stokes, "Material all/Level set=-1"}), "no room for the fluid");
    }

    TEST(FlowValues, SchaeferAndTureksSteadyCylinder)
    {
      const Answer answer = solve_example("cylinder");
      EXPECT_NEAR(500 * answer.wall("rod").force[0] / 5.57953523, 1, 1e-5);
      EXPECT_NEAR(500 * answer.wall("rod").force[1] / 0.0106189, 1, 1e-3);
      EXPECT_NEAR(
        (answer.flow_probes[0].pressure.value_or(0) - answer.flow_probes[1].pressure.value_or(0)) /
          0.11752017,
        1, 1e-3);
    }

    TEST(FlowValues, BotellaAndPeyretsCavity)
    {
      // The extrema on the middle lines lie here.
      const std::string probes = "Output/Probes=0.5, 0.1717; 0.9092, 0.5; 0.1578, 0.5";
      const Answer      answer = solve({inertial, "Flow/Viscosity=1e-3",
                                        "Boundary top/Flow velocity=1; 0", "Discretization/Degree=4",
                                        "Mesh/Refinement region=min(ball(0, 1, 0.04), ball(1, 1, 0.04))",
                                        "Mesh/Region refinements=4", probes});
      EXPECT_NEAR(answer.flow_probes[0].velocity[0] / -0.3885698, 1, 1e-3);
      EXPECT_NEAR(answer.flow_probes[1].velocity[1] / -0.5270771, 1, 1e-3);
      EXPECT_NEAR(answer.flow_probes[2].velocity[1] / 0.3769447, 1, 1e-3);
    }

    TEST(FlowValues, ACoarseCavityConvergesFromRestAtAHighReynoldsNumber)
    {
      const Sets cavity = {inertial, "Flow/Viscosity=2e-4", "Boundary top/Flow velocity=1; 0"};
      EXPECT_LT(solve(cavity).of_flow().max_speed, 1.2);
      try
        {
          solve(cavity + Sets{"Solver/Max nonlinear iterations=3"});
          ADD_FAILURE();
        }
      catch (const ConvergenceError &error)
        {
          EXPECT_CONTAINS(error.what(), "run in time");
        }
    }

    TEST(FlowValues, ArraysOfCylindersAndSpheres)
    {
      const Sets array = {stokes, "Flow/Force=1; 0", "Mesh/Periodic directions=x, y",
                          "Discretization/Degree=3"};
      for (const auto &[fraction, drag] : {std::pair(0.1, 24.83), {0.5, 532.55}, {0.6, 1763.}})
        EXPECT_NEAR(solve(array + Sets{fill("Boundary rod/Level set=-ball(0.5, 0.5, sqrt(@ / pi))",
                                            {fraction})})
                        .of_flow()
                        .mean_velocity[0] *
                      drag,
                    1, 1e-3);
      for (const auto &[fraction, drag] : {std::pair(0.064, 2.810), {0.216, 7.442}, {0.45, 28.1}})
        {
          const double a      = std::cbrt(3 * fraction / (4 * pi));
          const Answer answer = solve_example(
            "sphere_array", {fill("Constants=a=@", {a}), "Mesh/Cells=8", "Solver/Tolerance=1e-10"});
          EXPECT_NEAR(6 * pi * a * answer.of_flow().mean_velocity[0] * drag, 1, 1e-3);
          EXPECT_LE(answer.of_flow().iterations, 60);
        }
    }

    TEST(FlowValues, AdaptivityFindsACorner)
    {
      const Answer answer =
        solve({stokes, "Mesh/Cells=4", "Adaptivity/Cycles=5", "Flow/Force=1; 0",
               "Mesh/Periodic directions=x", "Boundary step/Level set=-box(0.25, -1, 0.75, 0.5)"},
              History::yes);
      EXPECT_LT(answer.estimate.value_or(1), answer.history[0].estimate.value_or(0) / 4);
      EXPECT_LT(answer.cells, 400);
    }

    TEST(FlowInTime, AnImpulsiveStartAdaptsItsSteps)
    {
      // One of two plates begins to slide, and then a plug flow is switched on.
      const Answer answer =
        solve({inertial, "Mesh/Cells=2, 8", "Discretization/Degree=3", "Mesh/Periodic directions=x",
               "Boundary top/Flow velocity=1; 0", "Time/End time=0.1", "Time/Tolerance=1e-5"});
      double mean = 0.5;
      for (int n = 1; n < 20; n += 2)
        mean -= 4 / std::pow(n * pi, 2) * std::exp(-0.1 * std::pow(n * pi, 2));
      EXPECT_NEAR(answer.of_flow().mean_velocity[0], mean, 1e-5);

      const Answer sudden =
        solve({inertial, "Mesh/Cells=4", "Boundary box/Flow condition=slip",
               "Boundary left/Flow velocity=t > 0.3; 0", "Boundary right/Flow condition=pressure",
               "Time/End time=1", "Time/Tolerance=1e-5"});
      EXPECT_NEAR(sudden.of_flow().mean_velocity[0], 1, 1e-9);
      EXPECT_NEAR(sudden.wall("left").mean_pressure.value_or(1), 0, 1e-6);
      EXPECT_LT(sudden.steps, 30);
    }

    TEST(FlowInTime, ASteadyStartStays)
    {
      const Sets   cavity = {inertial, "Mesh/Cells=6", "Flow/Viscosity=0.02",
                             "Boundary top/Flow velocity=sin(pi*x)^2; 0"};
      const Answer later =
        solve(cavity + Sets{"Flow/Initial velocity=steady", "Time/End time=0.2", "Time/Step=0.1"});
      EXPECT_NEAR(later.wall("top").force[0], solve(cavity).wall("top").force[0], 1e-9);
    }

    const Sets stream = {inertial,
                         "Flow/Viscosity=0.02",
                         "Mesh/Cells=8",
                         "Boundary left/Flow velocity=6*y*(1-y); 0",
                         "Boundary left/Condition=dirichlet",
                         "Boundary left/Value=1",
                         "Boundary exit/Level set=x + 0.1*y - 0.95",
                         "Boundary exit/Flow condition=pressure",
                         "Boundary rod/Level set=-ball(0.37, 0.52, 0.16)"};

    TEST(Carried, AUniformDyeStaysUniformAtAnyPecletNumberOnAnyRanks)
    {
      for (const double nu : {1., 1e-4, 1e-10})
        for (const Sets &more : {Sets{"Mesh/Boundary refinements=1"},
                                 Sets{"Equation/Initial value=1", "Time/End time=0.1",
                                      "Time/Step=0.1", "Time/Order=2", "Equation/Form=advective"}})
          {
            const Answer answer = solve(stream + more + Sets{fill("Equation/Diffusivity=@", {nu})});
            EXPECT_NEAR(answer.min, 1, 1e-9) << nu;
            EXPECT_NEAR(answer.max, 1, 1e-9) << nu;
            EXPECT_LT(answer.of_flow().balance, 1e-12);
          }
    }

    TEST(Carried, HeatFromASolidLeavesWithTheFlowOnAnyRanks)
    {
      const Sets   heated = stream + Sets{"Equation/Diffusivity=0.05",
                                        "Material chip/Level set=box(0.625, -1, 0.8, 0.25)",
                                        "Material chip/Diffusivity=3", "Material chip/Source=1"};
      const Answer answer = solve(heated);
      EXPECT_NEAR(answer.boundary("left").flux + answer.boundary("exit").flux, 0.175 * 0.25, 1e-10);

      // Twice the flow, the diffusivities and the source are the same equation.
      const Answer doubled =
        solve(heated + Sets{"Equation/Velocity=2 * flow", "Equation/Diffusivity=0.1",
                            "Material chip/Diffusivity=6", "Material chip/Source=2"});
      EXPECT_NEAR(doubled.max, answer.max, 1e-10);

      // So is a heat that acts back on the flow by nothing.
      const Answer coupled = solve(heated + Sets{"Flow/Force=0; 1e-30*u"});
      EXPECT_NEAR(coupled.max, answer.max, 1e-8);
      EXPECT_NEAR(coupled.wall("chip").force[0], answer.wall("chip").force[0], 1e-8);
    }

    TEST(Carried, AClosedFlowKeepsItsDyeAndASteadyOneIsSolvedOnce)
    {
      const Sets   cavity  = {inertial,
                              "Mesh/Cells=6",
                              "Flow/Viscosity=0.02",
                              "Boundary top/Flow velocity=sin(pi*x)^2; 0",
                              "Equation/Diffusivity=1e-3",
                              "Equation/Initial value=x",
                              "Time/End time=0.3",
                              "Time/Step=0.1",
                              "Time/Order=2",
                              "Output/Probes=0.5, 0.9"};
      const Answer frozen  = solve(cavity + Sets{"Flow/Steady=true"});
      const Answer stepped = solve(cavity + Sets{"Flow/Initial velocity=steady"});
      EXPECT_NEAR(frozen.integral, 0.5, 1e-12);
      EXPECT_LT(frozen.probes[0].value_or(1), 0.45);
      EXPECT_NEAR(frozen.probes[0].value_or(0), stepped.probes[0].value_or(1), 1e-8);
    }

    TEST(Carried, OrdersHoldWhereTheViscosityDependsOnTheSpecies)
    {
      const Sets sets = vortex + Sets{"Flow/Viscosity=exp(T)",
                                      "Species T/Exact solution=sin(x + 2*y)",
                                      "Species dye/Exact solution=cos(2*x - y)",
                                      "Equation/Source=exact",
                                      "Equation/Diffusivity=0.2",
                                      "Boundary box/Condition=dirichlet",
                                      "Boundary box/Value=exact",
                                      "Boundary cut/Condition=neumann",
                                      "Boundary cut/Value=exact"};
      expect_orders(sets, 2, 8);
      const Answer coarse = solve(sets + Sets{"Mesh/Cells=8"});
      const Answer fine   = solve(sets + Sets{"Mesh/Cells=16"});
      for (const std::size_t k : {0, 1})
        EXPECT_GT(coarse.species[k].errors.value_or(Errors()).u /
                    fine.species[k].errors.value_or(Errors()).u,
                  13.5)
          << k;
    }

    TEST(Carried, AFlowOfItsOwnDegreeIsThatOfASeparateRunOnAnyRanks)
    {
      const Sets heated = stream + Sets{"Equation/Diffusivity=0.05", "Mesh/Boundary refinements=1",
                                        "Material chip/Level set=box(0.625, -1, 0.8, 0.25)",
                                        "Material chip/Diffusivity=3", "Material chip/Source=1"};
      for (const std::string scheme : {"enriched", "classic"})
        for (const auto &[flow, species] : {std::pair(1., 3.), std::pair(3., 2.)})
          {
            Sets sets = heated + Sets{"Discretization/Scheme=" + scheme};
            if (scheme == "classic")
              sets.emplace_back("Boundary exit/Level set=x - 0.875");
            const Answer mixed = solve(sets + Sets{fill("Flow/Degree=@", {flow}),
                                                   fill("Discretization/Degree=@", {species})});
            const Answer alike = solve(sets + Sets{fill("Discretization/Degree=@", {flow})});
            // The two runs differ in their quadrature rules, which follow the higher degree.
            EXPECT_NEAR(mixed.wall("chip").force[0], alike.wall("chip").force[0], 1e-4)
              << scheme << flow;
            EXPECT_NEAR(mixed.boundary("left").flux + mixed.boundary("exit").flux, 0.175 * 0.25,
                        1e-10);
            EXPECT_EQ(mixed.trace_unknowns > alike.trace_unknowns, species > flow);
          }
      EXPECT_CONTAINS(refusal(heated + Sets{"Flow/Degree=7"}), "Flow/Degree");
    }

    TEST(Carried, ASpeciesKeepsItsOrderInAFlowOfALowerDegree)
    {
      // Degree 1 holds Poiseuille's flow exactly.
      for (const double dim : {2, 3})
        {
          const Sets sets  = {"Flow/Model=navier-stokes",
                              "Flow/Degree=1",
                              "Discretization/Degree=2",
                              fill("Dimension=@", {dim}),
                              "Flow/Force=exact",
                              std::string("Flow/Exact velocity=y*(1 - y); 0") +
                                (dim == 3 ? "; 0" : ""),
                              "Flow/Exact pressure=x",
                              "Boundary box/Flow velocity=exact",
                              "Boundary cut/Level set=x + y/3 - 0.9",
                              "Boundary cut/Flow velocity=exact",
                              "Equation/Diffusivity=0.1",
                              "Equation/Exact solution=sin(x + 2*y)",
                              "Equation/Source=exact",
                              "Boundary box/Condition=dirichlet",
                              "Boundary box/Value=exact",
                              "Boundary cut/Condition=dirichlet",
                              "Boundary cut/Value=exact"};
          const auto error = [&](const double cells) {
            return solve(sets + Sets{fill(dim == 3 ? "Mesh/Cells=@, @, 1" : "Mesh/Cells=@, @",
                                          {cells, cells})})
              .error.u;
          };
          EXPECT_GT(std::log2(error(4) / error(8)), 3.6) << dim;
        }
    }

    TEST(Carried, AnOutflowFixesTheLevelThatAnInflowLeavesFreeOnAnyRanks)
    {
      const Sets   channel = {"Equation/Velocity=2; 0", "Equation/Diffusivity=0.1", "Mesh/Cells=4",
                              "Equation/Initial value=7", "Boundary right/Condition=diffusive flux"};
      const Answer fed =
        solve(channel + Sets{"Boundary left/Condition=neumann", "Boundary left/Value=-6"});
      EXPECT_NEAR(fed.min, 3, 1e-10);
      EXPECT_NEAR(fed.max, 3, 1e-10);
      // With no diffusive flux at the inlet either, every constant is a solution.
      const Sets free = {"Boundary left/Condition=diffusive flux", "Equation/Diffusivity=0.1; 0.1"};
      EXPECT_NEAR(solve(channel + free).integral, 7, 1e-8);
    }

    TEST(FlowValues, LooseTolerancesCostNoMoreThanTheyAllow)
    {
      const Sets duct = {
        inertial,
        "Dimension=3",
        "Mesh/Cells=4, 3, 3",
        "Flow/Viscosity=0.01",
        "Discretization/Degree=1",
        "Boundary left/Flow velocity=16*y*(1 - y)*z*(1 - z); 0; 0",
        "Boundary right/Flow condition=pressure",
        "Boundary drop/Level set=0.22 - ((x - 0.43)^4 + (y - 0.5)^4 + (z - 0.47)^4)^0.25"};
      const Answer close = solve(duct);
      const Answer loose =
        solve(duct + Sets{"Solver/Tolerance=1e-4", "Solver/Nonlinear tolerance=1e-3"});
      EXPECT_NEAR(loose.wall("drop").force[0] / close.wall("drop").force[0], 1, 1e-3);
      EXPECT_NEAR(loose.volume, close.volume, 1e-5);
      EXPECT_GT(loose.quadrature_defect, 100 * close.quadrature_defect);
    }

    TEST(Carried, TheHeatedCavityHasItsNusseltNumbers)
    {
      for (const auto &[rayleigh, nusselt] :
           {std::pair(1e3, 1.11779), {1e4, 2.24482}, {1e5, 4.52164}, {1e6, 8.8252}})
        EXPECT_NEAR(solve_example("heated_cavity",
                                  {fill("Constants=Ra=@, Pr=0.71", {rayleigh}), "Mesh/Cells=12"})
                        .boundary("right")
                        .flux /
                      nusselt,
                    1, 1e-3);
    }

    TEST(Carried, AStablyLayeredFluidRests)
    {
      const Sets layered = {inertial,
                            "Mesh/Cells=4",
                            "Flow/Force=0; 1e4*u",
                            "Boundary top/Condition=dirichlet",
                            "Boundary top/Value=1",
                            "Boundary bottom/Condition=dirichlet",
                            "Equation/Initial value=y"};
      EXPECT_LT(solve(layered).of_flow().max_speed, 1e-9);
      const Answer later = solve(layered + Sets{"Time/End time=1", "Time/Tolerance=1e-5"});
      EXPECT_LT(later.of_flow().max_speed, 1e-9);
      EXPECT_LT(later.steps, 30);
    }

    TEST(Carried, AnInletWithNoConditionIsWarnedOf)
    {
      EXPECT_CONTAINS(
        warnings_of({stokes, "Mesh/Cells=4", "Boundary left/Flow velocity=y*(1-y); 0",
                     "Boundary right/Flow condition=pressure", "Boundary top/Condition=dirichlet"}),
        "enters through 'left'");
    }
  } // namespace
} // namespace xhdg::internal::testing
