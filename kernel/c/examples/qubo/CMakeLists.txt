cmake_minimum_required(VERSION 3.21)
project(qubo C)

# In a copy of this folder, point this at your checkout.
set(GLAUBER_C "${PROJECT_SOURCE_DIR}/../.." CACHE PATH "The folder kernel/c")
add_subdirectory("${GLAUBER_C}" glauber)

add_executable(qubo main.c)
target_compile_options(qubo PRIVATE -Wall -Wextra)
target_link_libraries(qubo glauber::glauber)
if(CMAKE_CROSSCOMPILING)
  target_sources(qubo PRIVATE "${GLAUBER_C}/boards/startup.c")
  target_link_options(qubo PRIVATE --specs=rdimon.specs) # standard input and output by semihosting
endif()
