/* Only intcode_main touches SIGPIPE. */
#undef NDEBUG
#include <assert.h>
#include <signal.h>

#include "intcode.h"

int main(int argc, char **argv) {
    signal(SIGPIPE, SIG_DFL);
    intcode_machine *machine = intcode_new_compiled(&intcode_compiled);
    assert(intcode_run(machine, NULL) == INTCODE_HALTED);
    intcode_free(machine);
    assert(signal(SIGPIPE, SIG_DFL) == SIG_DFL);
    assert(intcode_main(&intcode_compiled, argc, argv) == 0);
    assert(signal(SIGPIPE, SIG_DFL) == SIG_IGN);
    return 0;
}
