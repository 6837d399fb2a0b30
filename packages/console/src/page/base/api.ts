// Commands over the router's HTTP API. The token lasts as long as the tab; the password is not kept.
const TOKEN_KEY = "sherd.token";
const TOKEN_SECONDS = 8 * 3600;
const ASK_TIMEOUT_MS = 15_000;
/** Marks the commands that the console sends by itself, which it leaves out of the running operations. */
export const OWN_COMMENT = "sherd console";

/** The status is 0 if no reply came. */
class ApiError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export function hasStatus(error: unknown, status: number): boolean {
  return error instanceof ApiError && error.status === status;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Hears `refused` when the router wants a login, and `changed` when the user may have lost a role. */
export const logins = new EventTarget();

/** A proxy in front of the router may answer with anything. */
function errorOf(status: number, text: string): ApiError {
  try {
    const { errmsg, codeName } = JSON.parse(text) as { errmsg: string; codeName: string };
    return new ApiError(status, `${errmsg[0].toUpperCase()}${errmsg.slice(1)} (${codeName})`);
  } catch {
    return new ApiError(status, `The router answered with the status ${status}.`);
  }
}

async function exchange(path: string, request: RequestInit): Promise<string> {
  const unanswered = (): never => {
    throw new ApiError(0, "The router does not answer.");
  };
  // Without credentials of its own, a browser opens no password dialog on a 401.
  const response = await fetch(path, { method: "POST", ...request, credentials: "omit" }).catch(unanswered);
  const text = await response.text().catch(unanswered);
  if (!response.ok) throw errorOf(response.status, text);
  return text;
}

/** Takes and gives Extended JSON as text, which keeps the order of fields and the types of numbers. */
export async function send(command: string, signal?: AbortSignal): Promise<string> {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const headers = { "content-type": "application/json", ...(token !== null && { authorization: `Bearer ${token}` }) };
  try {
    return await exchange("v1/command", { headers, body: command, signal });
  } catch (error) {
    if (hasStatus(error, 401) && token === sessionStorage.getItem(TOKEN_KEY))
      logins.dispatchEvent(new Event("refused"));
    throw error;
  }
}

export async function ask<Reply>(command: object, database = "admin"): Promise<Reply> {
  return JSON.parse(
    await send(
      JSON.stringify({ ...command, comment: OWN_COMMENT, $db: database }),
      AbortSignal.timeout(ASK_TIMEOUT_MS),
    ),
  );
}

export async function logIn(user: string, password: string): Promise<void> {
  const credentials = btoa(String.fromCharCode(...new TextEncoder().encode(`${user}:${password}`)));
  const request = { headers: { authorization: `Basic ${credentials}` }, signal: AbortSignal.timeout(ASK_TIMEOUT_MS) };
  const { token } = JSON.parse(await exchange(`v1/token?seconds=${TOKEN_SECONDS}`, request)) as { token: string };
  sessionStorage.setItem(TOKEN_KEY, token);
}

/** Ends the token on every router, so that a copy of it is of no use either. */
export async function logOut(): Promise<void> {
  const headers = { authorization: `Bearer ${sessionStorage.getItem(TOKEN_KEY)}` };
  forgetToken();
  await exchange("v1/token", { method: "DELETE", headers, signal: AbortSignal.timeout(ASK_TIMEOUT_MS) });
}

export function forgetToken(): void {
  sessionStorage.removeItem(TOKEN_KEY);
}
