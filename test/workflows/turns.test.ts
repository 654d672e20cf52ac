import { afterEach, expect, test, vi } from "vitest";
import { Turns } from "../../src/workflows/processes/turns.js";

afterEach(() => vi.useRealTimers());

/** A worker that only notes whether it is paused. */
function worker() {
  const fake = { isPaused: false };
  fake.kill = (signal) => {
    fake.isPaused = signal === "SIGSTOP";
  };
  return fake;
}

test.each([
  ["its urgency has run out", () => vi.advanceTimersByTime(4100)],
  ["it has ended", (turns, urgent) => turns.leave(urgent)],
])("a search on both cores is paused for an urgent job until %s", async (_, end) => {
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval", "performance"] });
  const turns = new Turns(2, false);
  const [search, side, urgent, late] = [worker(), worker(), worker(), worker()];
  const paused = () => [search, side, urgent, late].map(({ isPaused }) => isPaused);
  turns.join(search, 2, "normal");
  turns.join(side, 1, "normal");
  vi.advanceTimersByTime(500);
  expect(paused()).toEqual([false, false, false, false]);
  turns.join(urgent, 1, "urgent");
  vi.advanceTimersByTime(2000);
  turns.join(late, 1, "low");
  vi.advanceTimersByTime(100);
  expect(paused()).toEqual([true, false, false, true]);
  end(turns, urgent);
  expect(paused()).toEqual([false, false, false, false]);
  await turns.close();
});
