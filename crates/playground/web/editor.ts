// The program's text.

import { defaultKeymap, history, historyKeymap, undoDepth } from "@codemirror/commands";
import { type Diagnostic, lintKeymap, setDiagnostics } from "@codemirror/lint";
import { openSearchPanel, search, searchKeymap } from "@codemirror/search";
import {
  ChangeSet,
  Compartment,
  EditorState,
  type Extension,
  type Line,
  Prec,
  Text,
  type Transaction,
  type TransactionSpec,
} from "@codemirror/state";
import {
  EditorView,
  highlightSpecialChars,
  keymap,
  lineNumbers,
  placeholder,
  type ViewUpdate,
} from "@codemirror/view";
import { element, onClick } from "./dom";
import * as gutter from "./gutter";
import { heatGutter, setHeat } from "./heat";
import type { Program } from "./program";
import type { Heat, Language, Problem } from "./protocol";
import { isReplacement, keepsNothing } from "./replacement";
import { syntax } from "./syntax";

/** What the user does in the editor. */
export interface EditorEvents {
  edited(text: string): void;
  /** Nothing of the program's text is left. Another program must be opened for this one. */
  replaced(text: string): void;
  /** Undo has been asked for, and the program has no edit to undo. */
  undoneAll(): void;
  /** A saved machine was not edited. */
  refused(): void;
  breakpointsChanged(): void;
}

/** The editor, with its diagnostics and its gutter. Each program has its own state of it. */
export class Editor {
  readonly #view = new EditorView({ parent: element("editor", HTMLElement) });
  readonly #language = new Compartment();
  readonly #history = new Compartment();
  /** There is none between a replacement of the text and the opening of its program. */
  #program: Program | null = null;
  /** The text that runs, and the edits since. */
  #settled = { doc: Text.empty, edits: ChangeSet.empty(0).desc };
  #isFollowing = false;
  /** Whether the last press of Undo has left its program. */
  #hasUndoneAll = false;
  #heat: Heat | null = null;

