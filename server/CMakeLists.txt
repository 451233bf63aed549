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
file(GLOB ranks_sources CONFIGURE_DEPENDS ranks/*.c)
list(REMOVE_ITEM server_sources ${program_sources} ${ranks_sources})
add_library(hecs_server STATIC ${server_sources} ${CMAKE_CURRENT_BINARY_DIR}/embedded.c)
target_link_libraries(hecs_server PUBLIC hecs_proto PkgConfig::SERVER_LIBRARIES ${WSLAY_LIBRARY})

add_executable(hecsd ${program_sources})
target_link_libraries(hecsd PRIVATE hecs_server)
add_dependencies(hecsd hecsd-matlab)
set_target_properties(hecsd PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# The ranks' program. Nothing depends on it, and only `--component petsc` installs it.
option(HECS_PETSC "Build hecsd-petsc if PETSc is installed" ON)
if(HECS_PETSC)
  pkg_check_modules(PETSC QUIET IMPORTED_TARGET PETSc>=3.18)
endif()
if(HECS_PETSC AND PETSC_FOUND)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI QUIET COMPONENTS C)
endif()
if(HECS_PETSC AND PETSC_FOUND AND MPI_C_FOUND)
  pkg_check_modules(SODIUM REQUIRED IMPORTED_TARGET libsodium)
  add_executable(hecsd-petsc ${ranks_sources} serial.c)
  target_include_directories(hecsd-petsc PRIVATE ${PROJECT_SOURCE_DIR})
  # Otherwise PETSc includes <complex.h>, which makes `complex` a macro.
  target_compile_definitions(hecsd-petsc PRIVATE PETSC_SKIP_COMPLEX)
  target_link_libraries(hecsd-petsc PRIVATE hecs_core PkgConfig::PETSC MPI::MPI_C PkgConfig::SODIUM)
  target_link_options(hecsd-petsc PRIVATE LINKER:--as-needed)
  set_target_properties(hecsd-petsc PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  install(TARGETS hecsd-petsc RUNTIME COMPONENT petsc EXCLUDE_FROM_ALL)
endif()
