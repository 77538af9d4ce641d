//! What the host believes and how long it waits, on a simulated clock.

mod scripted;

use scripted::Step::{self, Await, AwaitReset, Pause};
use scripted::{GREETING, Served, TIMEOUT};

const OUR_GREETING: &str = "INFO connection_established\r\nINFO intcodec_program any\r\n";
const STALE_END: &str = "OUTPUT 777\r\nHALT\r\n";
const FRESH_END: &str = "OUTPUT 5\r\nHALT\r\n";
const PATCH: &str = "INFO intcodec_patch\r\n";

fn send(parts: &[&str]) -> Step {
    Step::Send(parts.concat().into())
}

fn serve(script: &[Step], has_dtr: bool) -> Served {
    scripted::serve(script.into(), has_dtr, &[], &[])
}

/// A minute of the same text, over and over.
fn stream(text: &str) -> Vec<Step> {
    (0..6000).flat_map(|_| [send(&[text]), Pause(10)]).collect()
}

impl Served {
    #[track_caller]
    fn assert_fresh(&self, answers: &str) {
        assert!(self.outcome.is_ok(), "{self:?}");
        assert_eq!((&self.outputs[..], &*self.answers), (&[5][..], answers));
    }

    #[track_caller]
    fn assert_given_up(&self, words: &str) {
        let error = self.outcome.as_ref().unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
        assert!(self.outputs.is_empty() && self.elapsed < 2 * TIMEOUT, "{self:?}");
    }
}

#[test]
fn the_board_is_reset_and_then_believed_at_once() {
    let served = serve(&[AwaitReset, Pause(1000), send(&[GREETING, FRESH_END])], true);
    served.assert_fresh("");
    assert!(served.elapsed.as_millis() < 1300);
}

#[test]
fn nothing_from_before_the_reset_is_believed_or_answered() {
    let flood = "x".repeat(20_000);
    let leftovers: [&[&str]; 8] = [
        &[STALE_END],
        &["PUT 1\r\nERROR old\r\nOUTPUT 77"],
        &["SET 1 777\r\nINPUT\r\nGET -1\r\n"],
        &[GREETING, STALE_END],
        &[GREETING, "GET 0\r\n"],
        &[GREETING, "INFO intcodec_program 1\r\n", STALE_END],
        &[OUR_GREETING, STALE_END],
        &[&flood],
    ];
    for stale in leftovers {
        for (has_dtr, delay) in [(true, 0), (true, 400), (false, 0), (false, 400)] {
            let fresh = send(&[GREETING, "GET 1\r\n", FRESH_END]);
            let script = [Pause(delay), send(stale), Pause(2000), fresh];
            serve(&script[usize::from(delay == 0)..], has_dtr).assert_fresh("-13\n");
        }
    }
}

#[test]
fn leftovers_alone_are_no_run() {
    for greeting in ["", GREETING, OUR_GREETING] {
        let stale = send(&[greeting, STALE_END]);
        serve(&[Pause(100), stale.clone()], true).assert_given_up("no greeting");
        serve(&[stale], false).assert_given_up("no greeting");
    }
    serve(&[Pause(1000), send(&[STALE_END])], false).assert_given_up("no greeting");
}

#[test]
fn a_board_may_greet_at_once_on_a_port_without_dtr() {
    serve(&[Pause(10), send(&[GREETING, FRESH_END])], false).assert_fresh("");
}

#[test]
fn a_board_that_was_not_reset_gets_the_answer_to_its_first_question() {
    for (greeting, has_dtr) in [(GREETING, true), (GREETING, false), (OUR_GREETING, true)] {
        let script = [send(&[greeting, "GET 0\r\n"]), Await("104\n"), send(&[FRESH_END])];
        serve(&script, has_dtr).assert_fresh("104\n");
    }
}

#[test]
fn a_board_that_was_not_reset_may_think_before_it_speaks() {
    serve(&[send(&[GREETING]), Pause(4000), send(&[FRESH_END])], true).assert_fresh("");
}

#[test]
fn our_firmware_starts_over_if_it_was_not_reset() {
    let script = [
        send(&[OUR_GREETING, STALE_END, PATCH]),
        Await("\x12\n"),
        send(&["OUTPUT 778\r\n", PATCH]),
        Await("-1\n"),
        send(&[FRESH_END]),
    ];
    serve(&script, true).assert_fresh("\x12\n-1\n");
}

#[test]
fn a_slow_boot_is_waited_for() {
    for (greeting, answers) in [(GREETING, ""), (OUR_GREETING, "\x12\n")] {
        let script = [send(&[greeting, STALE_END]), Pause(4500), send(&[OUR_GREETING, FRESH_END])];
        serve(&script, true).assert_fresh(answers);
    }
}

#[test]
fn a_board_that_says_nothing_of_use_is_given_up() {
    serve(&[], true).assert_given_up("silent for 5 s");
    serve(&[send(&["%$&"])], true).assert_given_up("noise on the line: `%$&`");
    serve(&stream("OUTPUT 1\r\n"), true).assert_given_up("no greeting");
    for (text, words) in [("\r\n", "silent"), ("x", "noise"), ("x\r\n", "noise")] {
        serve(&stream(text), true).assert_given_up(words);
        let greeted = [vec![Pause(1000), send(&[GREETING])], stream(text)].concat();
        serve(&greeted, true).assert_given_up(words);
    }
}

#[test]
fn a_board_that_ignores_patches_or_peeks_is_given_up() {
    for text in ["OUTPUT 1\r\n", "GET 0\r\n", "INFO running\r\n"] {
        let script =
            |lines| [vec![Pause(1000), send(&[OUR_GREETING, lines])], stream(text)].concat();
        for lines in ["", PATCH] {
            scripted::serve(script(lines), true, &[(0, 99)], &[]).assert_given_up("does not hear");
        }
        scripted::serve(script("HALT\r\n"), true, &[], &[0]).assert_given_up("does not hear");
    }
}
