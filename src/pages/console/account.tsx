/** One account: who it is, how it signs in, where it is signed in, and what has happened to it. */
import type { Child } from "hono/jsx";
import { listAudit } from "../../accounts/audit.ts";
import { listActivity } from "../../accounts/events.ts";
import { listIdentities } from "../../accounts/factors/identities.ts";
import { listPasskeys } from "../../accounts/factors/own-passkeys.ts";
import { getAccount } from "../../accounts/flows/admin.ts";
import { describeWithMetadata } from "../../accounts/metadata.ts";
import { isOneself } from "../../accounts/operators.ts";
import { listDevices } from "../../accounts/sessions/devices.ts";
import type { AccountRecord } from "../../store/account-store.ts";
import { countFactors } from "../../store/factors.ts";
import { Copy } from "../frame/controls.tsx";
import { Icon } from "../frame/icons.tsx";
import type { View } from "../frame/layout.tsx";
import { Logo } from "../providers/buttons.tsx";
import { actionName, actorName } from "./audit.tsx";
import { Avatar, Badge, Empty, Facts, Go, Line, Nothing, Panel, Roles, Status, When } from "./parts.tsx";
import { ACCOUNTS, AUDIT, accountPath, type Desk, param, type Screen } from "./section.ts";

const SHOWN_EVENTS = 8;
const SHOWN_AUDIT = 5;
const HANDHELD = /Android|iOS|iPhone|iPad/;

interface Of {
  desk: Desk;
  account: AccountRecord;
}

/** Those that are known, with dots between them. */
function facts(...given: Child[]): Child[] {
  return given.filter(Boolean).flatMap((fact, at) => [at > 0 && " · ", <bdi>{fact}</bdi>]);
}

function Action({ desk, account, to, tone, about, children }: Of & Omit<Parameters<typeof Go>[0], "page">): View {
  return (
    <Go page={desk.page} to={accountPath(account.id, to)} tone={tone} about={about}>
      {children}
    </Go>
  );
}

async function waysIn(of: Of): Promise<View> {
  const { desk, account } = of;
  const { page, services } = desk;
  const [{ totp, recoveryCodes }, passkeys, identities] = await Promise.all([
    countFactors(services, account.id),
    listPasskeys(services, account),
    listIdentities(services, account),
  ]);
  const lastUse = ({ createdAt, lastUsedAt }: { createdAt: Date; lastUsedAt: Date | null }): Child => [
    lastUsedAt ? "Last used " : "Added ",
    <When page={page} date={lastUsedAt ?? createdAt} />,
  ];
  const removal = totp + passkeys.length > 0 && !isOneself(services, account.id) && (
    <Action {...of} to="/remove-factors">
      Remove second factors
    </Action>
  );
  return (
    <Panel title="Ways in" action={removal}>
      <Line icon={<Icon name="lock" />} title="Password" detail={account.passwordHash ? "Set" : "Not set"}>
        {account.status === "active" && services.mail && (
          <Action {...of} to="/reset-link">
            Send a reset link
          </Action>
        )}
      </Line>
      <Line
        icon={<Icon name="phone" />}
        title="Authenticator app"
        detail={totp > 0 && `Unused recovery codes: ${recoveryCodes}`}
      >
        {totp > 0 ? <Badge tone="good">On</Badge> : <Badge>Off</Badge>}
      </Line>
      {passkeys.map((passkey) => (
        <Line icon={<Icon name="key" />} title={passkey.name} detail={facts("Passkey", lastUse(passkey))} />
      ))}
      {identities.map((identity) => (
        <Line
          icon={<Logo provider={{ id: identity.provider }} />}
          title={identity.label}
          detail={facts(identity.email, !identity.enabled && "Its provider is off", lastUse(identity))}
        >
          <Action {...of} to={`/identities/${encodeURIComponent(identity.id)}`} about={identity.label}>
            Disconnect
          </Action>
        </Line>
      ))}
    </Panel>
  );
}

async function devices(of: Of): Promise<View> {
  const { page, services } = of.desk;
  const listed = await listDevices(services, of);
  const endAll = of.account.status === "active" && (
    <Action {...of} to="/end-sessions">
      End all sessions
    </Action>
  );
  return (
    <Panel title="Devices" action={endAll}>
      {listed.length === 0 && <Empty title="Not signed in anywhere" />}
      {listed.map(({ id, browser, place, signedInAt }) => (
        <Line
          icon={<Icon name={HANDHELD.test(browser ?? "") ? "phone" : "laptop"} />}
          title={browser ?? "Unknown browser"}
          detail={facts(<When page={page} date={signedInAt} />, place)}
        >
          <Action {...of} to={`/sessions/${encodeURIComponent(id)}`} about={browser ?? undefined}>
            End session
          </Action>
        </Line>
      ))}
    </Panel>
  );
}

