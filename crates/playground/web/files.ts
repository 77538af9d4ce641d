// Files that are chosen, dropped or saved.

import { element, make } from "./dom";
import { MAX_BYTES } from "./project";

/** Calls `take` with each file that the user chooses, or drops anywhere on the page. */
export function onFile(take: (file: File) => void): void {
  const chooser = element("file", HTMLInputElement);
  element("open", HTMLButtonElement).onclick = () => chooser.click();
  chooser.onchange = () => {
    if (chooser.files?.[0]) take(chooser.files[0]);
    chooser.value = "";
  };
  const intercept = (event: DragEvent): void => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    // Otherwise the editor would insert the file, or the browser would leave the page for it.
    event.preventDefault();
    event.stopPropagation();
    if (event.type === "drop" && event.dataTransfer.files[0]) take(event.dataTransfer.files[0]);
  };
  addEventListener("dragover", intercept, { capture: true });
  addEventListener("drop", intercept, { capture: true });
}

/** A file's bytes, unless they are too many. */
export async function readBytes(file: File): Promise<Uint8Array> {
  if (file.size > MAX_BYTES) throw new Error(`${file.name} is over the playground's ${MAX_BYTES >> 20} MiB.`);
  return new Uint8Array(await file.arrayBuffer());
}

/** A file's text, which is UTF-8, or UTF-16 with a byte-order mark. Its lines end as the editor's do. */
export function decode(bytes: Uint8Array): string {
  const encoding = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.subarray(0, 2).join()];
  return new TextDecoder(encoding ?? "utf-8").decode(bytes).replace(/\r\n?/g, "\n");
}

/** Has the browser save a file. */
export function download(name: string, contents: string | Uint8Array<ArrayBuffer>): void {
  const link = make("a", "");
  link.download = name;
  link.href = URL.createObjectURL(new Blob([contents], { type: "application/octet-stream" }));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
