/** Turning an authenticator app on and off. */
import { siteSettings } from "../../config.ts";
import { sealFor, unsealFor } from "../../crypto/seal.ts";
import { EdgesealError, invalidField } from "../../errors.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import { isSpent, type Nonce } from "../../store/counters.ts";
import { replaceRecoveryCodes } from "../../store/recovery-codes.ts";
import { deleteTotp, type FactorWrite, hasTotp, writeTotp } from "../../store/totp.ts";
import { recordEvent } from "../events.ts";
import { assertFreshSignIn, assertOperatorsPasskey, assertPassword } from "../guards/step-up.ts";
import { invalidToken } from "../links.ts";
import type { AccountServices } from "../services.ts";
import { assertStillOwner, changedMeanwhile, type Owner, stillOwner } from "../standing.ts";
import { draftRecoveryCodes } from "./recovery-codes.ts";
import { sealTotpSecret, stepOfCode, TOTP_PERIOD_SECONDS } from "./totp-secret.ts";
import { keepingSecondFactor } from "./ways-in.ts";

const SETUP_PURPOSE = "totp.setup";
const SETUP_TTL_SECONDS = 900;

/** What a person needs to put a secret into their app. */
export interface ShownSecret {
  secret: string;
  uri: string;
  /** The URI as an SVG image. */
  qrCode: string;
}

export interface TotpSetup extends ShownSecret {
  /** The secret, sealed for this session. Nothing is stored until a code proves it. */
  setup: string;
}

function alreadyOn(): EdgesealError {
  return new EdgesealError("conflict", "This account has an authenticator app. Turn that off first, or send replace.");
}

/** Replacing an app takes what turning it off does. */
async function assertReplaceable(services: AccountServices, owner: Owner): Promise<void> {
  await assertFreshSignIn(services, owner);
  if (await hasTotp(services, owner.account.id)) return;
  throw new EdgesealError("conflict", "This account has no authenticator app to replace.");
}

async function openSetup(services: AccountServices, { session }: Owner, setup: string): Promise<string> {
  const secret = await unsealFor(services, SETUP_PURPOSE, setup, { context: session.sid });
  if (!secret.valid) throw invalidToken(secret.reason);
  return String(secret.data);
}

export async function showSecret(
  { env }: AccountServices,
  { email }: AccountRecord,
  secret: string,
): Promise<ShownSecret> {
  const [{ TOTP }, { renderSVG }] = await Promise.all([import("otpauth/slim"), import("uqr")]);
  const issuer = siteSettings(env).appName;
  const uri = new TOTP({ issuer, label: email, secret, period: TOTP_PERIOD_SECONDS }).toString();
  return { secret, uri, qrCode: renderSVG(uri, { border: 4, pixelSize: 1 }) };
}

/** What to show for a setup that is under way. */
export async function describeSetup(services: AccountServices, owner: Owner, setup: string): Promise<TotpSetup> {
  return { setup, ...(await showSecret(services, owner.account, await openSetup(services, owner, setup))) };
}

/** A secret can be turned on once. */
function nonceOf({ account }: Owner, secret: string): Nonce {
  return { value: `${account.id} ${secret}`, ttlSeconds: SETUP_TTL_SECONDS };
}

/**
 * With no second factor yet, giving the password is as good as signing in afresh.
 * An `earlier` setup keeps its secret if it can still be finished, since the person may have scanned that.
 */
export async function setUpTotp(
  services: AccountServices,
  owner: Owner,
  { password, replace }: { password?: string; replace?: boolean },
  earlier = "",
): Promise<TotpSetup> {
  if (replace) await assertReplaceable(services, owner);
  else {
    await assertOperatorsPasskey(services, owner);
    await assertPassword(services, owner, password);
    if (await hasTotp(services, owner.account.id)) throw alreadyOn();
  }
  const { Secret } = await import("otpauth/slim");
  const options = { context: owner.session.sid, ttl: SETUP_TTL_SECONDS };
  const shown = await unsealFor(services, SETUP_PURPOSE, earlier, options);
  const isOpen = shown.valid && !(await isSpent(services, nonceOf(owner, String(shown.data)).value));
  const secret = isOpen ? shown.data : new Secret().base32;
  return describeSetup(services, owner, await sealFor(services, SETUP_PURPOSE, secret, options));
}

/** Checks the app's first code. `store` then writes the secret and the recovery codes, so that no failure leaves one alone. */
export async function draftTotp(
  services: AccountServices,
  account: AccountRecord,
  { secret, code }: { secret: string; code: string },
): Promise<{ codes: string[]; store(write: FactorWrite & { replace?: boolean }): Promise<boolean> }> {
  const lastStep = await stepOfCode(services, secret, code);
  if (lastStep === undefined) throw invalidField("code", "Send the six digits that the app shows now.", "wrong_code");
  const { codes, digests: recoveryDigests } = await draftRecoveryCodes(account);
  const sealedSecret = await sealTotpSecret(services, account.id, secret);
  return {
    codes,
    store: (write) => writeTotp(services, account.id, { sealedSecret, lastStep, recoveryDigests }, write),
  };
}

/** Returns the recovery codes. With `replace`, the earlier app and its codes work until this moment. */
export async function enableTotp(
  services: AccountServices,
  owner: Owner,
  { setup, code, replace }: { setup: string; code: string; replace?: boolean },
): Promise<string[]> {
  const { account } = owner;
  const secret = await openSetup(services, owner, setup);
  await (replace ? assertReplaceable : assertOperatorsPasskey)(services, owner);
  const { codes, store } = await draftTotp(services, account, { secret, code });
  if (!(await store({ nonce: nonceOf(owner, secret), ceilings: stillOwner(owner), replace }))) {
    await assertStillOwner(services, owner);
    throw !replace && (await hasTotp(services, account.id)) ? alreadyOn() : invalidToken();
  }
  recordEvent(services, account, "totp_enabled");
  return codes;
}

export async function disableTotp(services: AccountServices, owner: Owner): Promise<void> {
  await assertFreshSignIn(services, owner);
  const removed = await keepingSecondFactor(services, owner.account, { totp: true }, () =>
    deleteTotp(services, owner.account.id, stillOwner(owner)),
  );
  if (removed) recordEvent(services, owner.account, "totp_disabled");
  else await assertStillOwner(services, owner);
}

export async function renewRecoveryCodes(services: AccountServices, owner: Owner): Promise<string[]> {
  await assertFreshSignIn(services, owner);
  if (!(await hasTotp(services, owner.account.id))) {
    throw new EdgesealError("conflict", "Recovery codes stand in for an authenticator app. Set one up first.");
  }
  const { codes, digests } = await draftRecoveryCodes(owner.account);
  if (!(await replaceRecoveryCodes(services, owner.account.id, digests, stillOwner(owner)))) {
    await assertStillOwner(services, owner);
    throw changedMeanwhile();
  }
  recordEvent(services, owner.account, "recovery_codes_renewed");
  return codes;
}
