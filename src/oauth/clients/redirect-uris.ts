/** Where a client may have a browser sent. */

export const MAX_REDIRECT_URIS = 20;
const MAX_URI_LENGTH = 512;
export const URI_ADVICE = `Use up to ${MAX_REDIRECT_URIS} exact URLs of up to ${MAX_URI_LENGTH} ASCII characters, with no fragment, wildcard or password. Each is https, http on loopback, or an app's own scheme.`;

const LOOPBACK = /^(http:\/\/(?:localhost|127\.0\.0\.1|\[::1\]))(?::\d{1,5})?(?=[/?]|$)/;
/** A browser acts on these itself, or sends them unencrypted. */
const NOT_AN_APP = /^(about|blob|data|file|filesystem|ftp|http|intent|javascript|vbscript|view-source|wss?):$/;

export function isLoopbackUri(uri: string): boolean {
  return LOOPBACK.test(uri);
}

export function isRedirectUri(uri: string): boolean {
  const url = uri.length <= MAX_URI_LENGTH && /^[!-~]+$/.test(uri) && !/[#*\\]/.test(uri) ? URL.parse(uri) : null;
  if (!url || url.username || url.password) return false;
  if (url.protocol === "https:") return /^https:\/\/[^/]/.test(uri);
  return isLoopbackUri(uri) || !NOT_AN_APP.test(url.protocol);
}

/** The text must be the same. A native app takes whichever port is free, so that is left out on loopback. */
export function isAmong(registered: string[], uri: string): boolean {
  const portless = (text: string): string => text.replace(LOOPBACK, "$1");
  return URL.canParse(uri) && registered.some((one) => portless(one) === portless(uri));
}

/** What a person is shown of it. An app's scheme may be followed by any host, which would only mislead. */
export function hostOf(uri: string): string {
  const { protocol, host } = new URL(uri);
  return /^https?:$/.test(protocol) ? host : `${protocol}//`;
}
