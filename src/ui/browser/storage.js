// Keeps this tab's walk, and those that Undo leads back to, over a reload.
import { element, say } from "./panels.js";

const FORMAT_VERSION = 1;
const MOST_EARLIER = 200;

const { model, parameters } = element("walk").dataset;
const key = `walk ${model} ${parameters}`;
/** Up to release 0.3.0, a bare walk was stored under its protocol's name. */
const unversionedKey = `${document.title} ${parameters}`;

export const emptyWalk = { parameters: JSON.parse(parameters), trace: [], cursor: 0 };

/** What could not be read may be a later release's, and is not written over. */
let isUnreadable = false;

export function restore() {
  try {
    const stored = JSON.parse(sessionStorage.getItem(key));
    if (!stored) return { walk: JSON.parse(sessionStorage.getItem(unversionedKey)) ?? emptyWalk, earlier: [] };
    if (stored.formatVersion !== FORMAT_VERSION)
      throw new Error(`it has format version ${stored.formatVersion}, and this Quorate reads ${FORMAT_VERSION}`);
    return { walk: stored.walk, earlier: [...stored.earlier] };
  } catch (error) {
    isUnreadable = true;
    say(
      "storage",
      `This tab's stored walk cannot be read: ${error.message}. It is left as it is, so use a new tab to keep a walk over a reload.`,
    );
    return { walk: emptyWalk, earlier: [] };
  }
}

/** Where room is short, the oldest walks go first. */
export function store(walk, earlier) {
  if (isUnreadable) return;
  const kept = earlier.slice(-MOST_EARLIER);
  try {
    sessionStorage.setItem(key, JSON.stringify({ formatVersion: FORMAT_VERSION, walk, earlier: kept }));
    say("storage", "");
  } catch {
    if (kept.length > 0) store(walk, kept.slice(Math.ceil(kept.length / 2)));
    else say("storage", "The browser has no room for this walk. Save it before you reload.");
  }
}
