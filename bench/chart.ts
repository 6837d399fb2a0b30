const [WIDTH, LEFT, RIGHT, TOP, ROW] = [640, 80, 60, 56, 30];

/** An SVG with a bar for each workload's ratio, and a line at 1. */
export function drawRatios(ratios: readonly (readonly [string, number])[]): string {
  const bottom = TOP + ratios.length * ROW;
  const perUnit = (WIDTH - LEFT - RIGHT) / Math.max(1, ...ratios.map(([, ratio]) => ratio));
  const xOf = (ratio: number): number => Math.round(LEFT + ratio * perUnit);
  const bars = ratios.flatMap(([name, ratio], row) => {
    const y = TOP + row * ROW;
    return [
      `<text x="${LEFT - 10}" y="${y + 16}" text-anchor="end">${name}</text>`,
      `<rect x="${LEFT}" y="${y}" width="${xOf(ratio) - LEFT}" height="22" fill="#2f7fc1"/>`,
      `<text x="${Math.max(xOf(ratio), xOf(1)) + 8}" y="${y + 16}">${ratio.toFixed(2)}×</text>`,
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${bottom + 32}" font-family="sans-serif" font-size="14">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    `<text x="${LEFT}" y="30" font-weight="bold">Sherd's throughput as a multiple of PostgreSQL's</text>`,
    ...bars,
    `<path d="M${xOf(1)} ${TOP - 8}V${bottom + 2}" stroke="#222" stroke-dasharray="4 3"/>`,
    `<text x="${xOf(1)}" y="${bottom + 20}" text-anchor="middle">PostgreSQL</text>`,
    "</svg>\n",
  ].join("\n");
}
