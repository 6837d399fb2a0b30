import { CHANGE_USER, deleteRow, putRow, USERS } from "@sherd/protocol";
import type { ConfigService } from "./coordinator/config-service.ts";

export function serveUsers(service: ConfigService): void {
  service.serve(CHANGE_USER, (coordinator, { id, from, to }, deadline) =>
    coordinator.locks.hold({ exclusive: ["all users"] }, deadline, async () => {
      const version = coordinator.view.get(USERS, id)?.version;
      if (version === to?.version) return true;
      if (version !== from) return false;
      await coordinator.commit([to === undefined ? deleteRow(USERS, id) : putRow(USERS, id, to)]);
      return true;
    }),
  );
}
