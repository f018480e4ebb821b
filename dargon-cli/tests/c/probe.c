/* What the tests of `extern` need from a library, and the C library does not have. */
#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

/* Dargon declares these with narrower types, so they show how it extends and cuts. */
int whole(int n) { return n; }

double mixed(int8_t a, float b, uint16_t c, double d, int64_t e, bool f, uint32_t g, int16_t h) {
    return a + b + c + d + e + f + g + h;
}

void *same(void *pointer) { return pointer; }

int fail_with(int number) {
    errno = number;
    return -1;
}

struct point { float x, y; };
struct shape { int8_t kind; struct point corners[2]; const char *name; bool open; };

struct point flip(struct point p) { return (struct point){p.y, p.x}; }

struct shape grow(struct shape s) {
    s.kind--;
    s.corners[1].x *= 2;
    s.name++;
    return s;
}

void close_shape(struct shape *s) {
    s->open = false;
    s->name = "closed";
}

int count(const char **words) {
    int n = 0;
    while (words && words[n]) n++;
    return words ? n : -1;
}

int relay(int8_t (*small)(int16_t, const char *), struct point (*make)(float)) {
    errno = 7;
    return small(-300, "hi") + (make ? make(2).y : 0);
}

static int (*kept)(int);
void keep(int (*f)(int)) { kept = f; }
int call_kept(int n) { return kept ? kept(n) : n; }

static void *run_kept(void *result) {
    *(int *)result = kept(1);
    return result;
}

int on_thread(int (*f)(int)) {
    pthread_t thread;
    int result = -1;
    kept = f;
    pthread_create(&thread, 0, run_kept, &result);
    pthread_join(thread, 0);
    return result;
}
