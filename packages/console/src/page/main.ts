// Which page shows, and to whom.
import { ask, forgetToken, hasStatus, logIn, logins, messageOf } from "./api.ts";
import { watchCluster } from "./cluster/watch.ts";
import { announce, byId, named, show } from "./dom.ts";
import { openQueryBox } from "./query/query-box.ts";

const RETRY_MS = 2000;

interface ConnectionStatus {
  readonly authInfo: { readonly authenticatedUsers: readonly { readonly user: string }[] };
}

/** Absent until the router has let the reader in. */
let visit: { readonly mayMonitor: boolean } | undefined;

function showPage(): void {
  const wanted = visit?.mayMonitor && !location.hash.startsWith("#query") ? "cluster" : "query";
  byId("pages").hidden = !visit?.mayMonitor;
  for (const page of ["cluster", "query"]) {
    byId(`${page}-page`).hidden = visit === undefined || page !== wanted;
    byId(`${page}-link`).ariaCurrent = page === wanted ? "page" : null;
  }
  if (visit !== undefined && wanted === "query") openQueryBox(new URLSearchParams(location.hash.split("?")[1]));
}

async function checkMayMonitor(): Promise<boolean> {
  try {
    await ask({ serverStatus: 1 });
    return true;
  } catch (error) {
    if (hasStatus(error, 403)) return false;
    throw error;
  }
}

async function enter(): Promise<void> {
  try {
    const mayMonitor = await checkMayMonitor();
    const [login] = (await ask<ConnectionStatus>({ connectionStatus: 1 })).authInfo.authenticatedUsers;
    visit = { mayMonitor };
    announce(byId("trouble"), undefined);
    show(byId("user"), login && named(login.user));
    byId("login").hidden = true;
    byId("account").hidden = login === undefined;
    byId("no-monitor").hidden = mayMonitor;
    if (mayMonitor) watchCluster();
    showPage();
  } catch (error) {
    if (hasStatus(error, 401)) return;
    announce(byId("trouble"), `${messageOf(error)} Trying again…`);
    setTimeout(enter, RETRY_MS);
  }
}

/** Loading the page anew leaves nothing of one user's for the next. */
function leave(): void {
  forgetToken();
  location.reload();
}

logins.addEventListener("refused", () => {
  if (visit !== undefined) return leave();
  forgetToken();
  announce(byId("trouble"), undefined);
  byId("login").hidden = false;
  byId("login-user").focus();
});

byId("login").addEventListener("submit", async (event) => {
  event.preventDefault();
  const [password, button] = [byId<HTMLInputElement>("login-password"), byId<HTMLButtonElement>("log-in")];
  button.disabled = true;
  try {
    await logIn(byId<HTMLInputElement>("login-user").value, password.value);
    password.value = "";
    await enter();
  } catch (error) {
    announce(byId("login-error"), hasStatus(error, 401) ? "The user or the password is wrong." : messageOf(error));
    password.select();
  }
  button.disabled = false;
});

byId("log-out").addEventListener("click", leave);
addEventListener("hashchange", showPage);
void enter();
