/* A run, from the greeting to the last line, and what the host may ask after it. */

/* The board shows that it is alive after this much work, counted in fast instructions. */
#define HEARTBEAT_WORK 0x3000u
#define STEP_WORK 16

static void start(void) {
    read_header();
    clear_memory();
    memset(&machine, 0, sizeof machine);
}

static End run(void) {
    for (;;) {
        uint16_t fuel = HEARTBEAT_WORK;
        do {
            uint16_t left = run_fast(fuel);
            machine.count += fuel - left + 1;
            End end = step();
            if (end) return end;
            check_for_restart();
            fuel = left > STEP_WORK ? left - STEP_WORK : 0;
        } while (fuel != 0);
        send_text(PSTR("INFO running\r\n"));
    }
}

static void send_cause(End end) {
    switch (end) {
    case END_OPCODE: send_text(PSTR("unknown opcode")); break;
    case END_MODE:
        send_text(PSTR("unknown mode "));
        send_number(machine.result.whole);
        break;
    case END_ADDRESS:
    case END_ADDRESS_SUM:
        send_text(PSTR("address "));
        if (end == END_ADDRESS) send_number(machine.result.whole), serial_write(' ');
        send_text(PSTR("out of range (0 to 2147483647)"));
        break;
    case END_RELATIVE_BASE: send_text(PSTR("relative base out of range")); break;
    case END_OVERFLOW: send_text(PSTR("overflow of 64-bit cells")); break;
    case END_NOISE: send_text(PSTR("the host's answer is not a number")); break;
    default: send_text(PSTR("the host's answer would overflow 64-bit cells"));
    }
}

static void send_assembly(const Instruction *instruction, const Value *cells) {
    static const char mnemonics[][4] PROGMEM = {"DB", "ADD", "MUL", "IN", "OUT", "JNZ", "JZ", "LT", "EQ", "ARB"};
    bool valid = instruction->opcode && !instruction->bad_mode;
    send_text(mnemonics[valid ? instruction->opcode : 0]);
    for (uint8_t index = valid; index <= instruction->arity; index++) {
        send_text(index == valid ? PSTR(" ") : PSTR(", "));
        if (valid && instruction->modes[index - 1]) serial_write(instruction->modes[index - 1] == MODE_IMMEDIATE ? '#' : '@');
        send_number(cells[index].whole);
    }
}

NEVER_INLINE void report(End end) {
    /* The instruction may be on the host, so it is read before the line begins, and only over a sound link. */
    Instruction instruction;
    Value cells[4];
    bool shown = end != END_HALT && end < END_NOISE && machine.ip <= LAST_ADDRESS - 3;
    if (shown) {
        fetch(&instruction);
        for (uint8_t index = 0; index <= instruction.arity; index++) load(&cells[index], machine.ip + index);
    }
    send_line(PSTR("INFO instruct_count_final "), machine.count + (machine.count == 0));
    if (end == END_HALT) return send_text(PSTR("HALT\r\n"));
    send_text(PSTR("ERROR "));
    send_cause(end);
    send_text(PSTR(" at address "));
    send_number(machine.ip);
    if (shown) send_text(PSTR(": ")), send_assembly(&instruction, cells);
    end_line();
}

static Address checked_address(int64_t number) {
    if ((uint64_t)number > LAST_ADDRESS) longjmp(escape, ESCAPE_NOISE);
    return (Address)number;
}

static int64_t next_patch_number(void) { return ask(PSTR("INFO intcodec_patch")); }

/* Takes the host's `--set` options: an address and a value each, then -1. */
NEVER_INLINE void receive_patches(void) {
    for (int64_t number; (number = next_patch_number()) != -1;) {
        Address address = checked_address(number);
        machine.result.whole = next_patch_number();
        store(address, &machine.result);
    }
}

/* Runs the program once, and again whenever the host asks. */
static void __attribute__((noreturn)) serve(void) {
    static bool ended;
    End end = END_NOT_YET;
    switch (setjmp(escape)) {
    case 0:
        start();
        send_text(PSTR("INFO connection_established\r\n"));
        if (program.all_cells > LAST_ADDRESS) send_text(PSTR("INFO intcodec_program any\r\n"));
        else send_line(PSTR("INFO intcodec_program "), flash_u32(PROGRAM_START + HEADER_CHECKSUM));
        end = run();
        break;
    case ESCAPE_RESTART:
        ended = false;
        start();
        receive_patches();
        end = run();
        break;
    case ESCAPE_NOISE: end = END_NOISE; break;
    default: end = END_HUGE_ANSWER;
    }
    if (!ended) report(end);
    ended = true;
    /* The host's `--peek` options. */
    for (;;) {
        load(&machine.result, checked_address(receive_number()));
        send_line(PSTR("INFO intcodec_cell "), machine.result.whole);
    }
}
