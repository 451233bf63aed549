cmake_minimum_required(VERSION 3.18)
project(solve LANGUAGES C)

find_package(hecs 1 REQUIRED)
add_executable(solve solve.c)
target_link_libraries(solve PRIVATE hecs::hecs)
