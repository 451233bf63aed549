pkg_check_modules(SERVER_LIBRARIES REQUIRED IMPORTED_TARGET libmicrohttpd libuv libsodium)

file(GLOB_RECURSE server_sources CONFIGURE_DEPENDS *.c)
list(REMOVE_ITEM server_sources ${CMAKE_CURRENT_SOURCE_DIR}/main.c)
add_library(hecs_server STATIC ${server_sources})
target_link_libraries(hecs_server PUBLIC hecs_proto PkgConfig::SERVER_LIBRARIES)

add_executable(hecsd main.c)
target_link_libraries(hecsd PRIVATE hecs_server)
set_target_properties(hecsd PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
