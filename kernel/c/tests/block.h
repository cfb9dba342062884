// Memory of an exact size. The sanitiser does not see the library's own writes, so a fence after the
// block shows any overrun.

#include "check.h"

enum { FENCE = 64, DIRT = 0xa5 };

typedef struct {
    unsigned char *bytes;
    size_t size;
} block;

static inline block new_block(size_t size) {
    block memory = {malloc(size + FENCE), size};
    CHECK(memory.bytes);
    memset(memory.bytes, DIRT, size + FENCE);
    return memory;
}

static inline void free_block(block memory) {
    for (size_t k = 0; k < FENCE; k++) CHECK(memory.bytes[memory.size + k] == DIRT);
    free(memory.bytes);
}

#define DENSE_IMAGE FIXTURES "image-v1.glb"
#define SPARSE_IMAGE FIXTURES "sparse-image-v1.glb"

static inline block read_image(const char *path) {
    FILE *file = fopen(path, "rb");
    CHECK(file && fseek(file, 0, SEEK_END) == 0);
    block image = new_block((size_t)ftell(file));
    rewind(file);
    CHECK(fread(image.bytes, 1, image.size, file) == image.size);
    fclose(file);
    return image;
}
