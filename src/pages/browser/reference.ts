import { matchesFilter } from "./filter-words.ts";

const all = (selector: string): HTMLElement[] => [...document.querySelectorAll<HTMLElement>(selector)];

/** Some browsers do not open a fold to reach a link's target. */
function openTarget(): void {
  const fold = document.getElementById(location.hash.slice(1))?.closest("details");
  if (!fold || fold.open) return;
  fold.open = true;
  fold.scrollIntoView();
}

/** The API reference filters as the reader types. */
export function filterReference(): void {
  const input = document.querySelector<HTMLInputElement>(".reference #filter");
  if (!input) return;
  input.addEventListener("input", () => {
    for (const route of all("[data-words]")) route.hidden = !matchesFilter(route.dataset.words ?? "", input.value);
    for (const group of all("[data-group]")) group.hidden = !group.querySelector("[data-words]:not([hidden])");
    for (const count of all("#shown")) count.textContent = String(all("details[data-words]:not([hidden])").length);
  });
  addEventListener("hashchange", openTarget);
  openTarget();
}
