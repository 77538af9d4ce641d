// The panels that show the machine: its listing, calls, cells, watches and picture.

import { CallsPanel } from "./calls";
import { element, radios } from "./dom";
import type { Editor } from "./editor";
import { ListingPanel } from "./listing";
import { MemoryPanel } from "./memory";
import { PicturePanel } from "./picture";
import type { Program } from "./program";
import type { Focus, Heat, Machine, Row, View } from "./protocol";
import type { Run } from "./run";
import { WatchesPanel } from "./watches";

const NO_MACHINE: Machine = {
  registers: [],
  line: null,
  listing: [],
  memory: { cells: [], pointer: "0", selected: null, problem: null },
  map: null,
  watches: [],
  patches: [],
};
const NO_HEAT: Heat = { instructions: [], lines: [] };

/** Shows views, and turns what the user does in them into the program's stops and the run's focus. */
export class Inspector {
  /** The latest counts, if they are wanted. They lag while a long run is being counted. */
  heat: Heat | null = null;
  readonly #listing = new ListingPanel((row) => this.#toggleBreakpoint(row));
  readonly #calls = new CallsPanel(({ line, address }) => {
    if (line === null) this.#memory.select(address);
    else this.editor.visit(line);
  });
  readonly #memory = new MemoryPanel({
    moved: (cell) => {
      this.bench.program.cell = cell;
      this.bench.run.look();
    },
    set: (value) => this.bench.run.set(this.bench.program.cell, value),
  });
  readonly #watches = new WatchesPanel({
    toggle: (name) => this.#toggle(this.bench.program.watches, name),
    select: (name) => this.#memory.select(name),
  });
  readonly #picture = new PicturePanel((address) => this.#memory.select(String(address)));

  constructor(
    private readonly bench: { readonly program: Program; readonly run: Run },
    private readonly editor: Editor,
  ) {
    for (const id of ["colouring", "code-view"])
      element(id, HTMLFormElement).onchange = () => bench.run.look();
  }

  /** What the panels need beyond the machine itself. */
  get wants(): Pick<Focus, "wantsCalls" | "wantsHeat"> {
    const isIntcode = this.bench.program.project.language !== "intscript";
    return {
      wantsCalls: isIntcode && radios("code-view").value === "calls",
      wantsHeat: isIntcode && radios("colouring").value === "heat",
    };
  }

  open({ cell }: Program): void {
    this.#memory.select(cell);
    this.show(
      { machine: NO_MACHINE, steps: 0, profile: { calls: { frames: [], depth: 0 }, heat: null } },
      null,
    );
  }

  show({ machine, profile, steps }: Pick<View, "machine" | "profile" | "steps">, before: View | null): void {
    const followsOn = before !== null && before.steps <= steps;
    const { wantsCalls, wantsHeat } = this.wants;
    this.heat = wantsHeat ? (profile?.heat ?? ((followsOn && this.heat) || NO_HEAT)) : null;
    element("picture", HTMLElement).classList.toggle("heated", wantsHeat);
    element("counting", HTMLElement).hidden = profile !== null;
    element("listing", HTMLElement).hidden = wantsCalls;
    element("calls", HTMLElement).hidden = !wantsCalls;
    this.#listing.show(machine);
    this.#calls.show(profile?.calls ?? null);
    if (before?.steps !== steps) this.#memory.value.forgetRefusal();
    this.#memory.show(machine, followsOn);
    this.#watches.show(machine);
    this.#picture.show(machine.map, this.heat, followsOn);
  }

  #toggle(stops: Set<string>, name: string): void {
    if (!stops.delete(name)) stops.add(name);
    this.bench.run.look();
  }

  /** Clears all that stops at a row. A new breakpoint goes on its line, if the editor still has that. */
  #toggleBreakpoint({ address, line, hasBreakpoint, breakpointLines }: Row): void {
    const { program, run } = this.bench;
    if (hasBreakpoint) {
      this.editor.clearBreakpoints(breakpointLines);
      program.addresses.delete(address ?? "");
      run.look();
    } else if (line !== null && !run.isStale) {
      this.editor.toggleBreakpoint(line);
    } else if (address !== null) {
      this.#toggle(program.addresses, address);
    }
  }
}
