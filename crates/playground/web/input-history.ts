// The line that is being typed as input, and those that were sent before it.

/** As in a shell, each line keeps its changes while the others are looked at. */
export class InputHistory {
  /** The line in the field. */
  line: string;
  /** Whether that is only a suggestion, which typing replaces. */
  isSuggested: boolean;
  readonly #sent: string[] = [];
  /** What has been typed at each depth, where 0 is the new line. */
  readonly #changes = new Map<number, string>();
  #depth = 0;

  constructor(suggestion = "") {
    this.line = suggestion;
    this.isSuggested = suggestion !== "";
  }

  /** Whether the line is an earlier one, just as it was sent. */
  get isRecalled(): boolean {
    return this.#depth > 0 && this.line === this.#sent.at(-this.#depth);
  }

  type(line: string): void {
    this.line = line;
    this.isSuggested = false;
  }

  /** Takes the line to send it, and starts a new one. */
  take(): string {
    const line = this.line.replace(/\n$/, "");
    if (line !== "" && line !== this.#sent.at(-1)) this.#sent.push(line);
    this.#changes.clear();
    this.#depth = 0;
    this.type("");
    return line;
  }

  /** Goes one line further back, or with -1 one nearer, if there is one. */
  recall(direction: 1 | -1): void {
    const depth = this.#depth + direction;
    if (depth < 0 || depth > this.#sent.length) return;
    this.#changes.set(this.#depth, this.line);
    this.#depth = depth;
    this.type(this.#changes.get(depth) ?? this.#sent.at(-depth) ?? "");
  }
}