async function activity({ desk: { page, services }, account }: Of): Promise<View> {
  const lines = (await listActivity(services, account)).map(({ kind, time, browser, place }) => (
    <Line title={page.t(`event.${kind}`)} detail={(browser || place) && facts(browser, place)}>
      <When page={page} date={time} />
    </Line>
  ));
  return (
    <Panel title="Activity">
      {lines.length === 0 && <Empty title="Nothing in the last 90 days" />}
      {lines.slice(0, SHOWN_EVENTS)}
      {lines.length > SHOWN_EVENTS && (
        <details>
          <summary>{lines.length - SHOWN_EVENTS} earlier</summary>
          {lines.slice(SHOWN_EVENTS)}
        </details>
      )}
    </Panel>
  );
}

async function audited({ desk: { page, services }, account }: Of): Promise<View | null> {
  const { items } = await listAudit(services, { target: account.id, limit: SHOWN_AUDIT });
  if (items.length === 0) return null;
  const all = (
    <Go page={page} to={AUDIT} query={{ target: account.id }}>
      See all
    </Go>
  );
  return (
    <Panel title="Audit log" action={all}>
      {items.map((entry) => (
        <Line title={actionName(entry)} detail={facts(actorName(entry), <When page={page} date={entry.time} />)} />
      ))}
    </Panel>
  );
}

async function profile({ desk: { page, services }, account }: Of): Promise<View> {
  const { id, email, name, emailVerified, roles, createdAt, metadata } = await describeWithMetadata(services, account);
  const rows: [string, Child][] = [
    ["Name", name ? <bdi>{name}</bdi> : <Nothing />],
    [
      "Email",
      [
        <bdi>{email}</bdi>,
        " ",
        <Badge tone={emailVerified ? "good" : "warn"}>{emailVerified ? "Verified" : "Not verified"}</Badge>,
      ],
    ],
    ["Roles", <Roles roles={roles} />],
    ["Created", <When page={page} date={createdAt} />],
    ["Id", [<code>{id}</code>, " ", <Copy page={page} text={id} />]],
  ];
  return (
    <>
      <Facts title="Profile" rows={rows} />
      <Panel title="Metadata">
        {Object.keys(metadata).length > 0 ? (
          <pre>{JSON.stringify(metadata, null, 2)}</pre>
        ) : (
          <Empty title="No metadata" />
        )}
      </Panel>
    </>
  );
}

function Dangers(of: Of): View {
  const { status, passwordHash } = of.account;
  return (
    <Panel title="Danger zone">
      {status === "active" && (
        <Line title="Disable this account" detail="Its sessions end, and it cannot sign in until you enable it.">
          <Action {...of} to="/disable" tone="quiet danger">
            Disable
          </Action>
        </Line>
      )}
      {passwordHash !== null && status !== "pending" && (
        <Line title="Remove the password" detail="For a password that someone else may know.">
          <Action {...of} to="/remove-password" tone="quiet danger" about="the password">
            Remove
          </Action>
        </Line>
      )}
      <Line title="Delete this account" detail="This cannot be undone.">
        <Action {...of} to="/delete" tone="quiet danger">
          Delete
        </Action>
      </Line>
    </Panel>
  );
}

export async function showAccount(desk: Desk): Promise<Screen> {
  const account = await getAccount(desk.services, param(desk));
  const { id, name, email, status } = account;
  const of = { desk, account };
  const [about, ways, where, events, log] = await Promise.all(
    [profile, waysIn, devices, activity, audited].map((part) => part(of)),
  );
  const isOwn = isOneself(desk.services, id);
  return {
    title: email,
    parent: ["Accounts", ACCOUNTS],
    heading: (
      <div class="person large">
        <Avatar name={name ?? email} />
        <div class="lines">
          <h1>
            <bdi>{name ?? email}</bdi>
          </h1>
          <p>
            {name && <bdi>{email}</bdi>} <Status account={account} /> {isOwn && <Badge>You</Badge>}
          </p>
        </div>
      </div>
    ),
    actions: status !== "pending" && (
      <>
        <Action {...of} to="/edit">
          Edit
        </Action>
        {status === "disabled" && (
          <Action {...of} to="/enable" tone="">
            Enable
          </Action>
        )}
      </>
    ),
    body: (
      <div class="record">
        <div>{about}</div>
        <div>{[ways, where, events, log, !isOwn && <Dangers {...of} />]}</div>
      </div>
    ),
  };
}
