/* Uses libintcode.a and another Rust library, which must still catch its own panics. */
#undef NDEBUG
#include <assert.h>
#include <stdbool.h>

#include "intcode.h"

bool neighbour_catches_a_panic(void);

int main(void) {
    const int64_t answer[] = {104, 42, 99};
    int64_t value = 0;
    intcode_machine *machine = intcode_new(answer, 3, INTCODE_EXACT);
    assert(intcode_run(machine, &value) == INTCODE_OUTPUT && value == 42);
    assert(neighbour_catches_a_panic());
    intcode_free(machine);
    return 0;
}
