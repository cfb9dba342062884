# The cross checks build this for each board, and give it a folder with networks.h in it. It takes the
# library from the example, so that one build serves both programs.
cmake_minimum_required(VERSION 3.21)
project(network C)
add_subdirectory(../../examples/sequence sequence)

add_executable(images main.c ../../boards/startup.c)
target_compile_options(images PRIVATE -Wall -Wextra -Werror)
target_include_directories(images PRIVATE "${MODEL_FOLDER}")
target_link_libraries(images glauber::glauber)
target_link_options(images PRIVATE --specs=rdimon.specs)
