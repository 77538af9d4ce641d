// The program's cells as the compiler sees them or by how often they have run, with its writes to its own code lighting up.

import { colour, counted, element, heatOf, keepDrawn, penOf, setText } from "./dom";
import type { CellMap, Heat } from "./protocol";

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
/** The least heat that is drawn, so that what has run once can be told from what has not. */
const MIN_HEAT = 0.15;
const NO_MAP: CellMap = { roles: "", rewritten: [], len: 0, ip: 0 };

/** A square for each cell, row by row from address 0. */
export class PicturePanel {
  readonly #canvas = element("cells-picture", HTMLCanvasElement);
  /** The squares without what moves. */
  readonly #ground = document.createElement("canvas");
  readonly #caption = element("rewritten", HTMLElement);
  #map = NO_MAP;
  /** What colours the squares in place of their roles. */
  #heat: Heat | null = null;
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
      this.#canvas.title = address === null ? "" : `Cell ${address}: ${this.#describe(address)}`;
    };
  }

  /** Unless this view `followsOn` from the last, the writes that were lit are not this run's. */
  show(map: CellMap | null, heat: Heat | null, followsOn: boolean): void {
    if (!followsOn) {
      this.#writes.clear();
      setText(this.#caption, "Writes to code");
    }
    map ??= NO_MAP;
    const hasNewGround = !followsOn || map.roles !== this.#map.roles || heat !== this.#heat;
    this.#heat = heat;
    this.#map = map;
    const now = performance.now();
    for (const address of map.rewritten) this.#writes.set(address, now);
    if (map.rewritten.length > 0) {
      const more = map.rewritten.length > LISTED_WRITES ? ", …" : "";
      setText(this.#caption, `Wrote to ${map.rewritten.slice(0, LISTED_WRITES).join(", ")}${more}`);
    }
    if (hasNewGround) this.#lay();
    this.#drawSoon();
  }

  #describe(address: number): string {
    if (!this.#heat) return ROLES.get(this.#map.roles.charAt(address)) ?? "";
    const instruction = this.#heat.instructions.findLast(([from, to]) => from <= address && address < to);
    return `ran ${counted(instruction?.[2] ?? 0, "time")}`;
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
      pen.fillStyle = colour(this.#heat ? "data" : role);
      let count = 0;
      for (let at = roles.indexOf(letter); at >= 0; at = roles.indexOf(letter, at + 1), count++) {
        pen.fillRect(...this.#square(at));
      }
      setText(element(`${role}-count`, HTMLElement), `${count.toLocaleString("en")} ${role}`);
    }
    if (this.#heat) this.#layHeat(pen, this.#heat);
    const shown = Math.min(roles.length, room(this.#size));
    const part = shown < len ? `the first ${shown.toLocaleString("en")} of ` : "";
    setText(element("picture-extent", HTMLElement), part + counted(len, "cell"));
    this.#draw();
  }

  #layHeat(pen: CanvasRenderingContext2D, { instructions }: Heat): void {
    const highest = instructions.reduce((most, [, , count]) => Math.max(most, count), 0);
    pen.fillStyle = colour("hot");
    for (const [from, to, count] of instructions) {
      pen.globalAlpha = MIN_HEAT + (1 - MIN_HEAT) * heatOf(count, highest) ** 2;
      for (let at = from; at < Math.min(to, this.#map.roles.length); at++) pen.fillRect(...this.#square(at));
    }
    setText(element("hottest", HTMLElement), counted(highest, "time"));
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
      const glow = 1 - (now - time) / GLOW;
      if (glow <= 0) this.#writes.delete(address);
      pen.globalAlpha = Math.max(0, glow) / 3;
      pen.fillRect(...this.#square(address, 3 * devicePixelRatio));
      pen.globalAlpha = Math.min(1, Math.max(0, glow) * 1.5);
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
