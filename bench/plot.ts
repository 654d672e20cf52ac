// Draws time and memory against size, on a logarithmic scale.
const COLORS = { Spin: "#666666", explore: "#009e73", bmc: "#e69f00", prove: "#0072b2" };
const [WIDTH, HEIGHT, LEFT, TOP] = [330, 190, 60, 60];

const QUANTITIES = [
  { field: "seconds", title: "seconds", ticks: [0.01, 0.1, 1, 10, 100] },
  { field: "megabytes", title: "megabytes", ticks: [10, 100, 1000, 10000] },
];

function panel({ varying, fixed, rows }, { field, title, ticks }) {
  const sizes = rows.map((row) => row[varying]);
  const x = (size) => Math.round((WIDTH * (size - sizes[0])) / (sizes.at(-1) - sizes[0]));
  const y = (value) =>
    Math.round(HEIGHT * (1 - Math.log(Math.max(value, ticks[0]) / ticks[0]) / Math.log(ticks.at(-1) / ticks[0])));
  const lines = Object.entries(COLORS).map(([tool, color]) => {
    const points = rows
      .filter((row) => row[tool])
      .map((row) => ({ at: [x(row[varying]), y(row[tool][field])], ...row[tool] }));
    const dots = points.map(
      ({ at, timedOut }) => `<circle cx="${at[0]}" cy="${at[1]}" r="3.5" fill="${timedOut ? "#fff" : color}"/>`,
    );
    return `<g stroke="${color}" stroke-width="1.5"><polyline fill="none" points="${points.map(({ at }) => at).join(" ")}"/>${dots.join("")}</g>`;
  });
  return [
    `<text y="-12" font-weight="bold">${title}, with ${fixed}</text>`,
    ...ticks.map(
      (tick) =>
        `<path d="M0 ${y(tick)}h${WIDTH}" stroke="#ddd"/><text x="-8" y="${y(tick) + 4}" text-anchor="end">${tick}</text>`,
    ),
    ...sizes.map((size) => `<text x="${x(size)}" y="${HEIGHT + 16}" text-anchor="middle">${size}</text>`),
    `<text x="${WIDTH / 2}" y="${HEIGHT + 32}" text-anchor="middle">${varying}</text>`,
    ...lines,
  ].join("\n");
}

export function plot(series) {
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
