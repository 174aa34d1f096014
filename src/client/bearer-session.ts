/** Keeps a bearer session in the app's storage, sends it with each call, and renews it while it is in use. */
import { isSignedOut } from "./api-error.ts";
import { effectOf, takesDeviceToken } from "./effects.ts";
import { isAuthRoute, isForAnother, type Send } from "./request.ts";
import type { Saved, SavedValues } from "./saved.ts";

/** As for a cookie: a token is renewed once it is this old, or has used a quarter of a shorter life. */
const RENEW_AFTER_MS = 3_600_000;
/** Every call waits for a renewal, so one that hangs is given up. */
const RENEW_TIMEOUT_MS = 10_000;

interface Issued {
  token: string;
  expiresAt: string;
  account?: object;
  deviceToken?: string;
}

export interface BearerSession {
  send: Send;
  getToken(): Promise<string | undefined>;
}

/** Only the Worker says that a token has expired, since the device's clock may be wrong or set back. */
function isDue({ savedAtMs, expiresAt }: SavedValues["session"]): boolean {
  return Math.abs(Date.now() - savedAtMs) >= Math.min(RENEW_AFTER_MS, (Date.parse(expiresAt) - savedAtMs) / 4);
}

export function bearerSession(send: Send, saved: Saved): BearerSession {
  let writes: Promise<unknown> = Promise.resolve();
  let renewal: Promise<void> | undefined;

  /** With `onlyOver`, a slow answer about an older token cannot undo a sign-in or sign-out that came after it. */
  function save(issued: Issued | undefined, onlyOver?: string): Promise<void> {
    const written = writes.then(async () => {
      if (onlyOver !== undefined && (await saved.read("session"))?.token !== onlyOver) return;
      await saved.write(
        "session",
        issued && { token: issued.token, expiresAt: issued.expiresAt, savedAtMs: Date.now() },
      );
      if (issued?.deviceToken) await saved.write("device", { token: issued.deviceToken });
    });
    writes = written.catch(() => {});
    return written;
  }

  /** After any failure but "signed out", the token stays, and the next call tries again. */
  async function renew(token: string): Promise<void> {
    const controller = new AbortController();
    const timer = setTimeout(() => controller.abort(), RENEW_TIMEOUT_MS);
    try {
      await save((await send("post", "/v1/auth/renew", {}, { token, signal: controller.signal })) as Issued, token);
    } catch (error) {
      if (isSignedOut(error)) await save(undefined, token);
    } finally {
      clearTimeout(timer);
      renewal = undefined;
    }
  }

  async function storedSession(): Promise<SavedValues["session"] | undefined> {
    await writes;
    return saved.read("session");
  }

  async function getToken(): Promise<string | undefined> {
    const session = await storedSession();
    if (!session || !isDue(session)) return session?.token;
    renewal ??= renew(session.token);
    await renewal;
    return (await storedSession())?.token;
  }

  async function delivery(path: string): Promise<object> {
    return {
      transport: "bearer",
      deviceToken: takesDeviceToken(path) ? (await saved.read("device"))?.token : undefined,
    };
  }

  const sendWithSession: Send = async (verb, path, input, call) => {
    if (!isAuthRoute(path) || isForAnother(call)) return send(verb, path, input, call);
    const effect = effectOf(verb, path);
    const fields = effect === "starts" ? { ...(await delivery(path)), ...(input as object) } : input;
    const token = await getToken();
    try {
      const answer = (await send(verb, path, fields, { ...call, ...(token && { token }) })) as Issued | undefined;
      if (answer?.token && effect === "renews") await save(answer, token);
      // An access token is a `token` too, but comes with no account.
      else if (answer?.token && answer.account) await save(answer);
      else if (effect === "ends") await save(undefined);
      return answer;
    } catch (error) {
      if (token && isSignedOut(error)) await save(undefined, token);
      throw error;
    }
  };

  return { send: sendWithSession, getToken };
}
