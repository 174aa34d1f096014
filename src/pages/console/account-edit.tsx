import type { AccountWithMetadata, Metadata } from "../../accounts/account.ts";
import { type AccountFields, editAccount, getAccount } from "../../accounts/flows/admin.ts";
import { describeWithMetadata } from "../../accounts/metadata.ts";
import { invalidField } from "../../errors.ts";
import { assertPlain } from "../../http/body/read.ts";
import type { Page } from "../frame/page.ts";
import { changedTexts, firstShown } from "./edits.ts";
import { Check, Field, FormPanel, linesOf } from "./forms.tsx";
import { accountPath, type ConsoleRoute, done, param } from "./section.ts";

const FIELDS = ["name", "email", "roles", "metadata"] as const;
/** Beyond this the metadata is shown on one line, since the indents of deep JSON could outgrow a form. */
const MAX_INDENTED_LENGTH = 12_000;
type Texts = Record<(typeof FIELDS)[number] | "emailVerified", string>;

function textsOf({ name, email, emailVerified, roles, metadata }: AccountWithMetadata): Texts {
  const indented = JSON.stringify(metadata, null, 2);
  return {
    name: name ?? "",
    email,
    emailVerified: emailVerified ? "on" : "",
    roles: roles.join("\n"),
    metadata: indented.length > MAX_INDENTED_LENGTH ? JSON.stringify(metadata) : indented,
  };
}

function metadataIn(text: string): Metadata | null {
  try {
    const value = JSON.parse(text.trim() || "null");
    assertPlain(value, 1);
    return value;
  } catch {
    throw invalidField("metadata", 'Write a JSON object, such as { "plan": "pro" }. Check its quotes and commas.');
  }
}

async function changedFields(page: Page): Promise<AccountFields> {
  const { name, email, emailVerified, roles, metadata } = await changedTexts(page, FIELDS, ["emailVerified"]);
  return {
    name,
    email,
    emailVerified: emailVerified === undefined ? undefined : emailVerified !== "",
    roles: roles === undefined ? undefined : linesOf(roles),
    metadata: metadata === undefined ? undefined : metadataIn(metadata),
  };
}

export const editAccountRoute: ConsoleRoute = {
  needsFreshSignIn: true,
  async show(desk) {
    const { page, services } = desk;
    const account = await describeWithMetadata(services, await getAccount(services, param(desk)));
    const [texts, back] = [textsOf(account), accountPath(account.id)];
    return {
      title: "Edit account",
      parent: [account.email, back],
      lead: "A new address or a change of roles ends all of its sessions.",
      isNarrow: true,
      fields: [...FIELDS],
      body: (
        <FormPanel page={page} label="Save changes" back={back} hidden={await firstShown(page, texts)}>
          <Field page={page} name="name" label="Name" value={texts.name} />
          <Field
            page={page}
            name="email"
            label="Email"
            type="email"
            value={texts.email}
            hint="A new address starts as not verified. The old one is told of the change."
          />
          <Check page={page} name="emailVerified" isOn={account.emailVerified} label="The address is verified" />
          <Field page={page} name="roles" label="Roles" rows={3} value={texts.roles} hint="One on each line." />
          <Field
            page={page}
            name="metadata"
            label="Metadata"
            rows={8}
            value={texts.metadata}
            hint="A JSON object of up to 8 KiB."
          />
        </FormPanel>
      ),
    };
  },
  async submit(desk) {
    const { id } = await editAccount(desk.services, param(desk), await changedFields(desk.page));
    return done(desk, accountPath(id), "Your changes are saved.");
  },
};
