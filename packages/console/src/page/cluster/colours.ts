import { h, named } from "../base/dom.ts";

const PALETTE = ["#2f7fc1", "#dd7a3c", "#2a9d84", "#8f6bc7", "#c9a227", "#cf5c8e", "#58aec9", "#7f9a3c"];
/** Steps of this many degrees keep any number of hues far apart. */
const GOLDEN_ANGLE = 137.5;

export type Colours = (shard: string) => string;

export function coloursOf(shards: readonly { readonly name: string }[]): Colours {
  const colours = new Map(shards.map(({ name }, at) => [name, PALETTE[at] ?? `hsl(${at * GOLDEN_ANGLE} 48% 52%)`]));
  return (shard) => colours.get(shard) ?? "gray";
}

export function swatch(colour: string): HTMLElement {
  return h("i", { class: "swatch", style: `background: ${colour}` });
}

export function shardLabel(shard: string, colours: Colours): HTMLElement {
  return h("span", { class: "shard" }, swatch(colours(shard)), named(shard));
}
