// A program with its settings, and the link that holds them.
//
// A link must open in every later release. Its fragment is `language=…&cells=…&format=…&program=…`, where
// the program is UTF-8 in zlib's format, in base64url.

import { CELL_MODES, type Format, FORMATS, LANGUAGES, type Source } from "./protocol";

/** The longest text that is taken from a file or a link. */
export const MAX_BYTES = 8 << 20;

/** All that the user has made or chosen. */
export interface Project extends Source {
  format: Format;
}

/** Whether something that was stored is a project. */
export function isProject(stored: unknown): stored is Project {
  const { text, language, cells, format } = Object(stored) as Record<string, unknown>;
  const isAmong = (known: readonly unknown[], value: unknown): boolean => known.includes(value);
  return (
    typeof text === "string" &&
    isAmong(LANGUAGES, language) &&
    isAmong(CELL_MODES, cells) &&
    isAmong(FORMATS, format)
  );
}

/** The fragment of a link to a project, without its `#`. */
export async function toFragment({ text, language, cells, format }: Project): Promise<string> {
  const packed = new Blob([text]).stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(packed).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  const program = base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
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
  let length = 0;
  // A short link can unpack to gigabytes.
  const limit = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, stream): void {
      length += chunk.length;
      if (length > MAX_BYTES) throw new RangeError();
      stream.enqueue(chunk);
    },
  });
  try {
    const base64 = program.replaceAll("-", "+").replaceAll("_", "/");
    const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
    const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    return await new Response(unpacked.pipeThrough(limit)).text();
  } catch (cause) {
    const why = length > MAX_BYTES ? `is over ${MAX_BYTES >> 20} MiB` : "is cut short or damaged";
    throw new Error(`This link cannot be opened: its program ${why}.`, { cause });
  }
}
