export type Row = (string | number)[];

export const markdownTable = ([header, ...rows]: Row[]): string =>
  [header, header.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n");
