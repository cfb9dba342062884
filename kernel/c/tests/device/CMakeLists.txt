# The cross checks build this for each board, and give it a folder with model.inc in it.
cmake_minimum_required(VERSION 3.21)
project(device C)
add_subdirectory(../.. glauber)

add_compile_options(-Wall -Wextra -Werror)
link_libraries(glauber::glauber)
add_link_options(--specs=rdimon.specs)
foreach(name with_theory without_theory)
  add_executable(${name} main.c ../../boards/startup.c)
  target_include_directories(${name} PRIVATE "${MODEL_FOLDER}")
endforeach()
target_compile_definitions(with_theory PRIVATE THEORY)
