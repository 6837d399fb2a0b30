type Labels = Readonly<Record<string, string | number>>;

export interface Sample {
  readonly labels: Labels;
  readonly value: number;
  /** For the parts of a histogram. */
  readonly metricName?: string;
}

/** A metric as prom-client's registries exchange it. */
export interface MetricFamily {
  readonly name: string;
  readonly help: string;
  readonly type: "counter" | "gauge" | "histogram";
  readonly aggregator: "first";
  readonly values: readonly Sample[];
}

/** A series whose value is not known is left out, which is not the same as 0. */
type Readings = number | undefined | readonly (readonly [Labels, number | undefined])[];

/** By Prometheus's convention, the name of a counter and of nothing else ends in `_total`. */
export function metric(name: string, help: string, readings: Readings): MetricFamily {
  const series = typeof readings === "object" ? readings : [[{}, readings] as const];
  const values = series.flatMap(([labels, value]) => (value === undefined ? [] : [{ labels, value }]));
  return { name, help, type: name.endsWith("_total") ? "counter" : "gauge", aggregator: "first", values };
}
