/* Drives a compiled Intcode program from C: runs a fork of it for each number on the command line.
 *
 *     intcodec build --emit obj -o day9.o examples/day9.ic
 *     intcodec runtime .
 *     cc -I. -o host examples/c/host.c day9.o libintcode.a -lpthread -ldl -lm
 *     ./host 1 2
 */
#include <inttypes.h>
#include <stdio.h>

#include "intcode.h"

/* Prints a machine's outputs until it stops, and returns whether it halted. */
static int run(intcode_machine *machine) {
    for (;;) {
        int64_t value;
        switch (intcode_run(machine, &value)) {
        case INTCODE_OUTPUT:
            printf("%" PRId64 "\n", value);
            break;
        case INTCODE_BIG:
            puts(intcode_big(machine));
            break;
        case INTCODE_HALTED:
            return 1;
        case INTCODE_NEEDS_INPUT:
            fputs("the program wants a second input\n", stderr);
            return 0;
        default:
            fprintf(stderr, "%s\n", intcode_fault(machine));
            return 0;
        }
    }
}

int main(int argc, char **argv) {
    intcode_machine *original = intcode_new_compiled(&intcode_compiled);
    if (!original) {
        const char *refusal = intcode_refusal(&intcode_compiled);
        fprintf(stderr, "%s\n", refusal ? refusal : "out of memory");
        return 2;
    }
    int all_halted = 1;
    for (int i = 1; i < argc; i++) {
        intcode_machine *fork = intcode_clone(original);
        if (intcode_input_big(fork, argv[i]) == INTCODE_OK) {
            all_halted &= run(fork);
        } else {
            fprintf(stderr, "%s: %s\n", argv[i], intcode_fault(fork));
            all_halted = 0;
        }
        intcode_free(fork);
    }
    intcode_free(original);
    return !all_halted;
}
