// Which page shows, and to whom.
import { watchActivity } from "./activity/watch.ts";
import { ask, forgetToken, hasStatus, logIn, logins, logOut, messageOf } from "./base/api.ts";
import { announce, byId, named, show } from "./base/dom.ts";
import { type Visitor, visitor } from "./base/visitor.ts";
import { watchCluster } from "./cluster/watch.ts";
import { openQueryBox } from "./query/query-box.ts";

const RETRY_MS = 2000;
const LOGOUT_FAILURE_KEY = "sherd.logoutFailure";
const PAGES = ["cluster", "activity", "query"];

interface ConnectionStatus {
  readonly authInfo: { readonly authenticatedUsers: readonly { readonly user: string; readonly db: string }[] };
}

/** Whose data the pages hold, once someone has been let in. */
let lastVisitor: Visitor | undefined;

function showPage(): void {
  const { current } = visitor;
  const [asked, parameters] = location.hash.slice(1).split("?");
  const home = current?.mayMonitor ? "cluster" : "query";
  const wanted = asked === "activity" || asked === "query" ? asked : home;
  byId("pages").hidden = current === undefined;
  byId("cluster-link").hidden = !current?.mayMonitor;
  announce(byId("trouble"), undefined);
  for (const page of PAGES) {
    byId(`${page}-page`).hidden = current === undefined || page !== wanted;
    byId(`${page}-link`).ariaCurrent = page === wanted ? "page" : null;
  }
  document.dispatchEvent(new Event("pageopen"));
  if (current === undefined || wanted !== "query") return;
  // A link's collection is taken once. If it stayed in the history, Back would put it under whatever is typed by then.
  if (parameters !== undefined) history.replaceState(null, "", "#query");
  openQueryBox(new URLSearchParams(parameters).get("namespace"));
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
    const [user] = (await ask<ConnectionStatus>({ connectionStatus: 1 })).authInfo.authenticatedUsers;
    const login = user && (user.db === "admin" ? user.user : `${user.db}.${user.user}`);
    // Loading the page anew leaves nothing of one user's for the next.
    if (lastVisitor !== undefined && lastVisitor.login !== login) return location.reload();
    visitor.current = lastVisitor = { login, mayMonitor };
    show(byId("user"), user && named(user.user));
    byId("login").hidden = true;
    byId("account").hidden = user === undefined;
    byId("no-monitor").hidden = mayMonitor;
    showPage();
  } catch (error) {
    if (hasStatus(error, 401)) return;
    announce(byId("trouble"), `${messageOf(error)} Trying again…`);
    setTimeout(enter, RETRY_MS);
  }
}

/** The tab forgets the token in any case. If the router could not end it, the next page says so. */
async function leave(): Promise<void> {
  visitor.current = undefined;
  showPage();
  await logOut().catch((error) => {
    if (!hasStatus(error, 401)) sessionStorage.setItem(LOGOUT_FAILURE_KEY, messageOf(error));
  });
  location.reload();
}

function showLogoutFailure(): void {
  const failure = sessionStorage.getItem(LOGOUT_FAILURE_KEY);
  sessionStorage.removeItem(LOGOUT_FAILURE_KEY);
  if (failure !== null)
    announce(byId("login-error"), `This tab is logged out, but its token could not be ended. ${failure}`);
}

logins.addEventListener("changed", enter);
logins.addEventListener("refused", () => {
  forgetToken();
  visitor.current = undefined;
  showPage();
  byId("account").hidden = true;
  byId("login").hidden = false;
  byId("login-ended").hidden = lastVisitor === undefined;
  if (lastVisitor?.login !== undefined) byId<HTMLInputElement>("login-user").value = lastVisitor.login;
  byId(lastVisitor?.login === undefined ? "login-user" : "login-password").focus();
});

byId("login").addEventListener("submit", async (event) => {
  event.preventDefault();
  const [password, button] = [byId<HTMLInputElement>("login-password"), byId<HTMLButtonElement>("log-in")];
  button.disabled = true;
  try {
    await logIn(byId<HTMLInputElement>("login-user").value, password.value);
    password.value = "";
    announce(byId("login-error"), undefined);
    await enter();
  } catch (error) {
    announce(byId("login-error"), hasStatus(error, 401) ? "The user or the password is wrong." : messageOf(error));
    password.select();
  }
  button.disabled = false;
});

byId("log-out").addEventListener("click", leave);
addEventListener("hashchange", showPage);
showLogoutFailure();
watchCluster();
watchActivity();
void enter();
