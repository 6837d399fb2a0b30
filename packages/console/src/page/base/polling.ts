import { hasStatus, logins, messageOf } from "./api.ts";
import { announce, byId } from "./dom.ts";

/**
 * Runs `round` again and again while `isWanted`. The next round starts after the last has ended, so a slow cluster is
 * asked less. A hidden tab asks nothing.
 */
export async function repeat(pauseMs: number, isWanted: () => boolean, round: () => Promise<void>): Promise<void> {
  for (;;) {
    if (!document.hidden && isWanted()) await round();
    // A page that has just been opened need not wait for the pause to end.
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        document.removeEventListener("pageopen", wake);
        resolve();
      };
      const timer = setTimeout(wake, pauseMs);
      document.addEventListener("pageopen", wake);
    });
  }
}

/** Keeps a page current while it shows. While that fails, the page is faded and says how old it is. */
export function keepCurrent(page: HTMLElement, subject: string, pauseMs: number, draw: () => Promise<void>): void {
  let drawnAt: Date | undefined;
  const round = async (): Promise<void> => {
    try {
      await draw();
      drawnAt = new Date();
      announce(byId("trouble"), undefined);
      page.classList.remove("stale");
    } catch (error) {
      if (hasStatus(error, 403)) logins.dispatchEvent(new Event("changed"));
      if (page.hidden) return;
      const age = drawnAt ? ` ${subject} is shown as it was at ${drawnAt.toLocaleTimeString()}.` : "";
      announce(byId("trouble"), `${messageOf(error)}${age} Trying again…`);
      page.classList.add("stale");
    }
  };
  void repeat(pauseMs, () => !page.hidden, round);
}
