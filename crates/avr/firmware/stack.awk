# Prints a bound on the bytes of stack that the firmware uses: the deepest path of its call graph.
# Reads the compiler's -fstack-usage file, then the output of `objdump -d`.

BEGIN { LIBRARY_BYTES = 48 }  # More than any routine of libgcc or avr-libc takes, with its callees.

function fail(why) { print "stack.awk: " why > "/dev/stderr"; failed = 1; exit 1 }

function depth(name,    callees, count, i, below, deepest) {
    if (!(name in frame)) return LIBRARY_BYTES
    if (name in active) fail(name " is recursive")
    active[name]
    count = split(calls[name], callees, " ")
    for (i = 1; i <= count; i++) if ((below = depth(callees[i])) > deepest) deepest = below
    delete active[name]
    return frame[name] + deepest
}

# The compiler numbers its copies of a function in the listing alone.
function plain(name) { gsub(/[<>:]|\.[0-9]+/, "", name); sub(/\+0x.*/, "", name); return name }

NR == FNR {
    if ($3 == "dynamic") fail($1 " has a frame of no fixed size")
    sub(/.*:/, "", $1)
    if ($2 >= frame[plain($1)]) frame[plain($1)] = $2
    next
}
/^[0-9a-f]+ <.*>:$/ { caller = plain($2); next }
/\te?icall/ && caller in frame { fail(caller " calls through a pointer") }
/\tr?(call|jmp)\t/ && plain($NF) != caller { calls[caller] = calls[caller] " " plain($NF) }
/\tcall\t/ && $NF !~ /\+/ && plain($NF) == caller { fail(caller " is recursive") }

END {
    if (failed) exit 1
    if (!("main" in frame)) fail("no main")
    print depth("main")
}
