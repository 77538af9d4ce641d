/* Prints why the library refuses an object, if it does, and then tries to run it anyway. */
#undef NDEBUG
#include <assert.h>
#include <stdio.h>

#include "intcode.h"

int main(int argc, char **argv) {
    intcode_machine *machine = intcode_new_compiled(&intcode_compiled);
    const char *refusal = intcode_refusal(&intcode_compiled);
    assert(!machine != !refusal);
    if (refusal) {
        puts(refusal);
    }
    intcode_free(machine);
    return intcode_main(&intcode_compiled, argc, argv);
}
