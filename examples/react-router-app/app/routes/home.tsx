import { Link } from "react-router";
import { sessionContext } from "../session.server";
import type { Route } from "./+types/home";

export function loader({ context }: Route.LoaderArgs) {
  return { email: context.get(sessionContext)?.claims.email };
}

export default function Home({ loaderData: { email } }: Route.ComponentProps) {
  return (
    <>
      <h1>{email ? `Hello, ${email}` : "Hello, stranger"}</h1>
      {email ? (
        <Link to="/private">Your private page</Link>
      ) : (
        <p>
          <a href="/auth/sign-up?next=/private">Sign up</a> or <a href="/private">sign in</a>.
        </p>
      )}
    </>
  );
}
