// The program's cells as the compiler sees them, with its writes to its own code lighting up.

import { colour, counted, element, keepDrawn, penOf, setText } from "./dom";
import type { CellMap } from "./protocol";

/** The name of each letter of a map, which is also that of its colour. */
export const ROLES = new Map([
  ["b", "baked"],
  ["l", "live"],
  ["d", "data"],
]);
/** How long a write glows, in milliseconds. */
const GLOW = 900;
/** In CSS pixels. */
const MAX_TILE = 32;
const LISTED_WRITES = 3;

/** A square for each cell, row by row from address 0. */
export class PicturePanel {
  readonly #canvas = element("cells-picture", HTMLCanvasElement);
  /** The squares without what moves. */
  readonly #ground = document.createElement("canvas");
  readonly #caption = element("rewritten", HTMLElement);
  #map: CellMap = { roles: "", rewritten: [], len: 0, ip: -1 };
  /** When each glowing cell was written. */
  readonly #writes = new Map<number, number>();
  #size = 1;
  #columns = 1;
  #isDrawDue = false;

  constructor(select: (address: number) => void) {
    keepDrawn(this.#canvas, () => this.#lay());
    this.#canvas.onclick = (event) => {
      const address = this.#addressAt(event);
      if (address !== null) select(address);
    };
    this.#canvas.onpointermove = (event) => {
      const address = this.#addressAt(event);
      const role = ROLES.get(this.#map.roles.charAt(address ?? -1));
      this.#canvas.title = role ? `Cell ${String(address)}: ${role}` : "";
    };
  }

  show(map: CellMap | null, isNewRun: boolean): void {
    element("picture", HTMLElement).hidden = !map;
    if (isNewRun) {
      this.#writes.clear();
      setText(this.#caption, "Writes to code");
    }
    if (!map) return;
    const hasNewRoles = isNewRun || map.roles !== this.#map.roles;
    this.#map = map;
    const now = performance.now();
    for (const address of map.rewritten) this.#writes.set(address, now);
    if (map.rewritten.length > 0) {
      const more = map.rewritten.length > LISTED_WRITES ? ", …" : "";
      setText(this.#caption, `Wrote to ${map.rewritten.slice(0, LISTED_WRITES).join(", ")}${more}`);
    }
    if (hasNewRoles) this.#lay();
    this.#drawSoon();
  }

  #addressAt({ offsetX, offsetY }: MouseEvent): number | null {
    const index = (offset: number): number => Math.floor((offset * devicePixelRatio) / this.#size);
    const address = index(offsetY) * this.#columns + index(offsetX);
    return index(offsetX) < this.#columns && address < this.#map.roles.length ? address : null;
  }

  #square(address: number, growth = 0): [x: number, y: number, width: number, height: number] {
    const side =
      this.#size - Math.min(Math.floor(this.#size / 5), 2 * Math.ceil(devicePixelRatio)) + 2 * growth;
    const [column, row] = [address % this.#columns, Math.floor(address / this.#columns)];
    return [column * this.#size - growth, row * this.#size - growth, side, side];
  }

  /** Chooses the largest squares that fit, and draws them. */
  #lay(): void {
    const [{ roles, len }, { width, height }] = [this.#map, this.#canvas];
    const room = (size: number): number => Math.floor(width / size) * Math.floor(height / size);
    this.#size = Math.round(MAX_TILE * devicePixelRatio);
    while (this.#size > 1 && room(this.#size) < roles.length) this.#size--;
    this.#columns = Math.max(1, Math.floor(width / this.#size));

    Object.assign(this.#ground, { width, height });
    const pen = penOf(this.#ground);
    for (const [letter, role] of ROLES) {
      pen.fillStyle = colour(role);
      let count = 0;
      for (let at = roles.indexOf(letter); at >= 0; at = roles.indexOf(letter, at + 1), count++) {
        pen.fillRect(...this.#square(at));
      }
      setText(element(`${role}-count`, HTMLElement), `${count.toLocaleString("en")} ${role}`);
    }
    const shown = Math.min(roles.length, room(this.#size));
    const part = shown < len ? `the first ${shown.toLocaleString("en")} of ` : "";
    setText(element("picture-extent", HTMLElement), part + counted(len, "cell"));
    this.#draw();
  }

  #drawSoon(): void {
    if (this.#isDrawDue) return;
    this.#isDrawDue = true;
    requestAnimationFrame(() => {
      this.#isDrawDue = false;
      this.#draw();
    });
  }

  #draw(): void {
    const [{ width, height }, pen, now] = [this.#canvas, penOf(this.#canvas), performance.now()];
    if (width === 0 || height === 0) return;
    pen.clearRect(0, 0, width, height);
    pen.drawImage(this.#ground, 0, 0);
    pen.fillStyle = colour("write");
    for (const [address, time] of this.#writes) {
      const heat = 1 - (now - time) / GLOW;
      if (heat <= 0) this.#writes.delete(address);
      pen.globalAlpha = Math.max(0, heat) / 3;
      pen.fillRect(...this.#square(address, 3 * devicePixelRatio));
      pen.globalAlpha = Math.min(1, Math.max(0, heat) * 1.5);
      pen.fillRect(...this.#square(address));
    }
    pen.globalAlpha = 1;
    if (this.#map.ip < this.#map.roles.length) {
      pen.strokeStyle = colour("text");
      pen.lineWidth = 2 * devicePixelRatio;
      pen.strokeRect(
        ...this.#square(this.#map.ip, this.#size > 8 * devicePixelRatio ? -devicePixelRatio : 0),
      );
    }
    if (this.#writes.size > 0) this.#drawSoon();
  }
}
