// Prints the seconds that one of many independent random reads takes, from a table of 2^N bytes.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>

enum { READS = 1 << 22, REPEATS = 20, HUGE_PAGE = 1 << 21 };

int main(int count, char **arguments) {
    if (count != 2) return 2;
    int bits = atoi(arguments[1]);
    size_t size = ((size_t)1 << bits) < HUGE_PAGE ? HUGE_PAGE : (size_t)1 << bits;
    uint8_t *bytes = aligned_alloc(HUGE_PAGE, size);
    madvise(bytes, size, MADV_HUGEPAGE);
    memset(bytes, 1, size);
    volatile uint8_t *table = bytes;
    double best = 1e9;
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        clock_t started = clock();
        for (uint64_t read = 0; read < READS; read++) (void)table[read * 0x9E3779B97F4A7C15 >> (64 - bits)];
        double seconds = (double)(clock() - started) / CLOCKS_PER_SEC;
        if (seconds < best) best = seconds;
    }
    printf("%g\n", best / READS);
}
