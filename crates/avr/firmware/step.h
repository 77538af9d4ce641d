/* The meaning of every instruction, on 64-bit values. The fast loop leaves all that is unusual to it. */

enum { OP_ADD = 1, OP_MUL, OP_IN, OP_OUT, OP_JNZ, OP_JZ, OP_LT, OP_EQ, OP_ARB, OP_HALT = 99 };

typedef enum {
    END_NOT_YET,
    END_HALT,
    END_OPCODE,
    END_MODE,
    END_ADDRESS,
    END_ADDRESS_SUM,
    END_RELATIVE_BASE,
    END_OVERFLOW,
    END_NOISE,
    END_HUGE_ANSWER
} End;

typedef struct {
    /* 0 if the cell is no instruction. */
    uint8_t opcode;
    uint8_t arity, modes[3];
    /* The first mode digit above 2, or 0. */
    uint8_t bad_mode;
} Instruction;

static struct {
    Address ip;
    int64_t rb;
    /* The instructions begun, so that one that faults counts too. */
    int64_t count;
    /* The result of `calculate` or `resolve`, or the number that a fault names. */
    int64_t result;
} machine;

NEVER_INLINE void decode(Instruction *instruction, uint8_t opcode, uint16_t mode_digits) {
    static const uint8_t arities[] PROGMEM = {0, 3, 3, 1, 1, 2, 2, 3, 3, 1};
    instruction->opcode = opcode <= OP_ARB || opcode == OP_HALT ? opcode : 0;
    instruction->arity = opcode <= OP_ARB ? pgm_read_byte(&arities[opcode]) : 0;
    instruction->bad_mode = 0;
    for (uint8_t index = 0; index < instruction->arity; index++) {
        /* The product is exact for a byte, and far quicker than a division. */
        uint8_t tens = mode_digits < 256 ? (uint8_t)mode_digits * 205u >> 11 : mode_digits / 10;
        uint8_t digit = (uint8_t)(mode_digits - tens * 10);
        if (digit > MODE_RELATIVE && !instruction->bad_mode) instruction->bad_mode = digit;
        instruction->modes[index] = digit;
        mode_digits = tens;
    }
}

static void decode_narrow(Instruction *instruction, uint16_t cell) {
    uint16_t hundreds = (uint16_t)((uint32_t)cell * 5243 >> 16) >> 3; /* Exact for any narrow word. */
    decode(instruction, (uint8_t)(cell - hundreds * 100), hundreds);
}

NEVER_INLINE void fetch(Instruction *instruction) {
    int64_t cell = load(machine.ip);
    if (cell < 0) decode(instruction, 0, 0);
    else if (cell <= 0x7fff) decode_narrow(instruction, (uint16_t)cell);
    else decode(instruction, (uint8_t)(cell % 100), (uint16_t)(cell / 100 % 1000));
}

/* The form of an instruction, as far as its opcode tells. */
static Form operation_form(uint8_t opcode) {
    static const Form forms[] PROGMEM = {FORM_OTHER, FORM_ADD, FORM_MUL, FORM_OTHER, FORM_OTHER,
                                         FORM_JNZ,   FORM_JZ,  FORM_LT,  FORM_EQ,    FORM_ARB};
    return opcode <= OP_ARB ? pgm_read_byte(&forms[opcode]) : (Form)FORM_OTHER;
}

/* These two leave the wrapped result in machine.result, and say whether it is the exact one. */

NEVER_INLINE bool add(int64_t a, int64_t b) {
    bool a_negative = a < 0, b_negative = b < 0;
    machine.result = (int64_t)((uint64_t)a + (uint64_t)b);
    return a_negative != b_negative || a_negative == (machine.result < 0);
}

NEVER_INLINE bool multiply(int64_t a, int64_t b) {
    machine.result = (int64_t)((uint64_t)a * (uint64_t)b);
    if (a == (int32_t)a && b == (int32_t)b) return true;
    if (a == 0 || a == 1) return true;
    if (a == -1) return b != -0x7fffffffffffffffLL - 1;
    return machine.result / a == b;
}

/* Leaves an arithmetic result in machine.result, and says whether it may be stored. */
ALWAYS_INLINE bool calculate(Form form, int64_t a, int64_t b) {
    switch (form & FORM_OPERATION) {
    case FORM_ADD: return add(a, b) || program.wraps;
    case FORM_MUL: return multiply(a, b) || program.wraps;
    case FORM_LT: machine.result = a < b; return true;
    default: machine.result = a == b; return true;
    }
}

static bool result_is_address(void) { return (uint64_t)machine.result <= LAST_ADDRESS; }

/* Leaves in machine.result the address of the cell that an operand names. */
NEVER_INLINE End resolve(const Instruction *instruction, uint8_t index) {
    Address own = machine.ip + 1 + index;
    if (instruction->modes[index] == MODE_IMMEDIATE) machine.result = own;
    else if (instruction->modes[index] != MODE_RELATIVE) machine.result = load(own);
    else if (!add(load(own), machine.rb)) return END_ADDRESS_SUM;
    return result_is_address() ? END_NOT_YET : END_ADDRESS;
}

NEVER_INLINE bool calculate_cells(Form form, Address a, Address b) {
    int64_t first = load(a);
    return calculate(form, first, load(b));
}

/* Runs one instruction. After a fault, the machine is as it was before. */
NEVER_INLINE End step(void) {
    machine.count++;
    Instruction instruction = {0, 0, {0, 0, 0}, 0};
    if (machine.ip <= LAST_ADDRESS) {
        fetch(&instruction);
        if (!instruction.opcode) return END_OPCODE;
        if (instruction.bad_mode) return machine.result = instruction.bad_mode, END_MODE;
    }
    if (machine.ip + instruction.arity > LAST_ADDRESS) return machine.result = LAST_ADDRESS + 1LL, END_ADDRESS;

    Address next = machine.ip + 1 + instruction.arity, cells[3] = {0, 0, 0};
    bool jumps = instruction.opcode == OP_JNZ || instruction.opcode == OP_JZ;
    for (uint8_t index = 0; index < instruction.arity; index++) {
        /* A jump that is not taken does not read its target. */
        if (jumps && index == 1 && (load(cells[0]) != 0) != (instruction.opcode == OP_JNZ)) {
            machine.ip = next;
            return END_NOT_YET;
        }
        End end = resolve(&instruction, index);
        if (end) return end;
        cells[index] = (Address)machine.result;
    }

    switch (instruction.opcode) {
    case OP_HALT: return END_HALT;
    case OP_IN: store(cells[0], ask(PSTR("INPUT"))); break;
    case OP_OUT: send_line(PSTR("OUTPUT "), load(cells[0])); break;
    case OP_JNZ:
    case OP_JZ:
        machine.result = load(cells[1]);
        if (!result_is_address()) return END_ADDRESS;
        next = (Address)machine.result;
        break;
    case OP_ARB:
        if (!add(load(cells[0]), machine.rb)) return END_RELATIVE_BASE;
        machine.rb = machine.result;
        break;
    default:
        if (!calculate_cells(operation_form(instruction.opcode), cells[0], cells[1])) return END_OVERFLOW;
        store(cells[2], machine.result);
    }
    machine.ip = next;
    return END_NOT_YET;
}
