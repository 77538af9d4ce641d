//! The worker's answers, in cases that are slow or hard to bring about in a browser.

use std::cell::Cell;

use base64::prelude::{BASE64_STANDARD, Engine};
use intcodec::Program;
use intcodec_playground::Playground;
use serde_json::{Value, json};

/// Longer than any test takes by its clock.
const AGES: u32 = u32::MAX;

/// A millisecond passes at each look.
fn clock() -> f64 {
    thread_local!(static NOW: Cell<f64> = const { Cell::new(0.0) });
    NOW.replace(NOW.get() + 1.0)
}

struct Page {
    playground: Playground,
    focus: Value,
    milliseconds: u32,
}

impl Page {
    fn new() -> Page {
        let stops = json!({"lines": [], "addresses": [], "watches": []});
        let focus = json!({"format": "numbers", "cell": "", "stops": stops, "wantsCalls": false, "wantsHeat": false});
        Page { playground: Playground::new(clock), focus, milliseconds: AGES }
    }

    fn with(language: &str, text: &str) -> Page {
        Page::loading(source(language, text))
    }

    fn loading(source: Value) -> Page {
        let mut page = Page::new();
        assert_eq!(page.ask(json!({"load": source})), json!({"ok": null}));
        page
    }

    fn ask(&mut self, request: Value) -> Value {
        serde_json::from_str(&self.playground.answer(request.to_string().as_bytes())).unwrap()
    }

    fn try_to(&mut self, action: Value) -> Value {
        let act = json!({"action": action, "focus": self.focus, "milliseconds": self.milliseconds});
        self.ask(json!({"act": act}))
    }

    fn act(&mut self, action: Value) -> Value {
        let answer = self.try_to(action);
        answer.get("ok").unwrap_or_else(|| panic!("{answer}")).clone()
    }

    fn run(&mut self, steps: u64) -> Value {
        self.act(json!({"run": steps}))
    }

    /// Asks until the view `is_done`, and also says how often that took.
    fn insist(&mut self, action: &str, is_done: impl Fn(&Value) -> bool) -> (usize, Value) {
        let views = std::iter::repeat_with(|| self.act(json!(action)));
        (1..=100_000).zip(views).find(|(_, view)| is_done(view)).expect("it gets on")
    }

    fn file(&mut self, request: Value) -> Vec<u8> {
        BASE64_STANDARD.decode(self.ask(request)["ok"].as_str().unwrap()).unwrap()
    }
}

fn source(language: &str, text: &str) -> Value {
    json!({"text": text, "language": language, "cells": "exact"})
}

fn console(view: &Value) -> String {
    let pieces = view["output"]["console"]["pieces"].as_array().unwrap();
    pieces.iter().map(|piece| piece["text"].as_str().unwrap()).collect()
}

#[test]
fn no_breakpoint_is_lost_between_slices() {
    let countdown = [
        (
            "assembly",
            "; none\ntop: ADD n, #-1, n\n\nJNZ n, #top\nHLT\nn: DB 3",
            [1, 3],
            vec![0, 1, 2, 3, 4, 5],
        ),
        ("intscript", "SET(3),\nLOOP([\nCADD(1), CADD(-2)])", [1, 3], vec![0, 2, 5, 8]),
    ];
    for (language, text, lines, expected) in countdown {
        for (steps, milliseconds) in [(1, AGES), (2, AGES), (100, 0), (100, AGES)] {
            let (mut page, mut stops) = (Page::with(language, text), Vec::new());
            page.focus["stops"]["lines"] = json!(lines);
            page.milliseconds = milliseconds;
            let views = std::iter::repeat_with(|| page.run(steps)).take(100);
            for view in views.take_while(|view| view["state"] != "halted") {
                stops.extend(view["steps"].as_u64().filter(|_| view["state"] == "breakpoint"));
            }
            assert_eq!(stops, expected, "{language}, {steps} steps in {milliseconds} ms");
        }
    }
}

#[test]
fn intscript_goes_back_over_its_copies_with_its_inputs_and_outputs() {
    let mut page = Page::with("intscript", "IN, OUT, LOOP { CADD 1 }");
    page.act(json!({"input": "5 6"}));
    let steps = (1 << 24) + 2;
    page.run(1 << 24);
    page.run(2);
    for undone in 1..=4 {
        let view = page.act(json!("back"));
        let cell = (5 + (steps - undone - 2) / 2).to_string();
        assert_eq!((&view["steps"], &view["queued"]), (&json!(steps - undone), &json!(1)));
        assert_eq!(view["machine"]["memory"]["cells"][20], json!(["0", cell]));
    }
    assert_eq!(page.file(json!({"transcript": "numbers"})), b"5\n");
}

#[test]
fn the_screen_keeps_what_was_drawn_by_outputs_that_are_gone() {
    let text =
        "OUT #2\nOUT #0\nOUT #17\ntop: OUT #0\nOUT #0\nOUT n\nADD n, #1, n\nJZ #0, #top\nn: DB 0";
    let mut page = Page::with("assembly", text);
    page.focus["format"] = json!("screen");
    // The last output is 375,004.
    assert_eq!(page.run(3 + 5 * 375_004 + 3)["output"]["screen"]["tiles"], "402");
    assert_eq!(page.act(json!("back"))["output"]["screen"]["tiles"], "302");
}

