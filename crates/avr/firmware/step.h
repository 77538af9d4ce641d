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
    Value rb;
    /* The instructions begun, so that one that faults counts too. */
    int64_t count;
    /* The two operands of `calculate`. After a fault, `result` is the number that it names. */
    Value result, operand;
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

NEVER_INLINE void decode_wide(Instruction *instruction, const Value *cell) {
    if (cell->whole < 0) decode(instruction, 0, 0);
    else decode(instruction, (uint8_t)(cell->whole % 100), (uint16_t)(cell->whole / 100 % 1000));
}

NEVER_INLINE void fetch(Instruction *instruction) {
    load(&machine.operand, machine.ip);
    if (is_below(&machine.operand, 0x8000)) decode_narrow(instruction, (uint16_t)machine.operand.half.low);
    else decode_wide(instruction, &machine.operand);
}

/* The form of an instruction, as far as its opcode tells. */
static Form operation_form(uint8_t opcode) {
    static const Form forms[] PROGMEM = {FORM_OTHER, FORM_ADD, FORM_MUL, FORM_OTHER, FORM_OTHER,
                                         FORM_JNZ,   FORM_JZ,  FORM_LT,  FORM_EQ,    FORM_ARB};
    return opcode <= OP_ARB ? pgm_read_byte(&forms[opcode]) : (Form)FORM_OTHER;
}

/* Combines machine.result with machine.operand, and says whether the result may be stored. */
NEVER_INLINE bool calculate(Form form) {
    Value *a = &machine.result, *b = &machine.operand;
    if (form < FORM_MUL) return add(a, b) || program.wraps;
    if (form < FORM_LT) return multiply(a, b) || program.wraps;
    set_value(a, form < FORM_EQ ? is_less(a, b) : is_equal(a, b));
    return true;
}

/* Address arithmetic never wraps, whatever the cells do. */
NEVER_INLINE bool add_rb_to_result(void) { return add(&machine.result, &machine.rb); }

static bool result_is_address(void) { return is_below(&machine.result, LAST_ADDRESS + 1); }

/* Leaves in machine.result the address of the cell that an operand names. */
static End resolve(uint8_t mode, Address own) {
    if (mode == MODE_IMMEDIATE) set_value(&machine.result, (int32_t)own);
    else load(&machine.result, own);
    if (mode == MODE_RELATIVE && !add_rb_to_result()) return END_ADDRESS_SUM;
    return result_is_address() ? END_NOT_YET : END_ADDRESS;
}

/* Runs one instruction. After a fault, the cells and registers are as they were before. */
NEVER_INLINE End step(void) {
    Value *result = &machine.result;
    Instruction instruction = {0, 0, {0, 0, 0}, 0};
    if (machine.ip <= LAST_ADDRESS) {
        fetch(&instruction);
        if (!instruction.opcode) return END_OPCODE;
        if (instruction.bad_mode) return set_value(result, instruction.bad_mode), END_MODE;
    }
    if (machine.ip + instruction.arity > LAST_ADDRESS) return result->whole = LAST_ADDRESS + 1, END_ADDRESS;

    Address next = machine.ip + 1 + instruction.arity, cells[3] = {0, 0, 0};
    bool jumps = instruction.opcode == OP_JNZ || instruction.opcode == OP_JZ;
    for (uint8_t index = 0; index < instruction.arity; index++) {
        End end = resolve(instruction.modes[index], machine.ip + 1 + index);
        if (end) return end;
        cells[index] = (Address)result->half.low;
        if (!jumps) continue;
        load(result, cells[index]);
        /* A jump that is not taken does not read its target. */
        if (index == 0 && is_zero(result) == (instruction.opcode == OP_JNZ)) {
            machine.ip = next;
            return END_NOT_YET;
        }
    }

    switch (instruction.opcode) {
    case OP_HALT: return END_HALT;
    case OP_IN:
        result->whole = ask(PSTR("INPUT"));
        store(cells[0], result);
        break;
    case OP_OUT:
        load(result, cells[0]);
        send_line(PSTR("OUTPUT "), result->whole);
        break;
    case OP_JNZ:
    case OP_JZ:
        if (!result_is_address()) return END_ADDRESS;
        next = (Address)result->half.low;
        break;
    case OP_ARB:
        load(result, cells[0]);
        if (!add_rb_to_result()) return END_RELATIVE_BASE;
        machine.rb = *result;
        break;
    default:
        load(result, cells[0]);
        load(&machine.operand, cells[1]);
        if (!calculate(operation_form(instruction.opcode))) return END_OVERFLOW;
        store(cells[2], result);
    }
    machine.ip = next;
    return END_NOT_YET;
}
