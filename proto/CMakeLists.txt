pkg_check_modules(CJSON REQUIRED IMPORTED_TARGET libcjson)
pkg_check_modules(LIBDEFLATE REQUIRED IMPORTED_TARGET libdeflate)
pkg_check_modules(LIBZIP REQUIRED IMPORTED_TARGET libzip)
pkg_check_modules(MATIO REQUIRED matio) # no target: Debian's file names folders that do not exist
pkg_check_modules(ZLIB REQUIRED IMPORTED_TARGET zlib)
find_library(UNISTRING unistring REQUIRED) # it has no file for pkg-config

file(GLOB_RECURSE proto_sources CONFIGURE_DEPENDS *.c *.cpp)
list(FILTER proto_sources EXCLUDE REGEX /matlab_program/)
add_library(hecs_proto STATIC ${proto_sources})
target_include_directories(hecs_proto PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(hecs_proto
  PUBLIC hecs_core PkgConfig::CJSON
  PRIVATE hecs_cloud PkgConfig::LIBDEFLATE PkgConfig::LIBZIP PkgConfig::ZLIB ${UNISTRING})

# It limits its own memory, which sanitisers do not survive, and exports what overrides.c defines.
add_executable(hecsd-matlab matlab_program/main.c matlab_program/output.c matlab_program/overrides.c)
target_include_directories(hecsd-matlab PRIVATE ${PROJECT_SOURCE_DIR} ${MATIO_INCLUDEDIR})
target_compile_options(hecsd-matlab PRIVATE -fno-sanitize=all)
target_link_options(hecsd-matlab PRIVATE -fno-sanitize=all)
target_link_libraries(hecsd-matlab PRIVATE ${MATIO_LINK_LIBRARIES} ${CMAKE_DL_LIBS})
set_target_properties(hecsd-matlab PROPERTIES
  ENABLE_EXPORTS ON
  RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
