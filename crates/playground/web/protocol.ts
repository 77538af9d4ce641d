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
  load: [Source, null];
  act: [{ action: Action; focus: Focus }, View];
  transcript: [Format, string];
}

/** After a `crash` the worker is of no more use. */
export type Answer = { ok: unknown } | { error: string } | { crash: string };

export interface Source {
  text: string;
  language: Language;
  cells: CellMode;
}

export type Action =
  | "look"
  | "step"
  | "back"
  | { run: { steps: number; milliseconds: number } }
  | { input: string }
  | { set: string };

export interface Focus {
  format: Format;
  cell: string;
  breakpoints: { lines: number[]; addresses: string[] };
}

export interface Problem {
  isError: boolean;
  line: number;
  columns: [number, number];
  message: string;
  help: string[];
}

export interface View {
  state: "paused" | "breakpoint" | "waiting" | "halted" | "faulted";
  fault: string | null;
  steps: number;
  queued: number;
  machine: Machine;
  output: { console: Console } | { screen: Picture } | null;
}

export interface Machine {
  registers: [name: string, value: string][];
  line: number | null;
  listing: Row[];
  memory: Memory;
  map: CellMap | null;
}

export interface Row {
  address: string | null;
  line: number | null;
  text: string;
  isNext: boolean;
  hasBreakpoint: boolean;
}

export interface Memory {
  cells: [address: string, value: string][];
  selected: string;
  problem: string | null;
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
