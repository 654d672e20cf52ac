/** Drives raft.js from vitest, with no process in between. */
import { check, drive } from "quorate";
import { expect, test } from "vitest";
import { createAdapter } from "./adapter.js";
import { BUGS } from "./bugs.js";

const parameters = { terms: 20, entries: 20, reboots: 3 };

test("the nodes conform, and use every rule of the model", async () => {
  const result = await drive("raft-shipped", createAdapter(), { parameters });
  expect(result.verdict, result.explanation).toBe("conforms");
  expect(result.unexercised).toEqual([]);
});

test.each(Object.keys(BUGS))("%s is found, and its schedule tells it from the fix", async (bug) => {
  const { verdict, schedule } = await drive("raft-shipped", createAdapter(BUGS[bug]), { parameters });
  expect(verdict).toBe("diverges");
  expect(schedule.requests.length).toBeLessThan(30);
  expect((await drive("raft-shipped", createAdapter(BUGS[bug]), { schedule })).verdict).toBe("diverges");
  expect((await drive("raft-shipped", createAdapter(), { schedule })).verdict).toBe("conforms");
});

test("the nodes survive Figure 8, and those with its bug do not", async () => {
  const follow = await check("bugs/raft-shipped-old-term-commit");
  const correct = await drive("raft-shipped", createAdapter(), { follow });
  expect(correct.verdict).toBe("conforms");
  expect(correct.followed.departure.reason).toMatch(/commit = 0, but the trace has 1/);
  const buggy = await drive("raft-shipped", createAdapter(BUGS["old-term-commit"]), { follow });
  expect(buggy.followed.reproduced).toBe(true);
});
