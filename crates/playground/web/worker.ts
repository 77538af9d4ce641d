// Passes each of the page's requests to the WebAssembly, and its answer back, in order.

interface Exports {
  memory: WebAssembly.Memory;
  buffer(length: number): number;
  answer(): number;
}

async function instantiate(): Promise<Exports> {
  const response = await fetch("intcodec.wasm");
  if (!response.ok) throw new Error(`intcodec.wasm could not be loaded (status ${response.status})`);
  // Streaming would need a media type that not every file server gives.
  const imports = { worker: { milliseconds: (): number => performance.now() } };
  const { instance } = await WebAssembly.instantiate(await response.arrayBuffer(), imports);
  return instance.exports as unknown as Exports;
}

function buffer(wasm: Exports, length: number): Uint8Array {
  // An address past 2 GiB comes as a negative number. The memory is read last, as it may have grown.
  const address = wasm.buffer(length) >>> 0;
  return new Uint8Array(wasm.memory.buffer, address, length);
}

function answer(wasm: Exports, request: string): string {
  const bytes = new TextEncoder().encode(request);
  buffer(wasm, bytes.length).set(bytes);
  return new TextDecoder().decode(buffer(wasm, wasm.answer()));
}

const ready = instantiate();

addEventListener("message", ({ data }: MessageEvent<string>) => {
  void ready
    .then((wasm) => answer(wasm, data))
    .catch((error: unknown) => JSON.stringify({ crash: String(error) }))
    .then((text) => postMessage(text));
});

export {};
