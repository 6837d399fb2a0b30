import { INDEX_BUILDS } from "./index-builds.ts";
import { KEYED } from "./load/keyed.ts";
import { TRANSFERS } from "./load/transfers.ts";
import { YCSB } from "./load/ycsb.ts";
import { SEARCH } from "./search.ts";
import { SERIES } from "./series.ts";
import { SHOP } from "./shop/suite.ts";
import type { Suite } from "./suite.ts";

/** `--suites` chooses among these. The first runs by default. */
export const SUITES: Readonly<Record<string, Suite>> = {
  shop: SHOP,
  keyed: KEYED,
  ycsb: YCSB,
  transfers: TRANSFERS,
  series: SERIES,
  search: SEARCH,
  builds: INDEX_BUILDS,
};
