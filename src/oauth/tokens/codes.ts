/** A code is a sealed grant, with what its client has to show for it. */
import { constantTimeEqual } from "../../crypto/primitives.ts";
import { sealFor, unsealFor } from "../../crypto/seal.ts";
import { challengeOf } from "../../identity/flow.ts";
import type { Services } from "../../services.ts";
import { digestOf } from "../clients/client.ts";
import { OAuthError } from "../errors.ts";
import type { Grant } from "../grants.ts";
import { optional, required } from "../parameters.ts";

const PURPOSE = "oauth-code.v1";
/** The grant's row enforces this. The code opens for longer, so that a late reuse is still noticed. */
export const CODE_SECONDS = 60;
const KEEP_CODE_SECONDS = 3600;
/** RFC 7636, section 4.1. */
const VERIFIER_SHAPE = /^[\w.~-]{43,128}$/;

export interface Code {
  grant: Grant;
  /** The session that allowed it. */
  sessionId: string;
  /** The digest of the redirect URI. */
  returnsTo: string;
  /** The request named that URI, and did not leave it to be looked up. */
  isNamed: boolean;
  challenge?: string;
  nonce?: string;
  refreshes: boolean;
}

export function sealCode(services: Services, code: Code): Promise<string> {
  return sealFor(services, PURPOSE, code, { context: code.grant.client, ttl: KEEP_CODE_SECONDS });
}

export function badCode(): OAuthError {
  return new OAuthError("invalid_grant", "This code has expired, was used, or is not for this client. Sign in again.");
}

/** A verifier with no challenge is refused too, or an attacker could strip the challenge from a request. */
async function assertVerifier({ challenge }: Code, verifier: string | undefined): Promise<void> {
  if (challenge === undefined && verifier === undefined) return;
  const isShaped = verifier !== undefined && VERIFIER_SHAPE.test(verifier);
  if (isShaped && constantTimeEqual(await challengeOf(verifier), challenge ?? "")) return;
  throw new OAuthError("invalid_grant", "code_verifier does not match the code_challenge of the request.");
}

/** OAuth 2.1 lets a client with PKCE leave the URI out. */
async function assertRedirectUri({ returnsTo, isNamed, challenge }: Code, uri: string | undefined): Promise<void> {
  if (uri === undefined ? !isNamed || challenge : (await digestOf(uri)) === returnsTo) return;
  throw new OAuthError("invalid_grant", "redirect_uri must be the same as in the authorization request.");
}

/** It spends nothing, so someone who has only seen the code can neither use it up nor end its grant. */
export async function openCode(services: Services, clientKey: string, parameters: URLSearchParams): Promise<Code> {
  const opened = await unsealFor(services, PURPOSE, required(parameters, "code"), { context: clientKey });
  if (!opened.valid) throw badCode();
  const code = opened.data as Code;
  await assertVerifier(code, optional(parameters, "code_verifier"));
  await assertRedirectUri(code, optional(parameters, "redirect_uri"));
  return code;
}
