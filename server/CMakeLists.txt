pkg_check_modules(SERVER_LIBRARIES REQUIRED IMPORTED_TARGET libmicrohttpd libuv libsodium gnutls)
find_library(WSLAY_LIBRARY wslay REQUIRED) # Debian ships no pkg-config file for it

file(GLOB web_files CONFIGURE_DEPENDS LIST_DIRECTORIES false
  ${PROJECT_SOURCE_DIR}/clients/web/[a-z]*.*)
set(embedded ${PROJECT_SOURCE_DIR}/proto/openapi.json ${web_files})
add_custom_command(OUTPUT embedded.c
  COMMAND ${CMAKE_COMMAND} "-DFILES=${embedded}" -DOUTPUT=embedded.c
    -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake
  DEPENDS ${embedded} embed.cmake
  VERBATIM)

file(GLOB_RECURSE server_sources CONFIGURE_DEPENDS *.c)
set(program_sources ${CMAKE_CURRENT_SOURCE_DIR}/main.c ${CMAKE_CURRENT_SOURCE_DIR}/serial.c)
list(REMOVE_ITEM server_sources ${program_sources})
add_library(hecs_server STATIC ${server_sources} ${CMAKE_CURRENT_BINARY_DIR}/embedded.c)
target_link_libraries(hecs_server PUBLIC hecs_proto PkgConfig::SERVER_LIBRARIES ${WSLAY_LIBRARY})

add_executable(hecsd ${program_sources})
target_link_libraries(hecsd PRIVATE hecs_server)
add_dependencies(hecsd hecsd-matlab)
set_target_properties(hecsd PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
