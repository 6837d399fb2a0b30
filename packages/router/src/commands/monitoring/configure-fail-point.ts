import { Code, Doc, describe, FieldParser, field, missingField, SherdError, type Value } from "@sherd/document";
import { defineCommand } from "../../execution/operations/command.ts";
import { FAULT, type Mode } from "../../execution/operations/test-faults.ts";

const ALWAYS = Number.POSITIVE_INFINITY;
const COUNTED = new FieldParser({ times: field.count(0), skip: field.count(0) }, { unknown: Code.BadValue });

function parseMode(mode: Value, label: string): Mode {
  if (mode === "off" || mode === "alwaysOn") return { skip: 0, times: mode === "off" ? 0 : ALWAYS };
  if (!(mode instanceof Doc) || mode.isEmpty)
    throw new SherdError(Code.BadValue, `${label} must be "alwaysOn", "off", {times} or {skip}`);
  const { skip = 0, times = ALWAYS } = COUNTED.parse(mode, label);
  return { skip, times };
}

/** A router has it only under `--enable-test-commands`. */
export const CONFIGURE_FAIL_POINT = defineCommand({
  name: "configureFailPoint",
  access: "configureFailPoint",
  adminOnly: true,
  audited: true,
  stable: true,
  fields: {
    configureFailPoint: field.string.required(),
    mode: field.value.required(Code.IllegalOperation).map(parseMode),
    data: FAULT,
  },
  run({ router: { failCommand, failGetMore }, args: { configureFailPoint: name, mode, data } }) {
    const point = [failCommand, failGetMore].find((each) => each.name === name);
    if (point === undefined)
      throw new SherdError(
        Code.FailPointSetFailed,
        `fail point ${describe(name)} not found; Sherd has ${failCommand.name} and ${failGetMore.name}`,
      );
    if (mode.times > 0 && point === failCommand && data?.failCommands === undefined)
      missingField("configureFailPoint.data.failCommands");
    if (mode.times > 0 && data?.blockConnection && data.blockTimeMS === undefined)
      missingField("configureFailPoint.data.blockTimeMS");
    if (point === failGetMore && (data?.blockConnection || data?.writeConcernError))
      throw new SherdError(Code.InvalidOptions, `${name} takes neither blockConnection nor writeConcernError`);
    point.set(
      mode,
      point === failGetMore ? { ...data, errorCode: data?.errorCode ?? Code.InternalError } : (data ?? {}),
    );
    return Doc.of({ count: point.count });
  },
});
