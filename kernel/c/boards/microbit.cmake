set(board microbit)
set(core "-mcpu=cortex-m0 -mthumb")
set(GLAUBER_RUST_TARGET thumbv6m-none-eabi CACHE STRING "")
include("${CMAKE_CURRENT_LIST_DIR}/cortex-m.cmake")
