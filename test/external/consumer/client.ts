/** Compiled in a project that has the package and no other types. It is never run. */
import { type Account, ApiError, type Client, createClient, FlowError, type Routes } from "edgeseal/client";
import { useSession } from "edgeseal/react";

const edgeseal: Client = createClient({ url: "/auth" });

const session = await edgeseal.post("/v1/sessions", { subject: 42, claims: { plan: "pro" } });
session.expiresAt satisfies string;
const check = await edgeseal.post("/v1/sessions/verify", { token: session.token });
if (check.valid) check.subject satisfies string;
else check.reason satisfies "invalid" | "expired" | "revoked";

(await edgeseal.get("/health")).status satisfies "ok";
(await edgeseal.post("/v1/auth/sign-out")) satisfies undefined;
(await edgeseal.post("/v1/digests", new Blob([]), { query: { algorithm: "sha512" } })).digest satisfies string;
(await edgeseal.download("/v1/uploads/download", { token: "t" })) satisfies Response;
await edgeseal.patch("/v1/auth/passkeys/{id}", { id: "a", name: "Key" });
({ password: "p" }) satisfies Routes["post"]["/v1/passwords/hash"]["input"];

export const challengeOf = (error: unknown): string | undefined => (error instanceof ApiError ? error.challenge : "");

await edgeseal.signUp({ email: "a", password: "p", next: "/welcome" });
(await edgeseal.signIn({ email: "a", password: "p", remember: true })).account satisfies Account;
(await edgeseal.signInWithPasskey({ autofill: true })).account satisfies Account;
(await edgeseal.addPasskey()).passkey.id satisfies string;
await edgeseal.renamePasskey({ id: "a", name: "Key" });
await edgeseal.signInWith("google", { next: "/orders", remember: true });
(await edgeseal.finishProviderFlow("app:/back")).account?.email satisfies string | undefined;
(await edgeseal.getAccount()) satisfies Account | null;
(await edgeseal.getSession({ cookie: undefined, clientAddress: "::1" }))?.subject satisfies string | undefined;
(await edgeseal.signOut()) satisfies undefined;
createClient({ url: "/auth", storage: { getItem: async () => null, setItem: async () => {}, removeItem() {} } });

export const useEmail = (): string | undefined => useSession(edgeseal).account?.email;
export const isBlocked = (error: unknown): boolean => error instanceof FlowError && error.code === "cookie_blocked";

// @ts-expect-error The password is required.
await edgeseal.signIn({ email: "a" });
// @ts-expect-error Nobody may be signed in.
(await edgeseal.getAccount()).email;
// @ts-expect-error There is no such route.
await edgeseal.post("/v1/session", { subject: "a" });
// @ts-expect-error It has another method.
await edgeseal.get("/v1/sessions");
// @ts-expect-error The body is required.
await edgeseal.post("/v1/sessions");
// @ts-expect-error The route has no such field.
await edgeseal.post("/v1/sessions", { subject: "a", tll: 60 });
// @ts-expect-error The path needs its parameter.
await edgeseal.delete("/v1/auth/passkeys/{id}", {});
// @ts-expect-error A check has a subject only when it is valid.
check.subject;
