/* Stops a thread again and again while it runs a compiled program, and walks its stack as a debugger
 * or an exception would. Every walk must reach the thread's own function. */
#undef NDEBUG
#include <assert.h>
#include <stdio.h>
#include <windows.h>

#include "intcode.h"

static volatile DWORD64 frame_of_run;

static DWORD WINAPI run(void *unused) {
    intcode_machine *machine = intcode_new_compiled(&intcode_compiled);
    frame_of_run = (DWORD64)__builtin_dwarf_cfa();
    while (intcode_run(machine, NULL) == INTCODE_OUTPUT) {}
    return unused != NULL;
}

/* The frames up to that of `run`, each of which must have an entry unless it is the top one. */
static int walk(CONTEXT *context) {
    int frames = 0;
    for (; context->Rsp < frame_of_run; frames++) {
        DWORD64 base, frame;
        void *data;
        PRUNTIME_FUNCTION entry = RtlLookupFunctionEntry(context->Rip, &base, NULL);
        assert(entry || frames == 0);
        /* Some of the toolchain's own routines have none, and move the stack pointer. */
        if (!entry) return 0;
        RtlVirtualUnwind(UNW_FLAG_NHANDLER, base, context->Rip, entry, context, &data, &frame, NULL);
    }
    assert(context->Rsp == frame_of_run);
    return frames;
}

int main(void) {
    /* Only an object's code has unwind data. */
    intcode_forbid_compiling();
    HANDLE thread = CreateThread(NULL, 0, run, NULL, 0, NULL);
    while (!frame_of_run) Sleep(1);
    /* A deep stack is one of native calls. */
    for (int deep = 0, walks = 0; deep < 300; walks++) {
        CONTEXT context = {.ContextFlags = CONTEXT_FULL};
        assert(walks < 20000 && SuspendThread(thread) == 0 && GetThreadContext(thread, &context));
        deep += walk(&context) > 20;
        ResumeThread(thread);
        Sleep(1);
    }
    puts("walked");
    return 0;
}
