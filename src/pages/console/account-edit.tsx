/** Editing an account. Only the fields that the operator changed are sent, so an old tab undoes nobody else's edit. */
import type { AccountWithMetadata, Metadata } from "../../accounts/account.ts";
import { type AccountFields, editAccount, getAccount } from "../../accounts/flows/admin.ts";
import { describeWithMetadata } from "../../accounts/metadata.ts";
import { invalidField } from "../../errors.ts";
import { assertPlain } from "../../http/body/read.ts";
import { tagFor } from "../frame/kept.ts";
import { input, type Page } from "../frame/page.ts";
import { Field, FormPanel, linesOf } from "./forms.tsx";
import { accountPath, type ConsoleRoute, done, param } from "./section.ts";

const FIELDS = ["name", "email", "emailVerified", "roles", "metadata"] as const;
/** Beyond this the metadata is shown on one line, since the indents of deep JSON could outgrow a form. */
const MAX_INDENTED_LENGTH = 12_000;
type Texts = Record<(typeof FIELDS)[number], string>;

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

/** A browser sends each line break as two characters. */
const tagOf = (text: string): Promise<string> => tagFor(text.replaceAll("\r\n", "\n"));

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
  const changed: Partial<Texts> = {};
  for (const field of FIELDS.filter((name) => name === "emailVerified" || name in page.posted)) {
    if ((await tagOf(input(page, field))) !== input(page, `${field}Was`)) changed[field] = input(page, field);
  }
  const { name, email, emailVerified, roles, metadata } = changed;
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
    const hidden: Record<string, string> = {};
    for (const field of FIELDS) hidden[`${field}Was`] = input(page, `${field}Was`) || (await tagOf(texts[field]));
    const isVerified = "email" in page.posted ? input(page, "emailVerified") !== "" : account.emailVerified;
    return {
      title: "Edit account",
      parent: [account.email, back],
      lead: "A new address or a change of roles ends all of its sessions.",
      isNarrow: true,
      fields: ["name", "email", "roles", "metadata"],
      body: (
        <FormPanel page={page} label="Save changes" back={back} hidden={hidden}>
          <Field page={page} name="name" label="Name" value={texts.name} />
          <Field
            page={page}
            name="email"
            label="Email"
            type="email"
            value={texts.email}
            hint="A new address starts as not verified. The old one is told of the change."
          />
          <label class="check">
            <input type="checkbox" name="emailVerified" checked={isVerified} />
            The address is verified
          </label>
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
