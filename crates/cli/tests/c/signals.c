/* Only intcode_main touches SIGPIPE, and it leaves SIGINT as it was. */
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
    void (*const actions[])(int) = {SIG_DFL, SIG_IGN};
    for (int i = 0; i < 2; i++) {
        signal(SIGINT, actions[i]);
        assert(intcode_main(&intcode_compiled, argc, argv) == 0 && signal(SIGINT, SIG_DFL) == actions[i]);
    }
    return 0;
}
