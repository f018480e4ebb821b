#include <stdio.h>
#include <stdlib.h>

static int fib(int n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }

int main(int argc, char **argv) {
    if (argc < 2) return 2;
    printf("%d\n", fib(atoi(argv[1])));
}
