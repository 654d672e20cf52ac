/** Unsafe protocols without messages, which the control graph would call safe if it left out a little more. */

/** `isOn` is a control, and `x` and `y` are data. Only a step of round 2 followed by one of round 1 leads to `ending`. */
const highThenLow = (high, low, ending) => `protocol NearMiss
  var isOn: bool = false
  var x: 0..2 = 0
  var y: 0..2 = 0
  role High { var term: 0..2 = 0  action go when term == 0 { term := 2  ${high} }  action look when isOn and term == 0 { } }
  role Low { var term: 0..2 = 0  action go when term == 0 { term := 1  ${low} } }
  invariant p: not (High.term == 2 and Low.term == 1 and ${ending})`;

/** One process runs the blocks in turn. `phase` and `isOn` are controls, and the rest is data. */
const inTurn = (blocks, ending) => `protocol NearMiss
  var x: 0..2 = 0
  var y: 0..2 = 0
  var cells: map 0..2 to 0..2 = 0
  var items: list[1] of bool = []
  var isOn: bool = false
  var phase: 0..${blocks.length} = 0
  role A {
    ${blocks.map((block, at) => `action step${at} when phase == ${at} { ${block}  phase := ${at + 1} }`).join("\n")}
  }
  invariant p: not (phase == ${blocks.length} and ${ending})`;

const EITHER = "choose b: bool  isOn := b";

export const SHARED_NEAR_MISSES = {
  "a read of what a later round wrote": highThenLow("x := 1", "y := x", "y == 1"),
  "a write of what a later round read": highThenLow("y := x", "x := 1", "y == 0"),
  "a write over that of a later round": highThenLow("x := 1", "x := 2", "x == 2"),
  "a step that a later round enables": highThenLow("isOn := true", "require isOn", "true"),
  "a branch on a control that a later round set": highThenLow("isOn := true", "if isOn { x := 1 }", "x == 1"),
  "a control that a later round branched on": highThenLow("if not isOn { x := 1 }", "isOn := true", "x == 1"),
  "a control that two rounds set": highThenLow("isOn := true", "isOn := false", "not isOn"),
  "a range that only a later round lets a step leave": highThenLow("x := 2", "y := x + 1", "false"),
  "steps that commute, and each lower the round after the other": `protocol NearMiss
    role A { var term: 1..2 = 1  var one: bool = false  var two: bool = false
      action first when not one { one := true  term := 3 - term }
      action second when not two { two := true  term := 3 - term } }
    invariant p: not (A.one and A.two)`,
  "a cell that only a property reads": inTurn(["x := 1", ""], "x == 1"),
  "a cell that is copied to a live one": inTurn(["x := 1", "y := x"], "y == 1"),
  "a cell that only a guard reads": inTurn(["items := [true]", "require length(items) == 1"], "true"),
  "a cell that only a range check reads": inTurn(["x := 2", "y := x + 1"], "false"),
  "a cell that only decides a control": inTurn(
    ["items := [true]", "if length(items) == 1 { isOn := true }", "require isOn"],
    "true",
  ),
  "a cell that one branch overwrites": inTurn(["x := 1", "if length(items) == 1 { x := 0 }"], "x == 1"),
  "a cell that an unknown key may overwrite": inTurn(["cells[1] := 1  x := 2", "cells[x] := 0"], "cells[1] == 1"),
  "a cell that an unknown key may read": inTurn(["cells[2] := 1  x := 2", "y := cells[x]"], "y == 1"),
  "a loop whose turns feed one another": inTurn(["x := 1", "for i: 1..2 { cells[0] := y  y := x }"], "cells[0] == 1"),
  "a cell that only decides which turns of a loop choose": inTurn(
    ["items := [true]", "for i: 1..2 where i == 2 or items != [] { choose n: 0..1  cells[i] := n }"],
    "cells[2] == 1",
  ),
  "a control that matters two steps later": inTurn([EITHER, "", "", "require isOn"], "true"),
  "a control that only reaches the data": inTurn([EITHER, "if isOn { x := 1 }  isOn := false"], "x == 1"),
};
