/**
 * Every flow that a walk can take. To add one, add an entry to a file here.
 *
 * An entry has `plan`, and may have:
 * - `weight`: how often it is tried, by default 4. `isBasic`: no walk goes without it.
 * - `byAdministrator`, `needsSession`: who can try it. The session may have ended.
 * - `isInConsole`: half of the time the operator does it there, and the backend otherwise.
 * - `endsAccess`: it is a favourite to race with the flows that it would forbid. `runsAlone`: it never races.
 *
 * `plan` gets a turn (see turn.ts), with `scene`, `dice`, one possible `model` and the session's `account`.
 * It changes nothing, and returns undefined if the flow cannot be tried now. Otherwise it returns an act:
 * - `send()`: makes the requests, and returns the last answer. `keep(result)`: notes what the person now holds.
 * - `outcomeOf(answer)`: its own reading of an answer, where the usual one would be wrong.
 * - `expects(model)`: whether it is allowed, or an outcome such as "code", or the status of its refusal.
 * - `isCloseCall(model)`: it is refused for one reason alone, which chance would seldom reach.
 * - `effect(model, result)`: what a success changes. `cutShort(model)`: what a 503 or a lost race may have changed.
 * - `isRetried`: after a 503 it is sent again. `isGuess`: it may be delayed with a 429.
 * - `isSingleUse`: after a success it may be sent again.
 * - `hasSuccessor`: it replaces its own session. `writesFactors`: it may have to wait for a removal of factors.
 * - `text`: its details, for the list of steps.
 */
import { OAUTH_FLOWS } from "../oauth/flows.ts";
import { ADDRESS_FLOWS } from "./address.ts";
import { ADMINISTRATOR_FLOWS } from "./administrator.ts";
import { BACKEND_FLOWS } from "./backend.ts";
import { IDENTITY_FLOWS } from "./identities.ts";
import { NEWCOMER_FLOWS } from "./newcomers.ts";
import { PASSKEY_FLOWS } from "./passkeys.ts";
import { PASSWORD_FLOWS } from "./password.ts";
import { PROVIDER_FLOWS } from "./providers.ts";
import { REMOVAL_LINK_FLOWS } from "./removal-links.ts";
import { SESSION_FLOWS } from "./sessions.ts";
import { SIGN_IN_FLOWS } from "./sign-in.ts";
import { SIGN_UP_FLOWS } from "./sign-up.ts";
import { SURROUNDINGS } from "./surroundings.ts";
import { TOTP_FLOWS } from "./totp.ts";

export const FLOWS = {
  ...SIGN_UP_FLOWS,
  ...SIGN_IN_FLOWS,
  ...PASSWORD_FLOWS,
  ...ADDRESS_FLOWS,
  ...SESSION_FLOWS,
  ...TOTP_FLOWS,
  ...PASSKEY_FLOWS,
  ...PROVIDER_FLOWS,
  ...NEWCOMER_FLOWS,
  ...IDENTITY_FLOWS,
  ...REMOVAL_LINK_FLOWS,
  ...ADMINISTRATOR_FLOWS,
  ...BACKEND_FLOWS,
  ...OAUTH_FLOWS,
  ...SURROUNDINGS,
};
