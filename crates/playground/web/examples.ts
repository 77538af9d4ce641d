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

/** A project, with an input to suggest and a word on what its inputs and outputs mean. */
export interface Example {
  title: string;
  project: Project;
  input: string;
  about: string;
}

function example(
  title: string,
  [text, language, format]: [string, Language, Format],
  input = "",
  about = "",
): Example {
  return { title, project: { text, language, format, cells: "exact" }, input, about };
}

/** A newcomer gets the first. */
export const EXAMPLES: [Example, ...Example[]] = [
  example("Primes", [primes, "assembly", "numbers"]),
  example("Snake", [snake, "assembly", "screen"]),
  example("Hello, world", [hello, "assembly", "text"]),
  example("Factorial", [factorial, "assembly", "numbers"], "100", "Send n, and it prints n!."),
  example(
    "Fibonacci, by recursion",
    [calls, "assembly", "numbers"],
    "30",
    "Send n, and it prints the nth Fibonacci number.",
  ),
  example(
    "Where to meet, with macros",
    [meeting, "assembly", "text"],
    "Ann 12, Bo -3, Cy 40, Di 7, Ed 8",
    "Send a line with the places of some people along a road. It finds where they meet with the least walking.",
  ),
  example(
    "Day 9 test, as cells",
    [day9, "intcode", "numbers"],
    "2",
    "Send 1 to test the machine: it prints the keycode 3148594407, or else the address and the first cell " +
      "of the instruction that failed. Send 2 to count the 12870 shortest paths across a grid of 8 by 8 blocks.",
  ),
  example(
    "Collatz, in IntScript",
    [collatz, "intscript", "numbers"],
    "10000",
    "Send n, and it prints the steps that the Collatz sequences from 1 to n take in all.",
  ),
  example("Hello, as one integer", [helloScript, "intscript", "text"]),
];
