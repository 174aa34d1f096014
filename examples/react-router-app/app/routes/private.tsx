import { createClient } from "edgeseal/client";
import { useSession } from "edgeseal/react";
import { redirectDocument } from "react-router";
import { sessionContext } from "../session.server";
import type { Route } from "./+types/private";

const edgeseal = createClient({ url: "/auth" });

export function loader({ context }: Route.LoaderArgs) {
  const session = context.get(sessionContext);
  if (!session) throw redirectDocument("/auth/sign-in?next=/private");
  return { email: session.claims.email };
}

export default function Private({ loaderData: { email } }: Route.ComponentProps) {
  // The loader guards the page. The hook only notices a sign-out that happens while it is open.
  const { account, isLoading, error } = useSession(edgeseal);
  if (!account && !isLoading && !error) {
    return (
      <>
        <h1>You are signed out</h1>
        <a href="/private">Sign in again</a>
      </>
    );
  }
  return (
    <>
      <h1>Private page of {email}</h1>
      <p>
        <a href="/auth/account">Account settings</a> · <a href="/auth/sign-out">Sign out</a>
      </p>
    </>
  );
}
