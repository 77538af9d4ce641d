//! The worker's answers, in cases that are slow or hard to bring about in a browser.

use intcodec_playground::Playground;
use serde_json::{Value, json};

struct Page {
    playground: Playground,
    focus: Value,
}

impl Page {
    fn new() -> Page {
        let focus =
            json!({"format": "numbers", "cell": "", "breakpoints": {"lines": [], "addresses": []}});
        Page { playground: Playground::new(|| 0.0), focus }
    }

    fn with(language: &str, text: &str) -> Page {
        let mut page = Page::new();
        assert_eq!(page.ask(json!({"load": source(language, text)})), json!({"ok": null}));
        page
    }

    fn ask(&mut self, request: Value) -> Value {
        serde_json::from_str(&self.playground.answer(request.to_string().as_bytes())).unwrap()
    }

    fn try_to(&mut self, action: Value) -> Value {
        self.ask(json!({"act": {"action": action, "focus": self.focus}}))
    }

    fn act(&mut self, action: Value) -> Value {
        let answer = self.try_to(action);
        answer.get("ok").unwrap_or_else(|| panic!("{answer}")).clone()
    }

    /// The clock stands still, so only 0 milliseconds are ever over.
    fn run(&mut self, steps: u64, milliseconds: u32) -> Value {
        self.act(json!({"run": {"steps": steps, "milliseconds": milliseconds}}))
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
        for (steps, milliseconds) in [(1, 1), (2, 1), (100, 0), (100, 1)] {
            let (mut page, mut stops) = (Page::with(language, text), Vec::new());
            page.focus["breakpoints"]["lines"] = json!(lines);
            let views = std::iter::repeat_with(|| page.run(steps, milliseconds)).take(100);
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
    page.run(1 << 24, 1);
    page.run(2, 1);
    for undone in 1..=4 {
        let view = page.act(json!("back"));
        let cell = (5 + (steps - undone - 2) / 2).to_string();
        assert_eq!((&view["steps"], &view["queued"]), (&json!(steps - undone), &json!(1)));
        assert_eq!(view["machine"]["memory"]["cells"][20], json!(["0", cell]));
    }
    assert_eq!(page.ask(json!({"transcript": "numbers"}))["ok"], "5\n");
}

#[test]
fn the_screen_keeps_what_was_drawn_by_outputs_that_are_gone() {
    let text =
        "OUT #2\nOUT #0\nOUT #17\ntop: OUT #0\nOUT #0\nOUT n\nADD n, #1, n\nJZ #0, #top\nn: DB 0";
    let mut page = Page::with("assembly", text);
    page.focus["format"] = json!("screen");
    // The last output is 375,004.
    assert_eq!(page.run(3 + 5 * 375_004 + 3, 1)["output"]["screen"]["tiles"], "402");
    assert_eq!(page.act(json!("back"))["output"]["screen"]["tiles"], "302");
}

#[test]
fn an_undone_input_is_shown_again_where_it_was_typed() {
    let mut page = Page::with("intcode", "104,1, 3,0, 4,0, 99");
    page.run(9, 1);
    page.act(json!({"input": "2"}));
    assert_eq!(console(&page.run(9, 1)), "1\n2\n2\n");
    let views: Vec<_> = (0..4).map(|_| page.act(json!("back"))).collect();
    assert_eq!((console(&views[1]), console(&views[3])), ("1\n2\n".into(), "".into()));
    assert_eq!(console(&page.run(9, 1)), "1\n2\n2\n");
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
        assert_eq!(console(&page.run(99, 1)), expected);
    }
}

#[test]
fn a_huge_number_is_cut_in_view_and_whole_in_the_transcript() {
    let mut page = Page::with("intcode", &format!("104,1{},99", "0".repeat(70_000)));
    let view = page.run(9, 1);
    assert!(console(&view).ends_with("00… and 10001 more characters\n"));
    assert_eq!(view["machine"]["memory"]["cells"][1][1], "<a number of 29067 bytes>");
    assert_eq!(page.ask(json!({"transcript": "numbers"}))["ok"].as_str().unwrap().len(), 70_002);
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
    ] {
        let request = json!({"identify": {"name": name, "source": source(chosen, text)}});
        assert_eq!(Page::new().ask(request)["ok"], expected, "{text}");
    }
}

#[test]
fn an_error_in_another_language_names_that() {
    let help = |text| {
        Page::new().ask(json!({"check": source("assembly", text)}))["ok"][0]["help"].to_string()
    };
    assert!(help("104,7,99").contains("if its language is Cells"));
    assert!(!help("OUT nowhere").contains("language"));
}

#[test]
fn a_breakpoint_on_a_first_input_stops_once() {
    let mut page = Page::with("assembly", "IN 0\nHLT");
    page.focus["breakpoints"]["lines"] = json!([1]);
    assert_eq!(page.run(9, 1)["state"], "breakpoint");
    assert_eq!(page.run(9, 1)["state"], "waiting");
    page.act(json!({"input": "1"}));
    assert_eq!(page.run(9, 1)["state"], "halted");
}

#[test]
fn a_request_that_cannot_be_met_is_an_error() {
    assert_eq!(Page::new().try_to(json!("step"))["error"], "no program is loaded");
    let mut page = Page::with("intcode", "99");
    assert_eq!(page.try_to(json!({"set": "1, 2"}))["error"], "a cell holds one value");
    assert_eq!(page.try_to(json!({"input": "1 x"}))["error"], "`x` is not an integer");
    assert_eq!(page.run(1, 1)["queued"], 0);
    assert!(page.try_to(json!({"set": "2"}))["error"].as_str().unwrap().contains("has halted"));
}
