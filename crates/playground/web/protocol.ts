// What the page asks, and what it is told. `src/protocol.rs` has the same types, with their notes.

export const LANGUAGES = ["assembly", "intcode", "intscript"] as const;
export const FORMATS = ["numbers", "text", "screen"] as const;
export const CELL_MODES = ["exact", "wrap", "checked"] as const;

export type Language = (typeof LANGUAGES)[number];
export type Format = (typeof FORMATS)[number];
export type CellMode = (typeof CELL_MODES)[number];

/** Each request, with what it takes and what it gives. */
export interface Requests {
  check: [Source, Problem[]];
  identify: [{ name: string | null; source: Source }, Language];
  translate: [Source, { text: string; language: Language }];
  restore: [{ name: string; machine: string }, { text: string; cells: CellMode }];
  load: [Source, null];
  act: [{ action: Action; focus: Focus; milliseconds: number }, View];
  transcript: [Format, string];
  save: [null, string];
}

/** After a `crash` the worker is of no more use. */
export type Answer = { ok: unknown } | { error: string } | { crash: string };

export interface Source {
  text: string;
  language: Language;
  cells: CellMode;
  machine?: string;
}

export type Action =
  "look" | "step" | "back" | "reverse" | { run: number } | { input: string } | { set: string };

export interface Focus {
  format: Format;
  cell: string;
  stops: { lines: number[]; addresses: string[]; watches: string[] };
  wantsCalls: boolean;
  wantsHeat: boolean;
}

export interface Problem {
  isError: boolean;
  line: number;
  columns: [number, number];
  message: string;
  help: string[];
  language: Language | null;
}

export interface View {
  state: "paused" | "breakpoint" | "changed" | "waiting" | "halted" | "faulted";
  reason: string | null;
  isUnfinished: boolean;
  steps: number;
  queued: number;
  machine: Machine;
  output: { console: Console } | { screen: Picture } | null;
  suggestion: Format | null;
  profile: { calls: Calls | null; heat: Heat | null } | null;
}

export interface Machine {
  registers: [name: string, value: string][];
  line: number | null;
  listing: Row[];
  memory: Memory;
  map: CellMap | null;
  watches: [name: string, value: string | null][];
  patches: string[];
}

export interface Row {
  address: string | null;
  line: number | null;
  text: string;
  isNext: boolean;
  hasBreakpoint: boolean;
  breakpointLines: number[];
}

export interface Memory {
  cells: [address: string, value: string][];
  pointer: string;
  selected: { address: string; name: string; value: string } | null;
  problem: string | null;
}

export interface Calls {
  frames: Frame[];
  depth: number;
}

export interface Frame {
  function: string;
  address: string;
  rb: string;
  line: number | null;
}

export interface Heat {
  instructions: [from: number, to: number, count: number][];
  lines: [line: number, steps: number][];
}

export interface CellMap {
  roles: string;
  rewritten: number[];
  len: number;
  ip: number;
}

export interface Console {
  omitted: number;
  pieces: { text: string; isInput: boolean }[];
}

export interface Picture {
  width: number;
  height: number;
  tiles: string;
  score: string | null;
  strays: number;
}
