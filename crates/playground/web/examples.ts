// The programs of `examples/`, with what each is best run with.

import calls from "../../../examples/calls.ints";
import collatz from "../../../examples/collatz.is";
import day9 from "../../../examples/day9.ic";
import factorial from "../../../examples/factorial.ints";
import hello from "../../../examples/hello.ints";
import helloScript from "../../../examples/hello.is";
import meeting from "../../../examples/meeting.ints";
import primes from "../../../examples/primes.ints";
import snake from "../../../examples/snake.ints";
import type { Project } from "./project";
import type { Format, Language } from "./protocol";

/** A project, and an input to suggest for it. */
export interface Example extends Project {
  title: string;
  input: string;
}

function example(title: string, text: string, language: Language, format: Format, input = ""): Example {
  return { title, text, language, format, input, cells: "exact" };
}

/** A newcomer gets the first. */
export const EXAMPLES: [Example, ...Example[]] = [
  example("Primes", primes, "assembly", "numbers"),
  example("Snake", snake, "assembly", "screen"),
  example("Hello, world", hello, "assembly", "text"),
  example("Factorial", factorial, "assembly", "numbers", "100"),
  example("Fibonacci, by recursion", calls, "assembly", "numbers", "30"),
  example("Where to meet, with macros", meeting, "assembly", "text", "Ann 12, Bo -3, Cy 40, Di 7, Ed 8"),
  example("Day 9 test, as cells", day9, "intcode", "numbers", "2"),
  example("Collatz, in IntScript", collatz, "intscript", "numbers", "10000"),
  example("Hello, as one integer", helloScript, "intscript", "text"),
];
