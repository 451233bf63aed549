# Each targets/NAME.c is a program fuzz_NAME, which ctest runs on corpus/NAME. With
# fuzzer-no-link in HECS_SANITIZE it is a libFuzzer program; see ./run.
add_library(fuzz_frame OBJECT fuzz.c)
target_include_directories(fuzz_frame PUBLIC .)
target_link_libraries(fuzz_frame PUBLIC hecs_server)
if(HECS_SANITIZE MATCHES fuzzer)
  target_link_options(fuzz_frame PUBLIC -fsanitize=fuzzer)
else()
  target_sources(fuzz_frame PRIVATE replay.c)
endif()

file(GLOB targets CONFIGURE_DEPENDS targets/*.c)
foreach(source ${targets})
  get_filename_component(name ${source} NAME_WE)
  file(GLOB corpus CONFIGURE_DEPENDS corpus/${name}/*)
  add_executable(fuzz_${name} ${source})
  target_link_libraries(fuzz_${name} PRIVATE fuzz_frame)
  add_test(NAME fuzz_${name} COMMAND fuzz_${name} ${corpus})
endforeach()

# hecsd-matlab is looked for beside the running program.
file(CREATE_LINK ${PROJECT_BINARY_DIR}/hecsd-matlab ${CMAKE_CURRENT_BINARY_DIR}/hecsd-matlab SYMBOLIC)
add_dependencies(fuzz_frame hecsd-matlab)
