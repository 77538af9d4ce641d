/* intcode.h: Intcode machines for C programs.
 *
 * `intcodec runtime DIR` writes this header and libintcode.a. Link as
 *
 *     cc host.c program.o libintcode.a -lpthread -ldl -lm
 *
 * where program.o, if you want native code, comes from `intcodec build --emit obj`. For other systems
 * than Linux, `intcodec runtime` prints the libraries to use.
 *
 * On ELF systems the library defines only names that begin with `intcode`: these functions, and
 * those that compiled objects call.
 *
 * No function unwinds, and each takes NULL for a machine as an error. A machine may move between
 * threads, but only one may use it at a time. Running it takes up to 256 KiB of stack.
 */
#ifndef INTCODE_H
#define INTCODE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct intcode_machine intcode_machine;
typedef struct intcode_program intcode_program;

/* The program in a compiled object. `build --symbol NAME` gives it another name. */
extern const intcode_program intcode_compiled;

/* What becomes of a result beyond 64 bits. */
enum {
    INTCODE_EXACT = 0,  /* It is kept. */
    INTCODE_WRAP = 1,   /* It wraps in two's complement. */
    INTCODE_CHECKED = 2 /* It is a fault. */
};

/* What the functions return. */
enum {
    INTCODE_FAULT = -1,      /* See intcode_fault. */
    INTCODE_OK = 0,
    INTCODE_OUTPUT = 1,      /* The program has output a value. */
    INTCODE_BIG = 2,         /* The value is beyond 64 bits: see intcode_big. */
    INTCODE_NEEDS_INPUT = 3, /* Give input, and run again. */
    INTCODE_HALTED = 4
};

/* A machine that interprets a copy of `count` cells. NULL if `cell_mode` is unknown, or if `cells`
 * is NULL, even with a `count` of 0: intcode_new(NULL, 0, 0) is NULL. With any other pointer, a
 * `count` of 0 makes a machine whose cells are all 0. */
intcode_machine *intcode_new(const int64_t *cells, size_t count, int cell_mode);

/* A machine that runs a compiled object. NULL if the object is from another version of intcodec
 * than this library: see intcode_refusal. To start many, clone the first. */
intcode_machine *intcode_new_compiled(const intcode_program *program);

/* On x86-64, except on Apple's systems, a machine compiles hot code that its object lacks, and so asks
 * for executable memory. If that is refused, it does without. After this call no machine of the
 * process asks, nor does intcode_main. Call it before any machine runs, if asking would be fatal. */
void intcode_forbid_compiling(void);

/* Why this library cannot run `program`, naming both versions; NULL if it can. Valid until the
 * calling thread calls it again or ends. */
const char *intcode_refusal(const intcode_program *program);

/* An independent copy, with the same cells, registers, limits and queued input. */
intcode_machine *intcode_clone(const intcode_machine *machine);

void intcode_free(intcode_machine *machine);

/* Queues an input. Returns INTCODE_OK or INTCODE_FAULT, as do the other setters. */
int intcode_input(intcode_machine *machine, int64_t value);

/* Queues an input of any size, written in decimal. */
int intcode_input_big(intcode_machine *machine, const char *decimal);

/* Runs to the next event: INTCODE_OUTPUT, with the value in *output unless that is NULL;
 * INTCODE_BIG, for an output beyond 64 bits; INTCODE_NEEDS_INPUT; INTCODE_HALTED; or
 * INTCODE_FAULT, with the machine as it was before the faulting instruction. */
int intcode_run(intcode_machine *machine, int64_t *output);

/* Reads a cell. Returns INTCODE_OK, INTCODE_BIG or INTCODE_FAULT. */
int intcode_get(intcode_machine *machine, int64_t address, int64_t *value);

/* Writes a cell, which may be code. */
int intcode_set(intcode_machine *machine, int64_t address, int64_t value);

/* Lets `steps` more instructions run; UINT64_MAX lifts the limit. */
int intcode_limit_steps(intcode_machine *machine, uint64_t steps);

/* Lets the cells grow to `bytes`; the default is 4 GiB. */
int intcode_limit_memory(intcode_machine *machine, uint64_t bytes);

/* Writes the machine and its queued input to a file in the .icsave format, whole or not at all.
 * On Windows a path is in UTF-8. */
int intcode_save(intcode_machine *machine, const char *path);

/* Replaces the machine's cells, registers, cell mode and queued input with those of a saved one. It
 * keeps its limits, and its compiled code, which runs wherever the cells are still the program's.
 * After INTCODE_FAULT, for a file that is unreadable, damaged, newer or past the memory limit, the
 * machine is unchanged. */
int intcode_restore(intcode_machine *machine, const char *path);

/* The message of the last INTCODE_FAULT, or NULL. Valid until the next fault or intcode_free. */
const char *intcode_fault(const intcode_machine *machine);

/* The last INTCODE_BIG value in decimal, or NULL. Valid until the next one or intcode_free. */
const char *intcode_big(const intcode_machine *machine);

/* The whole of a built executable: reads the run options, runs the program on the standard
 * streams, and returns the exit status. For an object of another version, it prints the refusal and
 * returns 2.
 *
 * On Unix it sets SIGPIPE to be ignored, for the whole process and also after it returns, so that a
 * closed pipe ends the run quietly. While it runs it catches Ctrl-C, to write out the output
 * first; on Unix, only if that would kill the process. No other function touches a signal. */
int intcode_main(const intcode_program *program, int argc, char **argv);

#ifdef __cplusplus
}
#endif

#endif
