import { isSignedOut } from "./api-error.ts";
import { FlowError } from "./flow-error.ts";
import { platform } from "./platform.ts";
import type { Send } from "./request.ts";

function advice(root: string, page: { href: string; origin: string }): string {
  const worker = new URL(root, page.href).origin;
  if (worker === page.origin)
    return "Allow cookies for this site, and open it in a tab of its own if it is in a frame.";
  return (
    `That happens when the page (${page.origin}) and Edgeseal (${worker}) are on different sites. ` +
    "Put both under one domain, as app.example.com and auth.example.com, or serve Edgeseal under a path of the app. " +
    "Or use a bearer session: createClient({ url, storage: localStorage })."
  );
}

/**
 * A browser drops a SameSite cookie from another site in silence, and scripts cannot see an HttpOnly one.
 * So the Worker is asked whether the cookie came back. An outage at that moment is no verdict.
 */
export async function assertCookieKept(send: Send, root: string): Promise<void> {
  const { document, location } = platform;
  if (!document || !location) return;
  await send("get", "/v1/auth/session").catch((error: unknown) => {
    if (!isSignedOut(error) || error.reason !== "missing") return;
    const fault = "Edgeseal accepted the sign-in, but the browser did not keep its session cookie.";
    throw new FlowError("cookie_blocked", `${fault} ${advice(root, location)}`);
  });
}
