/**
 * The package entry: plain functions for another Worker.
 * One that needs keys, storage or the clock takes `createServices(env, ctx)` first.
 */

export type { Account, AccountWithMetadata } from "./accounts/account.ts";
export type { AccountEvent } from "./accounts/event-kinds.ts";
export type { Invitation } from "./accounts/flows/invitations.ts";
export type { AccountHooks, IdentityEvent } from "./accounts/services.ts";
export { redeemResetLink as redeemReset, revokeTokens as revoke } from "./accounts/sessions/from-backend.ts";
export type { ManagedAccount } from "./api/admin/shown.ts";
export { createAccounts } from "./api/direct/accounts.ts";
export type { Accounts } from "./api/direct/methods.ts";
export { createEdgeseal, type Edgeseal, type EdgesealOptions } from "./app.ts";
export { newId, randomString } from "./crypto/random.ts";
export { reseal, seal, unseal } from "./crypto/seal.ts";
export { type Check, EdgesealError, type ErrorCode } from "./errors.ts";
export { errorResponse } from "./http/problem.ts";
export type { IdentityProvider } from "./identity/provider.ts";
export type { MailMessage, MailTransport } from "./mail/message.ts";
export { type GetSessionOptions, getSession } from "./middleware/get-session.ts";
export { firebaseHash } from "./passwords/formats/firebase.ts";
export { hashPassword } from "./passwords/hash.ts";
export { wrapLegacyDigest } from "./passwords/legacy.ts";
export { checkPassword } from "./passwords/policy.ts";
export { describeHash, verifyPassword } from "./passwords/verify.ts";
export { createServices, type ServiceOptions, type Services } from "./services.ts";
export type { AccountChanges, AccountRecord, AccountStore } from "./store/account-store.ts";
export type { Catalogue } from "./text/translator.ts";
export { issueCsrfToken, verifyCsrfToken } from "./tokens/csrf.ts";
export { issueToken, verifyToken } from "./tokens/purpose.ts";
export { inspectReset, issueReset } from "./tokens/reset.ts";
export { issueSession, renewSession, type Session, verifySession } from "./tokens/session.ts";
export { secretsEqual } from "./toolbox/compare.ts";
export { deriveKey } from "./toolbox/derive.ts";
export { digest, verifyDigest } from "./toolbox/digest.ts";
export { signHmac, verifyHmac } from "./toolbox/hmac.ts";
export { decodeJwt, signJwt, verifyJwt } from "./toolbox/jwt.ts";
export { decryptLegacy } from "./toolbox/legacy-ciphers.ts";
export { randomValues } from "./toolbox/random-values.ts";
export { signParams, verifyParams } from "./toolbox/signed-params/signed-params.ts";
export { signUrl, verifyUrl } from "./toolbox/signed-url.ts";
export { inspectSplitToken, issueSplitToken, verifySplitToken } from "./toolbox/split-token.ts";
export { fetchTimestamp } from "./toolbox/timestamps/fetch.ts";
export { createTimestampRequest } from "./toolbox/timestamps/request.ts";
export { verifyTimestamp } from "./toolbox/timestamps/verify.ts";
export { deleteFile } from "./toolbox/uploads/delete.ts";
export { issueDownloadLink } from "./toolbox/uploads/download.ts";
export { storeFiles } from "./toolbox/uploads/store.ts";
export { issueUploadTicket } from "./toolbox/uploads/ticket.ts";
export { decryptInVault, encryptInVault } from "./toolbox/vault/data.ts";
export {
  changeVaultPassword,
  createVault,
  openVault,
  recoverVault,
  replaceRecoveryKey,
} from "./toolbox/vault/vault.ts";
export { signWebhook, verifyWebhook } from "./toolbox/webhook.ts";
