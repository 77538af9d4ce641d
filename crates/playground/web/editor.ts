// The program's text.

import { defaultKeymap, history, historyKeymap, isolateHistory } from "@codemirror/commands";
import { type Diagnostic, lintKeymap, setDiagnostics } from "@codemirror/lint";
import {
  ChangeSet,
  Compartment,
  EditorState,
  type Extension,
  type Line,
  Text,
  type Transaction,
} from "@codemirror/state";
import { EditorView, highlightSpecialChars, keymap, lineNumbers, placeholder } from "@codemirror/view";
import { element } from "./dom";
import * as gutter from "./gutter";
import type { Language, Problem } from "./protocol";
import { syntax } from "./syntax";

/** A change of the text by the user. */
export interface Edit {
  /** The text that it was made in, unless nothing of that is left. */
  before?: string;
  /** Whether a paste or an undo has replaced all of the text. */
  isWhole: boolean;
}

/** What the user does in the editor. */
export interface EditorEvents {
  edited(edit: Edit): void;
  breakpointsChanged(): void;
}

/** The editor, with its diagnostics and its gutter. */
export class Editor {
  /** Its text, which is always the same string until that changes. */
  text = "";
  readonly #view: EditorView;
  readonly #language = new Compartment();
  /** The text that runs, and the edits since. */
  #settled = { doc: Text.empty, edits: ChangeSet.empty(0).desc };

  constructor(on: EditorEvents) {
    const listener = EditorView.updateListener.of(
      ({ changes, docChanged, startState, state, transactions }) => {
        const before = docChanged && transactions.some(keepsNothing) ? undefined : this.text;
        if (docChanged) this.text = state.doc.toString();
        this.#settled.edits = this.#settled.edits.composeDesc(changes.desc);
        if (transactions.some((change) => change.isUserEvent("open"))) return;
        if (docChanged) on.edited({ before, isWhole: transactions.some(replacesAll) });
        else if (state.field(gutter.breakpoints) !== startState.field(gutter.breakpoints))
          on.breakpointsChanged();
      },
    );
    this.#view = new EditorView({
      parent: element("editor", HTMLElement),
      extensions: [
        this.#language.of([]),
        gutter.breakpoints,
        gutter.nextLine,
        history(),
        highlightSpecialChars(),
        placeholder("Type or paste a program, or drop a file."),
        // Tab is left to move the focus, and Mod-Enter to run.
        keymap.of([
          ...defaultKeymap.filter(({ key }) => key !== "Mod-Enter"),
          ...historyKeymap,
          ...lintKeymap,
        ]),
        EditorView.contentAttributes.of({ "aria-label": "Program" }),
        // A pasted program is shown from its beginning, as a file is.
        EditorState.transactionFilter.of((change) =>
          change.isUserEvent("input.paste") && change.newDoc.lines > 1 && replacesAll(change)
            ? [change, { selection: { anchor: 0 }, sequential: true }]
            : change,
        ),
        listener,
      ],
    });
  }

  /** Replaces the text, as one step of its history. */
  open(text: string): void {
    this.#view.dispatch({
      changes: { from: 0, to: this.#view.state.doc.length, insert: text },
      selection: { anchor: 0 },
      effects: gutter.clearBreakpoints.of(true),
      annotations: isolateHistory.of("full"),
      userEvent: "open",
      scrollIntoView: true,
    });
  }

  setLanguage(language: Language): void {
    // Cells have no lines to stop at, and they or an integer may fill one very long line.
    const extensions: Extension = [
      syntax(language),
      language === "intcode" ? lineNumbers() : gutter.breakpointGutter(),
      language === "assembly" ? [] : EditorView.lineWrapping,
    ];
    this.#view.dispatch({ effects: this.#language.reconfigure(extensions) });
  }

  /** Notes that the text is the one that runs, and says whether another ran before. */
  settle(): boolean {
    const { doc } = this.#view.state;
    const isNew = !doc.eq(this.#settled.doc);
    this.#settled = { doc, edits: ChangeSet.empty(doc.length).desc };
    return isNew;
  }

  /** The lines that have breakpoints, by their numbers in the text that runs. */
  breakpoints(): number[] {
    const { doc, edits } = this.#settled;
    const undone = edits.invertedDesc;
    const lineOf = (position: number): number => doc.lineAt(undone.mapPos(position, 1)).number;
    return gutter.breakpointPositions(this.#view.state).map(lineOf);
  }

  toggleBreakpoint(line: number): void {
    gutter.toggleBreakpoint(this.#view, this.#line(line).from);
  }

  /** Marks the line that runs next, and scrolls there if that has changed and it `follows`. */
  markNext(line: number | null, follows: boolean): void {
    const at = line === null ? null : this.#line(line).from;
    if (at === this.#view.state.field(gutter.nextLine)) return;
    this.#view.dispatch({ effects: gutter.markNext.of(at) });
    if (at !== null && follows) this.#reveal(at);
  }

  showProblems(problems: Problem[]): void {
    const diagnostics = problems.map((problem): Diagnostic => ({
      ...this.#range(problem),
      severity: problem.isError ? "error" : "warning",
      message: [problem.message, ...problem.help].join("\n"),
    }));
    this.#view.dispatch(setDiagnostics(this.#view.state, diagnostics));
  }

  select(problem: Problem): void {
    const { from, to } = this.#range(problem);
    this.#view.dispatch({ selection: { anchor: from, head: to }, scrollIntoView: true });
    this.#view.focus();
  }

  /** Scrolls the editor alone. CodeMirror would also move a phone's page away from what is being read. */
  #reveal(position: number): void {
    const { top, bottom } = this.#view.lineBlockAt(position);
    const scroller = this.#view.scrollDOM;
    const margin = Math.min(bottom - top, scroller.clientHeight / 4) * 2;
    if (top < scroller.scrollTop || top + margin > scroller.scrollTop + scroller.clientHeight) {
      scroller.scrollTop = top - scroller.clientHeight / 3;
    }
  }

  #line(number: number): Line {
    const { doc } = this.#view.state;
    return doc.line(Math.min(number, doc.lines));
  }

  #range({ line, columns: [first, end] }: Problem): { from: number; to: number } {
    const { from, text } = this.#line(line);
    return { from: from + offsetOf(text, first), to: from + offsetOf(text, end) };
  }
}

/** The library counts characters from 1, and JavaScript counts UTF-16 units from 0. */
function offsetOf(text: string, column: number): number {
  let offset = 0;
  for (let seen = 1; seen < column && offset < text.length; seen++) {
    offset += (text.codePointAt(offset) ?? 0) > 0xffff ? 2 : 1;
  }
  return offset;
}

function keepsNothing({ changes, startState: { doc } }: Transaction): boolean {
  let isKept = false;
  changes.iterGaps((from, _, length) => (isKept ||= doc.sliceString(from, from + length).trim() !== ""));
  return !(isKept as boolean);
}

function replacesAll(change: Transaction): boolean {
  const isBulk = ["input.paste", "input.drop", "undo", "redo"].some((kind) => change.isUserEvent(kind));
  return isBulk && keepsNothing(change);
}
