# SuiteSparse 5 ships no CMake or pkg-config files.
find_path(SUITESPARSE_INCLUDE_DIR cholmod.h PATH_SUFFIXES suitesparse REQUIRED)
find_library(CXSPARSE_LIBRARY cxsparse REQUIRED)
find_library(CHOLMOD_LIBRARY cholmod REQUIRED)
pkg_check_modules(OPENBLAS REQUIRED IMPORTED_TARGET openblas)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS *.c)
add_library(hecs_core STATIC ${core_sources})
target_include_directories(hecs_core PUBLIC include .)
target_include_directories(hecs_core SYSTEM PRIVATE ${SUITESPARSE_INCLUDE_DIR})
target_link_libraries(hecs_core
  PRIVATE ${CHOLMOD_LIBRARY} ${CXSPARSE_LIBRARY} PkgConfig::OPENBLAS
  PUBLIC Threads::Threads m)
