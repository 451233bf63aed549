pkg_check_modules(CJSON REQUIRED IMPORTED_TARGET libcjson)
pkg_check_modules(LIBDEFLATE REQUIRED IMPORTED_TARGET libdeflate)
pkg_check_modules(LIBZIP REQUIRED IMPORTED_TARGET libzip)
pkg_check_modules(ZLIB REQUIRED IMPORTED_TARGET zlib)
find_library(UNISTRING unistring REQUIRED) # it has no file for pkg-config

file(GLOB_RECURSE proto_sources CONFIGURE_DEPENDS *.c *.cpp)
add_library(hecs_proto STATIC ${proto_sources})
target_include_directories(hecs_proto PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(hecs_proto
  PUBLIC hecs_core PkgConfig::CJSON
  PRIVATE PkgConfig::LIBDEFLATE PkgConfig::LIBZIP PkgConfig::ZLIB ${UNISTRING})
