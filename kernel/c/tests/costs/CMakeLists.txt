# The cross checks build this for each board. They name one of the programs of main.c, and give it a
# folder with model.h in it.
cmake_minimum_required(VERSION 3.21)
project(costs C)
add_subdirectory(../.. glauber)

add_compile_options(-Wall -Wextra -Werror)
include_directories("${MODEL_FOLDER}")
link_libraries(glauber::glauber)
string(TOUPPER ${PROGRAM} macro)
add_executable(${PROGRAM} main.c ../../boards/startup.c)
target_compile_definitions(${PROGRAM} PRIVATE ${macro})
if(PROGRAM STREQUAL "baseline")
  target_sources(baseline PRIVATE plain.c)
  set_source_files_properties(plain.c PROPERTIES COMPILE_OPTIONS -O2)
endif()
