cmake_minimum_required(VERSION 3.21)
project(sequence C)

# In a copy of this folder, point this at your checkout.
set(GLAUBER_C "${PROJECT_SOURCE_DIR}/../.." CACHE PATH "The folder kernel/c")
add_subdirectory("${GLAUBER_C}" glauber)

add_executable(sequence main.c)
target_compile_options(sequence PRIVATE -Wall -Wextra)
target_link_libraries(sequence glauber::glauber)
if(CMAKE_CROSSCOMPILING)
  target_sources(sequence PRIVATE "${GLAUBER_C}/boards/startup.c")
  target_link_options(sequence PRIVATE --specs=rdimon.specs) # standard input and output by semihosting
endif()
