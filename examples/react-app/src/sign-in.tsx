import { ApiError } from "edgeseal/client";
import { useEffect, useState } from "react";
import { edgeseal } from "./edgeseal";
import { Form } from "./form";

function Credentials({ isNew = false }) {
  return (
    <>
      <label>
        Email <input name="email" type="email" autoComplete="username" required />
      </label>
      <label>
        Password{" "}
        <input name="password" type="password" autoComplete={isNew ? "new-password" : "current-password"} required />
      </label>
    </>
  );
}

/** One button for each provider that the Worker has settings for. */
function Providers() {
  const [providers, setProviders] = useState<{ id: string; label: string }[]>([]);
  useEffect(() => {
    edgeseal.getProviders().then((ways) => setProviders(ways.providers), console.error);
  }, []);
  return providers.map(({ id, label }) => (
    <Form key={id} button={`Continue with ${label}`} onSubmit={() => edgeseal.signInWith(id)} />
  ));
}

export function SignIn() {
  const [isNew, setIsNew] = useState(false);
  const [challenge, setChallenge] = useState<string>();

  async function signUp(field: (name: string) => string) {
    await edgeseal.signUp({ email: field("email"), password: field("password"), next: "/" });
    return "Check your mail for a link.";
  }

  async function signIn(field: (name: string) => string) {
    try {
      await edgeseal.signIn({ email: field("email"), password: field("password") });
    } catch (error) {
      if (!(error instanceof ApiError) || error.code !== "mfa_required") throw error;
      setChallenge(error.challenge);
    }
  }

  if (challenge) {
    return (
      <Form button="Continue" onSubmit={(field) => edgeseal.verifySecondFactor({ challenge, code: field("code") })}>
        <h1>Enter your code</h1>
        <label>
          Code <input name="code" autoComplete="one-time-code" required />
        </label>
        {/* The challenge expires, and then only the password gets a new one. */}
        <button type="button" onClick={() => setChallenge(undefined)}>
          Start again
        </button>
      </Form>
    );
  }

  const title = isNew ? "Sign up" : "Sign in";
  return (
    <>
      <h1>{title}</h1>
      <Form key={title} button={title} onSubmit={isNew ? signUp : signIn}>
        <Credentials isNew={isNew} />
      </Form>
      <Form button="Use a passkey" onSubmit={() => edgeseal.signInWithPasskey()} />
      <Providers />
      <button type="button" onClick={() => setIsNew(!isNew)}>
        {isNew ? "I have an account" : "Create an account"}
      </button>
      <p>
        <a href="/auth/forgot-password?next=/">Forgot your password?</a>
      </p>
    </>
  );
}
