# What the boards' toolchain files share.
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
set(CMAKE_C_FLAGS_INIT "${core} -Os -ffunction-sections -fdata-sections --specs=nano.specs")
set(CMAKE_EXE_LINKER_FLAGS_INIT "-nostartfiles \"-L${CMAKE_CURRENT_LIST_DIR}\" -T${board}.ld")
