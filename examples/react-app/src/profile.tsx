import type { Account } from "edgeseal/client";
import { edgeseal } from "./edgeseal";
import { Form } from "./form";

export function Profile({ account }: { account: Account }) {
  return (
    <>
      <h1>Hello, {account.name ?? account.email}</h1>
      <Form button="Save" onSubmit={(field) => edgeseal.updateAccount({ name: field("name") })}>
        <label>
          Name <input name="name" defaultValue={account.name ?? ""} autoComplete="name" required />
        </label>
      </Form>
      <Form button="Add a passkey" onSubmit={() => edgeseal.addPasskey().then(() => "Passkey added.")} />
      <Form button="Sign out" onSubmit={() => edgeseal.signOut()} />
      <a href="/auth/account">Account settings</a>
    </>
  );
}
