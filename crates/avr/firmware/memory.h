/* The cells. A cell is in a frame in RAM if its page has one; else on the host if it may have been
 * sent there; else in flash; else it is 0.
 *
 * Frames fill the arena from its start and wide values from its end, both without holes. When the
 * two meet, a frame is evicted. So any store may move frames and wide values, and a pointer to
 * one, or a word that names one, is good only until then. */

#define PAGE_CELLS 8
#define BUCKETS 64
#define SPILL_MAP_BYTES 64

/* Eviction passes over a fresh frame once. */
enum { FRAME_CLEAN, FRAME_DIRTY, FRAME_FRESH };

typedef struct Frame {
    Word words[PAGE_CELLS];
    struct Frame *next;
    Address base;
    uint8_t state;
} Frame;

typedef struct __attribute__((may_alias)) {
    Value value;
    Word *owner;
} Wide;

#define WIDE_SLOTS (ARENA_BYTES / sizeof(Wide))
typedef char every_wide_slot_has_a_word[WIDE_SLOTS <= FIRST_FLASH_WIDE - FIRST_RAM_WIDE ? 1 : -1];

static union {
    Frame frames[ARENA_BYTES / sizeof(Frame)];
    Wide wides[WIDE_SLOTS];
} arena;

static struct {
    /* Far frames have a chain to themselves, so that a near search compares only 16 bits. */
    Frame *near_chains[BUCKETS], *far_chain;
    uint16_t frames, wides, clock_hand;
    /* Below this address, a cell without a frame is in flash. */
    uint16_t flash_end;
    /* A bit for each page that was sent to the host. Pages share bits, which costs only GETs. */
    uint8_t spilled[SPILL_MAP_BYTES];
} memory;

static void clear_memory(void) {
    memset(&memory, 0, sizeof memory);
    memory.flash_end = program.flash_cells < NEAR_END ? program.flash_cells : NEAR_END;
}

ALWAYS_INLINE uint8_t page_offset(uint16_t address) { return (uint8_t)address % PAGE_CELLS; }

ALWAYS_INLINE Frame **near_chain(uint16_t address) {
    return &memory.near_chains[(uint8_t)((uint8_t)(address >> 1) / (PAGE_CELLS / 2)) % BUCKETS];
}

static Frame **chain(Address address) { return address < NEAR_END ? near_chain(address) : &memory.far_chain; }

ALWAYS_INLINE Frame *near_frame(uint16_t address) {
    Frame *frame = *near_chain(address);
    while (frame && UNLIKELY((uint16_t)frame->base != (address & (uint16_t)-PAGE_CELLS))) frame = frame->next;
    return frame;
}

NEVER_INLINE Frame *find_frame(Address address) {
    if (address < NEAR_END) return near_frame(address);
    Frame *frame = memory.far_chain;
    while (frame && frame->base != address - page_offset(address)) frame = frame->next;
    return frame;
}

static uint8_t *spill_byte(uint16_t address) { return &memory.spilled[address / PAGE_CELLS / 8 % SPILL_MAP_BYTES]; }
static uint8_t spill_bit(uint8_t address) { return 1 << address / PAGE_CELLS % 8; }

/* The word of a cell whose page has no frame. */
NEVER_INLINE Word unframed_word(Address address) {
    if (*spill_byte(address) & spill_bit(address)) return WORD_ON_HOST;
    if (address < program.flash_cells) return flash_word(flash_cell(address), 0);
    return address < program.all_cells ? WORD_ON_HOST : 0;
}

ALWAYS_INLINE Word near_word(uint16_t address) {
    Frame *frame = near_frame(address);
    if (frame) return frame->words[page_offset(address)];
    return address < memory.flash_end ? flash_word(flash_cell(address), 0) : unframed_word(address);
}

ALWAYS_INLINE bool is_ram_wide(Word cell) { return cell >= FIRST_RAM_WIDE && cell < FIRST_FLASH_WIDE; }
ALWAYS_INLINE Wide *ram_wide(Word cell) { return &arena.wides[WIDE_SLOTS - 1] - (cell - FIRST_RAM_WIDE); }

/* Reads the value of any word but WORD_ON_HOST. */
NEVER_INLINE void unpack(Value *value, Word cell) {
    if (is_narrow(cell)) return set_value(value, cell);
    if (cell >= FIRST_FLASH_WIDE) return read_flash_wide(value, cell);
    const Wide *wide = ram_wide(cell);
    value->half.low = wide->value.half.low;
    value->half.high = wide->value.half.high;
}

