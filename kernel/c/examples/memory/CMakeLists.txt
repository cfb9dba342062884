cmake_minimum_required(VERSION 3.21)
project(memory C)

# In a copy of this folder, point this at your checkout.
set(GLAUBER_C "${PROJECT_SOURCE_DIR}/../..")
add_subdirectory("${GLAUBER_C}" glauber)

add_executable(memory main.c board.c slots.c "${GLAUBER_C}/boards/startup.c")
target_compile_options(memory PRIVATE -Wall -Wextra)
target_link_libraries(memory glauber::glauber)
target_link_options(memory PRIVATE --specs=nosys.specs)
