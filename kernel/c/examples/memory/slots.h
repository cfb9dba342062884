// Saves in flash. Two slots take turns, so a power cut during a save leaves the one before.

#include <glauber.h>

#define SLOT_BYTES 8192

glauber_status slots_save(const glauber_chain *chain);
// Takes up the latest save that is whole.
glauber_status slots_restore(glauber_chain *chain);
