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

/** A file's text, which is UTF-8, or UTF-16 with a byte-order mark. */
export async function readText(file: File): Promise<string> {
  if (file.size > MAX_BYTES) throw new Error(`${file.name} is over the playground's ${MAX_BYTES >> 20} MiB.`);
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.subarray(0, 2).join()];
  return new TextDecoder(encoding ?? "utf-8").decode(bytes);
}

/** Has the browser save a text. */
export function download(name: string, text: string): void {
  const link = make("a", "");
  link.download = name;
  link.href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
