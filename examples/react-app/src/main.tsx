import { useSession } from "edgeseal/react";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { edgeseal } from "./edgeseal";
import { Profile } from "./profile";
import { SignIn } from "./sign-in";

function App() {
  const { account, isLoading, error } = useSession(edgeseal);
  if (isLoading) return <h1>Loading…</h1>;
  if (account) return <Profile account={account} />;
  // An outage is not a sign-out, so it does not show the sign-in form.
  return error ? <h1>Something went wrong: {error.message}</h1> : <SignIn />;
}

createRoot(document.getElementById("root") as HTMLElement).render(
  <StrictMode>
    <App />
  </StrictMode>,
);
