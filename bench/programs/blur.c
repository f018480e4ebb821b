#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const int kernel[3][3] = {{1, 2, 1}, {2, 4, 2}, {1, 2, 1}};

typedef struct {
    int width, height;
    uint8_t *pixels;
} Image;

static long long seed = 42;

static int next_random(int limit) {
    seed = seed * 48271 % 2147483647;
    return (int)(seed % limit) + 1;
}

static Image noise(int width, int height) {
    uint8_t *pixels = malloc(width * height);
    for (int i = 0; i < width * height; i++) pixels[i] = next_random(256) - 1;
    return (Image){width, height, pixels};
}

static int index_of(Image image, int x, int y) {
    return y * image.width + x;
}

static Image blurred(Image image) {
    Image result = {image.width, image.height, malloc(image.width * image.height)};
    memcpy(result.pixels, image.pixels, image.width * image.height);
    for (int y = 1; y < image.height - 1; y++) {
        for (int x = 1; x < image.width - 1; x++) {
            int sum = 0;
            for (int dy = -1; dy <= 1; dy++)
                for (int dx = -1; dx <= 1; dx++)
                    sum += kernel[dy + 1][dx + 1] * image.pixels[index_of(image, x + dx, y + dy)];
            result.pixels[index_of(image, x, y)] = (sum + 8) / 16;
        }
    }
    return result;
}

int main(int argc, char **argv) {
    if (argc < 2) return 2;
    int size = atoi(argv[1]);
    Image picture = noise(size * 3 / 2, size);
    for (int pass = 0; pass < 40; pass++) {
        Image next = blurred(picture);
        free(picture.pixels);
        picture = next;
    }
    int checksum = 0;
    for (int i = 0; i < picture.width * picture.height; i++)
        checksum = (checksum * 31 + picture.pixels[i]) % 1000003;
    printf("%d\n", checksum);
}
