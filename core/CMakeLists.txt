# SuiteSparse 5 ships no CMake or pkg-config files.
find_path(SUITESPARSE_INCLUDE_DIR cholmod.h PATH_SUFFIXES suitesparse REQUIRED)
find_library(CXSPARSE_LIBRARY cxsparse REQUIRED)
find_library(CHOLMOD_LIBRARY cholmod REQUIRED)
pkg_check_modules(OPENBLAS REQUIRED IMPORTED_TARGET openblas)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS *.c)
list(FILTER core_sources EXCLUDE REGEX "(kernels/block|cloud/[a-z]+)\\.c$")
add_library(hecs_core STATIC ${core_sources})
target_include_directories(hecs_core PUBLIC include .)
target_include_directories(hecs_core SYSTEM PUBLIC ${SUITESPARSE_INCLUDE_DIR})
target_link_libraries(hecs_core
  PRIVATE ${CHOLMOD_LIBRARY} ${CXSPARSE_LIBRARY} PkgConfig::OPENBLAS
  PUBLIC Threads::Threads m)

# Only the daemon joins points, so libhecs needs neither nanoflann nor the runtime of C++. Without
# fused products, C and C++ round a distance alike.
find_path(NANOFLANN_INCLUDE_DIR nanoflann.hpp REQUIRED)
file(GLOB cloud_sources CONFIGURE_DEPENDS cloud/*.c cloud/*.cpp)
add_library(hecs_cloud STATIC ${cloud_sources})
target_include_directories(hecs_cloud SYSTEM PRIVATE ${NANOFLANN_INCLUDE_DIR})
target_compile_options(hecs_cloud PRIVATE -ffp-contract=off)
target_link_libraries(hecs_cloud PUBLIC hecs_core PRIVATE PkgConfig::OPENBLAS)

# kernels/block.c is built once for each instruction set, precision and number of lanes.
function(add_kernels instructions vector_bytes flags)
  foreach(shape ${ARGN})
    set(table hecs_${instructions}_${shape})
    string(REGEX MATCH "[0-9]+" lanes ${shape})
    string(COMPARE EQUAL ${shape} single_${lanes} single)
    add_library(${table} OBJECT kernels/block.c)
    target_include_directories(${table} PRIVATE include .)
    target_compile_definitions(${table} PRIVATE
      TABLE=${table} LANES=${lanes} SINGLE=${single} VECTOR_BYTES=${vector_bytes})
    target_compile_options(${table} PRIVATE -ffp-contract=fast -Wno-psabi ${flags})
    if(lanes EQUAL 1) # A loop over one lane is vectorised across its rows, which reorders its sums.
      target_compile_options(${table} PRIVATE -fassociative-math -fno-signed-zeros -fno-trapping-math)
    endif()
    target_sources(hecs_core PRIVATE $<TARGET_OBJECTS:${table}>)
  endforeach()
endfunction()

set(every_shape double_1 double_4 double_8 double_16 single_1 single_4 single_8 single_16)
add_kernels(portable 16 "" ${every_shape})
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  target_compile_definitions(hecs_core PRIVATE HECS_X86_KERNELS)
  add_kernels(avx2 32 "-mavx2;-mfma" ${every_shape})
  add_kernels(avx512 64 "-mavx512f;-mfma" double_8 double_16 single_16)
endif()
