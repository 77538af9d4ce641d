// The link that holds a project.
//
// A link must open in every later release. Its fragment is `language=…&cells=…&format=…&program=…`, where
// the program is UTF-8 in zlib's format, in base64url.

import { fromBase64, toBase64 } from "./base64";
import { MAX_BYTES, type Project } from "./project";
import { CELL_MODES, FORMATS, LANGUAGES } from "./protocol";

/** The fragment of a link to a project, without its `#`. */
export async function toFragment({ text, language, cells, format }: Project): Promise<string> {
  const packed = new Blob([text]).stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(packed).arrayBuffer());
  const program = toBase64(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return new URLSearchParams({ language, cells, format, program }).toString();
}

/** The project in a fragment. */
export async function fromFragment(fragment: string): Promise<Project> {
  const fields = new URLSearchParams(fragment);
  const choice = <Value extends string>(name: string, known: readonly Value[]): Value => {
    const value = known.find((value) => value === fields.get(name));
    if (!value)
      throw new Error(`This link cannot be opened: its ${name} must be one of ${known.join(", ")}.`);
    return value;
  };
  return {
    language: choice("language", LANGUAGES),
    cells: choice("cells", CELL_MODES),
    format: choice("format", FORMATS),
    text: await unpack(fields.get("program") ?? ""),
  };
}

async function unpack(program: string): Promise<string> {
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let length = 0;
  try {
    const bytes = fromBase64(program.replaceAll("-", "+").replaceAll("_", "/"));
    const reader = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")).getReader();
    // A short link can unpack to gigabytes.
    for (let next = await reader.read(); !next.done && length <= MAX_BYTES; next = await reader.read()) {
      chunks.push(next.value);
      length += next.value.length;
    }
  } catch (cause) {
    throw new Error("This link cannot be opened: its program is cut short or damaged.", { cause });
  }
  if (length > MAX_BYTES)
    throw new Error(`This link cannot be opened: its program is over ${MAX_BYTES >> 20} MiB.`);
  return new Blob(chunks).text();
}