#[test]
fn an_undone_input_is_shown_again_where_it_was_typed() {
    let mut page = Page::with("intcode", "104,1, 3,0, 4,0, 99");
    page.run(9);
    page.act(json!({"input": "2"}));
    assert_eq!(console(&page.run(9)), "1\n2\n2\n");
    let views: Vec<_> = (0..4).map(|_| page.act(json!("back"))).collect();
    assert_eq!((console(&views[1]), console(&views[3])), ("1\n2\n".into(), "".into()));
    assert_eq!(console(&page.run(9)), "1\n2\n2\n");
}

#[test]
fn text_is_spelt_as_the_command_spells_it() {
    for (language, text, typed, expected) in [
        ("intcode", "3,0,4,0, 104,256, 104,-1, 104,195,104,169, 99", "a", "a\na256\n-1\né"),
        ("intscript", "IN, CADD 1, OUT", "süß", "süß\nsüà"),
    ] {
        let mut page = Page::with(language, text);
        page.focus["format"] = json!("text");
        page.act(json!({"input": typed}));
        assert_eq!(console(&page.run(99)), expected);
    }
}

#[test]
fn a_huge_number_is_cut_in_view_and_whole_in_the_transcript() {
    let mut page = Page::with("intcode", &format!("104,1{},99", "0".repeat(70_000)));
    let view = page.run(9);
    assert!(console(&view).ends_with("00… and 10001 more characters\n"));
    assert_eq!(view["machine"]["memory"]["cells"][1][1], "<a number of 29067 bytes>");
    assert_eq!(page.file(json!({"transcript": "numbers"})).len(), 70_002);
}

#[test]
fn the_ends_of_memory_and_of_the_tape_can_be_seen() {
    for (language, text, cell) in [
        ("intcode", "99", i64::MAX),
        ("intscript", "OUT", i64::MAX),
        ("intscript", "OUT", i64::MIN),
    ] {
        let mut page = Page::with(language, text);
        page.focus["cell"] = json!(cell.to_string());
        let cells = page.act(json!("look"))["machine"]["memory"]["cells"].take();
        assert_eq!(cells[if cell < 0 { 0 } else { 39 }], json!([cell.to_string(), "0"]));
    }
}

#[test]
fn a_language_is_told_by_the_name_and_then_by_the_text() {
    for (name, chosen, text, expected) in [
        (Some("a.INTS"), "intcode", "104,7,99", "assembly"),
        (Some("a.txt"), "intcode", "OUT #7\nHLT", "assembly"),
        (Some("a.ic"), "assembly", "104,x", "intcode"),
        (None, "intcode", "2372731743566560492555", "intscript"),
        (None, "intcode", "99", "intcode"),
        (None, "assembly", "OUT nowhere", "assembly"),
        (None, "intcode", "OUT #nowhere\nHLT", "assembly"),
        (None, "intscript", "; mine\ntop: OUT nowhere", "assembly"),
        (None, "assembly", "# mine\n1,2,x,4", "intcode"),
        (None, "assembly", "IN(), OUT(1)", "intscript"),
        (None, "intscript", "IN, OUT 1", "intscript"),
        (None, "intscript", "IN x\nOUT x\nHLT", "assembly"),
        (None, "assembly", "IN", "assembly"),
    ] {
        let request = json!({"identify": {"name": name, "source": source(chosen, text)}});
        assert_eq!(Page::new().ask(request)["ok"], expected, "{text}");
    }
}

#[test]
fn an_error_in_another_language_names_that() {
    for (chosen, text, expected) in [
        ("assembly", "104,7,99", json!("intcode")),
        ("intscript", "IN x\nx: DB 0", json!("assembly")),
        ("assembly", "OUT nowhere", json!(null)),
    ] {
        let problems = Page::new().ask(json!({"check": source(chosen, text)}));
        assert_eq!(problems["ok"][0]["language"], expected, "{text}");
    }
}

#[test]
fn a_breakpoint_on_a_first_input_stops_once() {
    let mut page = Page::with("assembly", "IN 0\nHLT");
    page.focus["stops"]["lines"] = json!([1]);
    assert_eq!(page.run(9)["state"], "breakpoint");
    assert_eq!(page.run(9)["state"], "waiting");
    page.act(json!({"input": "1"}));
    assert_eq!(page.run(9)["state"], "halted");
}

#[test]
fn a_request_that_cannot_be_met_is_an_error() {
    assert_eq!(Page::new().try_to(json!("step"))["error"], "no program is loaded");
    let mut page = Page::with("intcode", "99");
    assert_eq!(page.try_to(json!({"set": "1, 2"}))["error"], "a cell holds one value");
    assert_eq!(page.try_to(json!({"input": "1 x"}))["error"], "`x` is not an integer");
    assert_eq!(page.run(1)["queued"], 0);
    assert!(page.try_to(json!({"set": "2"}))["error"].as_str().unwrap().contains("has halted"));
}

