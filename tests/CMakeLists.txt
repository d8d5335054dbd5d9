find_package(GTest REQUIRED)

file(GLOB test_sources CONFIGURE_DEPENDS library/*.cc)
add_executable(library_tests ${test_sources})
target_link_libraries(library_tests xhdg GTest::GTest)
xhdg_setup_target(library_tests)
target_compile_definitions(library_tests PRIVATE XHDG_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_compile_options(library_tests PRIVATE -O0)
# The linker keeps the first copy of a template, so the library's optimised ones must come first.
target_link_options(library_tests PRIVATE "LINKER:--whole-archive,$<TARGET_FILE:xhdg>,--no-whole-archive")
xhdg_compile_in_batches(library_tests)

# The parsers are compiled once more, with the sanitizers; the linker prefers these objects.
set(parser_sources base/text expression/expression expression/functions expression/interval
    expression/parser expression/program expression/units app/read_properties app/case app/constants app/declarations app/parameters app/prm_reader app/read_design app/read_flow app/read_free_shapes
    app/read_problem app/case_list base/text_file app/value_reader input/tables/csv input/tables/csv_rows input/surfaces/edges input/images/image
    input/input input/surfaces/mend input/images/spacing input/images/stack input/surfaces/surface_formats input/images/tiff_description input/surfaces/triangle_mesh
    input/fields/vtk_checks)
list(TRANSFORM parser_sources REPLACE ".+" "${PROJECT_SOURCE_DIR}/source/\\0.cc")
add_library(sanitized_parsers OBJECT ${parser_sources})
target_link_libraries(sanitized_parsers xhdg)
xhdg_compile_in_batches(sanitized_parsers)
add_executable(damaged_input_tests damaged_input.cc $<TARGET_OBJECTS:sanitized_parsers>)
target_link_libraries(damaged_input_tests xhdg GTest::GTest GTest::Main)
add_executable(read_files ../contrib/fuzz_readers/read_files.cc $<TARGET_OBJECTS:sanitized_parsers>)
target_link_libraries(read_files xhdg)
set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
foreach(target sanitized_parsers damaged_input_tests read_files)
  xhdg_setup_target(${target})
  target_compile_options(${target} PRIVATE -O1 ${sanitizers})
  # A batch of the library may define the same functions again, and the first definition wins.
  target_link_options(${target} PRIVATE ${sanitizers} LINKER:--allow-multiple-definition)
endforeach()
target_compile_definitions(damaged_input_tests PRIVATE XHDG_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
add_test(NAME damaged_input COMMAND damaged_input_tests)

add_executable(random_shapes ../contrib/random_shapes/random_shapes.cc ../contrib/random_shapes/solid.cc)
target_link_libraries(random_shapes xhdg)
xhdg_setup_target(random_shapes)
add_test(NAME random_shapes COMMAND random_shapes 300)

# contrib/check_install.sh also builds the steps against the installed package.
add_executable(step-hdg ../contrib/step-hdg/step-hdg.cc)
target_link_libraries(step-hdg xhdg)
xhdg_setup_target(step-hdg)
target_compile_options(step-hdg PRIVATE -O1)

add_library(failing_disk MODULE failing_disk.cc)
target_link_libraries(failing_disk ${CMAKE_DL_LIBS})

set(mpirun ${DEAL_II_MPIEXEC} ${DEAL_II_MPIEXEC_NUMPROC_FLAG})
# Each suite is one test, so that CTest runs them side by side.
foreach(source ${test_sources})
  file(STRINGS ${source} lines REGEX "^ *TEST[A-Z_]*\\(")
  list(TRANSFORM lines REPLACE "^ *TEST[A-Z_]*\\(([A-Za-z]+),.*" "\\1")
  list(APPEND suites ${lines})
endforeach()
list(REMOVE_DUPLICATES suites)
foreach(suite ${suites})
  add_test(NAME ${suite} COMMAND library_tests --gtest_filter=${suite}.*)
endforeach()

# A test whose name ends in OnAnyRanks runs on 2 ranks too. Three ranks are slow on two cores, so they
# take a few suites, and all others among the long verifications.
function(xhdg_add_ranks_test name ranks filter)
  add_test(NAME ${name} COMMAND ${mpirun} ${ranks} $<TARGET_FILE:library_tests> --gtest_filter=${filter})
  set_tests_properties(${name} PROPERTIES PROCESSORS ${ranks} RESOURCE_LOCK mpirun)
endfunction()
set(few Kernels.*OnAnyRanks:Cluster.*OnAnyRanks:Studies.*OnAnyRanks:Materials.*OnAnyRanks:Trust.*OnAnyRanks)
xhdg_add_ranks_test(ranks_2 2 *OnAnyRanks)
xhdg_add_ranks_test(ranks_3 3 ${few})
xhdg_add_ranks_test(ranks_3_others 3 *OnAnyRanks-${few})
set_tests_properties(ranks_3_others PROPERTIES LABELS long)

# Debian's VTK and matplotlib are made for the system's Python.
find_program(XHDG_PYTHON python3 HINTS /usr/bin)
file(GLOB scripts CONFIGURE_DEPENDS program/test_*.py)
foreach(script ${scripts})
  get_filename_component(name ${script} NAME_WE)
  add_test(NAME ${name} COMMAND ${XHDG_PYTHON} -B -m unittest ${name}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/program)
endforeach()

add_test(NAME verify_accuracy COMMAND ${XHDG_PYTHON} -B
         ${PROJECT_SOURCE_DIR}/contrib/benchmark/verify_accuracy.py --build ${PROJECT_BINARY_DIR})
set_tests_properties(test_engineering_long test_design_long test_free_long verify_accuracy
                     PROPERTIES LABELS long)

add_test(NAME fuzz_readers COMMAND ${XHDG_PYTHON} -B ${PROJECT_SOURCE_DIR}/contrib/fuzz_readers.py 2000
         --reader $<TARGET_FILE:read_files>)

get_directory_property(all_tests TESTS)
set_tests_properties(${all_tests} PROPERTIES TIMEOUT 1200 ENVIRONMENT
  "XHDG_CD=${PROJECT_BINARY_DIR}/xhdg_cd;XHDG_MPIRUN=${DEAL_II_MPIEXEC};OPENBLAS_NUM_THREADS=1;\
OMPI_ALLOW_RUN_AS_ROOT=1;OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1;OMPI_MCA_rmaps_base_oversubscribe=1;\
PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe;PRTE_MCA_hwloc_default_binding_policy=none;\
OMPI_MCA_hwloc_base_binding_policy=none;OMPI_MCA_mpi_yield_when_idle=1;OMPI_MCA_pml=ob1;\
XHDG_STEP_HDG=${CMAKE_CURRENT_BINARY_DIR}/step-hdg;\
XHDG_FAILING_DISK=${CMAKE_CURRENT_BINARY_DIR}/libfailing_disk.so;\
OMPI_MCA_btl=self,vader;OMPI_MCA_ess_singleton_isolated=1;ASAN_OPTIONS=detect_leaks=0")

add_executable(departures EXCLUDE_FROM_ALL ../contrib/benchmark/departures.cc)
target_link_libraries(departures xhdg)
xhdg_setup_target(departures)

# This lets the linter see the other steps.
foreach(step step-xhdg step-elasticity)
  add_executable(${step} EXCLUDE_FROM_ALL ../contrib/${step}/${step}.cc)
  target_link_libraries(${step} xhdg)
  xhdg_setup_target(${step})
endforeach()
