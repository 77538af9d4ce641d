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

/** The picture before any output. */
export const NO_PICTURE: Picture = { width: 0, height: 0, tiles: "", score: null, strays: 0 };

/** The screen, which is dark in either theme. */
export class ScreenPanel {
  readonly canvas = element("tiles", HTMLCanvasElement);
  #picture = NO_PICTURE;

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
    const [{ width, height }, canvas, pen] = [this.#picture, this.canvas, penOf(this.canvas)];
    pen.reset();
    if (width === 0) {
      Object.assign(pen, {
        fillStyle: COLOURS[14],
        font: `${14 * devicePixelRatio}px system-ui`,
        textAlign: "center",
      });
      pen.fillText("Outputs are drawn here: x, y, colour.", canvas.width / 2, canvas.height / 2);
      return;
    }
    const fitting = Math.min(canvas.width / width, canvas.height / height, MAX_TILE * devicePixelRatio);
    const size = Math.floor(fitting) || fitting;
    pen.translate(
      Math.floor((canvas.width - width * size) / 2),
      Math.floor((canvas.height - height * size) / 2),
    );
    (size >= ROOMY_TILE ? drawShapes : drawPixels)(pen, this.#picture, size);
  }
}

function drawShapes(pen: CanvasRenderingContext2D, { width, tiles }: Picture, size: number): void {
  const side = size - 1;
  for (let index = 0; index < tiles.length; index++) {
    const tile = parseInt(tiles.charAt(index), 16);
    if (tile === 0) continue;
    pen.fillStyle = COLOURS[tile] ?? "";
    pen.beginPath();
    pen.roundRect(
      (index % width) * size,
      Math.floor(index / width) * size,
      side,
      side,
      tile === BALL ? side : 0,
    );
    pen.fill();
  }
}

/** A shape for each of so many tiles would hold up the page. */
function drawPixels(pen: CanvasRenderingContext2D, { width, height, tiles }: Picture, size: number): void {
  const image = new ImageData(width, height);
  const pixels = new DataView(image.data.buffer);
  const words = COLOURS.map((colour) => parseInt(`${colour.slice(1)}ff`, 16));
  for (let index = 0; index < tiles.length; index++) {
    pixels.setUint32(4 * index, words[parseInt(tiles.charAt(index), 16)] ?? 0);
  }
  const small = Object.assign(document.createElement("canvas"), { width, height });
  penOf(small).putImageData(image, 0, 0);
  pen.imageSmoothingEnabled = size < 1;
  pen.drawImage(small, 0, 0, width * size, height * size);
}
