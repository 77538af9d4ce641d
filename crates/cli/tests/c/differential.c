/* Runs the compiled programs that cases.h lists, and prints a line of all that each one did.
 * With an argument, it forbids compiling. */
#include <inttypes.h>
#include <stdio.h>

#include "intcode.h"

struct test_case {
    const intcode_program *program;
    uint64_t max_steps;
    size_t input_count;
    const int64_t *inputs;
};

#include "cases.h"

static void run(const struct test_case *test) {
    intcode_machine *machine = intcode_new_compiled(test->program);
    intcode_limit_steps(machine, test->max_steps);
    intcode_limit_memory(machine, MAX_MEMORY);
    for (size_t i = 0; i < test->input_count; i++) intcode_input(machine, test->inputs[i]);

    int64_t value;
    int event;
    while ((event = intcode_run(machine, &value)) == INTCODE_OUTPUT || event == INTCODE_BIG) {
        if (event == INTCODE_BIG) printf("%s ", intcode_big(machine));
        else printf("%" PRId64 " ", value);
    }
    printf("%s", event == INTCODE_FAULT ? intcode_fault(machine) : event == INTCODE_HALTED ? "Halted" : "NeedsInput");
    for (int address = 0; address < SHOWN_CELLS; address++) {
        if (intcode_get(machine, address, &value) == INTCODE_BIG) printf(" %d=%s", address, intcode_big(machine));
        else if (value) printf(" %d=%" PRId64, address, value);
    }
    putchar('\n');
    intcode_free(machine);
}

int main(int argc, char **argv) {
    (void)argv;
    if (argc > 1) intcode_forbid_compiling();
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) run(&cases[i]);
    return 0;
}
