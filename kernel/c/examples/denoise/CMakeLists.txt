cmake_minimum_required(VERSION 3.21)
project(denoise C)

# In a copy of this folder, point this at your checkout.
set(GLAUBER_C "${PROJECT_SOURCE_DIR}/../.." CACHE PATH "The folder kernel/c")
set(MODEL_FOLDER "${PROJECT_SOURCE_DIR}" CACHE PATH "The folder of grid.inc")
add_subdirectory("${GLAUBER_C}" glauber)

add_executable(denoise main.c)
target_compile_options(denoise PRIVATE -Wall -Wextra)
target_include_directories(denoise PRIVATE "${MODEL_FOLDER}")
target_link_libraries(denoise glauber::glauber)
if(CMAKE_CROSSCOMPILING)
  target_sources(denoise PRIVATE "${GLAUBER_C}/boards/startup.c")
  target_link_options(denoise PRIVATE --specs=rdimon.specs) # standard input and output by semihosting
endif()
