/** Signing an account's session again. It keeps its id and its epochs, so whatever ends the old token ends the new one. */
import { loadKeyring } from "../../crypto/keyring.ts";
import { boundedJson } from "../../crypto/limits.ts";
import { extendSession, type IssuedSession, MAX_CLAIMS_BYTES } from "../../tokens/session.ts";
import type { AccountServices } from "../services.ts";
import type { Owner } from "../standing.ts";
import { claimsFor } from "./sessions.ts";

/** For a session that came from a sign-in. `isChanged` says whether the account's claims differ from the session's. */
export async function renewWithFreshClaims(
  services: AccountServices,
  { account, session }: Owner,
): Promise<IssuedSession & { isChanged: boolean }> {
  const claims = await claimsFor(services, account);
  const isChanged = boundedJson("claims", claims, MAX_CLAIMS_BYTES) !== JSON.stringify(session.claims);
  // Such a session is bound to no state, so nothing in it depends on the key that signed it.
  const key = (await loadKeyring(services.env)).newest;
  return { ...(await extendSession(services, { payload: { ...session, claims }, key })), isChanged };
}
