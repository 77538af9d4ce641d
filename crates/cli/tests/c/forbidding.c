/* An executable's main in a host that forbids compiling, or with DENIED in a system that refuses it. */
#include "intcode.h"

#ifdef __linux__
#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The library's calls come here, and not to the C library. */
int mprotect(void *start, size_t len, int protection) {
    if (!(protection & PROT_EXEC)) return syscall(SYS_mprotect, start, len, protection);
#ifndef DENIED
    abort();
#endif
    errno = EACCES;
    return -1;
}
#endif

int main(int argc, char **argv) {
#ifndef DENIED
    intcode_forbid_compiling();
#endif
    return intcode_main(&intcode_compiled, argc, argv);
}
