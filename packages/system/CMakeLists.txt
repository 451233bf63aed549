# What `cmake --install` and `cpack` deliver.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# The shared library is made of the very objects that the daemon links.
add_library(hecs SHARED $<TARGET_OBJECTS:hecs_core>)
target_link_libraries(hecs PRIVATE hecs_core)
set(version_script ${CMAKE_CURRENT_SOURCE_DIR}/libhecs.map)
target_link_options(hecs PRIVATE LINKER:--version-script=${version_script})
target_include_directories(hecs INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/core/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(hecs PROPERTIES
  VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR}
  LINKER_LANGUAGE C
  LINK_DEPENDS ${version_script}
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
  PUBLIC_HEADER ${PROJECT_SOURCE_DIR}/core/include/hecs.h)
# `./run.sh` builds only the daemon, and that must be enough to install from.
add_dependencies(hecsd hecs)

install(TARGETS hecsd hecsd-matlab)
install(TARGETS hecs EXPORT hecs)

set(cmake_folder ${CMAKE_INSTALL_LIBDIR}/cmake/hecs)
install(EXPORT hecs NAMESPACE hecs:: FILE hecs-config.cmake DESTINATION ${cmake_folder})
write_basic_package_version_file(hecs-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/hecs-config-version.cmake DESTINATION ${cmake_folder})

# Paths relative to the file itself hold under any --prefix.
file(RELATIVE_PATH include_from_libdir
  ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(hecs.pc.in hecs.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/hecs.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

install(CODE "
  set(daemon \"$<TARGET_FILE:hecsd>\")
  set(version \"${PROJECT_VERSION}\")
  set(manual \"${CMAKE_CURRENT_BINARY_DIR}/hecsd.1\")")
install(SCRIPT manual.cmake)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/hecsd.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)

install(FILES hecsd.service DESTINATION lib/systemd/system)
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR})
set(CPACK_PACKAGE_CONTACT "The hecsd project" CACHE STRING "The .deb's Maintainer: NAME <ADDRESS>")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Hodge Laplacian solver daemon and library")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
  "Keeps simplicial complexes and their factors in memory, and solves their\nHodge Laplacians over HTTP. Includes libhecs and its header.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION math)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY >=)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA postinst prerm postrm)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/debian/)
set(CPACK_OUTPUT_CONFIG_FILE ${PROJECT_BINARY_DIR}/CPackConfig.cmake)
include(CPack)
