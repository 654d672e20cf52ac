// Draws time and memory against size, on a logarithmic scale.
import type { Run } from "./measure.js";

export const TOOLS = ["Spin", "explore", "bmc", "prove"] as const;
export type Size = Record<"proposers" | "acceptors", number>;

export interface Series {
  varying: keyof Size;
  fixed: string;
  rows: (Size & Partial<Record<(typeof TOOLS)[number], Run>>)[];
}

interface Quantity {
  field: "seconds" | "megabytes";
  ticks: number[];
}

const COLORS = { Spin: "#666666", explore: "#009e73", bmc: "#e69f00", prove: "#0072b2" };
const [WIDTH, HEIGHT, LEFT, TOP] = [330, 190, 60, 60];

const QUANTITIES: Quantity[] = [
  { field: "seconds", ticks: [0.01, 0.1, 1, 10, 100] },
  { field: "megabytes", ticks: [10, 100, 1000, 10000] },
];

function panel({ varying, fixed, rows }: Series, { field, ticks }: Quantity): string {
  const sizes = rows.map((row) => row[varying]);
  const x = (size: number): number => Math.round((WIDTH * (size - sizes[0])) / (Math.max(...sizes) - sizes[0]));
  const y = (value: number): number =>
    Math.round(HEIGHT * (1 - Math.log(Math.max(value, ticks[0]) / ticks[0]) / Math.log(Math.max(...ticks) / ticks[0])));
  const lines = TOOLS.map((tool) => {
    const color = COLORS[tool];
    const points = rows.flatMap(({ [tool]: run, [varying]: size }) =>
      run ? [{ at: [x(size), y(run[field])], ...run }] : [],
    );
    const dots = points.map(
      ({ at, timedOut }) => `<circle cx="${at[0]}" cy="${at[1]}" r="3.5" fill="${timedOut ? "#fff" : color}"/>`,
    );
    return `<g stroke="${color}" stroke-width="1.5"><polyline fill="none" points="${points.map(({ at }) => at).join(" ")}"/>${dots.join("")}</g>`;
  });
  return [
    `<text y="-12" font-weight="bold">${field}, with ${fixed}</text>`,
    ...ticks.map(
      (tick) =>
        `<path d="M0 ${y(tick)}h${WIDTH}" stroke="#ddd"/><text x="-8" y="${y(tick) + 4}" text-anchor="end">${tick}</text>`,
    ),
    ...sizes.map((size) => `<text x="${x(size)}" y="${HEIGHT + 16}" text-anchor="middle">${size}</text>`),
    `<text x="${WIDTH / 2}" y="${HEIGHT + 32}" text-anchor="middle">${varying}</text>`,
    ...lines,
  ].join("\n");
}

export function plot(series: Series[]): string {
  const panels = QUANTITIES.flatMap((quantity, row) =>
    series.map(
      (each, column) =>
        `<g transform="translate(${LEFT + column * (WIDTH + 80)} ${TOP + row * (HEIGHT + 75)})">${panel(each, quantity)}</g>`,
    ),
  );
  const legend = Object.entries(COLORS).map(
    ([tool, color], at) => `<text x="${LEFT + 80 * at}" y="20" fill="${color}" font-weight="bold">● ${tool}</text>`,
  );
  return `<svg xmlns="http://www.w3.org/2000/svg" width="830" height="570" font-family="sans-serif" font-size="12">
<title>Time and memory on Paxos as it grows; made by npm run bench</title><rect width="100%" height="100%" fill="#fff"/>
${legend.join("")}<text x="${LEFT + 340}" y="20">○ stopped at the time limit</text>
${panels.join("\n")}
</svg>
`;
}
