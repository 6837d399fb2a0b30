import { USERS } from "@sherd/protocol";
import { SetUnavailableError } from "@sherd/transport";
import { CONFIGURE_FAIL_POINT } from "./commands/monitoring/configure-fail-point.ts";
import { REPORTS } from "./commands/reports.ts";
import { COMMAND_TABLE } from "./commands/table.ts";
import { ensureFirstUser } from "./commands/users/user-records.ts";
import { startChores } from "./execution/global-indexes/chores.ts";
import { Router, type RouterOptions } from "./execution/operations/router.ts";

export interface OpenRouterOptions extends RouterOptions {
  /** Made with the role `root` if `auth` is on and the cluster has no user. */
  readonly firstUser?: { readonly name: string; readonly password: string };
}

/** A router may start before its config service does. */
async function loadCatalog({ catalog, log, options }: Router): Promise<void> {
  for (;;) {
    try {
      await catalog.open();
      await catalog.refresh();
      return;
    } catch (error) {
      if (!(error instanceof SetUnavailableError)) throw error;
      log.warn({ config: options.config }, "still waiting for a member of the config service");
    }
  }
}

/** A router that has loaded the catalog and can run commands. It has no sockets for clients: those are the frontend's. */
export async function openRouter(options: OpenRouterOptions): Promise<Router> {
  const commands = new Map(COMMAND_TABLE);
  if (!options.enableTestCommands) commands.delete(CONFIGURE_FAIL_POINT.name);
  const router = new Router(options, { commands, reports: REPORTS });
  try {
    await loadCatalog(router);
    if (options.auth) await ensureFirstUser(router, options.firstUser);
    else if (router.catalog.view.rows(USERS).size > 0)
      router.log.warn({}, "the cluster has users, but this router runs without --auth and lets anyone in");
    await Promise.all(router.shards.all().map((shard) => shard.askAll(router.clock.now() + 200)));
    startChores(router);
    return router;
  } catch (error) {
    router.close();
    throw error;
  }
}
