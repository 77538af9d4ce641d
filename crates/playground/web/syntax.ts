// Colours for the three languages. Only the library decides what a text means.

import { StreamLanguage, type StringStream, syntaxHighlighting } from "@codemirror/language";
import type { Extension } from "@codemirror/state";
import { classHighlighter } from "@lezer/highlight";
import type { Language } from "./protocol";

const NAME = /^[\p{L}_][\p{XID_Continue}]*/u;

/** A name in assembly, which may be local, as `.loop` and `sort.loop` are. */
const SYMBOL = /^\.?[\p{L}_]\p{XID_Continue}*(\.[\p{L}_]\p{XID_Continue}*)*/u;
/** What follows the name of a constant. */
const DEFINITION = /^(\s*=|\s+equ\s+[^\s,;])/i;

const assembly = StreamLanguage.define<{ mnemonic: string }>({
  languageData: { commentTokens: { line: ";" } },
  startState: () => ({ mnemonic: "" }),
  token(stream, line) {
    if (stream.sol()) line.mnemonic = "";
    if (stream.match(/^;.*/)) return "comment";
    if (stream.match(/^"(\\.|[^"])*"?|^'(\\.|[^'])*'?/)) return "string";
    if (stream.match(/^\d\w*/)) return "number";
    if (stream.match(/^[#@]/)) return "meta";
    if (line.mnemonic === "INCLUDE" && stream.match(/^<[^>;]*>?/)) return "string";
    if (!line.mnemonic && stream.eat("=")) {
      line.mnemonic = "=";
      return "keyword";
    }
    if (!stream.match(SYMBOL)) return plain(stream);
    if (stream.match(/^\s*:/, false)) return "labelName";
    if (line.mnemonic === "MACRO") return "labelName";
    if (line.mnemonic) return ["rb", "ip", "_"].includes(stream.current()) ? "meta" : null;
    if (stream.match(DEFINITION, false)) return "labelName";
    line.mnemonic = stream.current().toUpperCase();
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
