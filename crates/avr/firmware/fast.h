/* The fast loop: arithmetic, jumps and ARB in 16-bit registers, while every address is near.
 * It stops before any other instruction, and before any that would fault or ask the host. */

NEVER_INLINE Form form_of(Word cell) {
    if (cell < 0) return FORM_OTHER;
    Instruction instruction;
    instruction.modes[0] = instruction.modes[1] = instruction.modes[2] = 0;
    decode_narrow(&instruction, cell);
    if (instruction.bad_mode) return FORM_OTHER;
    return operation_form(instruction.opcode) | instruction.modes[0] | instruction.modes[1] << 2 | instruction.modes[2] << 4;
}

/* An instruction that lies in two pages, or where flash may be out of date. */
static Word gathered[4];

NEVER_INLINE const Word *gather(uint16_t ip) {
    Frame *frame = near_frame(ip);
    for (Word *cell = gathered; cell < gathered + 4; cell++) {
        if (frame) *cell = frame->words[page_offset(ip)];
        else *cell = ip < memory.flash_end ? flash_word(flash_cell(ip), 0) : unframed_word(ip);
        if (page_offset(++ip) == 0) frame = near_frame(ip);
    }
    return gathered;
}

/* Arithmetic on any words. Says whether it was done. */
NEVER_INLINE bool calculate_wide(Form form, Word a, Word b, uint16_t target) {
    if (a == WORD_ON_HOST || b == WORD_ON_HOST) return false;
    unpack(&machine.result, a);
    unpack(&machine.operand, b);
    if (!calculate(form)) return false;
    Frame *frame = near_frame(target);
    if (!frame) return store(target, &machine.result), true;

    /* A cell mostly stays narrow or stays wide, and then nothing has to move. */
    Word *cell = &frame->words[page_offset(target)];
    bool narrow = fits_a_word(&machine.result);
    frame->state = FRAME_FRESH;
    if (narrow && is_narrow(*cell)) *cell = (Word)machine.result.half.low;
    else if (!narrow && is_ram_wide(*cell)) overwrite_wide(*cell, &machine.result);
    else store(target, &machine.result);
    return true;
}

/* Turns an operand into the near address that it names, or leaves the loop. A word that is not
 * narrow is so far below 0 that no `rb` here brings it back. */
#define LOCATE(operand, modes)                                           \
    do {                                                                 \
        if ((modes) & MODE_RELATIVE) operand = (Word)((uint16_t)operand + rb); \
        if (UNLIKELY(operand < 0)) goto leave;                           \
    } while (0)

/* Turns an operand into the word of the cell that it names, or leaves the loop. */
#define READ(operand, modes)                  \
    do {                                      \
        if ((modes) & MODE_IMMEDIATE) break;  \
        LOCATE(operand, modes);               \
        operand = near_word(operand);         \
    } while (0)

#define FAST_RB_END ((uint16_t)-FIRST_NARROW)

/* Runs at most `fuel` instructions, which is not 0, and returns how much fuel is left. */
NEVER_INLINE uint16_t run_fast(uint16_t fuel) {
    if (machine.ip >= NEAR_END || !is_below(&machine.rb, FAST_RB_END)) return fuel;
    uint16_t ip = (uint16_t)machine.ip, rb = (uint16_t)machine.rb.half.low;
    do {
        Form form;
        Word a, b, c;
        FlashAddress code = flash_cell(ip);
        Frame *frame = near_frame(ip);
        bool straddles = page_offset(ip) > PAGE_CELLS - 4;
        if (LIKELY(!frame && (uint16_t)(ip + 3) < memory.flash_end && !(straddles && near_frame(ip + 3)))) {
            form = flash_form(code);
            a = flash_word(code, 1), b = flash_word(code, 2), c = flash_word(code, 3);
        } else {
            if (ip > NEAR_END - 4) break;
            const Word *cells = frame && !straddles ? &frame->words[page_offset(ip)] : gather(ip);
            form = ip < program.flash_cells && cells[0] == flash_word(code, 0) ? flash_form(code) : form_of(cells[0]);
            a = cells[1], b = cells[2], c = cells[3];
        }

        READ(a, form);
        if ((form & FORM_CONTROL) == FORM_CONTROL) {
            if (form < FORM_ARB) {
                if (UNLIKELY(a == WORD_ON_HOST)) break;
                if (form < FORM_JZ ? a == 0 : a != 0) {
                    ip += 3;
                    continue;
                }
                READ(b, form >> 2);
                if (UNLIKELY(b < 0)) break;
                ip = b;
            } else {
                uint16_t moved = rb + (uint16_t)a;
                if (UNLIKELY(form >= FORM_OTHER || moved >= FAST_RB_END)) break;
                rb = moved;
                ip += 2;
            }
            continue;
        }

        READ(b, form >> 2);
        if (UNLIKELY(form >> 4 & MODE_IMMEDIATE)) c = ip + 3;
        else LOCATE(c, form >> 4);
        Word result;
        if (UNLIKELY(!is_narrow(a) || !is_narrow(b))) goto wide;
        if (form >= FORM_LT) {
            result = form >= FORM_EQ ? a == b : a < b;
        } else if (form >= FORM_MUL) {
            int32_t product = (int32_t)a * b;
            result = (Word)product;
            if (UNLIKELY(product != result || !is_narrow(result))) goto wide;
        } else {
            result = (Word)((uint16_t)a + (uint16_t)b);
            if (UNLIKELY((Word)((result ^ a) & (result ^ b)) < 0 || !is_narrow(result))) goto wide;
        }
        frame = near_frame(c);
        if (LIKELY(frame && is_narrow(frame->words[page_offset(c)]))) {
            frame->words[page_offset(c)] = result;
            frame->state = FRAME_FRESH;
        } else {
        wide:
            if (!calculate_wide(form, a, b, c)) break;
        }
        ip += 4;
    } while (--fuel != 0);
leave:
    machine.ip = ip;
    machine.rb.half.low = rb;
    return fuel;
}
