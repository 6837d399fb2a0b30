import {
  type AccountChange,
  type CatalogChange,
  type CatalogView,
  CHANGE_ROLE,
  CHANGE_USER,
  deleteRow,
  type Method,
  putRow,
  ROLES,
  type RoleRecord,
  type Table,
  USERS,
  type UserRecord,
} from "@sherd/protocol";
import type { ConfigService } from "./coordinator/config-service.ts";

type Account = UserRecord | RoleRecord;

/** Takes a role from all who hold it, so that a later role of the same name is not theirs. */
function revocations(view: CatalogView, roleId: string): CatalogChange[] {
  return [USERS, ROLES].flatMap((table: Table<Account>) =>
    [...view.rows(table)].flatMap(([id, holder]) => {
      const roles = holder.roles.filter(({ db, role }) => `${db}.${role}` !== roleId);
      // Any version that the holder has not had will do, and routers never give one this form.
      const version = `${holder.version.split("@")[0]}@${view.revision}`;
      return roles.length < holder.roles.length ? [putRow(table, id, { ...holder, roles, version })] : [];
    }),
  );
}

function serveChanges<Row extends Account>(
  service: ConfigService,
  method: Method<AccountChange<Row>, boolean>,
  table: Table<Row>,
): void {
  service.serve(method, (coordinator, { id, from, to, inherited }, deadline) =>
    coordinator.locks.hold({ exclusive: ["all users"] }, deadline, async () => {
      const { view } = coordinator;
      const version = view.get(table, id)?.version;
      if (version === to?.version) return true;
      if (version !== from || inherited.some(([role, seen]) => view.get(ROLES, role)?.version !== seen)) return false;
      if (to === undefined && table.name === ROLES.name) await coordinator.commitInParts(revocations(view, id));
      await coordinator.commit([to === undefined ? deleteRow(table, id) : putRow(table, id, to)]);
      return true;
    }),
  );
}

export function serveUsers(service: ConfigService): void {
  serveChanges(service, CHANGE_USER, USERS);
  serveChanges(service, CHANGE_ROLE, ROLES);
}
