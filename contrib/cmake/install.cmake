# What `cmake --install` and CPack ship. Every header listed here is a promise to users.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set_target_properties(xhdg_cd PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS xhdg_cd DESTINATION ${CMAKE_INSTALL_BINDIR})
install(TARGETS xhdg DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(PROGRAMS contrib/plot DESTINATION ${CMAKE_INSTALL_BINDIR} RENAME xhdg_plot)

foreach(header simulation.h run.h cut_mesh.h custom_equation.h base/error.h problem/field.h problem/files.h
               problem/flow.h problem/free_shapes.h problem/substance.h
               problem/problem.h problem/settings.h results/results.h results/seconds.h
               parameter_file.h study/design.h study/effective.h study/sweep.h)
  get_filename_component(folder ${header} DIRECTORY)
  install(FILES include/xhdg/${header} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/xhdg/${folder})
endforeach()

install(DIRECTORY prm contrib/slurm contrib/step-xhdg contrib/step-hdg contrib/step-elasticity
        DESTINATION ${CMAKE_INSTALL_DATADIR}/xhdg)
# Debian's Python looks here under the prefix /usr. Elsewhere, PYTHONPATH must name the folder.
install(DIRECTORY contrib/python/xhdg DESTINATION lib/python3/dist-packages PATTERN __pycache__ EXCLUDE)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES README.md docs/LICENSE docs/CITATION.cff DESTINATION ${CMAKE_INSTALL_DOCDIR})

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/xhdg)
configure_package_config_file(contrib/cmake/xhdgConfig.cmake.in xhdgConfig.cmake
  INSTALL_DESTINATION ${package_folder} PATH_VARS CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(xhdgConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/xhdgConfig.cmake ${PROJECT_BINARY_DIR}/xhdgConfigVersion.cmake
        DESTINATION ${package_folder})

set(CPACK_PACKAGE_NAME xhdg-cd)
set(CPACK_PACKAGE_CONTACT "The xhdg_cd maintainers")
set(CPACK_GENERATOR DEB)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
# The program and the library work with the very version of deal.II that they were built on.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libdeal.ii-dev (>= ${DEAL_II_PACKAGE_VERSION}), \
libdeal.ii-dev (<< ${DEAL_II_PACKAGE_VERSION}.1~), openmpi-bin, libtiff-dev, libpng-dev, libvtk9-dev, \
libnlopt-dev")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libopenblas0, python3-numpy, python3-matplotlib, python3-vtk9")
set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_PACKAGE_FILE_NAME xhdg-cd-${PROJECT_VERSION})
set(CPACK_VERBATIM_VARIABLES ON)
string(REGEX REPLACE "[][+.*()^$?|]" "\\\\\\0" source_pattern "${PROJECT_SOURCE_DIR}")
set(CPACK_SOURCE_IGNORE_FILES
    "^${source_pattern}/(build[^/]*|output[^/]*|\\.git|\\.cache|\\.mypy_cache)(/|$)" "/__pycache__")
include(CPack)
