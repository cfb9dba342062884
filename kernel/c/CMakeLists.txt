# The static library `glauber::glauber`. Built on its own, this also makes the example and the tests.
cmake_minimum_required(VERSION 3.21)
project(glauber VERSION 0.1.0 LANGUAGES C)

set(GLAUBER_RUST_TARGET "" CACHE STRING "Rust's name for the target, when cross-compiling")
set(GLAUBER_CARGO_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
option(GLAUBER_SANITISE "Build the tests with sanitisers, and the library with its assertions" OFF)
find_program(GLAUBER_CARGO cargo HINTS ENV CARGO_HOME "$ENV{HOME}/.cargo" "$ENV{USERPROFILE}/.cargo"
  PATH_SUFFIXES bin NO_CMAKE_FIND_ROOT_PATH REQUIRED)

# Cargo is always told the target, so that none of its own settings can move the library.
if(GLAUBER_RUST_TARGET)
  set(target ${GLAUBER_RUST_TARGET})
elseif(NOT CMAKE_CROSSCOMPILING)
  execute_process(COMMAND "${GLAUBER_CARGO}" -vV OUTPUT_VARIABLE version COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX REPLACE ".*host: ([^\r\n]+).*" "\\1" target "${version}")
elseif(DEFINED ENV{CARGO_BUILD_TARGET})
  set(GLAUBER_RUST_TARGET $ENV{CARGO_BUILD_TARGET} CACHE STRING "" FORCE)
  set(target ${GLAUBER_RUST_TARGET})
else()
  message(FATAL_ERROR "Set GLAUBER_RUST_TARGET, and add it with `rustup target add`:
    thumbv6m-none-eabi      Cortex-M0, M0+
    thumbv7m-none-eabi      Cortex-M3
    thumbv7em-none-eabi     Cortex-M4, M7 with -mfloat-abi=soft or softfp
    thumbv7em-none-eabihf   Cortex-M4F, M7F with -mfloat-abi=hard")
endif()

if(target MATCHES "-none(-|$)")
  set(profile firmware)
elseif(GLAUBER_SANITISE)
  set(profile checked)
else()
  set(profile release)
endif()
if(target MATCHES "-msvc$")
  set(library "${GLAUBER_CARGO_DIR}/${target}/${profile}/glauber.lib")
else()
  set(library "${GLAUBER_CARGO_DIR}/${target}/${profile}/libglauber.a")
endif()

# Cargo knows what is out of date, so it is always asked.
add_custom_target(glauber_cargo ALL
  COMMAND "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS
    "${GLAUBER_CARGO}" build --locked --profile ${profile} --target ${target} --target-dir "${GLAUBER_CARGO_DIR}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  BYPRODUCTS "${library}"
  USES_TERMINAL VERBATIM)
add_library(glauber::glauber STATIC IMPORTED GLOBAL)
add_dependencies(glauber::glauber glauber_cargo)

# Cargo's archive also exports Rust's own sinf, memcpy and division, which a linker would take in
# place of the program's. So it is linked into one object, in which only glauber_* stays global.
# The project's flags choose the core, and must not discard the functions that nothing calls yet.
if(CMAKE_C_COMPILER_ID MATCHES "^(GNU|Clang)$" AND CMAKE_OBJCOPY AND NOT APPLE AND NOT WIN32)
  separate_arguments(flags NATIVE_COMMAND "${CMAKE_C_FLAGS}")
  if(CMAKE_C_COMPILER_TARGET AND CMAKE_C_COMPILER_ID STREQUAL "Clang")
    list(APPEND flags --target=${CMAKE_C_COMPILER_TARGET})
  endif()
  set(archive "${PROJECT_BINARY_DIR}/libglauber.a")
  add_custom_command(OUTPUT "${archive}"
    COMMAND "${CMAKE_C_COMPILER}" ${flags} -r -nostdlib -Wl,--no-gc-sections
      -u glauber_message "${library}" -o glauber.o
    COMMAND "${CMAKE_OBJCOPY}" --wildcard "--keep-global-symbol=glauber_*"
      --remove-section=.group "--remove-section=.llvm*" glauber.o
    COMMAND "${CMAKE_AR}" rcs "${archive}" glauber.o
    DEPENDS glauber_cargo "${library}"
    VERBATIM)
  add_custom_target(glauber_archive ALL DEPENDS "${archive}")
  add_dependencies(glauber::glauber glauber_archive)
else()
  message(STATUS "With this toolchain, glauber's archive also exports Rust's own runtime functions")
  set(archive "${library}")
endif()

set_target_properties(glauber::glauber PROPERTIES IMPORTED_LOCATION "${archive}")
target_include_directories(glauber::glauber INTERFACE "${PROJECT_SOURCE_DIR}/include")
if(profile STREQUAL "firmware")
  # Without the first, every function would take flash, called or not. The second says of all the
  # objects what Rust's say of themselves, which spares a warning.
  target_link_options(glauber::glauber INTERFACE LINKER:--gc-sections LINKER:-z,noexecstack)
elseif(WIN32)
  target_link_libraries(glauber::glauber INTERFACE ntdll userenv ws2_32 dbghelp)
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
  foreach(name behaviour inbox refusals means network search search_trace sparse)
    add_executable(test_${name} tests/${name}.c)
    target_compile_definitions(test_${name} PRIVATE FIXTURES="${PROJECT_SOURCE_DIR}/../tests/kernel/")
    add_test(${name} test_${name})
  endforeach()
endif()
