import { defineSettings, readFlag, readInteger } from "../config.ts";
import { loadKeyring, type RootKey } from "../crypto/keyring.ts";
import { boundedJson } from "../crypto/limits.ts";
import { misconfigured } from "../errors.ts";
import { birthEpochs } from "../revocation/read.ts";
import { assertSubject, EVERYTHING, SESSIONS, sessionScope, subjectScope } from "../revocation/scopes.ts";
import {
  type CheckedSession,
  isRevokedByJournal,
  isRevokedByKeys,
  journalFor,
  lastRead,
} from "../revocation/sessions.ts";
import { nowSeconds, type Services } from "../services.ts";
import { oncePerPayload, readSessionToken, SESSION_KIND } from "./known-sessions.ts";
import { newSessionId, sessionEndSeconds } from "./session-id.ts";
import { assertTtl, MAX_TTL_SECONDS, signToken, type Timed, type TokenCheck } from "./signed.ts";
import { fingerprint, matchesState, moveFingerprint } from "./state.ts";

const DEFAULT_IDLE_SECONDS = 7 * 86_400;
const DEFAULT_MAX_SECONDS = 30 * 86_400;
/** With these the token still fits a cookie. */
export const MAX_CLAIMS_BYTES = 2048;

export const sessionSettings = defineSettings((env) => {
  const range = { min: 1, max: MAX_TTL_SECONDS };
  const maxSeconds = readInteger(env, "SESSION_MAX_SECONDS", { ...range, fallback: DEFAULT_MAX_SECONDS });
  const fallback = Math.min(DEFAULT_IDLE_SECONDS, maxSeconds);
  const idleSeconds = readInteger(env, "SESSION_IDLE_SECONDS", { ...range, fallback });
  if (idleSeconds > maxSeconds) throw misconfigured("SESSION_IDLE_SECONDS", "must not exceed SESSION_MAX_SECONDS.");
  return { idleSeconds, maxSeconds };
});

export const requiresSecondFactor = defineSettings((env) => readFlag(env, "REQUIRE_SECOND_FACTOR"));

/** Whether a sign-in by these methods is too weak for a session. A backend's session names none, and that backend decides. */
export function lacksRequiredFactor({ env }: Services, methods: string[] | undefined): boolean {
  return methods !== undefined && requiresSecondFactor(env) && !methods.includes("mfa");
}

/** What the accounts layer records about a sign-in. */
export interface SignInClaims {
  /** How the person was authenticated, such as `pwd` and `otp`. */
  amr?: string[];
  /** The cookie outlives the browser window. */
  keep?: true;
  /** Fingerprints of the browser and the network that signed in. */
  client?: [browser: string, network: string];
}

export interface SessionPayload extends Timed, SignInClaims {
  sub: string;
  sid: string;
  auth_time: number;
  /** How far each renewal moves `exp`. */
  idle: number;
  /** The epochs that the session was born in. */
  ep: [everything: number, subject: number];
  /** When its epochs were last read from KV, in seconds. Only a Worker that uses the journal says. */
  rd?: number;
  st?: string;
  /** The caller's claims. They are nested so that none can override ours. */
  claims?: Record<string, unknown>;
}

/** `Claims` is your word for what the claims hold. Nothing checks it when the code runs. */
export interface Session<Claims extends object = Record<string, unknown>> {
  subject: string;
  sessionId: string;
  claims: Claims;
  /** When this token was signed. Renewal moves it. */
  issuedAt: Date;
  expiresAt: Date;
  /** When the person signed in. Renewal keeps it. */
  authenticatedAt: Date;
  /** How they signed in. Empty for a session that a backend issued. */
  methods: string[];
}

export interface SessionRequest {
  subject: string;
  claims?: Record<string, unknown>;
  /** The idle limit, in seconds. */
  ttl?: number;
  /** Anything whose change should end the session, such as the stored password hash. */
  state?: string;
}

export interface IssuedSession {
  token: string;
  sessionId: string;
  expiresAt: Date;
}

/** An authentic session, and the key that signed it. */
export interface OpenSession {
  payload: SessionPayload;
  key: RootKey;
}

/** The claims and methods are copies, which the caller may change. */
export function describeSession<Claims extends object = Session["claims"]>(payload: SessionPayload): Session<Claims> {
  return {
    subject: payload.sub,
    sessionId: payload.sid,
    claims: JSON.parse(JSON.stringify(payload.claims ?? {})),
    issuedAt: new Date(payload.iat * 1000),
    expiresAt: new Date(payload.exp * 1000),
    authenticatedAt: new Date(payload.auth_time * 1000),
    methods: [...(payload.amr ?? [])],
  };
}

