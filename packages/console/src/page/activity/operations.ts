// The commands that run through this router, and stopping one.
import { ask, messageOf } from "../base/api.ts";
import { announce, byId, type Child, h, named, show, table } from "../base/dom.ts";
import { counted, formatMs } from "../base/format.ts";
import { visitor } from "../base/visitor.ts";

const MAX_LISTED = 50;
const MAX_COMMAND_LENGTH = 300;
/** The command's name and collection are shown apart, and drivers add the rest to every command. */
const ROUTINE_FIELDS = ["lsid", "txnNumber", "$clusterTime", "$db", "$readPreference"];

/** An entry of `currentOp`. */
interface RunningOperation {
  readonly host: string;
  readonly opid: number;
  readonly ns: string;
  readonly command: Readonly<Record<string, unknown>>;
  readonly microsecs_running: number;
  readonly client: string;
  readonly appName?: string;
  readonly effectiveUsers?: readonly { readonly user: string }[];
}

const [section, dialog] = [byId("operations"), byId<HTMLDialogElement>("stop-dialog")];
let listed: readonly RunningOperation[] = [];
/** The list changes under the pointer, so nothing is stopped before the dialog has named it. */
let chosen: RunningOperation | undefined;

export async function listOperations(filter: object): Promise<RunningOperation[]> {
  const command = { currentOp: 1, $ownOps: !visitor.current?.mayMonitor, ...filter };
  return (await ask<{ inprog: RunningOperation[] }>(command)).inprog;
}

function describe({ ns, command }: RunningOperation): Child {
  const [[name], ...fields] = Object.entries(command);
  const text = JSON.stringify(Object.fromEntries(fields.filter(([field]) => !ROUTINE_FIELDS.includes(field))));
  const shown = text.length > MAX_COMMAND_LENGTH ? `${text.slice(0, MAX_COMMAND_LENGTH)}…` : text;
  return [h("p", {}, h("strong", {}, name), " ", named(ns)), h("code", {}, named(shown))];
}

function caller({ effectiveUsers, appName, client }: RunningOperation): Child {
  const names = [effectiveUsers?.[0].user, appName].filter((name) => name !== undefined);
  return [
    h(
      "p",
      {},
      names.map((name, at) => [at > 0 && " · ", named(name)]),
    ),
    h("p", { class: "quiet" }, client),
  ];
}

export function showOperations(operations: readonly RunningOperation[]): void {
  listed = operations.toSorted((a, b) => b.microsecs_running - a.microsecs_running).slice(0, MAX_LISTED);
  const rows = listed.map((operation, at) => [
    describe(operation),
    caller(operation),
    formatMs(operation.microsecs_running / 1000),
    h("button", { type: "button", "data-at": at }, "Stop"),
  ]);
  const whose = visitor.current?.mayMonitor ? "" : " of yours";
  const unlisted = operations.length - listed.length;
  show(
    section,
    rows.length > 0
      ? table(["Operation", "From", "Running for", ""], rows)
      : h("p", { class: "quiet" }, `Nothing${whose} is running through this router.`),
    unlisted > 0 && h("p", { class: "quiet" }, `And ${counted(unlisted, "shorter operation")}.`),
  );
}

/** Each router numbers its own operations, so it makes sure that this is still the router that runs it. */
async function stop({ opid, host }: RunningOperation): Promise<string> {
  if ((await listOperations({ opid, host })).length === 0) return "That operation has ended already.";
  await ask({ killOp: 1, op: opid });
  return "The operation has been told to stop. If it is waiting for a shard to have a primary, that can take 30 s.";
}

section.addEventListener("click", ({ target }) => {
  const at = (target as Element).closest("button")?.dataset.at;
  if (at === undefined) return;
  chosen = listed[Number(at)];
  show(byId("stop-subject"), describe(chosen), caller(chosen));
  announce(byId("stopped"), undefined);
  dialog.showModal();
});
byId("keep-running").addEventListener("click", () => dialog.close());
byId("stop-it").addEventListener("click", async () => {
  dialog.close();
  const [tone, message] = await stop(chosen as RunningOperation).then(
    (outcome) => ["notice", outcome],
    (error) => ["notice bad", messageOf(error)],
  );
  byId("stopped").className = tone;
  announce(byId("stopped"), message);
});
// A dialog that is open on a hidden page would block the page that shows.
document.addEventListener("pageopen", () => dialog.close());