#[test]
fn a_long_way_back_is_gone_in_slices_and_changes_nothing_until_its_end() {
    let counter = "OUT #7\ntop: ADD n, #1, n\nJZ #0, #top\nn: DB 0";
    for (language, text, action, expected) in [
        ("assembly", counter, "back", 2_999_999),
        ("assembly", counter, "reverse", 0),
        ("intscript", "CADD 7, OUT, LOOP { CADD 1 }", "back", 2_999_999),
    ] {
        let mut page = Page::with(language, text);
        page.run(3_000_000);
        (page.milliseconds, page.focus["stops"]["addresses"]) = (3, json!(["0"]));
        let first = page.act(json!(action));
        assert_eq!((&first["isUnfinished"], &first["steps"]), (&json!(true), &json!(3_000_000)));
        assert_eq!(page.file(json!({"transcript": "numbers"})), b"7\n");
        let (_, last) = page.insist(action, |view| view["isUnfinished"] == false);
        assert_eq!(last["steps"], expected, "{language}, {action}");
    }
}

#[test]
fn a_long_run_is_counted_in_slices() {
    let mut page = Page::with("assembly", "top: ADD n, #1, n\n\nJZ #0, #top\nn: DB 0");
    page.run(1_000_001);
    (page.milliseconds, page.focus["wantsHeat"]) = (100, json!(true));
    let (looks, view) = page.insist("look", |view| !view["profile"].is_null());
    let heat = json!({"instructions": [[0, 4, 500_001], [4, 7, 500_000]], "lines": [[1, 500_001], [3, 500_000]]});
    assert_eq!((looks > 1, &view["profile"]["heat"]), (true, &heat));
}

#[test]
fn ip_is_the_register_wherever_it_stands() {
    let mut page = Page::with("assembly", "ARB #1\nzip: OUT #2\nip2: HLT");
    page.act(json!("step"));
    for (cell, expected) in [("ip", "2"), ("ip+1", "3"), ("2*(ip) + ip", "6"), ("zip+ip2", "6")] {
        page.focus["cell"] = json!(cell);
        let memory = &page.act(json!("look"))["machine"]["memory"];
        assert_eq!(memory["selected"]["address"], expected, "{cell}");
    }
    assert_eq!(page.act(json!({"set": "ip-1"}))["machine"]["memory"]["selected"]["value"], "1");
}

#[test]
fn outputs_that_plainly_suit_another_format_say_so() {
    let bytes = |text: &str| text.bytes().map(i64::from).collect::<Vec<_>>();
    let tiles: Vec<i64> = (0..40).flat_map(|at| [at % 8, at / 8, at % 3]).collect();
    for (outputs, chosen, expected) in [
        (bytes("Hello, wörld"), "numbers", json!("text")),
        ([bytes("#..#\n.##.\n"), vec![5940]].concat(), "screen", json!("text")),
        ([bytes("#..#\n.##.\n"), vec![5940]].concat(), "text", json!(null)),
        (tiles.clone(), "numbers", json!("screen")),
        (tiles.clone(), "text", json!("screen")),
        (tiles, "screen", json!(null)),
        (vec![3_148_594_407], "text", json!("numbers")),
        (vec![3_148_594_407], "screen", json!("numbers")),
        (vec![1, 1, 2], "screen", json!(null)),
        (bytes("ok"), "text", json!(null)),
        ((1..=100).rev().collect(), "numbers", json!(null)),
        ([0, 1, 1, 0, 1].repeat(30), "numbers", json!(null)),
    ] {
        let cells: String = outputs.iter().map(|output| format!("104,{output},")).collect();
        let mut page = Page::with("intcode", &(cells + "99"));
        page.focus["format"] = json!(chosen);
        assert_eq!(page.run(999)["suggestion"], expected, "{outputs:?} as {chosen}");
    }
}

#[test]
fn a_saved_machine_keeps_its_queues_through_steps_back_and_another_save() {
    let mut machine = Program::parse("104,1, 104,2, 3,0, 4,0, 99").unwrap().start();
    machine.push(3).run_ahead(1, || false).unwrap();
    let mut bytes = Vec::new();
    machine.save_to(&mut bytes).unwrap();
    let machine = BASE64_STANDARD.encode(bytes);
    let mut page = Page::loading(
        json!({"text": "", "language": "intcode", "cells": "exact", "machine": machine}),
    );
    assert_eq!(console(&page.act(json!("look"))), "1\n");
    assert_eq!(console(&page.act(json!("step"))), "1\n2\n");
    assert_eq!(console(&page.act(json!("back"))), "1\n");

    let again = page.file(json!({"save": null}));
    let mut restored = intcodec::Machine::restore_from(&again[..], 1 << 20).unwrap();
    assert_eq!(restored.outputs(), Ok(vec![2, 3]));
}
