// The page's end of the worker.

import type { Answer, Requests } from "./protocol";

/** A request that takes longer than this many milliseconds is shown as work in progress. */
const PATIENCE = 500;

interface Pending {
  resolve(answer: unknown): void;
  reject(error: Error): void;
}

/** Asks the worker, which answers in order. If it is lost, the next request starts another. */
export class Engine {
  /** Whether it has been at one request for a long time. */
  isBusy = false;
  /** Whether the worker has ended, and nothing has been asked since. */
  isLost = false;
  #worker: Worker | null = null;
  /** Whether the worker has its WebAssembly, which a slow network may be long in bringing. */
  #hasAnswered = false;
  #pending: Pending[] = [];
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly on: { busy(): void; lost(): void }) {}

  ask<Kind extends keyof Requests>(kind: Kind, request: Requests[Kind][0]): Promise<Requests[Kind][1]> {
    // Half of a surrogate pair has no UTF-8.
    const mend = (_: string, value: unknown): unknown =>
      typeof value === "string" ? value.replace(/\p{Surrogate}/gu, "\uFFFD") : value;
    return new Promise((resolve, reject) => {
      (this.#worker ??= this.#start()).postMessage(JSON.stringify({ [kind]: request }, mend));
      if (this.#pending.push({ resolve, reject }) === 1) this.#watch();
    });
  }

  /** Ends the worker if it is still at its present request after `milliseconds`. */
  abandonAfter(milliseconds: number): void {
    const [present] = this.#pending;
    setTimeout(() => {
      if (this.#hasAnswered && present && this.#pending[0] === present) {
        this.#end("It was stopped within one long calculation, so the run cannot go on.");
      }
    }, milliseconds);
  }

  #start(): Worker {
    const worker = new Worker("worker.js");
    this.isLost = this.#hasAnswered = false;
    worker.onerror = () => this.#end("The worker could not be loaded. The page needs a file server.");
    worker.onmessage = ({ data }: MessageEvent<string>) => {
      const answer = JSON.parse(data) as Answer;
      if ("crash" in answer) {
        this.#end(`The worker has failed, perhaps for lack of memory: ${answer.crash}`);
        return;
      }
      this.#hasAnswered = true;
      const asker = this.#pending.shift();
      this.#watch();
      if ("ok" in answer) asker?.resolve(answer.ok);
      else asker?.reject(new Error(answer.error));
    };
    return worker;
  }

  #end(why: string): void {
    this.#worker?.terminate();
    this.#worker = null;
    this.isLost = true;
    for (const asker of this.#pending.splice(0)) asker.reject(new Error(why));
    this.#watch();
    this.on.lost();
  }

  #watch(): void {
    const setBusy = (isBusy: boolean): void => {
      if (isBusy === this.isBusy) return;
      this.isBusy = isBusy;
      this.on.busy();
    };
    clearTimeout(this.#timer);
    setBusy(false);
    if (this.#pending.length > 0) this.#timer = setTimeout(() => setBusy(true), PATIENCE);
  }
}
