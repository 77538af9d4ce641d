// Output as tiles.

import { counted, element, keepDrawn, penOf, setText } from "./dom";
import type { Picture } from "./protocol";

/** By a tile's value. The first five are day 13's: nothing, a wall, a block, the paddle and the ball. */
const COLOURS = (
  "#10141c #667085 #4c8ff5 #3fbf72 #ff5d5d #ffd84d #b583ff #3fd3d3 " +
  "#ff9840 #ff8fc7 #a5d94c #a87850 #2f4fa8 #1f7a5a #b8c0cc #ffffff"
).split(" ");
const BALL = 4;
/** In CSS pixels, so that a picture of a few tiles does not fill the screen with each. */
const MAX_TILE = 28;
/** Tiles of this many pixels have room for a gap and a shape. */
const ROOMY_TILE = 8;

/** The screen, which is dark in either theme. */
export class ScreenPanel {
  readonly canvas = element("tiles", HTMLCanvasElement);
  #picture: Picture = { width: 0, height: 0, tiles: "", score: null, strays: 0 };

  constructor() {
    keepDrawn(this.canvas, () => this.#draw());
  }

  show(picture: Picture): void {
    const isSame = picture.tiles === this.#picture.tiles && picture.width === this.#picture.width;
    this.#picture = picture;
    setText(element("score", HTMLElement), picture.score === null ? "" : `Score ${picture.score}`);
    const strays = picture.strays > 0 ? `${counted(picture.strays, "tile")} off the screen` : "";
    setText(element("strays", HTMLElement), strays);
    if (!isSame) this.#draw();
  }

  #draw(): void {
    const [{ width, height, tiles }, canvas, pen] = [this.#picture, this.canvas, penOf(this.canvas)];
    const fitting = Math.min(canvas.width / width, canvas.height / height, MAX_TILE * devicePixelRatio);
    const size = Math.floor(fitting) || fitting;
    const left = Math.floor((canvas.width - width * size) / 2);
    const top = Math.floor((canvas.height - height * size) / 2);
    const side = size >= ROOMY_TILE ? size - 1 : size;
    pen.clearRect(0, 0, canvas.width, canvas.height);
    for (let index = 0; index < tiles.length; index++) {
      const tile = parseInt(tiles.charAt(index), 16);
      if (tile === 0) continue;
      const [x, y] = [left + (index % width) * size, top + Math.floor(index / width) * size];
      pen.fillStyle = COLOURS[tile] ?? "";
      if (tile === BALL && size >= ROOMY_TILE) {
        pen.beginPath();
        pen.arc(x + side / 2, y + side / 2, side / 2, 0, 2 * Math.PI);
        pen.fill();
      } else {
        pen.fillRect(x, y, side, side);
      }
    }
  }
}
