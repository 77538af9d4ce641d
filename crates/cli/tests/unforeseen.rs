//! How executables run what `build` did not foresee, where they can compile and where they cannot.

use intcodec_tests::Folder;

const TALLY: &str = include_str!("../../../benches/programs/shapes/tally.ints");
const LEHMER: &str = include_str!("../../../benches/programs/shapes/lehmer.ints");
const LOADER: &str = include_str!("../../../benches/programs/shapes/loader.ints");
const STACK: &str = include_str!("../../../benches/programs/shapes/stack.ints");

/// A loop that `build` finds calls a routine that the program has written.
const CALLER: &str = "
          ADD #1001, #0, 500
          ADD #sum, #0, 501
          ADD #3, #0, 502
          ADD #sum, #0, 503
          ADD #106, #0, 504
          ADD #back, #0, 506
    loop: ADD #ip+3, #0, back
          JZ #0, #500
          ADD left, #-1, left
          JNZ left, #loop
          OUT sum
          HLT
    left: DB 1000000
    sum:  DB 0
    back: DB 0";

/// Far memory, a pointer to a named cell and a step limit, all of which the general edition serves.
const GENERAL: [(&str, &str); 5] = [
    (TALLY, "7000000000 300 400000"),
    (TALLY, "12 300 400000"),
    (TALLY, "400 300 400000 --max-steps 9000000"),
    (TALLY, "400 300 400000 --strict"),
    (STACK, "9000000000000 18"),
];

/// What only new code can serve.
const OTHERS: [(&str, &str); 7] = [
    (TALLY, "400 11 400000"),
    (TALLY, "400 300 400000 --set _step=5"),
    (TALLY, "400 300 400000 --set _sink=7000000000"),
    (TALLY, "400 11 400000 --set _step=5 --max-steps 9000000"),
    (LEHMER, "618970019642690137449562111 400000"),
    (LOADER, "1000000000000 0 1 1000000"),
    (CALLER, ""),
];

/// What `--stats` has said of a run of some millions of steps, whose output was the interpreter's.
struct Stats(String);

impl Stats {
    fn of(folder: &Folder, args: &str) -> Stats {
        let ended = folder.run(&format!("./a --stats {args}"));
        let stats = Stats(format!("{args}\n{}", ended.stderr));
        assert_eq!(
            ended.success(),
            folder.run(&format!("intcodec interp a.ints {args}")).success()
        );
        stats
    }

    fn count(&self, name: &str) -> u64 {
        let count = self.0.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "));
        count.unwrap().parse().unwrap()
    }

    #[track_caller]
    fn assert_below(&self, interpreted: u64, exits: u64) {
        let counts = [self.count("instructions interpreted"), self.count("guard exits")];
        assert!(counts[0] < interpreted && counts[1] < exits, "{}", self.0);
    }
}

fn folder(source: &str) -> Folder {
    Folder::new(env!("CARGO_BIN_EXE_intcodec")).with("a.ints", source)
}

fn without_compiling(source: &str, flags: &str) -> Folder {
    let folder = folder(source).with("host.c", include_str!("c/forbidding.c"));
    folder.run("intcodec build a.ints --emit obj").success();
    folder.run("intcodec runtime .").success();
    let needs = intcodec::c_library::SYSTEM_LIBRARIES;
    folder.run(&format!("cc {flags} -I. -o a host.c a.o libintcode.a {needs}")).success();
    folder
}

#[cfg(target_arch = "x86_64")]
#[test]
fn it_is_compiled_when_it_gets_hot() {
    for (source, args) in GENERAL.into_iter().chain(OTHERS) {
        let folder = folder(source);
        folder.run("intcodec build a.ints").success();
        Stats::of(&folder, args).assert_below(2_000_000, 50_000);
    }
}

#[cfg(target_arch = "x86_64")]
#[test]
fn a_frame_over_the_cells_of_finished_code_costs_no_region_that_still_runs() {
    let source = "
              ADD 201, 202, 203
              ARB #200
              JZ #0, then
        run:  ADD rb+1, left, rb+1
              ADD left, #-1, left
              JNZ left, #run
              OUT rb+1
              HLT
        left: DB 2000000
        then: DB run";
    let folder = folder(source);
    folder.run("intcodec build a.ints").success();
    let stats = Stats::of(&folder, "");
    stats.assert_below(10_000, 1000);
    assert!(stats.0.contains("by the direct emitter: 0 "), "{}", stats.0);
}

#[test]
fn without_compiling_far_memory_and_step_limits_stay_native() {
    for (source, args) in GENERAL {
        Stats::of(&without_compiling(source, ""), args).assert_below(200_000, 20_000);
    }
}

#[test]
fn without_compiling_code_that_keeps_leaving_is_not_entered() {
    for (source, args) in OTHERS {
        let stats = Stats::of(&without_compiling(source, ""), args);
        stats.assert_below(u64::MAX, 50_000);
        assert!(stats.0.contains("no code can be made here"), "{}", stats.0);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_system_that_denies_executable_memory_is_as_a_host_that_forbids_it() {
    let folder = without_compiling(TALLY, "-DDENIED");
    Stats::of(&folder, "7000000000 300 400000").assert_below(200_000, 20_000);
    let stats = Stats::of(&folder, "400 11 400000");
    assert!(stats.0.contains("no code can be made here"), "{}", stats.0);
}
