# The cross checks build this for each board, and give it another Rust library to link.
cmake_minimum_required(VERSION 3.21)
project(neighbour C)
add_subdirectory(../.. glauber)

foreach(name alone with_rust)
  add_executable(${name} main.c ../../boards/startup.c)
  target_link_libraries(${name} glauber::glauber m)
  target_link_options(${name} PRIVATE --specs=rdimon.specs LINKER:-Map=${name}.map,--cref)
endforeach()
target_compile_definitions(with_rust PRIVATE OTHER_RUST)
target_link_libraries(with_rust "${OTHER_RUST}")
