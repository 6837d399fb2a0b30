import { Code, Doc, field, SherdError, toSherdError } from "@sherd/document";
import { RELOAD_SECRETS } from "@sherd/protocol";
import { isAddress } from "@sherd/transport";
import { type Command, defineCommand } from "../../execution/operations/command.ts";
import type { Operation } from "../../execution/operations/operation.ts";

const RELOAD_TIMEOUT_MS = 10_000;

/** Members have no port for clients, so the router that is asked passes the command on to all of them. */
async function rotateCertificates({ router, args, deadline }: Operation<{ message?: string }>): Promise<Doc> {
  router.log.info({ message: args.message }, "rotating certificates");
  await router.catalog.refresh();
  const failures: string[] = [];
  const attempt = (address: string, reload: () => unknown): Promise<unknown> =>
    Promise.resolve()
      .then(reload)
      .catch((error) => failures.push(`${address} (${toSherdError(error).message})`));
  const soon = Math.min(deadline, router.clock.now() + RELOAD_TIMEOUT_MS);
  const sets = [router.config, ...router.shards.all()];
  const members = sets
    .flatMap((set) => (set.primaryStatus?.members ?? set.members).map(({ address }) => address))
    .filter(isAddress);
  await Promise.all(
    members.map((to) => attempt(to, () => router.options.network.call(to, RELOAD_SECRETS, null, soon))),
  );
  await attempt(router.address, () => router.options.reloadSecrets?.());
  if (failures.length === 0) return Doc.of({ reloaded: [...members, router.address] });
  throw new SherdError(Code.OperationFailed, `All nodes have read their files again but these: ${failures.join(", ")}`);
}

export const ROTATE_CERTIFICATES: Command = defineCommand({
  name: "rotateCertificates",
  access: "rotateCertificates",
  adminOnly: true,
  fields: { message: field.string },
  run: rotateCertificates,
});
