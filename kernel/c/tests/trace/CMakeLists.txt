# The cross checks build this for each board.
cmake_minimum_required(VERSION 3.21)
project(trace C)
add_subdirectory(../.. glauber)

add_executable(search_trace ../search_trace.c ../../boards/startup.c)
target_link_libraries(search_trace glauber::glauber)
target_link_options(search_trace PRIVATE --specs=rdimon.specs)
