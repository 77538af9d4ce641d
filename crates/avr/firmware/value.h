/* 64-bit values. avr-gcc calls slow routines for nearly all that is done to an int64_t, even a test
 * of its sign, so values go by pointer and are worked on in halves. */

#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define NEVER_INLINE static __attribute__((noinline))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

typedef union {
    int64_t whole;
    struct {
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
        int32_t high, low;
#else
        int32_t low, high;
#endif
    } half;
} Value;

ALWAYS_INLINE void set_value(Value *value, int32_t small) {
    value->half.low = small;
    value->half.high = small >> 31;
}

ALWAYS_INLINE bool is_zero(const Value *value) { return (value->half.low | value->half.high) == 0; }
ALWAYS_INLINE bool is_small(const Value *value) { return value->half.high == value->half.low >> 31; }

/* Whether a value is at least 0 and below `end`. */
ALWAYS_INLINE bool is_below(const Value *value, uint32_t end) {
    return value->half.high == 0 && (uint32_t)value->half.low < end;
}

ALWAYS_INLINE bool is_equal(const Value *a, const Value *b) {
    return a->half.low == b->half.low && a->half.high == b->half.high;
}

ALWAYS_INLINE bool is_less(const Value *a, const Value *b) {
    if (a->half.high != b->half.high) return a->half.high < b->half.high;
    return (uint32_t)a->half.low < (uint32_t)b->half.low;
}

/* These two leave the wrapped result in `a`, and say whether it is the exact one. */

ALWAYS_INLINE bool add(Value *a, const Value *b) {
    uint8_t a_top = (uint32_t)a->half.high >> 24, b_top = (uint32_t)b->half.high >> 24;
    uint32_t low = (uint32_t)a->half.low + (uint32_t)b->half.low;
    bool carry = low < (uint32_t)b->half.low;
    a->half.low = (int32_t)low;
    uint32_t high = (uint32_t)a->half.high + (uint32_t)b->half.high + carry;
    a->half.high = (int32_t)high;
    uint8_t top = high >> 24;
    return !((top ^ a_top) & (top ^ b_top) & 0x80);
}

NEVER_INLINE bool multiply_large(Value *a, const Value *b) {
    int64_t factor = a->whole;
    a->whole = (int64_t)((uint64_t)factor * (uint64_t)b->whole);
    if (factor == 0 || factor == 1 || b->whole == 1) return true;
    if (factor == -1) return b->whole != -0x7fffffffffffffffLL - 1;
    return a->whole / factor == b->whole;
}

NEVER_INLINE bool multiply(Value *a, const Value *b) {
    if (!is_small(a) || !is_small(b)) return multiply_large(a, b);
    a->whole = (int64_t)a->half.low * b->half.low;
    return true;
}