  constructor(private readonly on: EditorEvents) {
    onClick("find", () => openSearchPanel(this.#view));
    this.#view.setState(this.#stateOf(""));
  }

  open(program: Program): void {
    const { text, language } = program.project;
    // A new state would break off a word that a phone's keyboard is still composing.
    const isInPlace = !this.#program && !program.editorState && this.#view.state.doc.toString() === text;
    if (!isInPlace) this.#view.setState(program.editorState ?? this.#stateOf(text));
    this.#program = program;
    this.settle();
    this.setLanguage(language);
    this.#heat = null;
    this.#view.dispatch({ effects: setHeat.of([]) });
    if (!isInPlace) this.#reveal(this.#view.state.selection.main.head);
  }

  focus(): void {
    this.#view.focus();
  }

  setLanguage(language: Language): void {
    // Cells have no lines to stop at, and they or an integer may fill one very long line.
    const extensions: Extension = [
      syntax(language),
      language === "intcode" ? lineNumbers() : gutter.breakpointGutter(),
      heatGutter(),
      language === "assembly" ? [] : EditorView.lineWrapping,
    ];
    this.#view.dispatch({ effects: this.#language.reconfigure(extensions) });
  }

  /** Notes that the text is the one that runs. */
  settle(): void {
    const { doc } = this.#view.state;
    this.#settled = { doc, edits: ChangeSet.empty(doc.length).desc };
  }

  /** The lines that have breakpoints, by their numbers in the text that runs. */
  breakpoints(): number[] {
    return gutter.breakpointPositions(this.#view.state).map((position) => this.#settledLine(position));
  }

  /** Removes the breakpoints of such lines. */
  clearBreakpoints(lines: number[]): void {
    for (const position of gutter.breakpointPositions(this.#view.state)) {
      if (lines.includes(this.#settledLine(position))) gutter.toggleBreakpoint(this.#view, position);
    }
  }

  toggleBreakpoint(line: number): void {
    gutter.toggleBreakpoint(this.#view, this.#line(line).from);
  }

  /** Marks the line that runs next, and scrolls there when it begins to be followed or changes. */
  markNext(line: number | null, follows: boolean): void {
    const at = line === null ? null : this.#line(line).from;
    const isNew = at !== this.#view.state.field(gutter.nextLine);
    if (isNew) this.#view.dispatch({ effects: gutter.markNext.of(at) });
    if (at !== null && follows && (isNew || !this.#isFollowing)) this.#reveal(at);
    this.#isFollowing = follows;
  }

  showHeat(heat: Heat | null): void {
    if (heat !== this.#heat) this.#view.dispatch({ effects: setHeat.of(heat?.lines ?? []) });
    this.#heat = heat;
  }

  /** Goes to a line of the text that runs. */
  visit(line: number): void {
    const { doc, edits } = this.#settled;
    const { from, to } = doc.line(Math.min(line, doc.lines));
    this.#select(edits.mapPos(from, 1), edits.mapPos(to, -1));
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
    this.#select(from, to);
  }

  #stateOf(doc: string): EditorState {
    return EditorState.create({
      doc,
      extensions: [
        this.#language.of([]),
        this.#history.of(history()),
        gutter.breakpoints,
        gutter.nextLine,
        search({ top: true }),
        highlightSpecialChars(),
        placeholder("Type or paste a program, or drop a file."),
        Prec.high(EditorView.domEventHandlers({ keydown: (event) => this.#undoAll(event) })),
        // Tab is left to move the focus, and Mod-Enter to run.
        keymap.of([
          ...defaultKeymap.filter(({ key }) => key !== "Mod-Enter"),
          ...searchKeymap,
          ...historyKeymap,
          ...lintKeymap,
        ]),
        EditorView.contentAttributes.of({ "aria-label": "Program" }),
        EditorState.transactionFilter.of((change) => this.#filter(change)),
        EditorView.updateListener.of((update) => this.#updated(update)),
      ],
    });
  }

  /** Takes an Undo that goes beyond the program's first edit. A held key stays on one side of that. */
  #undoAll({ key, ctrlKey, metaKey, shiftKey, repeat }: KeyboardEvent): boolean {
    if (key.toLowerCase() !== "z" || !(ctrlKey || metaKey) || shiftKey) return false;
    if (repeat) return this.#hasUndoneAll;
    this.#hasUndoneAll = undoDepth(this.#view.state) === 0;
    if (this.#hasUndoneAll) this.on.undoneAll();
    return this.#hasUndoneAll;
  }

  #filter(change: Transaction): TransactionSpec | TransactionSpec[] {
    if (change.docChanged && this.#program?.project.machine !== undefined && !isReplacement(change)) {
      this.on.refused();
      return [];
    }
    // A pasted program is shown from its beginning, as a file is.
    const isPasted = change.isUserEvent("input.paste") && change.newDoc.lines > 1 && keepsNothing(change);
    return isPasted ? [change, { selection: { anchor: 0 }, sequential: true }] : change;
  }

  #updated({ changes, docChanged, startState, state, transactions }: ViewUpdate): void {
    if (!this.#program || transactions.length === 0) return;
    if (transactions.some(isReplacement)) {
      this.#program = null;
      // Its history and its breakpoints stay with the program whose text this was.
      this.#view.dispatch({ effects: [this.#history.reconfigure([]), gutter.clearBreakpoints.of(true)] });
      this.#view.dispatch({ effects: this.#history.reconfigure(history()) });
      this.on.replaced(state.doc.toString());
      return;
    }
    this.#program.editorState = state;
    this.#settled.edits = this.#settled.edits.composeDesc(changes.desc);
    if (docChanged) this.on.edited(state.doc.toString());
    else if (state.field(gutter.breakpoints) !== startState.field(gutter.breakpoints))
      this.on.breakpointsChanged();
  }

  #settledLine(position: number): number {
    const { doc, edits } = this.#settled;
    return doc.lineAt(edits.invertedDesc.mapPos(position, 1)).number;
  }

  #select(anchor: number, head: number): void {
    this.#view.dispatch({ selection: { anchor, head }, scrollIntoView: true });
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
