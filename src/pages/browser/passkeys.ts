/** Runs the ceremony that a `PasskeyForm` names, and posts the result in that form. */
import {
  browserSupportsWebAuthn,
  browserSupportsWebAuthnAutofill,
  type PublicKeyCredentialCreationOptionsJSON,
  type PublicKeyCredentialRequestOptionsJSON,
  startAuthentication,
  startRegistration,
} from "@simplewebauthn/browser";

/** A challenge lives ten minutes, and the person needs some of them. */
const RENEW_OFFER_MS = 5 * 60_000;
/** Timers stop while a laptop sleeps, so the clock is looked at often. */
const LOOK_MS = 5000;

type PasskeyForm = HTMLFormElement & {
  dataset: { passkey: "get" | "create"; options: string; offer?: string; refused?: string };
  /** Only a form that signs in has `remember`. */
  elements: Record<"challenge" | "credential" | "remember", HTMLInputElement>;
};

interface Offer<Options> {
  challenge: string;
  options: Options;
}

/** A browser runs one ceremony at a time. Starting one ends the last, so an older one must not start late. */
let newest = 0;
/** When the offer in the autofill list was made, while it is the ceremony that is running. */
let offeredAtMs: number | undefined;

function post(form: PasskeyForm, challenge: string, credential: object): void {
  offeredAtMs = undefined;
  form.elements.challenge.value = challenge;
  form.elements.credential.value = JSON.stringify(credential);
  form.submit();
}

async function register(form: PasskeyForm): Promise<void> {
  const { offer } = form.dataset;
  const answer = offer ? new Response(offer) : await fetch(form.dataset.options, { method: "POST" });
  // The sign-in is no longer fresh, and the page knows where to go.
  if ([401, 403].includes(answer.status)) return location.assign(form.action);
  const { challenge, options }: Offer<PublicKeyCredentialCreationOptionsJSON> = await answer.json();
  post(form, challenge, await startRegistration({ optionsJSON: options }));
}

async function signIn(form: PasskeyForm, { useBrowserAutofill = false, rpId = "" }): Promise<void> {
  const turn = ++newest;
  offeredAtMs = useBrowserAutofill ? Date.now() : undefined;
  const answer = await fetch(form.dataset.options, { method: "POST" });
  const { challenge, options }: Offer<PublicKeyCredentialRequestOptionsJSON> = await answer.json();
  if (turn !== newest) return;
  const optionsJSON = { ...options, rpId: rpId || options.rpId };
  const credential = await startAuthentication({ optionsJSON, useBrowserAutofill });
  form.elements.remember.value = document.querySelector("[name=remember]:checked") ? "on" : "";
  post(form, challenge, credential);
}

async function offerAutofill(form: PasskeyForm): Promise<void> {
  const turn = newest;
  if (form.dataset.passkey === "create" || !(await browserSupportsWebAuthnAutofill()) || turn !== newest) return;
  await signIn(form, { useBrowserAutofill: true }).catch(() => {});
}

function keepOfferFresh(form: PasskeyForm): void {
  const renewIfOld = (): void => {
    if (offeredAtMs !== undefined && Date.now() - offeredAtMs >= RENEW_OFFER_MS && !document.hidden)
      offerAutofill(form);
  };
  setInterval(renewIfOld, LOOK_MS);
  for (const event of ["visibilitychange", "focusin"]) document.addEventListener(event, renewIfOld);
}

export function offerPasskeys(): void {
  if (!browserSupportsWebAuthn()) return;
  document.querySelector("[data-with-passkeys]")?.removeAttribute("hidden");
  const form = document.querySelector<PasskeyForm>("[data-passkey]");
  if (!form) return;

  form.hidden = false;
  document.querySelector("[data-without-passkeys]")?.remove();
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const rpId = event.submitter?.dataset.rpId;
    (form.dataset.passkey === "create" ? register(form) : signIn(form, { rpId })).catch((error: Error) => {
      // A second click has taken over.
      if (error.name === "AbortError") return;
      for (const part of form.querySelectorAll("[role=alert], [data-rp-id]")) part.removeAttribute("hidden");
      offerAutofill(form);
    });
  });
  keepOfferFresh(form);
  // Not after a refusal, or an authenticator that answers by itself would go round for ever.
  if (form.dataset.refused === undefined) offerAutofill(form);
}
