/* Every function of intcode.h, used well and badly. */
#undef NDEBUG
#include <assert.h>
#include <string.h>

#include "intcode.h"

int main(void) {
    const int64_t square[] = {3, 20, 2, 20, 20, 21, 4, 21, 1105, 1, 0};
    int64_t value = 0;
    assert(!intcode_new(square, 11, 3) && !intcode_new(NULL, 1, INTCODE_EXACT));
    assert(!intcode_new_compiled(NULL) && !intcode_clone(NULL) && !intcode_fault(NULL));
    assert(intcode_run(NULL, &value) == INTCODE_FAULT && intcode_input(NULL, 1) == INTCODE_FAULT);
    assert(!strcmp(intcode_refusal(NULL), "the program is NULL"));
    intcode_free(NULL);

    assert(!intcode_new(NULL, 0, 0));
    intcode_machine *empty = intcode_new(square, 0, 0);
    assert(intcode_run(empty, NULL) == INTCODE_FAULT);
    assert(!strcmp(intcode_fault(empty), "unknown opcode at address 0: DB 0"));
    intcode_free(empty);

    intcode_machine *machine = intcode_new(square, 11, INTCODE_EXACT);
    assert(intcode_run(machine, NULL) == INTCODE_NEEDS_INPUT && !intcode_fault(machine));
    assert(intcode_input(machine, -7) == INTCODE_OK);

    intcode_machine *fork = intcode_clone(machine);
    assert(intcode_set(fork, 2, 1) == INTCODE_OK && intcode_set(fork, 8, 99) == INTCODE_OK);
    assert(intcode_run(fork, &value) == INTCODE_OUTPUT && value == -14);
    assert(intcode_run(fork, &value) == INTCODE_HALTED && intcode_run(fork, &value) == INTCODE_HALTED);
    intcode_free(fork);
    assert(intcode_run(machine, &value) == INTCODE_OUTPUT && value == 49);

    assert(intcode_input_big(machine, "1e3") == INTCODE_FAULT);
    assert(intcode_input_big(machine, "10000000000") == INTCODE_OK);
    assert(intcode_run(machine, &value) == INTCODE_BIG && value == 49);
    assert(!strcmp(intcode_big(machine), "100000000000000000000"));
    assert(intcode_get(machine, 21, &value) == INTCODE_BIG);
    assert(intcode_get(machine, 20, &value) == INTCODE_OK && value == 10000000000);
    assert(intcode_get(machine, -1, &value) == INTCODE_FAULT);
    assert(!strcmp(intcode_fault(machine), "address -1 out of range"));

    intcode_input(machine, 3);
    assert(intcode_limit_steps(machine, 2) == INTCODE_OK && intcode_run(machine, &value) == INTCODE_FAULT);
    assert(strstr(intcode_fault(machine), "step limit") && strstr(intcode_fault(machine), "MUL 20, 20, 21"));
    intcode_limit_steps(machine, UINT64_MAX);
    assert(intcode_run(machine, &value) == INTCODE_OUTPUT && value == 9);

    intcode_machine *copy = intcode_new(square, 0, INTCODE_WRAP);
    intcode_input_big(machine, "20000000000");
    assert(intcode_save(machine, "a.icsave") == INTCODE_OK && intcode_save(machine, NULL) == INTCODE_FAULT);
    assert(intcode_save(machine, "no/a.icsave") == INTCODE_FAULT && strstr(intcode_fault(machine), "no/a.icsave"));
    assert(intcode_limit_steps(copy, 5) == INTCODE_OK && intcode_restore(copy, "a.icsave") == INTCODE_OK);
    assert(intcode_restore(copy, "host.c") == INTCODE_FAULT && strstr(intcode_fault(copy), "not a saved machine"));
    assert(intcode_run(copy, &value) == INTCODE_BIG && !strcmp(intcode_big(copy), "400000000000000000000"));
    assert(intcode_run(copy, &value) == INTCODE_FAULT && strstr(intcode_fault(copy), "step limit"));
    assert(intcode_restore(copy, "kept.icsave") == INTCODE_OK && intcode_run(copy, &value) == INTCODE_BIG);
    assert(intcode_run(copy, &value) == INTCODE_OUTPUT && value == 8);
    intcode_free(copy);

    assert(intcode_limit_memory(machine, 100) == INTCODE_OK);
    assert(intcode_set(machine, INT64_MAX, 1) == INTCODE_FAULT && strstr(intcode_fault(machine), "memory"));
    intcode_free(machine);
    return 0;
}
