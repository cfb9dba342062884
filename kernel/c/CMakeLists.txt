# The static library `glauber::glauber`. Built on its own, this also makes the example and the tests.
cmake_minimum_required(VERSION 3.21)
project(glauber VERSION 0.1.0 LANGUAGES C)

set(GLAUBER_RUST_TARGET "" CACHE STRING "Rust's name for the target, when cross-compiling")
set(GLAUBER_CARGO_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
option(GLAUBER_SANITISE "Build the tests with sanitisers, and the library with its assertions" OFF)
find_program(GLAUBER_CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" NO_CMAKE_FIND_ROOT_PATH REQUIRED)

if(CMAKE_CROSSCOMPILING AND NOT GLAUBER_RUST_TARGET)
  message(FATAL_ERROR "Set GLAUBER_RUST_TARGET, and add it with `rustup target add`:
    thumbv6m-none-eabi      Cortex-M0, M0+
    thumbv7m-none-eabi      Cortex-M3
    thumbv7em-none-eabi     Cortex-M4, M7 with -mfloat-abi=soft or softfp
    thumbv7em-none-eabihf   Cortex-M4F, M7F with -mfloat-abi=hard")
endif()

if(GLAUBER_RUST_TARGET MATCHES "-none-")
  set(profile firmware)
elseif(GLAUBER_SANITISE)
  set(profile checked)
else()
  set(profile release)
endif()
set(target_option "")
if(GLAUBER_RUST_TARGET)
  set(target_option --target ${GLAUBER_RUST_TARGET})
endif()
set(archive "${CMAKE_STATIC_LIBRARY_PREFIX}glauber${CMAKE_STATIC_LIBRARY_SUFFIX}")
cmake_path(APPEND GLAUBER_CARGO_DIR ${GLAUBER_RUST_TARGET} ${profile} ${archive} OUTPUT_VARIABLE library)

# Cargo knows what is out of date, so it is always asked.
add_custom_target(glauber_cargo ALL
  COMMAND "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS
    "${GLAUBER_CARGO}" build --locked --profile ${profile} ${target_option} --target-dir "${GLAUBER_CARGO_DIR}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  BYPRODUCTS "${library}"
  USES_TERMINAL VERBATIM)

add_library(glauber::glauber STATIC IMPORTED GLOBAL)
add_dependencies(glauber::glauber glauber_cargo)
set_target_properties(glauber::glauber PROPERTIES IMPORTED_LOCATION "${library}")
target_include_directories(glauber::glauber INTERFACE "${PROJECT_SOURCE_DIR}/include")
if(profile STREQUAL "firmware")
  # Without the first, every function would take flash, called or not. The second says of all the
  # objects what Rust's say of themselves, which spares a warning.
  target_link_options(glauber::glauber INTERFACE LINKER:--gc-sections LINKER:-z,noexecstack)
elseif(UNIX)
  find_package(Threads REQUIRED)
  target_link_libraries(glauber::glauber INTERFACE ${CMAKE_THREAD_LIBS_INIT} ${CMAKE_DL_LIBS} m)
endif()

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_CROSSCOMPILING)
  set(CMAKE_C_STANDARD 99)
  set(CMAKE_C_EXTENSIONS OFF)
  add_compile_options(-Wall -Wextra -Wpedantic)
  if(GLAUBER_SANITISE)
    add_compile_options(-g -fsanitize=address,undefined -fno-sanitize-recover=all)
    add_link_options(-fsanitize=address,undefined)
  endif()
  link_libraries(glauber::glauber)
  add_executable(example examples/example.c)
  enable_testing()
  foreach(name behaviour refusals)
    add_executable(test_${name} tests/${name}.c)
    target_compile_definitions(test_${name} PRIVATE IMAGE="${PROJECT_SOURCE_DIR}/../tests/kernel/image-v1.glb")
    add_test(${name} test_${name})
  endforeach()
endif()
