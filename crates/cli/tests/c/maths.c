/* The host's maths must stay the C library's, which sets errno. Rust's own functions do not. */
#undef NDEBUG
#include <assert.h>
#include <errno.h>
#include <math.h>

#include "intcode.h"

int main(void) {
    volatile double minus_one = -1, zero = 0;
    intcode_free(NULL);
    errno = 0;
    assert(isnan(sqrt(minus_one)) && errno == EDOM);
    errno = 0;
    assert(isnan(fmod(minus_one, zero)) && errno == EDOM);
    return 0;
}