/* Frees the wide value that a word names, if any, by moving the last one into its slot. */
NEVER_INLINE void release(Word cell) {
    if (!is_ram_wide(cell)) return;
    Wide *last = ram_wide(FIRST_RAM_WIDE + (Word)--memory.wides);
    *last->owner = cell;
    *ram_wide(cell) = *last;
}

/* The link of its chain that points to a frame. */
static Frame **link_to(Frame *frame) {
    Frame **link = chain(frame->base);
    while (*link != frame) link = &(*link)->next;
    return link;
}

/* Sends the host those cells of a frame that it may not have. */
static void write_back(const Frame *frame) {
    bool sent = false;
    for (uint8_t offset = 0; offset < PAGE_CELLS; offset++) {
        Word cell = frame->words[offset];
        if (cell == WORD_ON_HOST || cell == unframed_word(frame->base + offset)) continue;
        Value value;
        unpack(&value, cell);
        send_text(PSTR("SET "));
        send_number(frame->base + offset);
        send_line(PSTR(" "), value.whole);
        sent = true;
    }
    if (!sent) return;
    *spill_byte(frame->base) |= spill_bit(frame->base);
    if (frame->base < memory.flash_end) memory.flash_end = frame->base;
}

NEVER_INLINE void evict_a_frame(void) {
    Frame *victim;
    for (;;) {
        if (memory.clock_hand >= memory.frames) memory.clock_hand = 0;
        victim = &arena.frames[memory.clock_hand++];
        if (victim->state != FRAME_FRESH) break;
        victim->state = FRAME_DIRTY;
    }
    if (victim->state == FRAME_DIRTY) write_back(victim);
    for (uint8_t offset = 0; offset < PAGE_CELLS; offset++) release(victim->words[offset]);
    *link_to(victim) = victim->next;

    Frame *last = &arena.frames[--memory.frames];
    if (last == victim) return;
    *link_to(last) = victim;
    *victim = *last;
    for (Word *cell = victim->words; cell < victim->words + PAGE_CELLS; cell++)
        if (is_ram_wide(*cell)) ram_wide(*cell)->owner = cell;
}

/* The frame of a cell, made if need be, with room beside it for `spare` more wide values. */
NEVER_INLINE Frame *claim_frame(Address address, uint8_t spare) {
    Frame *frame;
    for (;;) {
        frame = find_frame(address);
        if ((memory.frames + !frame) * sizeof(Frame) + (memory.wides + spare) * sizeof(Wide) <= sizeof arena.wides) break;
        evict_a_frame();
    }
    if (frame) return frame;
    frame = &arena.frames[memory.frames++];
    frame->base = address - page_offset(address);
    frame->state = FRAME_CLEAN;
    for (uint8_t offset = 0; offset < PAGE_CELLS; offset++) frame->words[offset] = unframed_word(frame->base + offset);
    frame->next = *chain(address);
    return *chain(address) = frame;
}

ALWAYS_INLINE bool fits_a_word(const Value *value) {
    return is_small(value) && value->half.low >= FIRST_NARROW && value->half.low <= 0x7fff;
}

ALWAYS_INLINE void overwrite_wide(Word cell, const Value *value) {
    Wide *wide = ram_wide(cell);
    wide->value.half.low = value->half.low;
    wide->value.half.high = value->half.high;
}

/* Puts a value in a cell, and returns the cell's frame. */
NEVER_INLINE Frame *place(Address address, const Value *value) {
    bool narrow = fits_a_word(value);
    uint8_t offset = page_offset(address);
    Frame *frame = find_frame(address);
    if (!frame || !(narrow || is_ram_wide(frame->words[offset]))) frame = claim_frame(address, !narrow);
    Word *cell = &frame->words[offset];
    if (narrow) {
        release(*cell);
        *cell = (Word)value->half.low;
        return frame;
    }
    if (!is_ram_wide(*cell)) {
        *cell = FIRST_RAM_WIDE + (Word)memory.wides++;
        ram_wide(*cell)->owner = cell;
    }
    overwrite_wide(*cell, value);
    return frame;
}

ALWAYS_INLINE void store(Address address, const Value *value) { place(address, value)->state = FRAME_FRESH; }

NEVER_INLINE void load_from_host(Value *value, Address address) {
    send_line(PSTR("GET "), address);
    value->whole = receive_number();
    place(address, value);
}

NEVER_INLINE void load(Value *value, Address address) {
    Word cell;
    Frame *frame = find_frame(address);
    if (frame) cell = frame->words[page_offset(address)];
    else cell = address < memory.flash_end ? flash_word(flash_cell(address), 0) : unframed_word(address);
    if (cell == WORD_ON_HOST) load_from_host(value, address);
    else unpack(value, cell);
}
