// Colours for the three languages. Only the library decides what a text means.

import { StreamLanguage, type StringStream, syntaxHighlighting } from "@codemirror/language";
import type { Extension } from "@codemirror/state";
import { classHighlighter } from "@lezer/highlight";
import type { Language } from "./protocol";

const NAME = /^[\p{L}_][\p{XID_Continue}]*/u;

const assembly = StreamLanguage.define<{ hasMnemonic: boolean }>({
  languageData: { commentTokens: { line: ";" } },
  startState: () => ({ hasMnemonic: false }),
  token(stream, line) {
    if (stream.sol()) line.hasMnemonic = false;
    if (stream.match(/^;.*/)) return "comment";
    if (stream.match(/^"(\\.|[^"])*"?|^'(\\.|[^'])*'?/)) return "string";
    if (stream.match(/^\d\w*/)) return "number";
    if (stream.match(/^[#@]/)) return "meta";
    if (!stream.match(NAME)) return plain(stream);
    if (stream.match(/^\s*:/, false)) return "labelName";
    if (line.hasMnemonic) return ["rb", "ip", "_"].includes(stream.current()) ? "meta" : null;
    line.hasMnemonic = true;
    return "keyword";
  },
});

const intcode = StreamLanguage.define({
  languageData: { commentTokens: { line: "#" } },
  token(stream) {
    if (stream.match(/^(#|\/\/|;\s*\p{L}).*/u)) return "comment";
    if (stream.eat(",")) return "punctuation";
    return stream.match(/^[-+−]?\d+/) ? "number" : plain(stream);
  },
});

const intscript = StreamLanguage.define({
  languageData: { commentTokens: { line: "#" } },
  token(stream) {
    if (stream.match(/^#.*/)) return "comment";
    if (stream.match(/^[-+−]?\d+/)) return "number";
    return stream.match(NAME) ? "keyword" : plain(stream);
  },
});

function plain(stream: StringStream): null {
  stream.next();
  return null;
}

/** The highlighting of a language, as `tok-` classes for the style sheet. */
export function syntax(language: Language): Extension {
  return [{ assembly, intcode, intscript }[language], syntaxHighlighting(classHighlighter)];
}
