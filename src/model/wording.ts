/** Numbers and lists in sentences. */

/** `toLocaleString` would do, but loading its locale data takes longer than a small check. */
export const grouped = (amount: number): string => String(amount).replace(/\B(?=(\d{3})+$)/g, ",");

export const plural = (amount: number, noun: string): string => `${grouped(amount)} ${noun}${amount === 1 ? "" : "s"}`;

/** "a, b and c" */
export const listed = (items: readonly string[], word = "and"): string =>
  items.length > 1 ? `${items.slice(0, -1).join(", ")} ${word} ${items.at(-1)}` : (items[0] ?? "");
