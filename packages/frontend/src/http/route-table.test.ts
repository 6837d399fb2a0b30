import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { ROUTES } from "./route-table.ts";

const { paths, components } = JSON.parse(
  readFileSync(new URL("../../../../docs/openapi.json", import.meta.url), "utf8"),
);
const resolved = (parameter) => (parameter.$ref ? components.parameters[parameter.$ref.split("/").at(-1)] : parameter);

test("openapi.json has the routes of the table, with their parameters", () => {
  const described = Object.entries(paths).flatMap(([path, { parameters: segments = [], ...methods }]) =>
    Object.entries(methods).map(([method, { parameters = [] }]) => [
      `${method.toUpperCase()} ${path}`,
      [...segments, ...parameters]
        .map(resolved)
        .map((each) => `${each.in} ${each.name}`)
        .sort(),
    ]),
  );
  const served = ROUTES.map(({ method, path, parameters = [], headers = [] }) => {
    const segments = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => `path ${name}`);
    return [
      `${method} ${path}`,
      [...segments, ...parameters.map((name) => `query ${name}`), ...headers.map((name) => `header ${name}`)].sort(),
    ];
  });
  expect(Object.fromEntries(described)).toEqual(Object.fromEntries(served));
});

test("a route that openapi.json calls open needs no login", () => {
  const open = ROUTES.filter(({ method, path }) => paths[path][method.toLowerCase()].security?.length === 0);
  expect(open.map(({ path, access }) => [path, access])).toEqual([
    ["/health", "public"],
    ["/", "public"],
  ]);
});
