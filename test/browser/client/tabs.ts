/** Chromium logs each refused `fetch`, and asking who is signed in gets a 401 when nobody is. All else still fails the test. */
import { expect, onTestFinished } from "vitest";

export function allowRefusals(tab) {
  const complaints = [];
  tab.page.removeAllListeners("console");
  tab.page.on("console", (message) => {
    const isComplaint = ["error", "warning"].includes(message.type()) && !message.text().includes("status of 401");
    if (isComplaint) complaints.push(message.text());
  });
  onTestFinished(() => expect(complaints).toEqual([]));
  return tab;
}

/** Under automation every tab counts as focused, so the event of coming back to one is raised here. */
export const returnTo = ({ page }) => page.evaluate(() => dispatchEvent(new Event("focus")));
