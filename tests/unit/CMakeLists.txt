# Each core/test_*.c, proto/test_*.c and server/test_*.c is one cmocka program, linked with that
# layer and with everything in support/.
pkg_check_modules(CMOCKA IMPORTED_TARGET cmocka)
if(NOT CMOCKA_FOUND)
  message(STATUS "Without cmocka the unit tests are not built")
  return()
endif()

file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support_sources})
target_include_directories(test_support PUBLIC support)
target_link_libraries(test_support PUBLIC hecs_core PkgConfig::CMOCKA)

foreach(layer core proto server)
  file(GLOB programs CONFIGURE_DEPENDS ${layer}/test_*.c)
  foreach(source ${programs})
    get_filename_component(name ${source} NAME_WE)
    add_executable(${layer}_${name} ${source})
    target_link_libraries(${layer}_${name} PRIVATE test_support hecs_${layer})
    add_test(NAME ${layer}_${name} COMMAND ${layer}_${name})
  endforeach()
endforeach()

# The kernels that this processor would not choose.
foreach(instructions portable avx2)
  add_test(NAME core_test_kernels_${instructions} COMMAND core_test_kernels)
  set_tests_properties(core_test_kernels_${instructions} PROPERTIES ENVIRONMENT HECS_SIMD=${instructions})
endforeach()

# hecsd-matlab is looked for beside the running program.
file(CREATE_LINK ${PROJECT_BINARY_DIR}/hecsd-matlab ${CMAKE_CURRENT_BINARY_DIR}/hecsd-matlab SYMBOLIC)
add_dependencies(proto_test_binary_files hecsd-matlab)
target_compile_definitions(proto_test_binary_files PRIVATE
  FUZZ_CORPUS="${PROJECT_SOURCE_DIR}/tests/fuzz/corpus")
