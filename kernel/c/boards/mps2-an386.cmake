set(board mps2-an386)
set(core "-mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16")
set(GLAUBER_RUST_TARGET thumbv7em-none-eabihf CACHE STRING "")
include("${CMAKE_CURRENT_LIST_DIR}/cortex-m.cmake")
