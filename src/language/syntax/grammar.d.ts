/** Types for the parser that the build generates from grammar.peggy. */
import type { SourceFile } from "../../model/protocol.js";
import type { Declaration, FileSyntax, Term } from "./tree.js";

export interface ParseFailure extends Error {
  /** Null when the grammar itself worded the error. */
  expected: { type: string; text?: string; description?: string }[] | null;
  location: { start: { offset: number }; end: { offset: number } };
}

export interface StartRules {
  File: FileSyntax;
  Declarations: Declaration[];
  Members: Declaration[];
  Query: Term;
}

export function parse<Rule extends keyof StartRules>(
  text: string,
  options: { file: SourceFile; nesting: number; version: number; startRule: Rule; peg$currPos: number },
): StartRules[Rule];
