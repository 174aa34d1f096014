const BUSY_MS = 5000;

/** The second post of a double click would find its link already used. */
export function postOnce(): void {
  // If this page answers a form, reload and Back now fetch it, and do not offer to post again.
  history.replaceState(null, "", location.href);
  addEventListener("submit", (event) => {
    if (event.defaultPrevented) return;
    const form = event.target as HTMLFormElement;
    if (form.ariaBusy) event.preventDefault();
    form.ariaBusy = "true";
    setTimeout(() => {
      form.ariaBusy = null;
    }, BUSY_MS);
  });
}

/** A form that only carries an answer to an OAuth client. After Back it waits, or Back would lead nowhere. */
export function sendAtOnce(): void {
  const [visit] = performance.getEntriesByType("navigation") as PerformanceNavigationTiming[];
  if (visit?.type !== "back_forward") document.querySelector<HTMLFormElement>("form[data-send]")?.submit();
}
