/* Functions that do next to nothing, so that the time is that of the call. */
#include <stdint.h>

int32_t step(int32_t n) { return (n + 7) & 0xFFFF; }

double blend(double a, double b, double share) { return a + (b - a) * share; }

void tally(int64_t *total, int32_t n) { *total += n & 3; }