async function sign(services: Services, payload: SessionPayload): Promise<IssuedSession> {
  const token = await signToken(services, SESSION_KIND, payload, "claims");
  return { token, sessionId: payload.sid, expiresAt: new Date(payload.exp * 1000) };
}

/** Issues a session in epochs that the caller has settled, and has just read from KV. */
export async function signSession(
  services: Services,
  request: SessionRequest,
  ep: SessionPayload["ep"],
  signIn: SignInClaims = {},
): Promise<IssuedSession> {
  const { idleSeconds, maxSeconds } = sessionSettings(services.env);
  const { subject: sub, claims, ttl: idle = idleSeconds } = request;
  assertTtl(idle, maxSeconds);
  if (claims) boundedJson("claims", claims, MAX_CLAIMS_BYTES);

  const st = await fingerprint((await loadKeyring(services.env)).newest, sub, request.state);
  const iat = nowSeconds(services);
  const sid = newSessionId(iat + maxSeconds);
  const rd = journalFor(services.env) && iat;
  return sign(services, { sub, sid, iat, exp: iat + idle, auth_time: iat, idle, ep, rd, st, claims, ...signIn });
}

/** Starts a session. Nothing is stored. */
export async function issueSession(services: Services, request: SessionRequest): Promise<IssuedSession> {
  assertSubject(request.subject);
  const [everything = 0, subject = 0] = await birthEpochs(services, [
    EVERYTHING,
    subjectScope(SESSIONS, request.subject),
  ]);
  const issued = await signSession(services, request, [everything, subject]);
  services.log("session.issued", { subject: request.subject, sessionId: issued.sessionId });
  return issued;
}

/** The scopes whose epochs end a session, in the order of its `ep`. */
export const scopesOf = oncePerPayload(({ sub, sid }: SessionPayload) => [
  EVERYTHING,
  subjectScope(SESSIONS, sub),
  sessionScope(sid),
]);

function checked(payload: SessionPayload): CheckedSession {
  const { sid, ep, rd, iat } = payload;
  return { id: sid, scopes: scopesOf(payload), births: ep, readAt: rd && Math.min(rd, iat) };
}

/** With `readsKeys` the journal does not answer for the session. */
export async function openSession(
  services: Services,
  token: string,
  readsKeys = false,
): Promise<TokenCheck<OpenSession>> {
  const read = await readSessionToken<SessionPayload>(services, token);
  if (!read.valid) return read;
  // It was issued before REQUIRE_SECOND_FACTOR was on.
  if (lacksRequiredFactor(services, read.payload.amr)) return { valid: false, reason: "revoked" };
  const session = checked(read.payload);
  const revoked =
    (readsKeys ? undefined : isRevokedByJournal(services, session)) ?? (await isRevokedByKeys(services, session));
  return revoked ? { valid: false, reason: "revoked" } : read;
}

/** Checks a session. With `state`, it is `revoked` unless it was issued with the same. */
export async function verifySession<Claims extends object = Session["claims"]>(
  services: Services,
  token: string,
  state?: string,
): Promise<TokenCheck<Session<NoInfer<Claims>>>> {
  const open = await openSession(services, token);
  if (!open.valid) return open;
  if (state !== undefined && !(await matchesState(open.key, open.payload, state))) {
    return { valid: false, reason: "revoked" };
  }
  return { valid: true, ...describeSession<Claims>(open.payload) };
}

/**
 * Signs the same session again. It keeps its id and its epochs, so whatever ends the old token ends the new one.
 * It carries the time of the last real read, so no chain of renewals can put the next one off.
 */
export async function extendSession(services: Services, { payload, key }: OpenSession): Promise<IssuedSession> {
  const iat = nowSeconds(services);
  const exp = Math.min(iat + payload.idle, sessionEndSeconds(payload.sid) ?? payload.exp);
  const st = await moveFingerprint(key, (await loadKeyring(services.env)).newest, payload.st);
  return sign(services, { ...payload, iat, exp, rd: lastRead(services, checked(payload)), st });
}

/** The same sign-in under a new id, in later epochs. It keeps its absolute limit, so this is no way round that. */
export function succeedSession(
  services: Services,
  payload: SessionPayload,
  ep: SessionPayload["ep"],
): Promise<IssuedSession> {
  const iat = nowSeconds(services);
  const end = sessionEndSeconds(payload.sid) ?? payload.exp;
  return sign(services, {
    ...payload,
    sid: newSessionId(end),
    iat,
    exp: Math.min(iat + payload.idle, end),
    ep,
    st: undefined,
  });
}

/** Slides the idle limit, up to the absolute one. The older token stays valid, so two tabs cannot sign each other out. */
export async function renewSession(services: Services, token: string): Promise<TokenCheck<IssuedSession>> {
  const open = await openSession(services, token, true);
  return open.valid ? { valid: true, ...(await extendSession(services, open)) } : open;
}
